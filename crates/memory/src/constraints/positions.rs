//! Appends the new ordered edges that were given no position.

use std::collections::BinaryHeap;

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
    heap: BinaryHeap<Entry>,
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
        if list.heap.len() >= list.drop_at {
            self.entries -= list.heap.len();
            self.lists.remove(&key);
        } else if let Some(entry) = entry(graph, element, id) {
            list.heap.push(entry);
            self.entries += 1;
        }
    }

    fn greatest(&mut self, graph: &Graph, source: Handle, id: AttrId) -> Option<i64> {
        if let Some(List { heap, .. }) = self.lists.get_mut(&(source, id)) {
            while let &(position, edge) = heap.peek()?
                && !(graph.is_live(edge)
                    && !self.waiting.contains(&edge)
                    && entry(graph, edge, id) == Some((position, edge))
                    && graph.end(edge, End::Source) == source)
            {
                heap.pop();
                self.entries -= 1;
            }
            return heap.peek().map(|entry| entry.0);
        }
        let metamodel = graph.metamodel();
        let types = &metamodel[metamodel[id].owner].descendants;
        let edges = || types.iter().flat_map(|&ty| graph.edges(source, ty, End::Source));
        let placed = edges().filter(|edge| !self.waiting.contains(edge));
        let entries = placed.filter_map(|edge| entry(graph, edge, id));
        let length = edges().count();
        if length <= SHORT_LIST {
            return entries.map(|entry| entry.0).max();
        }
        let heap: BinaryHeap<_> = entries.collect();
        let greatest = heap.peek().map(|entry| entry.0);
        self.entries += heap.len();
        self.lists.insert((source, id), List { heap, drop_at: 2 * length });
        greatest
    }
}

fn entry(graph: &Graph, edge: Handle, id: AttrId) -> Option<Entry> {
    if let Value::Int(position) = graph.value(edge, id) { Some((*position, edge)) } else { None }
}
