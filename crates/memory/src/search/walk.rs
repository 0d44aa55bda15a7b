//! Walks: exact frontiers for the least number of steps, then a breadth-first search that goes only
//! as far as its results are asked for.

use gt_core::{Result, VarId};

use super::{Frame, Place, Search};
use crate::graph::Handle;
use crate::plan::{Check, Term, WalkStep};

/// The state of one search.
#[derive(Default)]
pub(super) struct WalkState {
    /// In order of distance.
    reached: Vec<Handle>,
    /// By handle, the last round that reached the element, so a new round need not clear it.
    stamps: Vec<u32>,
    round: u32,
    /// How many of `reached` were offered as the other end, and how many were searched from.
    offered: usize,
    expanded: usize,
    /// Where the level that is being searched from ends, and how many more may follow.
    level_end: usize,
    levels_left: u32,
    frontier: Vec<Handle>,
    /// An earlier frontier, by which to notice that they repeat.
    landmark: Vec<Handle>,
}

impl WalkState {
    fn begin_round(&mut self) {
        self.reached.clear();
        if self.round == u32::MAX {
            self.stamps.fill(0);
            self.round = 0;
        }
        self.round += 1;
    }

    #[inline]
    fn has_reached(&self, element: Handle) -> bool {
        self.stamps[element as usize] == self.round
    }

    #[inline]
    fn add(&mut self, element: Handle) {
        self.stamps[element as usize] = self.round;
        self.reached.push(element);
    }

    fn is_at_landmark(&self) -> bool {
        self.landmark.len() == self.reached.len()
            && self.landmark.iter().all(|&element| self.has_reached(element))
    }
}

impl Search<'_> {
    #[inline(never)]
    pub(super) fn walk(
        &mut self,
        walk: &WalkStep,
        conditions: &[Term],
        is_entering: bool,
        place: &Place,
        frame: &Frame,
    ) -> Result<bool> {
        let state = &mut *place.walk.borrow_mut();
        let state = &mut **state.get_or_insert_default();
        if is_entering {
            self.take_least_steps(walk, conditions, state)?;
        }
        if walk.to.check == Check::IsBound {
            let goal = self.bound(walk.to.variable);
            while is_entering && !state.has_reached(goal) && self.spread(walk, conditions, state)? {
            }
            return Ok(is_entering && state.has_reached(goal));
        }
        loop {
            while let Some(&element) = state.reached.get(state.offered) {
                state.offered += 1;
                if self.bind(&walk.to, element, frame) {
                    return Ok(true);
                }
            }
            if !self.spread(walk, conditions, state)? {
                return Ok(false);
            }
        }
    }

    /// Leaves the search at the ends of the walks of exactly the least length.
    fn take_least_steps(
        &mut self,
        walk: &WalkStep,
        conditions: &[Term],
        state: &mut WalkState,
    ) -> Result<()> {
        if state.stamps.len() < self.graph.slot_count() {
            state.stamps.resize(self.graph.slot_count(), 0);
        }
        state.begin_round();
        state.add(self.bound(walk.from));
        state.landmark.clone_from(&state.reached);
        // Brent's cycle detection: the landmark moves up at intervals that double.
        let (mut steps_left, mut since_landmark, mut interval) = (u64::from(walk.min), 0, 1);
        while steps_left > 0 && !state.reached.is_empty() {
            std::mem::swap(&mut state.frontier, &mut state.reached);
            state.begin_round();
            for position in 0..state.frontier.len() {
                self.step_from(state.frontier[position], walk, conditions, state)?;
            }
            (steps_left, since_landmark) = (steps_left - 1, since_landmark + 1);
            if state.is_at_landmark() {
                steps_left %= since_landmark;
            } else if since_landmark == interval && steps_left > 0 {
                state.landmark.clone_from(&state.reached);
                (since_landmark, interval) = (0, 2 * interval);
            }
        }
        (state.offered, state.expanded, state.level_end) = (0, 0, 0);
        state.levels_left = walk.max.map_or(u32::MAX, |max| max.saturating_sub(walk.min));
        Ok(())
    }

    /// Searches on from one more element. False when none is left within the bound.
    fn spread(
        &mut self,
        walk: &WalkStep,
        conditions: &[Term],
        state: &mut WalkState,
    ) -> Result<bool> {
        let Some(&element) = state.reached.get(state.expanded) else { return Ok(false) };
        if state.expanded == state.level_end {
            let Some(levels_left) = state.levels_left.checked_sub(1) else { return Ok(false) };
            (state.levels_left, state.level_end) = (levels_left, state.reached.len());
        }
        state.expanded += 1;
        self.step_from(element, walk, conditions, state)?;
        Ok(true)
    }

    fn step_from(
        &mut self,
        element: Handle,
        walk: &WalkStep,
        conditions: &[Term],
        state: &mut WalkState,
    ) -> Result<()> {
        let graph = self.graph;
        for lane in &walk.lanes {
            for edge in graph.edges(element, lane.ty, lane.near) {
                self.counter.tick(self.host)?;
                let far = graph.end(edge, lane.near.other());
                if !state.has_reached(far) && self.is_step(edge, walk.edge, conditions)? {
                    state.add(far);
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn is_step(&mut self, edge: Handle, variable: VarId, conditions: &[Term]) -> Result<bool> {
        self.bindings[variable.index()].set(edge);
        for condition in conditions {
            if !self.holds(condition)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
