//! Takes a step's candidates from an index, once trying them all has cost as much as making one.
//!
//! So a step that runs once, or passes few candidates, never pays for an index.

use std::hash::Hasher;

use gt_core::{End, Result, VarId};
use gt_plan::Relation;
use rustc_hash::FxHasher;

use super::index::{Entry, Index};
use super::{Frame, Place, Search};
use crate::Ranking;
use crate::graph::{Graph, Handle};
use crate::plan::{Binder, CompiledQuery, Follow, Lane, Lookup, Scan};

/// Trying this many candidates is as quick as looking one up.
pub(super) const FEW_CANDIDATES: usize = 6;

/// Where more than one element in this many passes the filters, trying them all is quicker.
const SELECTIVE: usize = 4;

/// A `Scan` or a `Follow` that has a lookup.
pub(super) struct Step<'a> {
    pub query: &'a CompiledQuery,
    pub lookup: &'a Lookup,
    pub lanes: &'a [Lane],
    element: &'a Binder,
    /// At an edge's near and far end.
    ends: [Option<&'a Binder>; 2],
    /// The bound element whose edges are followed.
    pub from: Option<VarId>,
}

#[derive(Default)]
pub(super) struct LookupState {
    /// The candidates that were tried without an index, beyond a few for each search.
    rent: usize,
    index: Option<Index>,
    /// The stretches of the index that it has yet to pass, each with both its ends. The next is last.
    stretches: Vec<(Entry, Entry)>,
    current: Entry,
    /// Where the last match was found.
    resume: Option<Entry>,
}

impl<'a> Step<'a> {
    pub fn of_scan(query: &'a CompiledQuery, scan: &'a Scan, lookup: &'a Lookup) -> Self {
        let ends = scan.ends.as_ref().map_or([None; 2], |ends| ends.each_ref().map(Some));
        Self { query, lookup, lanes: &scan.lanes, element: &scan.element, ends, from: None }
    }

    pub fn of_follow(query: &'a CompiledQuery, follow: &'a Follow, lookup: &'a Lookup) -> Self {
        let Follow { from, lanes, edge, to, .. } = follow;
        Self { query, lookup, lanes, element: edge, ends: [None, Some(to)], from: Some(*from) }
    }

    pub fn population(&self, graph: &Graph) -> usize {
        self.lanes.iter().map(|lane| graph.members(lane.ty).len()).sum()
    }

    /// The ends that the index reads, each with the stored end that it is in a lane.
    pub fn read_ends(&self, near: End) -> impl Iterator<Item = (&'a Binder, End)> {
        let ends = self.ends.into_iter().zip(self.lookup.ends).zip([near, near.other()]);
        ends.filter_map(|((binder, read), end)| Some((read.and(binder)?, end)))
    }
}

impl LookupState {
    /// Makes the next search start at the current candidate.
    pub fn remember(&mut self) {
        self.resume = Some(self.current);
    }

    /// The first entry comes first, as a new one there is the likeliest match of an ordered search.
    fn open(&mut self, low: Entry, high: Entry) {
        self.stretches.clear();
        let Some(index) = self.index.as_ref().filter(|_| low <= high) else { return };
        let Some(&first) = index.entries.range(low..=high).next() else { return };
        match self.resume.filter(|&it| first < it && it <= high) {
            Some(resume) => self.stretches.extend([
                (after(first), before(resume)),
                (resume, high),
                (first, first),
            ]),
            None => self.stretches.push((first, high)),
        }
    }

    fn advance(&mut self) -> Option<Entry> {
        let index = self.index.as_ref()?;
        loop {
            let (low, high) = self.stretches.last_mut()?;
            if let Some(&entry) =
                (low <= high).then(|| index.entries.range(*low..=*high).next()).flatten()
            {
                (*low, self.current) = (after(entry), entry);
                return Some(entry);
            }
            self.stretches.pop();
        }
    }
}

impl Place {
    /// Of the current candidate, if it came from an index.
    pub fn rank(&self) -> Option<u64> {
        self.lookup.borrow().as_ref().filter(|_| self.is_indexed.get()).map(|it| it.current.rank)
    }
}

fn after(entry: Entry) -> Entry {
    Entry { lane: entry.lane + 1, ..entry }
}

/// Takes an entry that has another before it.
fn before(Entry { hash, rank, element, lane }: Entry) -> Entry {
    match (element, lane) {
        (0, 0) => Entry { hash, rank: rank - 1, element: Handle::MAX, lane: u32::MAX },
        (_, 0) => Entry { hash, rank, element: element - 1, lane: u32::MAX },
        _ => Entry { hash, rank, element, lane: lane - 1 },
    }
}

