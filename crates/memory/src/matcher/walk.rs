//! Walks: exact frontiers for the least number of steps, then a breadth-first search that goes only
//! as far as its results are asked for.

use std::cell::RefCell;

use gt_lang::Result;
use gt_lang::model::VarId;

use super::{Binder, Crowd, Lane, Search};
use crate::expression::Term;
use crate::graph::Handle;

/// Each element that a walk reaches from a bound one.
pub(super) struct Reach {
    /// The position among the block's walks.
    pub walk: usize,
    pub from: VarId,
    pub to: Binder,
    pub edge: VarId,
    pub lanes: Vec<Lane>,
    pub min: u32,
    pub max: Option<u32>,
    pub wave: RefCell<Wave>,
}

/// The state of one search.
#[derive(Default)]
pub(super) struct Wave {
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

impl Wave {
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
    pub(super) fn reach(
        &mut self,
        reach: &Reach,
        conditions: &[Term],
        is_entering: bool,
        crowds: &[Crowd],
    ) -> Result<bool> {
        let wave = &mut *reach.wave.borrow_mut();
        if is_entering {
            self.take_least_steps(reach, conditions, wave)?;
        }
        if reach.to.is_bound {
            let goal = self.bound(reach.to.variable);
            while is_entering && !wave.has_reached(goal) && self.spread(reach, conditions, wave)? {}
            return Ok(is_entering && wave.has_reached(goal));
        }
        loop {
            while let Some(&element) = wave.reached.get(wave.offered) {
                wave.offered += 1;
                if self.bind(&reach.to, element, crowds) {
                    return Ok(true);
                }
            }
            if !self.spread(reach, conditions, wave)? {
                return Ok(false);
            }
        }
    }

    /// Leaves the wave at the ends of the walks of exactly the least length.
    fn take_least_steps(
        &mut self,
        reach: &Reach,
        conditions: &[Term],
        wave: &mut Wave,
    ) -> Result<()> {
        if wave.stamps.len() < self.graph.slot_count() {
            wave.stamps.resize(self.graph.slot_count(), 0);
        }
        wave.begin_round();
        wave.add(self.bound(reach.from));
        wave.landmark.clone_from(&wave.reached);
        // Brent's cycle detection: the landmark moves up at intervals that double.
        let (mut steps_left, mut since_landmark, mut interval) = (u64::from(reach.min), 0, 1);
        while steps_left > 0 && !wave.reached.is_empty() {
            std::mem::swap(&mut wave.frontier, &mut wave.reached);
            wave.begin_round();
            for position in 0..wave.frontier.len() {
                self.step_from(wave.frontier[position], reach, conditions, wave)?;
            }
            (steps_left, since_landmark) = (steps_left - 1, since_landmark + 1);
            if wave.is_at_landmark() {
                steps_left %= since_landmark;
            } else if since_landmark == interval && steps_left > 0 {
                wave.landmark.clone_from(&wave.reached);
                (since_landmark, interval) = (0, 2 * interval);
            }
        }
        (wave.offered, wave.expanded, wave.level_end) = (0, 0, 0);
        wave.levels_left = reach.max.map_or(u32::MAX, |max| max.saturating_sub(reach.min));
        Ok(())
    }

    /// Searches on from one more element. False when none is left within the bound.
    fn spread(&mut self, reach: &Reach, conditions: &[Term], wave: &mut Wave) -> Result<bool> {
        let Some(&element) = wave.reached.get(wave.expanded) else { return Ok(false) };
        if wave.expanded == wave.level_end {
            let Some(levels_left) = wave.levels_left.checked_sub(1) else { return Ok(false) };
            (wave.levels_left, wave.level_end) = (levels_left, wave.reached.len());
        }
        wave.expanded += 1;
        self.step_from(element, reach, conditions, wave)?;
        Ok(true)
    }

    fn step_from(
        &mut self,
        element: Handle,
        reach: &Reach,
        conditions: &[Term],
        wave: &mut Wave,
    ) -> Result<()> {
        let graph = self.graph;
        for lane in &reach.lanes {
            for edge in graph.edges(element, lane.ty, lane.near) {
                self.pulse.tick(self.host)?;
                let far = graph.end(edge, lane.near.other());
                if !wave.has_reached(far) && self.is_step(edge, reach.edge, conditions)? {
                    wave.add(far);
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn is_step(&mut self, edge: Handle, variable: VarId, conditions: &[Term]) -> Result<bool> {
        self.bindings[variable.index()] = edge;
        for condition in conditions {
            if !self.holds(condition)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
