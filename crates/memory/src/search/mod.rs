//! Finds matches: runs a rule's machines on the working copy, which stands still meanwhile.

mod aggregate;
mod evaluate;
mod finder;
mod frame;
mod index;
mod lookup;
mod matcher;
mod memo;
mod retry;
mod round;
mod walk;

use std::cell::Cell;

use gt_core::{Result, VarId};
use gt_run::Value;

use crate::Host;
use crate::budget::{Counter, MemoryLimit};
use crate::graph::{Graph, Handle, NONE};
use crate::plan::{Binder, CompiledQuery, Follow, Instruction, Lane, Machine, Scan};

pub(crate) use finder::{Finder, RuleState};
use frame::{Frame, Place, Resume, RingCursor, ScanCursor};
use lookup::Step;

/// One call of a rule, while the graph stands still.
pub(crate) struct Search<'a> {
    pub graph: &'a Graph,
    pub host: &'a mut dyn Host,
    pub counter: &'a mut Counter,
    pub limit: &'a MemoryLimit,
    pub queries: &'a [CompiledQuery],
    /// One per query.
    pub machines: &'a [(Machine, Frame)],
    pub parameters: &'a [Value],
    /// By variable.
    pub bindings: &'a mut [Handle],
}

impl Search<'_> {
    #[inline]
    pub fn bound(&self, variable: VarId) -> Handle {
        self.bindings[variable.index()]
    }

    /// Binds the query's variables to its first match.
    #[inline(always)]
    pub fn has_match(&mut self, query: usize) -> Result<bool> {
        self.run(query, true)
    }

    /// Whether an inner query has a match. Its variables need not be bound to one.
    #[inline(always)]
    pub fn exists(&mut self, query: usize) -> Result<bool> {
        // Most NACs end here, which spares them the start of a machine.
        if let Some((from, Lane { ty, near, .. })) = self.machines[query].0.first_step
            && self.graph.first_edge(self.bound(from), ty, near) == NONE
        {
            return Ok(false);
        }
        let found = self.recalling(query, |search| search.run(query, true).map(Value::Bool))?;
        Ok(matches!(found, Value::Bool(true)))
    }

    /// Goes on from the match that the query's variables are bound to.
    pub fn has_another_match(&mut self, query: usize) -> Result<bool> {
        self.run(query, false)
    }

    pub fn for_each_match(
        &mut self,
        query: usize,
        mut visit: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut is_first = true;
        while self.run(query, is_first)? {
            visit(self)?;
            is_first = false;
        }
        Ok(())
    }

    /// Makes the next search of the query start at the match that was just found.
    #[inline(always)]
    pub fn remember(&self, query: usize) {
        let (machine, frame) = &self.machines[query];
        if !frame.has_chosen.take() {
            return;
        }
        for (instruction, place) in machine.instructions.iter().zip(&frame.places) {
            if let Instruction::Follow(follow) = instruction {
                place.resume.set(Resume([self.bound(follow.edge.variable), place.ring.get().next]));
            }
            if let Instruction::Scan(Scan { lookup: Some(_), .. })
            | Instruction::Follow(Follow { lookup: Some(_), .. }) = instruction
            {
                place.lookup.borrow_mut().remember();
            }
        }
    }

    fn run(&mut self, query: usize, mut is_entering: bool) -> Result<bool> {
        let ((machine, frame), compiled) = (&self.machines[query], &self.queries[query]);

        let Some(last) = machine.instructions.len().checked_sub(1) else { return Ok(is_entering) };
        let mut depth = if is_entering { 0 } else { last };
        loop {
            self.counter.tick(self.host)?;
            let place = &frame.places[depth];
            is_entering = match &machine.instructions[depth] {
                Instruction::Admit(binder) => {
                    is_entering && self.bind(binder, self.bound(binder.variable), frame)
                }
                Instruction::Scan(scan) => {
                    let step = scan.lookup.as_deref().map(|it| Step::of_scan(compiled, scan, it));
                    match self.try_look_up(step, is_entering, place, frame)? {
                        Some(is_bound) => is_bound,
                        None => self.scan(scan, &place.scan, is_entering, frame)?,
                    }
                }
                Instruction::Follow(follow) => {
                    let step =
                        follow.lookup.as_deref().map(|it| Step::of_follow(compiled, follow, it));
                    let quick = self.try_look_up(step, is_entering, place, frame)?;
                    match quick.or_else(|| self.step(follow, is_entering, place, frame)) {
                        Some(is_bound) => is_bound,
                        None => {
                            frame.has_chosen.set(true);
                            self.follow(follow, is_entering, place, frame)?
                        }
                    }
                }
                Instruction::Walk(walk) => {
                    let conditions = &self.queries[query].step_conditions[walk.position];
                    self.walk(walk, conditions, is_entering, place, frame)?
                }
                Instruction::Ends { edge, lanes, ends } => {
                    let edge = self.bound(*edge);
                    let mut untried =
                        if is_entering { 0 } else { place.scan.get().lane }..lanes.len();
                    let has_ends = untried.any(|lane| {
                        lanes[lane].ty == self.graph.type_of(edge)
                            && self.bind_ends(edge, lanes[lane], ends, frame)
                    });
                    place.scan.set(ScanCursor { lane: untried.start, ..ScanCursor::default() });
                    has_ends
                }
                Instruction::Test(condition) => {
                    is_entering && self.holds(&compiled.conditions[*condition])?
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
    fn try_look_up(
        &mut self,
        step: Option<Step<'_>>,
        is_entering: bool,
        place: &Place,
        frame: &Frame,
    ) -> Result<Option<bool>> {
        let Some(step) = step else { return Ok(None) };
        self.look_up(&step, &mut place.lookup.borrow_mut(), is_entering, frame)
    }

    #[inline(always)]
    fn scan(
        &mut self,
        Scan { lanes, element, ends, .. }: &Scan,
        at: &Cell<ScanCursor>,
        is_entering: bool,
        frame: &Frame,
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
            if self.bind(element, candidate, frame)
                && ends.as_ref().is_none_or(|ends| self.bind_ends(candidate, lane, ends, frame))
            {
                at.set(cursor);
                return Ok(true);
            }
            cursor.position += 1;
            self.counter.tick(self.host)?;
        }
        at.set(cursor);
        Ok(false)
    }

    /// What [`Self::follow`] would do, where there is at most one edge to choose from.
    #[inline(always)]
    fn step(
        &mut self,
        follow: &Follow,
        is_entering: bool,
        place: &Place,
        frame: &Frame,
    ) -> Option<bool> {
        let (graph, &[Lane { ty, near, .. }]) = (self.graph, follow.lanes.as_slice()) else {
            return None;
        };
        if !is_entering {
            return (place.ring.get().next == NONE).then_some(false);
        }
        let edge = graph.first_edge(self.bound(follow.from), ty, near);
        if edge == NONE {
            return Some(false);
        }
        let (next, far) = (graph.next_edge(edge, near), graph.end(edge, near.other()));
        if next != edge {
            return None;
        }
        place.ring.set(RingCursor { next: NONE, ..place.ring.get() });
        Some(self.bind(&follow.edge, edge, frame) && self.bind(&follow.to, far, frame))
    }

    #[inline(never)]
    fn follow(
        &mut self,
        follow: &Follow,
        is_entering: bool,
        place: &Place,
        frame: &Frame,
    ) -> Result<bool> {
        let (graph, from) = (self.graph, self.bound(follow.from));
        let mut cursor = place.ring.get();
        if is_entering {
            let Some(lanes_left) = follow.lanes.len().checked_sub(1) else { return Ok(false) };
            cursor = self.open_ring(follow, place, cursor.lane, lanes_left);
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
                    && self.bind_step(follow, edge, far, frame)
                {
                    place.ring.set(cursor);
                    return Ok(true);
                }
                self.counter.tick(self.host)?;
            }
            let Some(lanes_left) = cursor.lanes_left.checked_sub(1) else { return Ok(false) };
            cursor =
                self.open_ring(follow, place, lane_after(cursor.lane, &follow.lanes), lanes_left);
        }
    }

    /// Inlined, it would have `follow` load both binders before it looks at any edge.
    #[inline(never)]
    fn bind_step(&mut self, follow: &Follow, edge: Handle, far: Handle, frame: &Frame) -> bool {
        self.bind(&follow.edge, edge, frame) && self.bind(&follow.to, far, frame)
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
            first = place.resume.get().0.into_iter().find(is_in_ring).unwrap_or(first);
        }
        RingCursor { lane, lanes_left, end, first, next: first }
    }

    #[inline(always)]
    fn bind_ends(&mut self, edge: Handle, lane: Lane, ends: &[Binder; 2], frame: &Frame) -> bool {
        let (near, far) =
            (self.graph.end(edge, lane.near), self.graph.end(edge, lane.near.other()));
        !(lane.skips_loops && near == far)
            && self.bind(&ends[0], near, frame)
            && self.bind(&ends[1], far, frame)
    }

    #[inline(always)]
    pub(super) fn bind(&mut self, binder: &Binder, element: Handle, frame: &Frame) -> bool {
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
            && (binder.groups.is_empty() || self.claim(binder, element, frame))
    }

    /// Claims the element in each of the variable's large groups, unless an earlier variable has it.
    #[inline(never)]
    fn claim(&self, binder: &Binder, element: Handle, frame: &Frame) -> bool {
        binder.groups.iter().all(|&(group, position)| {
            let mut takers = frame.takers[group].borrow_mut();
            if takers.len() <= element as usize {
                takers.resize(self.graph.slot_count(), (u16::MAX, 0));
            }
            let (earlier, taker) = takers[element as usize];
            if earlier < position && self.bound(VarId(taker.into())) == element {
                return false;
            }
            takers[element as usize] = (position, binder.variable.0 as u16);
            true
        })
    }
}

#[inline]
fn lane_after(lane: usize, lanes: &[Lane]) -> usize {
    if lane + 1 == lanes.len() { 0 } else { lane + 1 }
}
