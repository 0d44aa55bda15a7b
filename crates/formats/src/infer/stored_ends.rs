//! Which of a graph's inferred types have the nodes at the ends of a new table's edges.

use std::collections::BTreeMap;

use gt_core::{Error, Name, Result, SqlState, TypeId};

use super::census::{Census, edge_word};
use super::marks::is_stand_in;
use super::names::is_plural;
use crate::load::{Binder, Search};
use crate::{Document, Item, Kind, Target};

const LABELS_AT_ONCE: usize = 50_000;

/// An edge type's position in the census, and one of its ends.
type End = (usize, usize);

type Space = Option<Box<str>>;

/// The labels at one end that are in one id space.
struct Labels {
    /// The first of them, with the place of its edge.
    first: (usize, Box<str>),
    /// Not looked up yet.
    waiting: Vec<Box<str>>,
    /// The types that have nodes for all the labels, and those that have some.
    all: Vec<TypeId>,
    some: Vec<TypeId>,
    /// The types with nodes that were given this space. The ids of others agree only by chance.
    in_space: Vec<TypeId>,
    /// It is plain what their type is.
    is_settled: bool,
}

struct Finder<'a, 'm> {
    document: &'a dyn Document,
    binder: &'a mut Binder<'m>,
    target: &'a mut dyn Target,
    /// The most general node types that are not abstract.
    tops: Vec<TypeId>,
    labels: BTreeMap<End, Vec<(Space, Labels)>>,
    waiting_count: usize,
}

/// An end is left out if it has nodes of an id space of which nothing is stored yet.
pub fn types(
    document: &dyn Document,
    census: &Census,
    binder: &mut Binder,
    target: &mut dyn Target,
) -> Result<BTreeMap<End, Vec<Name>>> {
    let metamodel = binder.metamodel;
    let is_top = |&ty: &TypeId| {
        let mut ancestors = metamodel[ty].ancestors.iter();
        metamodel[ty].edge.is_none() && ancestors.all(|&it| metamodel[it].is_abstract != (it == ty))
    };
    let tops = metamodel.type_ids().filter(is_top).collect();
    let mut finder =
        Finder { document, binder, target, tops, labels: BTreeMap::new(), waiting_count: 0 };
    document.read(&mut |item| {
        census.edges.get_index_of(edge_word(item)).map_or(Ok(()), |index| finder.add(index, item))
    })?;
    finder.look_up()?;
    let all = std::mem::take(&mut finder.labels);
    let in_spaces = || all.values().flatten().filter(|it| it.0.is_some());
    let named: Vec<TypeId> =
        in_spaces().filter(|it| it.1.is_settled).flat_map(|it| it.1.all.clone()).collect();
    let mut found = BTreeMap::new();
    for (&end, spaces) in &all {
        let types = spaces
            .iter()
            .map(|(space, labels)| finder.decide(end, space.as_deref(), labels, &named));
        let types = types.collect::<Result<Vec<_>>>()?;
        if types.iter().all(|it| !it.is_empty()) {
            found.insert(
                end,
                types.concat().into_iter().map(|it| metamodel[it].name.clone()).collect(),
            );
        }
    }
    Ok(found)
}

impl Finder<'_, '_> {
    fn add(&mut self, index: usize, item: &Item) -> Result<()> {
        let Kind::Edge(ends, _) = &item.kind else { return Ok(()) };
        for (end, label) in ends.iter().enumerate() {
            let (space, spaces) =
                (item.end_spaces[end].as_deref(), self.labels.entry((index, end)).or_default());
            let known =
                spaces.iter().position(|it| it.0.as_deref() == space).unwrap_or_else(|| {
                    let plain = match (space, &self.tops[..]) {
                        (Some(space), _) => self.binder.space_type(space),
                        (None, [only]) => Some(*only),
                        (None, _) => None,
                    };
                    let (first, all) = (
                        (item.at, Box::from(&**label)),
                        plain.map_or(self.tops.clone(), |it| vec![it]),
                    );
                    let labels = Labels {
                        first,
                        waiting: Vec::new(),
                        all,
                        some: Vec::new(),
                        is_settled: plain.is_some(),
                        in_space: Vec::new(),
                    };
                    spaces.push((space.map(Into::into), labels));
                    spaces.len() - 1
                });
            let labels = &mut spaces[known].1;
            if !labels.is_settled {
                labels.waiting.push(Box::from(&**label));
                self.waiting_count += 1;
            }
        }
        if self.waiting_count >= LABELS_AT_ONCE { self.look_up() } else { Ok(()) }
    }

