//! Counts the steps per rule, and takes back those that are undone.
//!
//! A rule's count is saved the first time that it changes under a mark. So a mark costs as much as
//! the rules that are applied under it are many, however often they are.

use gt_core::RuleId;

use super::Outcome;

#[derive(Clone, Copy, Default)]
struct Counter {
    steps: u64,
    /// The depth of the innermost mark that has saved it.
    saved_at: usize,
}

struct Mark {
    saved: usize,
    rewrites: u64,
}

pub(super) struct Tally {
    /// The steps that had effects and were not undone.
    pub rewrites: u64,
    counters: Vec<Counter>,
    saved: Vec<(RuleId, Counter)>,
    marks: Vec<Mark>,
}

impl Tally {
    pub fn new(rules: usize) -> Self {
        let counters = vec![Counter::default(); rules];
        Self { rewrites: 0, counters, saved: Vec::new(), marks: Vec::new() }
    }

    #[inline]
    pub fn count(&mut self, rule: RuleId, steps: u64, has_effects: bool) {
        let counter = &mut self.counters[rule.index()];
        if counter.saved_at != self.marks.len() {
            self.saved.push((rule, *counter));
            counter.saved_at = self.marks.len();
        }
        counter.steps += steps;
        self.rewrites += if has_effects { steps } else { 0 };
    }

    #[inline]
    pub fn mark(&mut self) {
        self.marks.push(Mark { saved: self.saved.len(), rewrites: self.rewrites });
    }

    pub fn undo(&mut self) {
        let Some(mark) = self.marks.pop() else { return };
        self.rewrites = mark.rewrites;
        for (rule, counter) in self.saved.drain(mark.saved..) {
            self.counters[rule.index()] = counter;
        }
    }

    /// Hands the saved counts to the mark around it, except those that this has saved itself.
    #[inline]
    pub fn keep(&mut self) {
        let Some(mark) = self.marks.pop() else { return };
        let depth = self.marks.len();
        for position in (mark.saved..self.saved.len()).rev() {
            let (rule, before) = self.saved[position];
            self.counters[rule.index()].saved_at = depth;
            if before.saved_at == depth {
                self.saved.swap_remove(position);
            }
        }
    }

    pub fn success(&self) -> Outcome {
        let counts = (0..).map(RuleId).zip(self.counters.iter().map(|counter| counter.steps));
        let applied: Vec<_> = counts.filter(|&(_, steps)| steps > 0).collect();
        Outcome {
            ok: true,
            steps: applied.iter().map(|(_, steps)| steps).sum(),
            applied,
            results: Vec::new(),
        }
    }
}
