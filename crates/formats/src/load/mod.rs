//! A file's items as rows of a graph's types.
//!
//! One reading stores the nodes, and the edges up to the first whose end has not come yet. Another
//! stores the remaining edges, and one more is needed for each level of edges that come before the
//! edges they end at. Relations with mandatory roles, and what ends at them, are held until last.

mod batches;
mod bind;
mod dates;
mod edges;
mod fields;
mod ids;
mod labels;
mod nodes;
mod origins;
mod repeats;
mod search;
mod stored_ends;
mod values;

use std::rc::Rc;

use gt_core::{AttrId, Error, Result, SqlState, TypeId};
use gt_lang::DeclaredTypes;
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value as Json;
use smallvec::SmallVec;

use crate::infer::names::FILE_ID;
use crate::text::BAD_FILE;
use crate::{Document, Item, Kind, Options, Target};
use batches::{Batches, Row, Store};
pub(crate) use bind::Binder;
use dates::NeededOrders;
pub(crate) use edges::missing_end;
use ids::Ids;
pub(crate) use labels::Labels;
use origins::Notes;
use repeats::Repeat;
pub(crate) use search::Search;
use stored_ends::EndOfType;
use values::Converter;

pub(crate) const TICK_ITEMS: u64 = 1024;

/// The file's own elements, without those that it implies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub nodes: u64,
    pub edges: u64,
    pub relations: u64,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.nodes += other.nodes;
        self.edges += other.edges;
        self.relations += other.relations;
    }
}

/// After an error the target may hold a part of the file, which the caller must undo.
pub fn load(
    document: &dyn Document,
    metamodel: &DeclaredTypes,
    options: &Options,
    target: &mut dyn Target,
) -> Result<Counts> {
    let mut loader = Loader::new(document, metamodel, options, target)?;
    for (label, ty, id) in document.stored_nodes() {
        loader.nodes.insert(&label, Element { id, ty, is_held: false });
    }
    let mut first_waiting = None;
    loader.read(&mut |loader, index, item| {
        // Later edges wait too, to keep their order.
        let is_behind = first_waiting.is_some() && item.is_edge();
        if !is_behind && loader.item(item)? == Progress::Waits {
            first_waiting = Some(index);
        }
        Ok(())
    })?;
    if let Some(first) = first_waiting {
        loader.stage = Stage::Later;
        let mut waiting = loader.retry(|index| index >= first)?;
        while !waiting.is_empty() {
            let still = loader.retry(|index| waiting.binary_search(&index).is_ok())?;
            if still.len() == waiting.len() {
                loader.stage = Stage::Last;
            }
            waiting = still;
        }
    }
    loader.finish()
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    First,
    /// All nodes are known.
    Later,
    /// No more ends will turn up.
    Last,
}

#[derive(PartialEq)]
enum Progress {
    Done,
    Waits,
}

#[derive(Clone, Copy)]
struct Element {
    id: i64,
    ty: TypeId,
    /// It is among the rows that are stored last.
    is_held: bool,
}

struct Relation {
    at: usize,
    /// Its mandatory roles that have not come yet.
    missing: SmallVec<[TypeId; 4]>,
}

/// What takes a reading of its own to know.
#[derive(Clone, Copy, Default)]
struct Survey {
    greatest_id: i64,
    has_nodes: bool,
}

type SearchInSpace = (Option<Box<str>>, Rc<Search>);

