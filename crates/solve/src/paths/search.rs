//! Dijkstra's search from one node, which goes only as far as its results are asked for.
//!
//! A *label* is a path, as its last step and the label before that. Labels are settled in the order of
//! cost and length. A *state* is a node with the number of steps taken so far, counted up to the
//! least length: the first label to be settled in a state is the best for it. Only under a greatest
//! length can a later one still be of use, if it is shorter.

use std::cmp::Ordering;

use gt_core::Result;
use gt_run::{Heap, Scalars};
use rustc_hash::FxHashMap;

use super::steps::{Arithmetic, Cost, Steps};
use crate::Backend;
use crate::cells::Cell;

pub const NONE: u32 = u32::MAX;

pub struct Label {
    pub node: Cell,
    pub length: u32,
    pub cost: Cost,
    /// `NONE` for the empty path.
    pub before: u32,
    pub step: u32,
}

#[derive(Clone, Copy)]
struct State {
    /// The length of the shortest label that has been settled.
    settled: u32,
    /// The best label so far, if there is no greatest length.
    best: u32,
}

pub struct Search {
    pub start: Cell,
    pub is_backwards: bool,
    bounds: (u32, Option<u32>),
    pub labels: Vec<Label>,
    queue: Heap<u32>,
    states: FxHashMap<(Cell, u32), State>,
    /// By node, its path. And those in the order in which they were found.
    pub answers: FxHashMap<Cell, u32>,
    pub found: Vec<u32>,
    /// The last label that was settled, if its steps are yet to be taken.
    pub open: Option<u32>,
    /// The nodes that have been met since this was last emptied.
    pub met: Vec<Cell>,
}

/// What it takes to compare labels.
pub struct Judge<'a, S: Backend> {
    pub steps: &'a Steps<S>,
    pub arithmetic: &'a Arithmetic,
    pub scalars: &'a mut dyn Scalars,
}

impl<S: Backend> Judge<'_, S> {
    #[inline]
    fn precedes(
        &mut self,
        labels: &[Label],
        is_backwards: bool,
        a: &Label,
        b: &Label,
    ) -> Result<bool> {
        let ordering =
            self.arithmetic.compare(&a.cost, &b.cost, self.scalars)?.then(a.length.cmp(&b.length));
        if ordering.is_ne() || a.node != b.node {
            return Ok(ordering.then(a.node.cmp(&b.node)).is_lt());
        }
        // A tie goes by the steps from the path's end, which is where a backward search has begun.
        let (mut ordering, [mut a, mut b]) = (Ordering::Equal, [a, b]);
        while a.before != NONE && (ordering.is_eq() || is_backwards) {
            ordering =
                self.steps.compare([a.step, b.step], self.arithmetic, self.scalars)?.then(ordering);
            if a.before == b.before {
                break;
            }
            [a, b] = [a.before, b.before].map(|it| &labels[it as usize]);
        }
        Ok(ordering.is_lt())
    }
}

impl Search {
    pub fn new(start: Cell, is_backwards: bool, bounds: (u32, Option<u32>)) -> Result<Self> {
        let labels =
            vec![Label { node: start, length: 0, cost: Cost::Nothing, before: NONE, step: NONE }];
        let (queue, (states, answers, found, open)) =
            (Heap::new(vec![0], &mut |_: &u32, _: &u32| Ok(false))?, Default::default());
        Ok(Self {
            start,
            is_backwards,
            bounds,
            labels,
            queue,
            states,
            answers,
            found,
            open,
            met: vec![start],
        })
    }

    pub fn bytes(&self) -> usize {
        self.labels.capacity() * (size_of::<Label>() + 8)
            + 24 * (self.states.capacity() + self.answers.capacity())
    }

    fn state(&mut self, node: Cell, length: u32) -> &mut State {
        self.states.entry((node, length.min(self.bounds.0))).or_insert_with(|| {
            self.met.push(node);
            State { settled: NONE, best: NONE }
        })
    }

    fn is_outdone(&mut self, node: Cell, length: u32) -> bool {
        let settled = self.state(node, length).settled;
        settled != NONE && (self.bounds.1.is_none() || settled <= length)
    }

    /// Settles one more label, and leaves it `open`. Returns false if there is none.
    pub fn settle<S: Backend>(&mut self, judge: &mut Judge<S>) -> Result<bool> {
        loop {
            let (labels, is_backwards) = (&self.labels, self.is_backwards);
            let precedes = &mut |&a: &u32, &b: &u32| {
                judge.precedes(labels, is_backwards, &labels[a as usize], &labels[b as usize])
            };
            let Some(label) = self.queue.pop(precedes)? else { return Ok(false) };
            let Label { node, length, .. } = self.labels[label as usize];
            if self.is_outdone(node, length) {
                continue;
            }
            self.state(node, length).settled = length;
            if length >= self.bounds.0 && *self.answers.entry(node).or_insert(label) == label {
                self.found.push(label);
            }
            self.open = Some(label).filter(|_| self.bounds.1.is_none_or(|max| length < max));
            return Ok(true);
        }
    }

    /// Takes the steps from a label whose node has been fetched.
    pub fn spread<S: Backend>(&mut self, before: u32, judge: &mut Judge<S>) -> Result<()> {
        let Label { node, length, .. } = self.labels[before as usize];
        for step in judge.steps.of(node).unwrap_or_default() {
            let taken = &judge.steps.all[step as usize];
            let cost = judge.arithmetic.add(
                &self.labels[before as usize].cost,
                &taken.cost,
                judge.scalars,
            )?;
            let label = Label { node: taken.far, length: length + 1, cost, before, step };
            if self.is_outdone(label.node, label.length) {
                continue;
            }
            let (number, is_backwards) = (self.labels.len() as u32, self.is_backwards);
            if self.bounds.1.is_none() {
                let best = self.state(label.node, label.length).best;
                if best != NONE
                    && !judge.precedes(
                        &self.labels,
                        is_backwards,
                        &label,
                        &self.labels[best as usize],
                    )?
                {
                    continue;
                }
                self.state(label.node, label.length).best = number;
            }
            self.labels.push(label);
            let labels = &self.labels;
            let precedes = &mut |&a: &u32, &b: &u32| {
                judge.precedes(labels, is_backwards, &labels[a as usize], &labels[b as usize])
            };
            self.queue.push(number, precedes)?;
        }
        Ok(())
    }

    /// The label and those before it, back to the empty path.
    pub fn trail(&self, label: u32) -> impl Iterator<Item = &Label> {
        std::iter::successors(self.labels.get(label as usize), |it| {
            self.labels.get(it.before as usize)
        })
    }
}
