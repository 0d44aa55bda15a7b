//! Binds each edge at a bound element in turn.
//!
//! `follow` can do that for any [`Follow`]. The other functions are quicker, and hand over to it
//! where a ring is long enough for its cleverness to pay.

use gt_core::{End, Result, TypeId};

use super::frame::RingCursor;
use super::lookup::{FEW_CANDIDATES, Step};
use super::scan::lane_after;
use super::{Binding, Frame, Outcome, Place, Search};
use crate::graph::{Handle, NONE};
use crate::plan::{Check, Follow, Lane};

/// Searching a ring of this many edges is quicker than asking whether the other end's is shorter.
const SHORT_RING: usize = 8;

impl Search<'_> {
    #[inline(always)]
    pub(super) fn first_step(
        &mut self,
        query: usize,
        step: &Follow,
        place: &Place,
        binding: Binding<'_>,
    ) -> Result<Outcome> {
        let (from, near) = (binding.get(step.from), step.near);
        let mut edge = binding.rings.port(from, place.port);
        if edge == NONE {
            return Ok(Outcome::Failed);
        }
        let (next, far) = binding.rings.across(edge, near);
        if next == edge {
            binding.set(step.edge.variable, edge);
            return Ok(Outcome::settled_if(binding.bind(&step.to, far)));
        }
        if step.lookup.is_some() {
            place.is_general.set(binding.graph.ring(edge, near).nth(FEW_CANDIDATES).is_some());
            if place.is_general.get() {
                return self.follow(query, step, true, place, binding.frame).map(Outcome::chose_if);
            }
        }
        if place.resume.get()[0] != NONE {
            edge = self.resumed(place, step.lanes[0].ty, near, from).unwrap_or(edge);
        }
        place.first.set(edge);
        place.next.set(edge);
        self.next_step(step, place, binding).map(Outcome::chose_if)
    }

    #[inline(always)]
    pub(super) fn next_step(
        &mut self,
        step: &Follow,
        place: &Place,
        binding: Binding<'_>,
    ) -> Result<bool> {
        let (first, mut edge) = (place.first.get(), place.next.get());
        while edge != NONE {
            let (next, far) = binding.rings.across(edge, step.near);
            let next = if next == first { NONE } else { next };
            if binding.bind(&step.to, far) {
                binding.set(step.edge.variable, edge);
                place.current.set(edge);
                place.next.set(next);
                return Ok(true);
            }
            self.counter.tick(self.host)?;
            edge = next;
        }
        Ok(false)
    }

    #[inline(always)]
    pub(super) fn link(
        &mut self,
        query: usize,
        link: &Follow,
        place: &Place,
        binding: Binding<'_>,
    ) -> Result<Outcome> {
        let first = binding.rings.port(binding.get(link.from), place.port);
        if first == NONE {
            return Ok(Outcome::Failed);
        }
        let (to, mut edge, mut found) = (binding.get(link.to.variable), first, NONE);
        for _ in 0..SHORT_RING {
            let (next, far) = binding.rings.across(edge, link.near);
            if far == to && std::mem::replace(&mut found, edge) != NONE {
                break;
            }
            if next == first {
                binding.set(link.edge.variable, found);
                return Ok(Outcome::settled_if(found != NONE));
            }
            edge = next;
        }
        self.follow(query, link, true, place, binding.frame).map(Outcome::chose_if)
    }

    #[inline(never)]
    pub(super) fn follow(
        &mut self,
        query: usize,
        follow: &Follow,
        is_entering: bool,
        place: &Place,
        frame: &Frame,
    ) -> Result<bool> {
        if let Some(lookup) = &follow.lookup {
            let step = Step::of_follow(&self.queries[query], follow, lookup);
            if let Some(is_bound) = self.look_up(&step, is_entering, place, frame)? {
                return Ok(is_bound);
            }
        }
        let (graph, from) = (self.graph, self.bound(follow.from));
        let mut cursor = place.ring.get();
        if is_entering {
            let Some(lanes_left) = follow.lanes.len().checked_sub(1) else { return Ok(false) };
            cursor = self.open_ring(follow, place, cursor.lane, lanes_left);
        }
        let wanted = (follow.to.check == Check::IsBound).then(|| self.bound(follow.to.variable));
        loop {
            let lane = follow.lanes[cursor.lane];
            while let edge = place.next.get()
                && edge != NONE
            {
                let next = graph.next_edge(edge, cursor.end);
                place.next.set(if next == place.first.get() { NONE } else { next });
                let far = graph.end(edge, lane.near.other());
                if wanted.is_none_or(|wanted| wanted == far)
                    && graph.end(edge, lane.near) == from
                    && !(lane.skips_loops && far == from)
                    && self.bind(&follow.edge, edge, frame)
                    && self.bind(&follow.to, far, frame)
                {
                    place.ring.set(cursor);
                    place.current.set(edge);
                    return Ok(true);
                }
                self.counter.tick(self.host)?;
            }
            let Some(lanes_left) = cursor.lanes_left.checked_sub(1) else { return Ok(false) };
            cursor =
                self.open_ring(follow, place, lane_after(cursor.lane, &follow.lanes), lanes_left);
        }
    }

    #[inline(always)]
    fn open_ring(
        &self,
        follow: &Follow,
        place: &Place,
        lane: usize,
        lanes_left: usize,
    ) -> RingCursor {
        let (graph, Lane { ty, near, .. }) = (self.graph, follow.lanes[lane]);
        let (mut end, mut element) = (near, self.bound(follow.from));
        let mut first = graph.first_edge(element, ty, end);
        if first != NONE && graph.next_edge(first, end) != first {
            if follow.to.check == Check::IsBound {
                let to = self.bound(follow.to.variable);
                if graph.quieter_end(ty, near, element, to) != near {
                    (end, element) = (near.other(), to);
                    first = graph.first_edge(element, ty, end);
                }
            }
            first = self.resumed(place, ty, end, element).unwrap_or(first);
        }
        place.first.set(first);
        place.next.set(first);
        RingCursor { lane, lanes_left, end }
    }

    /// The edge of the last match, or the one after it, if it is in this ring.
    #[inline(never)]
    fn resumed(&self, place: &Place, ty: TypeId, end: End, element: Handle) -> Option<Handle> {
        let graph = self.graph;
        let is_in_ring = |&edge: &Handle| {
            graph.is_live(edge) && graph.type_of(edge) == ty && graph.end(edge, end) == element
        };
        place.resume.get().into_iter().find(is_in_ring)
    }
}
