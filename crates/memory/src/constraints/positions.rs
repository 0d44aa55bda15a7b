//! Appends the new ordered edges that were given no position, and finds edges by their positions.

use std::collections::{BTreeSet, hash_map};
use std::ops::RangeInclusive;

use gt_core::{AttrId, End, Error, Metamodel, Result, SqlState};
use gt_run::Value;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Write;
use crate::Host;
use crate::budget::Counter;
use crate::graph::{Graph, Handle};
use crate::scope::Scope;

/// Up to this many edges are read through instead of being indexed.
const SHORT_LIST: usize = 16;

type Entry = (i64, Handle);

pub(super) struct Positions {
    /// By exact type, the position of edges among which the rules may append.
    attributes: Vec<Option<AttrId>>,
    /// By source.
    lists: FxHashMap<(Handle, AttrId), List>,
    entries: usize,
    /// The current rewrite's new edges that have not had their turn.
    waiting: FxHashSet<Handle>,
}

/// Has every edge of a source. Entries go stale as edges change, and are verified when read.
struct List {
    entries: BTreeSet<Entry>,
    drop_at: usize,
}

impl Positions {
    /// `None` where no rule makes an ordered edge.
    pub fn new(metamodel: &Metamodel, scope: &Scope) -> Option<Self> {
        let positions = metamodel.type_ids().map(|ty| metamodel.position(ty));
        let attributes = positions.map(|id| id.filter(|id| scope.positions.contains(id)));
        (!scope.positions.is_empty()).then(|| Self {
            attributes: attributes.collect(),
            lists: FxHashMap::default(),
            entries: 0,
            waiting: FxHashSet::default(),
        })
    }

    pub fn bytes(&self) -> usize {
        self.entries * size_of::<Entry>()
            + self.lists.capacity() * size_of::<((Handle, AttrId), List)>()
    }

    /// Takes the live elements that a rewrite touched, in order.
    pub fn fill(
        &mut self,
        graph: &mut Graph,
        touched: &[(Handle, Write)],
        host: &mut dyn Host,
        counter: &mut Counter,
    ) -> Result<()> {
        let new = || touched.iter().filter(|it| matches!(it.1, Write::Whole)).map(|it| it.0);
        self.waiting
            .extend(new().filter(|&it| self.attributes[graph.type_of(it).index()].is_some()));
        for &(element, _) in touched {
            if !self.waiting.contains(&element) {
                self.note(graph, element);
            }
        }
        for edge in new() {
            counter.tick(host)?;
            let Some(id) = self.attributes[graph.type_of(edge).index()] else { continue };
            if graph.value(edge, id).is_null() {
                let last = self.greatest(graph, graph.end(edge, End::Source), id).unwrap_or(0);
                if last >= i64::from(i32::MAX) {
                    let code = SqlState::NUMERIC_VALUE_OUT_OF_RANGE;
                    return Err(Error::new(code, "integer out of range"));
                }
                graph.set(edge, id, Value::Int(last + 1));
            }
            self.waiting.remove(&edge);
            self.note(graph, edge);
        }
        Ok(())
    }

    /// To be called with each live element that may have a new position or source.
    pub fn note(&mut self, graph: &Graph, element: Handle) {
        let Some(id) = self.attributes[graph.type_of(element).index()] else { return };
        let key = (graph.end(element, End::Source), id);
        let Some(list) = self.lists.get_mut(&key) else { return };
        if list.entries.len() >= list.drop_at {
            self.entries -= list.entries.len();
            self.lists.remove(&key);
        } else if let Some(entry) = entry(graph, element, id) {
            self.entries += usize::from(list.entries.insert(entry));
        }
    }

    /// The edges of a source whose positions lie in a range. To be called between rewrites.
    pub fn within(
        &mut self,
        graph: &Graph,
        source: Handle,
        id: AttrId,
        positions: &RangeInclusive<i64>,
    ) -> Vec<Handle> {
        let Some(list) = indexed(&mut self.lists, &mut self.entries, graph, source, id) else {
            let entries = edges(graph, source, id).filter_map(|edge| entry(graph, edge, id));
            return entries.filter(|it| positions.contains(&it.0)).map(|it| it.1).collect();
        };
        let listed = list.range((*positions.start(), 0)..=(*positions.end(), Handle::MAX)).copied();
        let (current, stale): (Vec<_>, Vec<_>) =
            listed.partition(|&it| is_current(graph, it, source, id));
        self.entries -= stale.into_iter().filter(|it| list.remove(it)).count();
        current.into_iter().map(|it| it.1).collect()
    }

    fn greatest(&mut self, graph: &Graph, source: Handle, id: AttrId) -> Option<i64> {
        let Some(list) = indexed(&mut self.lists, &mut self.entries, graph, source, id) else {
            let placed = edges(graph, source, id).filter(|edge| !self.waiting.contains(edge));
            return placed.filter_map(|edge| entry(graph, edge, id)).map(|it| it.0).max();
        };
        // A waiting edge is noted again when it has had its turn.
        while let &last = list.last()?
            && (self.waiting.contains(&last.1) || !is_current(graph, last, source, id))
        {
            list.pop_last();
            self.entries -= 1;
        }
        list.last().map(|it| it.0)
    }
}

/// The index of a source's list, which is made now unless the list is short. `count` takes its size.
fn indexed<'a>(
    lists: &'a mut FxHashMap<(Handle, AttrId), List>,
    count: &mut usize,
    graph: &Graph,
    source: Handle,
    id: AttrId,
) -> Option<&'a mut BTreeSet<Entry>> {
    let place = match lists.entry((source, id)) {
        hash_map::Entry::Occupied(known) => return Some(&mut known.into_mut().entries),
        hash_map::Entry::Vacant(place) => place,
    };
    let length = edges(graph, source, id).count();
    if length <= SHORT_LIST {
        return None;
    }
    let entries =
        BTreeSet::from_iter(edges(graph, source, id).filter_map(|it| entry(graph, it, id)));
    *count += entries.len();
    Some(&mut place.insert(List { entries, drop_at: 2 * length }).entries)
}

fn edges(graph: &Graph, source: Handle, id: AttrId) -> impl Iterator<Item = Handle> {
    let types = &graph.metamodel()[graph.metamodel()[id].owner].descendants;
    types.iter().flat_map(move |&ty| graph.edges(source, ty, End::Source))
}

fn is_current(graph: &Graph, listed @ (_, edge): Entry, source: Handle, id: AttrId) -> bool {
    graph.is_live(edge)
        && entry(graph, edge, id) == Some(listed)
        && graph.end(edge, End::Source) == source
}

fn entry(graph: &Graph, edge: Handle, id: AttrId) -> Option<Entry> {
    if let Value::Int(position) = graph.value(edge, id) { Some((*position, edge)) } else { None }
}
