//! Types for a table whose graph has only types that were inferred from earlier tables.

use std::collections::BTreeMap;

use gt_core::{Error, Name, Result, SqlState, TypeId};
use gt_lang::DeclaredTypes;
use gt_lang::print::declarations::{Schema, Shape};

use super::census::{self, Census, edge_word};
use super::declare;
use super::marks::{is_inferred, is_stand_in};
use super::merge::Merger;
use super::names::default_name;
use super::values::ValueType;
use crate::load::{Binder, Search};
use crate::{Document, Item, Kind, Target};

const LABELS_AT_ONCE: usize = 50_000;

pub fn may_extend(metamodel: &DeclaredTypes) -> bool {
    !metamodel.types.is_empty() && metamodel.types.iter().all(is_inferred)
}

/// The source of the types that are new or must change. The document was opened without types.
pub fn extended_types(
    document: &dyn Document,
    metamodel: &DeclaredTypes,
    target: &mut dyn Target,
) -> Result<String> {
    let mut census = census::take(document, &mut || target.tick(0, 0))?;
    // An empty column says nothing against the type that an earlier table gave it.
    let is_known = |word: &str| {
        metamodel.attributes.iter().any(|it| it.name.spelled.eq_ignore_ascii_case(word))
    };
    let edges = census.edges.values_mut().map(|it| &mut it.fields);
    for fields in census.nodes.values_mut().map(|it| &mut it.fields).chain(edges) {
        fields.retain(|word, ty| *ty != ValueType::default() || !is_known(word));
    }
    let mut remarks = Vec::new();
    let mut wanted = declare::schema(&census, &mut |it| remarks.push(it))?;
    let mut merger = Merger::new(Schema::of(metamodel), &mut remarks);
    let mut binder = Binder::new(metamodel);
    if census.nodes.values().any(|it| it.are_mentioned) {
        let mut ends = StoredEnds::new(&census, &mut binder, document);
        document.read(&mut |item| ends.add(item, target))?;
        ends.look_up(target)?;
        let edges = wanted.types.iter_mut().filter_map(|it| match &mut it.shape {
            Shape::Edge(edge) => Some(&mut edge.ends),
            _ => None,
        });
        for (index, declared) in edges.enumerate() {
            for (end, (name, _)) in declared.iter_mut().enumerate() {
                if let Some(types) = ends.types_at(index, end)? {
                    *name = merger.common_supertype(&types);
                }
            }
        }
    }
    let stand_in = stand_in_for_nodes(document, &census, &mut binder)?;
    let source = merger.add(wanted, stand_in.map(|it| &metamodel[it].name)).source();
    remarks.dedup();
    remarks.into_iter().filter(|_| !source.trim().is_empty()).for_each(|it| target.remark(it));
    Ok(source)
}

/// The type that an earlier list of edges has given the nodes which this table describes.
fn stand_in_for_nodes(
    document: &dyn Document,
    census: &Census,
    binder: &mut Binder,
) -> Result<Option<TypeId>> {
    let metamodel = binder.metamodel;
    let mut found = None;
    if census.edges.is_empty() && metamodel.types.iter().any(is_stand_in) {
        document.read(&mut |item| {
            let word = item.space.as_deref().unwrap_or(default_name(&Kind::Node));
            found =
                found.or_else(|| binder.space_type(word)).filter(|&it| is_stand_in(&metamodel[it]));
            Ok(())
        })?;
    }
    Ok(found)
}

/// Which of the graph's types have the nodes at one end of one edge type.
#[derive(Default)]
struct Holders {
    /// Those that have all the labels that were looked up.
    all: Option<Vec<TypeId>>,
    some: Vec<TypeId>,
    /// The first edge whose end had to be looked up, with that end's label and whether it has an id space.
    first: Option<(usize, Box<str>, bool)>,
}

/// An edge type's position in the census, one of its ends, and an id space.
type EndInSpace = (usize, usize, Option<Box<str>>);

struct StoredEnds<'a, 'm> {
    census: &'a Census,
    binder: &'a mut Binder<'m>,
    document: &'a dyn Document,
    /// The most general node types that are not abstract.
    tops: Vec<TypeId>,
    holders: Vec<[Holders; 2]>,
    waiting: BTreeMap<EndInSpace, Vec<Box<str>>>,
    waiting_count: usize,
}

