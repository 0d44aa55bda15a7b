//! An index that one step of a search has made for itself, and keeps in step with the graph.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hasher};
use std::rc::Rc;

use gt_core::Result;
use gt_plan::{Touch, TouchKind};
use gt_run::Value;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};

use super::Search;
use super::lookup::Step;
use crate::Native;
use crate::graph::{Graph, Handle};
use crate::plan::{Order, Side};

/// An index may lag behind by this many touches, however few elements it is about.
const LEAST_SPAN: usize = 64;

/// An entry in the tree, which is not full, and in the table of places.
const BYTES_PER_ENTRY: usize = 3 * size_of::<Entry>();

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry {
    pub hash: u64,
    pub rank: u64,
    pub element: Handle,
    /// A position among the step's lanes.
    pub lane: u32,
}

pub(super) struct Index {
    pub entries: BTreeSet<Entry>,
    /// By element and lane, its hash and rank.
    places: FxHashMap<(Handle, u32), (u64, u64)>,
    /// The number of the first touch that it lacks.
    unread: u64,
    span: usize,
    /// The graph's count of what all indexes take.
    all_bytes: Rc<Cell<usize>>,
}

impl Index {
    fn remove(&mut self, element: Handle, lane: u32) {
        if let Some((hash, rank)) = self.places.remove(&(element, lane)) {
            self.entries.remove(&Entry { hash, rank, element, lane });
            self.all_bytes.update(|it| it - BYTES_PER_ENTRY);
        }
    }

    fn insert(&mut self, entry: Entry) {
        self.places.insert((entry.element, entry.lane), (entry.hash, entry.rank));
        self.entries.insert(entry);
        self.all_bytes.update(|it| it + BYTES_PER_ENTRY);
    }
}

impl Drop for Index {
    fn drop(&mut self) {
        self.all_bytes.update(|it| it - self.entries.len() * BYTES_PER_ENTRY);
    }
}