struct Loader<'a> {
    document: &'a dyn Document,
    metamodel: &'a DeclaredTypes,
    options: &'a Options,
    store: Store<'a>,
    binder: Binder<'a>,
    converters: Vec<Converter<'a>>,
    is_partial: bool,
    is_export: bool,
    keeps_ids: bool,
    /// Per attribute.
    holds_dates: Vec<bool>,
    has_edges_at_edges: bool,
    /// Per type, whether edges can end at it.
    is_end: Vec<bool>,
    /// Per type.
    mandatory_roles: Vec<SmallVec<[TypeId; 4]>>,

    stage: Stage,
    survey: Option<Survey>,
    ids: Ids,
    nodes: Labels<Element>,
    edges: Labels<Element>,
    relations: FxHashMap<(TypeId, i64), Relation>,
    /// The greatest position at each source.
    positions: FxHashMap<(AttrId, i64), i64>,
    /// One for each id space.
    searches: FxHashMap<EndOfType, Vec<SearchInSpace>>,
    /// Sought when the first node comes that may be among them.
    repeats: Option<Labels<Repeat>>,
    cannot_repeat: FxHashSet<TypeId>,
    needed_orders: Option<NeededOrders>,
    notes: Notes,
    lost_directions: FxHashSet<TypeId>,
    /// Of the row that is being made.
    values: Vec<(AttrId, Json)>,
    /// Per type, the attributes that all its further rows list.
    usual: Vec<Vec<AttrId>>,
    batches: Batches,
    held: Batches,
    has_skipped_nodes: bool,
    remarks: FxHashSet<String>,
    counts: Counts,
}

fn duplicate_label(label: &str) -> Error {
    Error::new(BAD_FILE, format!("id \"{label}\" appears twice"))
}

impl<'a> Loader<'a> {
    fn new(
        document: &'a dyn Document,
        metamodel: &'a DeclaredTypes,
        options: &'a Options,
        target: &'a mut dyn Target,
    ) -> Result<Self> {
        let count = metamodel.types.len();
        let (mut is_end, mut mandatory_roles) = (vec![false; count], vec![SmallVec::new(); count]);
        for (ty, edge) in metamodel.edge_types() {
            let below = |end: usize| metamodel[edge.ends[end].ty].descendants.iter();
            below(0).chain(below(1)).for_each(|it| is_end[it.index()] = true);
            if edge.is_mandatory {
                below(0).for_each(|it| mandatory_roles[it.index()].push(ty));
            }
        }
        let converters = metamodel.attributes.iter().map(|it| Converter::new(metamodel, it));
        let has_file_id = metamodel.attributes.iter().any(|it| it.name.folded == FILE_ID);
        Ok(Self {
            document,
            metamodel,
            options,
            binder: Binder::new(metamodel),
            converters: converters.collect(),
            is_partial: document.is_partial(),
            is_export: has_file_id && document.declarations()?.is_some(),
            keeps_ids: document.is_partial() || target.is_empty()?,
            holds_dates: (0..metamodel.attributes.len())
                .map(|it| target.holds_dates(AttrId(it as u32)))
                .collect(),
            store: Store { metamodel, text: document.text(), target },
            has_edges_at_edges: metamodel.edge_types().any(|(ty, _)| is_end[ty.index()]),
            is_end,
            mandatory_roles,
            stage: Stage::First,
            survey: None,
            ids: Ids::default(),
            nodes: Labels::default(),
            edges: Labels::default(),
            relations: FxHashMap::default(),
            positions: FxHashMap::default(),
            searches: FxHashMap::default(),
            repeats: None,
            cannot_repeat: FxHashSet::default(),
            needed_orders: None,
            notes: Notes::default(),
            lost_directions: FxHashSet::default(),
            values: Vec::new(),
            usual: vec![Vec::new(); count],
            batches: Batches::default(),
            held: Batches::default(),
            has_skipped_nodes: false,
            remarks: FxHashSet::default(),
            counts: Counts::default(),
        })
    }

    /// Visits each item with its number.
    fn read(&mut self, visit: &mut dyn FnMut(&mut Self, u64, &Item) -> Result<()>) -> Result<()> {
        let (document, mut index) = (self.document, 0_u64);
        document.read(&mut |item| {
            index += 1;
            if index.is_multiple_of(TICK_ITEMS) {
                self.tick()?;
            }
            visit(self, index, item)
        })
    }