impl<'a, 'm> StoredEnds<'a, 'm> {
    fn new(census: &'a Census, binder: &'a mut Binder<'m>, document: &'a dyn Document) -> Self {
        let metamodel = binder.metamodel;
        let is_top = |&ty: &TypeId| {
            let mut ancestors = metamodel[ty].ancestors.iter();
            metamodel[ty].edge.is_none()
                && ancestors.all(|&it| metamodel[it].is_abstract != (it == ty))
        };
        let tops = metamodel.type_ids().filter(is_top).collect();
        let holders = census.edges.iter().map(|_| Default::default()).collect();
        Self { census, binder, document, tops, holders, waiting: BTreeMap::new(), waiting_count: 0 }
    }

    fn add(&mut self, item: &Item, target: &mut dyn Target) -> Result<()> {
        let (Kind::Edge(labels, _), Some(index)) =
            (&item.kind, self.census.edges.get_index_of(edge_word(item)))
        else {
            return Ok(());
        };
        for (end, label) in labels.iter().enumerate() {
            let (space, holders) = (item.end_spaces[end].as_deref(), &mut self.holders[index][end]);
            let named = match (space, &self.tops[..]) {
                (Some(space), _) => self.binder.space_type(space),
                (None, [only]) => Some(*only),
                (None, _) => None,
            };
            if let Some(ty) = named {
                holders.some.extend(Some(ty).filter(|it| !holders.some.contains(it)));
                continue;
            }
            holders.first.get_or_insert_with(|| (item.at, Box::from(&**label), space.is_some()));
            self.waiting
                .entry((index, end, space.map(Into::into)))
                .or_default()
                .push(Box::from(&**label));
            self.waiting_count += 1;
        }
        if self.waiting_count >= LABELS_AT_ONCE { self.look_up(target) } else { Ok(()) }
    }

    fn look_up(&mut self, target: &mut dyn Target) -> Result<()> {
        self.waiting_count = 0;
        for ((index, end, space), labels) in std::mem::take(&mut self.waiting) {
            let labels: Vec<&str> = labels.iter().map(|it| &**it).collect();
            let holders = &mut self.holders[index][end];
            let all = holders.all.get_or_insert_with(|| self.tops.clone());
            for &ty in &self.tops {
                let search = Search::new(
                    self.binder,
                    target,
                    ty,
                    space.as_deref(),
                    self.document.end_keys()[end],
                )?;
                let found = match space {
                    // Ids without that space would agree only by chance.
                    Some(_) => search.in_space(target, &labels)?,
                    None => search.find(target, &labels)?,
                };
                all.retain(|&it| it != ty || found.iter().all(|ids| !ids.is_empty()));
                if found.iter().any(|ids| !ids.is_empty()) && !holders.some.contains(&ty) {
                    holders.some.push(ty);
                }
            }
        }
        Ok(())
    }

    /// `None` if its nodes are in an id space of which nothing is stored yet.
    fn types_at(&self, index: usize, end: usize) -> Result<Option<Vec<Name>>> {
        let Holders { all, some, first } = &self.holders[index][end];
        let names = |types: &[TypeId]| {
            types.iter().map(|&it| self.binder.metamodel[it].name.clone()).collect::<Vec<_>>()
        };
        let Some((at, label, has_space)) = first else { return Ok(Some(names(some))) };
        let error = match (all.as_deref().unwrap_or_default(), &some[..]) {
            ([only], _) => return Ok(Some(names(&[*only]))),
            ([], []) if *has_space => return Ok(None),
            ([], []) => {
                Error::new(SqlState::FOREIGN_KEY_VIOLATION, format!("no node has id \"{label}\""))
                    .with_hint("Import the nodes first.")
            }
            ([], some) => return Ok(Some(names(some))),
            (several, _) => {
                let (names, end) = (names(several), ["source", "target"][end]);
                let message = format!(
                    "the {end}s may be nodes of type \"{}\" or of type \"{}\"",
                    names[0], names[1]
                );
                Error::new(SqlState::AMBIGUOUS_NAME, message).with_hint(format!(
                    "Name the type in the column's heading, as in {}.id.",
                    names[0]
                ))
            }
        };
        Err(self.document.text().locate(*at, error))
    }
}