impl Search<'_> {
    /// `None` where the working copy has no room for it. The step's variables lose their elements.
    pub(super) fn build_index(&mut self, step: &Step<'_>) -> Result<Option<Index>> {
        let (graph, population) = (self.graph, step.population(self.graph));
        if self.limit.check(graph.bytes() + 2 * population * BYTES_PER_ENTRY).is_err() {
            return Ok(None);
        }
        let mut entries = Vec::new();
        for (number, lane) in (0..).zip(step.lanes) {
            for &element in graph.members(lane.ty) {
                entries.extend(self.entry(step, element, number)?);
            }
        }
        graph.index_bytes.update(|it| it + entries.len() * BYTES_PER_ENTRY);
        let span = LEAST_SPAN + population / 2;
        Ok(Some(Index {
            places: entries.iter().map(|it| ((it.element, it.lane), (it.hash, it.rank))).collect(),
            entries: entries.into_iter().collect(),
            unread: graph.log_touches(span),
            span,
            all_bytes: graph.index_bytes.clone(),
        }))
    }

    /// Returns false if the index has missed a change. The step's variables lose their elements.
    pub(super) fn catch_up(&mut self, index: &mut Index, step: &Step<'_>) -> Result<bool> {
        let graph = self.graph;
        let Some(touches) = graph.touches_since(index.unread) else { return Ok(false) };
        if touches.is_empty() {
            return Ok(true);
        }
        let mut stale = Vec::new();
        touches.iter().for_each(|touch| add_stale_entries(graph, step, touch, &mut stale));
        stale.sort_unstable();
        stale.dedup();
        for (element, lane) in stale {
            index.remove(element, lane);
            if graph.is_live(element) && graph.type_of(element) == step.lanes[lane as usize].ty {
                self.entry(step, element, lane)?.into_iter().for_each(|it| index.insert(it));
            }
        }
        index.unread = graph.log_touches(index.span);
        Ok(true)
    }

    /// `None` for an element that cannot be in a match.
    fn entry(&mut self, step: &Step<'_>, element: Handle, lane: u32) -> Result<Option<Entry>> {
        self.counter.tick(self.host)?;
        let (graph, lookup, near) = (self.graph, step.lookup, step.lanes[lane as usize].near);
        self.bindings[lookup.element.index()].set(element);
        for (binder, end) in step.read_ends(near) {
            let node = graph.end(element, end);
            if binder.admits.get(graph.type_of(node).index()) == Some(&false) {
                return Ok(None);
            }
            self.bindings[binder.variable.index()].set(node);
        }
        for &filter in &lookup.filters {
            if !self.holds(&step.query.conditions[filter])? {
                return Ok(None);
            }
        }
        let (sides, bounds) = (&step.query.indexing.sides, &step.query.indexing.bounds);
        let mut hasher = FxHasher::default();
        step.from.iter().for_each(|_| hasher.write_u32(graph.end(element, near)));
        for side in lookup.equalities.iter().map(|&at| &sides[bounds[at].side]) {
            let value = self.evaluate(&side.term)?;
            let Some(hash) = self.hash(side, &value)? else { return Ok(None) };
            hasher.write_u64(hash);
        }
        let mut rank = 0;
        if let Some(order) = lookup.order {
            let value = self.evaluate(&sides[order.side].term)?;
            match self.rank(&sides[order.side], order, &value)? {
                Some(known) => rank = known,
                None if order.is_extreme || !lookup.limits.is_empty() => return Ok(None),
                None => {}
            }
        }
        Ok(Some(Entry { hash: hasher.finish(), rank, element, lane }))
    }

    /// The same for equal values. `None` for NULL, which equals nothing.
    pub(super) fn hash(&mut self, side: &Side, value: &Value) -> Result<Option<u64>> {
        Ok(match value {
            Value::Null => None,
            _ if side.ty.native == Native::Other => Some(self.host.hash(side.ty, value)?),
            Value::Text(text) => Some(FxBuildHasher.hash_one(text)),
            number => rank_of_number(number),
        })
    }

    /// It rises along the order. `None` for NULL.
    pub(super) fn rank(&mut self, side: &Side, order: Order, value: &Value) -> Result<Option<u64>> {
        let rank = match side.ty.native {
            Native::Other if !value.is_null() => rank_of_number(&self.host.rank(side.ty, value)?),
            _ => rank_of_number(value),
        };
        Ok(rank.map(|rank| if order.is_descending { !rank } else { rank }))
    }
}

fn add_stale_entries(
    graph: &Graph,
    step: &Step<'_>,
    touch: &Touch<Handle>,
    stale: &mut Vec<(Handle, u32)>,
) {
    if matches!(touch.kind, TouchKind::Set(id) if !step.lookup.attributes.contains(&id)) {
        return;
    }
    // An edge comes after its ends and goes before them, and has touches of its own then.
    let may_be_end =
        !matches!(touch.kind, TouchKind::Came | TouchKind::Went) && graph.is_live(touch.element);
    for (number, lane) in (0..).zip(step.lanes) {
        if lane.ty == touch.ty {
            stale.push((touch.element, number));
        }
        for (_, end) in step.read_ends(lane.near).filter(|_| may_be_end) {
            stale.extend(graph.edges(touch.element, lane.ty, end).map(|edge| (edge, number)));
        }
    }
}

/// As in PostgreSQL, the two zeros are equal, and NaN equals itself and is above all else.
fn rank_of_number(value: &Value) -> Option<u64> {
    const SIGN: u64 = 1 << 63;
    match *value {
        Value::Bool(truth) => Some(truth.into()),
        Value::Int(number) => Some(number.cast_unsigned() ^ SIGN),
        Value::Float(number) if number.is_nan() => Some(u64::MAX),
        Value::Float(number) if number < 0.0 => Some(!number.to_bits()),
        Value::Float(number) => Some(number.to_bits() | SIGN),
        Value::Null | Value::Text(_) | Value::Word(_) | Value::Bytes(_) => None,
    }
}