    fn look_up(&mut self) -> Result<()> {
        self.waiting_count = 0;
        for (&(_, end), spaces) in &mut self.labels {
            for (space, labels) in spaces.iter_mut().filter(|it| !it.1.waiting.is_empty()) {
                let waiting = std::mem::take(&mut labels.waiting);
                let waiting: Vec<&str> = waiting.iter().map(|it| &**it).collect();
                for &ty in &self.tops {
                    let search = Search::new(
                        self.binder,
                        self.target,
                        ty,
                        space.as_deref(),
                        self.document.end_keys()[end],
                    )?;
                    let found = search.find(self.target, &waiting)?;
                    labels.all.retain(|&it| it != ty || found.iter().all(|ids| !ids.is_empty()));
                    if found.iter().any(|ids| !ids.is_empty()) && !labels.some.contains(&ty) {
                        labels.some.push(ty);
                    }
                    if !labels.in_space.contains(&ty)
                        && search.has_any_in_space(self.target, &waiting)?
                    {
                        labels.in_space.push(ty);
                    }
                }
            }
        }
        Ok(())
    }

    /// No type, if the nodes are yet to come. The types that are `named` belong to other id spaces.
    fn decide(
        &mut self,
        (_, end): End,
        space: Option<&str>,
        labels: &Labels,
        named: &[TypeId],
    ) -> Result<Vec<TypeId>> {
        let (metamodel, mut all) = (self.binder.metamodel, labels.all.clone());
        if labels.is_settled {
            return Ok(all);
        } else if !labels.in_space.is_empty() {
            return Ok(labels.in_space.clone());
        }
        if let Some(space) = space {
            all.retain(|it| !named.contains(it) && !is_stand_in(&metamodel[*it]));
            if all.iter().any(|&it| is_plural(&metamodel[it].name.spelled, space)) {
                all.retain(|&it| is_plural(&metamodel[it].name.spelled, space));
            }
        }
        let (at, label) = &labels.first;
        let error = match (&all[..], space) {
            ([only], Some(space)) => {
                self.target.remark(format!(
                    "the ends of type \"{space}\" were found among the nodes of type \"{}\"",
                    metamodel[*only].name
                ));
                return Ok(all);
            }
            ([_], None) => return Ok(all),
            ([], Some(space)) => {
                self.target.remark(format!(
                    "no type has all the ends of type \"{space}\", so they are new nodes"
                ));
                return Ok(all);
            }
            ([], None) if !labels.some.is_empty() => return Ok(labels.some.clone()),
            ([], None) => {
                Error::new(SqlState::FOREIGN_KEY_VIOLATION, format!("no node has id \"{label}\""))
                    .with_hint("Import the nodes first.")
            }
            ([one, other, ..], _) => {
                let ([one, other], end) =
                    ([one, other].map(|&it| &metamodel[it].name), ["source", "target"][end]);
                let message =
                    format!("the {end}s may be nodes of type \"{one}\" or of type \"{other}\"");
                Error::new(SqlState::AMBIGUOUS_NAME, message)
                    .with_hint(format!("Name the type in the column's heading, as in {one}.id."))
            }
        };
        Err(self.document.text().locate(*at, error))
    }
}
