//! Runs the machines.

use std::cell::Cell;

use gt_lang::Result;
use gt_lang::model::VarId;
use gt_run::Value;

use super::{Binder, Crowd, Follow, Instruction, Lane, Machine, RingCursor, ScanCursor};
use crate::Host;
use crate::budget::{MemoryLimit, Pulse};
use crate::expression::CompiledBlock;
use crate::graph::{Graph, Handle, NONE};

/// One call of a rule, while the graph stands still.
pub(crate) struct Search<'a> {
    pub graph: &'a Graph,
    pub host: &'a mut dyn Host,
    pub pulse: &'a mut Pulse,
    pub limit: &'a MemoryLimit,
    pub blocks: &'a [CompiledBlock],
    /// One per block.
    pub machines: &'a [Machine],
    pub parameters: &'a [Value],
    /// By variable.
    pub bindings: &'a mut [Handle],
}

impl Search<'_> {
    #[inline]
    pub fn bound(&self, variable: VarId) -> Handle {
        self.bindings[variable.index()]
    }

    /// Binds the block's variables to its first match.
    #[inline(always)]
    pub fn has_match(&mut self, block: usize) -> Result<bool> {
        // Most NACs end here, which spares them the start of a machine.
        if let Some((from, Lane { ty, near, .. })) = self.machines[block].first_step
            && self.graph.first_edge(self.bound(from), ty, near) == NONE
        {
            return Ok(false);
        }
        self.run(block, true)
    }

    /// Goes on from the match that the block's variables are bound to.
    pub fn has_another_match(&mut self, block: usize) -> Result<bool> {
        self.run(block, false)
    }

    pub fn for_each_match(
        &mut self,
        block: usize,
        mut visit: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut is_first = true;
        while self.run(block, is_first)? {
            visit(self)?;
            is_first = false;
        }
        Ok(())
    }

    /// Makes the next search of the block start at the match that was just found.
    #[inline(always)]
    pub fn remember(&self, block: usize) {
        let machine = &self.machines[block];
        if !machine.has_walked_rings.take() {
            return;
        }
        for instruction in &machine.instructions {
            if let Instruction::Follow(follow) = instruction {
                follow.resume.set([self.bound(follow.edge.variable), follow.at.get().next]);
            }
        }
    }

    fn run(&mut self, block: usize, mut is_entering: bool) -> Result<bool> {
        let (machine, conditions) = (&self.machines[block], &self.blocks[block].conditions);
        let crowds = &machine.crowds;
        let Some(last) = machine.instructions.len().checked_sub(1) else { return Ok(is_entering) };
        let mut depth = if is_entering { 0 } else { last };
        loop {
            self.pulse.tick(self.host)?;
            is_entering = match &machine.instructions[depth] {
                Instruction::Admit(binder) => {
                    is_entering && self.bind(binder, self.bound(binder.variable), crowds)
                }
                Instruction::Scan { lanes, element, ends, at } => {
                    self.scan(lanes, element, ends.as_ref(), at, is_entering, crowds)?
                }
                Instruction::Lookup(lookup) => {
                    self.look_up(lookup, conditions, is_entering, crowds)?
                }
                Instruction::Follow(follow) => match self.step(follow, is_entering, crowds) {
                    Some(is_bound) => is_bound,
                    None => {
                        machine.has_walked_rings.set(true);
                        self.follow(follow, is_entering, crowds)?
                    }
                },
                Instruction::Reach(reach) => {
                    let conditions = &self.blocks[block].step_conditions[reach.walk];
                    self.reach(reach, conditions, is_entering, crowds)?
                }
                Instruction::Ends { edge, lanes, ends, next_lane } => {
                    let edge = self.bound(*edge);
                    let mut untried = if is_entering { 0 } else { next_lane.get() }..lanes.len();
                    let has_ends = untried.any(|lane| {
                        lanes[lane].ty == self.graph.type_of(edge)
                            && self.bind_ends(edge, lanes[lane], ends, crowds)
                    });
                    next_lane.set(untried.start);
                    has_ends
                }
                Instruction::Test(condition) => {
                    is_entering && self.holds(&conditions[*condition])?
                }
            };
            match is_entering {
                true if depth == last => return Ok(true),
                true => depth += 1,
                false if depth == 0 => return Ok(false),
                false => depth -= 1,
            }
        }
    }

    #[inline(always)]
    pub(super) fn scan(
        &mut self,
        lanes: &[Lane],
        element: &Binder,
        ends: Option<&[Binder; 2]>,
        at: &Cell<ScanCursor>,
        is_entering: bool,
        crowds: &[Crowd],
    ) -> Result<bool> {
        let graph = self.graph;
        let mut cursor = at.get();
        if is_entering {
            cursor.remaining = lanes.iter().map(|lane| graph.members(lane.ty).len()).sum();
        } else {
            cursor.position += 1;
        }
        while cursor.remaining > 0 {
            let lane = lanes[cursor.lane];
            let Some(&candidate) = graph.members(lane.ty).get(cursor.position) else {
                (cursor.lane, cursor.position) = (lane_after(cursor.lane, lanes), 0);
                continue;
            };
            cursor.remaining -= 1;
            if self.bind(element, candidate, crowds)
                && ends.is_none_or(|ends| self.bind_ends(candidate, lane, ends, crowds))
            {
                at.set(cursor);
                return Ok(true);
            }
            cursor.position += 1;
            self.pulse.tick(self.host)?;
        }
        at.set(cursor);
        Ok(false)
    }

    /// What [`Self::follow`] would do, where there is at most one edge to choose from.
    #[inline(always)]
    fn step(&mut self, follow: &Follow, is_entering: bool, crowds: &[Crowd]) -> Option<bool> {
        let (graph, &[Lane { ty, near, .. }]) = (self.graph, follow.lanes.as_slice()) else {
            return None;
        };
        if !is_entering {
            return (follow.at.get().next == NONE).then_some(false);
        }
        let edge = graph.first_edge(self.bound(follow.from), ty, near);
        if edge == NONE {
            return Some(false);
        }
        let (next, far) = (graph.next_edge(edge, near), graph.end(edge, near.other()));
        if next != edge {
            return None;
        }
        follow.at.set(RingCursor { next: NONE, ..follow.at.get() });
        Some(self.bind(&follow.edge, edge, crowds) && self.bind(&follow.to, far, crowds))
    }

    #[inline(never)]
    fn follow(&mut self, follow: &Follow, is_entering: bool, crowds: &[Crowd]) -> Result<bool> {
        let (graph, from) = (self.graph, self.bound(follow.from));
        let mut cursor = follow.at.get();
        if is_entering {
            let Some(lanes_left) = follow.lanes.len().checked_sub(1) else { return Ok(false) };
            cursor = self.open_ring(follow, cursor.lane, lanes_left);
        }
        let wanted = follow.to.is_bound.then(|| self.bound(follow.to.variable));
        loop {
            let lane = follow.lanes[cursor.lane];
            while cursor.next != NONE {
                let edge = cursor.next;
                let next = graph.next_edge(edge, cursor.end);
                cursor.next = if next == cursor.first { NONE } else { next };
                let far = graph.end(edge, lane.near.other());
                if wanted.is_none_or(|wanted| wanted == far)
                    && graph.end(edge, lane.near) == from
                    && !(lane.skips_loops && far == from)
                    && self.bind(&follow.edge, edge, crowds)
                    && self.bind(&follow.to, far, crowds)
                {
                    follow.at.set(cursor);
                    return Ok(true);
                }
                self.pulse.tick(self.host)?;
            }
            let Some(lanes_left) = cursor.lanes_left.checked_sub(1) else { return Ok(false) };
            cursor = self.open_ring(follow, lane_after(cursor.lane, &follow.lanes), lanes_left);
        }
    }

    #[inline(always)]
    fn open_ring(&self, follow: &Follow, lane: usize, lanes_left: usize) -> RingCursor {
        let (graph, Lane { ty, near, .. }) = (self.graph, follow.lanes[lane]);
        let (mut end, mut element) = (near, self.bound(follow.from));
        let mut first = graph.first_edge(element, ty, end);
        if first != NONE && graph.next_edge(first, end) != first {
            if follow.to.is_bound {
                let to = self.bound(follow.to.variable);
                if graph.quieter_end(ty, near, element, to) != near {
                    (end, element) = (near.other(), to);
                    first = graph.first_edge(element, ty, end);
                }
            }
            let is_in_ring = |&edge: &Handle| {
                graph.is_live(edge) && graph.type_of(edge) == ty && graph.end(edge, end) == element
            };
            first = follow.resume.get().into_iter().find(is_in_ring).unwrap_or(first);
        }
        RingCursor { lane, lanes_left, end, first, next: first }
    }

    #[inline(always)]
    fn bind_ends(
        &mut self,
        edge: Handle,
        lane: Lane,
        ends: &[Binder; 2],
        crowds: &[Crowd],
    ) -> bool {
        let (near, far) =
            (self.graph.end(edge, lane.near), self.graph.end(edge, lane.near.other()));
        !(lane.skips_loops && near == far)
            && self.bind(&ends[0], near, crowds)
            && self.bind(&ends[1], far, crowds)
    }

    #[inline(always)]
    pub(super) fn bind(&mut self, binder: &Binder, element: Handle, crowds: &[Crowd]) -> bool {
        if binder.is_bound {
            return self.bound(binder.variable) == element;
        }
        self.bindings[binder.variable.index()] = element;
        if binder.takes_any {
            return true;
        }
        for &rival in &binder.rivals {
            if self.bound(rival) == element {
                return false;
            }
        }
        (binder.admits.is_empty() || binder.admits[self.graph.type_of(element).index()])
            && (binder.crowds.is_empty() || self.join_crowds(binder, element, crowds))
    }

    #[inline(never)]
    fn join_crowds(&self, binder: &Binder, element: Handle, crowds: &[Crowd]) -> bool {
        binder.crowds.iter().all(|&(crowd, at)| self.take(&crowds[crowd], at, element))
    }

    /// Claims the element for the crowd's variable at `position`, unless an earlier one has it.
    fn take(&self, crowd: &Crowd, position: u32, element: Handle) -> bool {
        let mut takers = crowd.takers.borrow_mut();
        if takers.len() <= element as usize {
            takers.resize(self.graph.slot_count(), 0);
        }
        let taker = &mut takers[element as usize];
        if *taker < position && self.bound(crowd.variables[*taker as usize]) == element {
            return false;
        }
        *taker = position;
        true
    }
}

#[inline]
fn lane_after(lane: usize, lanes: &[Lane]) -> usize {
    if lane + 1 == lanes.len() { 0 } else { lane + 1 }
}