impl Search<'_> {
    /// Binds the step's next candidate. `None` where the step is to try all its candidates itself.
    #[inline(never)]
    pub(super) fn look_up(
        &mut self,
        step: &Step<'_>,
        is_entering: bool,
        place: &Place,
        frame: &Frame,
    ) -> Result<Option<bool>> {
        let mut state = place.lookup.borrow_mut();
        let state = &mut **state.get_or_insert_default();
        if is_entering {
            place.is_indexed.set(self.prepare_index(step, state)?);
            if place.is_indexed.get() {
                let range = self.range(step, state)?;
                state.stretches.clear();
                range.into_iter().for_each(|(low, high)| state.open(low, high));
            }
        }
        if !place.is_indexed.get() {
            state.rent += 1;
            return Ok(None);
        }
        while let Some(Entry { element, lane, .. }) = state.advance() {
            if self.bind_entry(step, element, step.lanes[lane as usize], frame) {
                return Ok(Some(true));
            }
            self.counter.tick(self.host)?;
        }
        Ok(Some(false))
    }

    /// Whether there is an index, which is current and worth using.
    fn prepare_index(&mut self, step: &Step<'_>, state: &mut LookupState) -> Result<bool> {
        let graph = self.graph;
        if state.index.is_none() {
            state.rent = state.rent.saturating_sub(FEW_CANDIDATES);
            if state.rent == 0 || state.rent < step.population(graph) {
                return Ok(false);
            }
            (state.index, state.rent) = (self.build_index(step)?, 0);
        }
        if let Some(from) = step.from.map(|it| self.bound(it)) {
            let mut edges =
                step.lanes.iter().flat_map(|lane| graph.edges(from, lane.ty, lane.near));
            if edges.nth(FEW_CANDIDATES).is_none() {
                return Ok(false);
            }
        }
        let Some(index) = &mut state.index else { return Ok(false) };
        if !self.catch_up(index, step)? {
            (state.index, state.rent) = (None, 0);
            return Ok(false);
        }
        Ok(!step.lookup.only_filters() || index.entries.len() * SELECTIVE <= step.population(graph))
    }

    /// The least and the greatest entry that could pass the bounds.
    fn range(&mut self, step: &Step<'_>, state: &LookupState) -> Result<Option<(Entry, Entry)>> {
        // A key may raise an error, which it must not do unless there is an element to test.
        if state.index.as_ref().is_none_or(|index| index.entries.is_empty()) {
            return Ok(None);
        }
        let (lookup, indexing) = (step.lookup, &step.query.indexing);
        let mut hasher = FxHasher::default();
        step.from.iter().for_each(|&from| hasher.write_u32(self.bound(from)));
        for bound in lookup.equalities.iter().map(|&at| &indexing.bounds[at]) {
            let key = self.evaluate(&bound.key)?;
            let Some(hash) = self.hash(&indexing.sides[bound.side], &key)? else { return Ok(None) };
            hasher.write_u64(hash);
        }
        let (mut least, mut greatest) = (0, u64::MAX);
        for (bound, order) in
            lookup.limits.iter().map(|&at| &indexing.bounds[at]).zip(lookup.order.iter().cycle())
        {
            let (side, key) = (&indexing.sides[bound.side], self.evaluate(&bound.key)?);
            let Some(rank) = self.rank(side, *order, &key)? else { return Ok(None) };
            let (Relation::Below { is_strict } | Relation::Above { is_strict }) = bound.relation
            else {
                continue;
            };
            let gap = u64::from(is_strict && side.ranking == Some(Ranking::Exact));
            if matches!(bound.relation, Relation::Below { .. }) == order.is_descending {
                least = least.max(rank.saturating_add(gap));
            } else {
                greatest = greatest.min(rank.saturating_sub(gap));
            }
        }
        let hash = hasher.finish();
        let low = Entry { hash, rank: least, element: 0, lane: 0 };
        Ok(Some((low, Entry { hash, rank: greatest, element: Handle::MAX, lane: u32::MAX })))
    }

    fn bind_entry(&mut self, step: &Step<'_>, element: Handle, lane: Lane, frame: &Frame) -> bool {
        if !self.bind(step.element, element, frame) {
            return false;
        }
        let Some(far_binder) = step.ends[1] else { return true };
        let [near, far] = [lane.near, lane.near.other()].map(|end| self.graph.end(element, end));
        !(lane.skips_loops && near == far)
            && step.from.is_none_or(|from| self.bound(from) == near)
            && step.ends[0].is_none_or(|binder| self.bind(binder, near, frame))
            && self.bind(far_binder, far, frame)
    }
}
