//! Binds each element of some types in turn, or the ends of one edge.

use gt_core::{End, Result};

use super::lookup::Step;
use super::{Binding, Frame, Place, Search};
use crate::graph::Handle;
use crate::plan::{Edges, Ends, Lane, Scan};

impl Search<'_> {
    /// Takes the edge at a position, or the next that will do.
    #[inline(always)]
    pub(super) fn take_edge(
        &mut self,
        edges: &Edges,
        members: &[Handle],
        mut position: usize,
        place: &Place,
        binding: Binding<'_>,
    ) -> Result<bool> {
        while let Some(remaining) = place.remaining.get().checked_sub(1) {
            place.remaining.set(remaining);
            position = if position < members.len() { position } else { 0 };
            let (source, target) = binding.rings.ends(members[position], End::Source);
            if source != target || edges.takes_loops {
                binding.set(edges.edge, members[position]);
                binding.set(edges.source, source);
                binding.set(edges.target, target);
                place.position.set(position);
                return Ok(true);
            }
            position += 1;
            self.counter.tick(self.host)?;
        }
        place.position.set(position);
        Ok(false)
    }

    #[inline(never)]
    pub(super) fn scan(
        &mut self,
        query: usize,
        scan: &Scan,
        is_entering: bool,
        place: &Place,
        frame: &Frame,
    ) -> Result<bool> {
        if let Some(lookup) = &scan.lookup {
            let step = Step::of_scan(&self.queries[query], scan, lookup);
            if let Some(is_bound) = self.look_up(&step, is_entering, place, frame)? {
                return Ok(is_bound);
            }
        }
        let (graph, lanes, binding) = (self.graph, &scan.lanes, self.binding(frame));
        if is_entering {
            place.remaining.set(lanes.iter().map(|lane| graph.members(lane.ty).len()).sum());
        } else {
            place.position.update(|it| it + 1);
        }
        while place.remaining.get() > 0 {
            let lane = lanes[place.lane.get()];
            let Some(&candidate) = graph.members(lane.ty).get(place.position.get()) else {
                place.lane.update(|it| lane_after(it, lanes));
                place.position.set(0);
                continue;
            };
            place.remaining.update(|it| it - 1);
            if takes(scan, lane, candidate, binding) {
                return Ok(true);
            }
            place.position.update(|it| it + 1);
            self.counter.tick(self.host)?;
        }
        Ok(false)
    }

    pub(super) fn take_ends(
        &mut self,
        Ends { edge, lanes, ends }: &Ends,
        is_entering: bool,
        place: &Place,
        frame: &Frame,
    ) -> bool {
        let edge = self.bound(*edge);
        let mut untried = if is_entering { 0 } else { place.lane.get() }..lanes.len();
        let has_ends = untried.any(|lane| {
            lanes[lane].ty == self.graph.type_of(edge)
                && self.binding(frame).bind_ends(edge, lanes[lane], ends)
        });
        place.lane.set(untried.start);
        has_ends
    }
}

#[inline(always)]
fn takes(scan: &Scan, lane: Lane, candidate: Handle, binding: Binding<'_>) -> bool {
    match &scan.ends {
        None => binding.bind(&scan.element, candidate),
        Some(ends) => {
            binding.bind(&scan.element, candidate) && binding.bind_ends(candidate, lane, ends)
        }
    }
}

#[inline]
pub(super) fn lane_after(lane: usize, lanes: &[Lane]) -> usize {
    if lane + 1 == lanes.len() { 0 } else { lane + 1 }
}