    fn tick(&mut self) -> Result<()> {
        let bytes = self.nodes.bytes()
            + self.edges.bytes()
            + self.ids.bytes()
            + self.relations.capacity() * size_of::<((TypeId, i64), Relation)>()
            + self.positions.capacity() * size_of::<((AttrId, i64), i64)>()
            + self.batches.bytes
            + self.held.bytes;
        self.store.target.tick(self.batches.stored + self.held.stored, bytes)
    }

    /// Gives the numbers of the chosen edges that still wait.
    fn retry(&mut self, is_chosen: impl Fn(u64) -> bool) -> Result<Vec<u64>> {
        let mut waiting = Vec::new();
        self.read(&mut |loader, index, item| {
            if item.is_edge() && is_chosen(index) && loader.item(item)? == Progress::Waits {
                waiting.push(index);
            }
            Ok(())
        })?;
        Ok(waiting)
    }

    fn survey(&mut self) -> Result<Survey> {
        if let Some(survey) = self.survey {
            return Ok(survey);
        }
        let mut survey = Survey::default();
        self.read(&mut |_, _, item| {
            survey.greatest_id = survey.greatest_id.max(item.id.unwrap_or(0));
            survey.has_nodes |= !item.is_edge();
            Ok(())
        })?;
        Ok(*self.survey.insert(survey))
    }

    fn item(&mut self, item: &Item) -> Result<Progress> {
        match &item.kind {
            _ if item.is_implied && self.binder.lacks_type(item) => Ok(self.skip(item)),
            Kind::Edge([source, target], _) => self.edge(item, [source, target]),
            Kind::Node | Kind::Relation => self.node(item),
        }
    }

    fn skip(&mut self, item: &Item) -> Progress {
        self.has_skipped_nodes |= !item.is_edge();
        let name = item.type_names.join(":");
        self.remark_once(format!(
            "what the file implies of type \"{name}\" is left out: no such type fits"
        ));
        Progress::Done
    }

    fn remark_once(&mut self, text: String) {
        if !self.remarks.contains(&text) {
            self.remarks.insert(text.clone());
            self.store.target.remark(text);
        }
    }

    fn check_storable(&self, ty: TypeId) -> Result<()> {
        let (metamodel, name) = (self.metamodel, &self.metamodel[ty].name);
        let is_adopted = |ty: TypeId| metamodel[ty].storage.is_adopted();
        if is_adopted(ty) || metamodel.end_types(ty).any(is_adopted) {
            let reason = if is_adopted(ty) { "is adopted" } else { "ends at an adopted type" };
            let message = format!("cannot import into type \"{name}\", which {reason}");
            return Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, message)
                .with_hint("Fill its table with COPY."));
        }
        if metamodel[ty].is_abstract {
            let error =
                Error::new(SqlState::CHECK_VIOLATION, format!("type \"{name}\" is abstract"));
            return Err(error.with_hint("Give the element one of its subtypes."));
        }
        Ok(())
    }

    fn push(&mut self, row: Row, is_held: bool) -> Result<Progress> {
        self.pad_values(row.ty);
        let batches = if is_held { &mut self.held } else { &mut self.batches };
        batches.push(row, &mut self.values);
        if self.batches.is_full() {
            self.batches.flush(&mut self.store)?;
        }
        Ok(Progress::Done)
    }

    fn finish(mut self) -> Result<Counts> {
        let incomplete = self.relations.iter();
        let incomplete =
            incomplete.filter_map(|((ty, _), it)| Some((it.at, *ty, *it.missing.first()?)));
        if let Some((at, ty, role)) = incomplete.min() {
            let [ty, role] = [ty, role].map(|it| &self.metamodel[it].name);
            let message = format!("relation \"{ty}\" has no participant in role \"{role}\"");
            let error = Error::new(SqlState::NOT_NULL_VIOLATION, message);
            return Err(self.document.text().locate(at, error));
        }
        self.batches.flush(&mut self.store)?;
        self.held.flush(&mut self.store)?;
        self.notes.hand_over(self.store.target)?;
        self.tick()?;
        Ok(self.counts)
    }
}
