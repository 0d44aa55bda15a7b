//! How many elements the tables hold, without scanning a large one.

use std::cell::RefCell;
use std::time::Duration;

use gt_lang::model::{End, Rule, TypeId, VarId};
use gt_plan::Statistics;
use rustc_hash::FxHashMap;

use super::Graph;
use crate::pg;

/// For a relation that cannot be sampled.
const UNKNOWN_ROWS: f64 = 1000.0;

const SECONDS_PER_PARTIAL_MATCH: f64 = 0.5e-6;

/// Looks at each table once, when first asked.
pub struct Estimates<'a> {
    graph: &'a Graph,
    counts: RefCell<FxHashMap<TypeId, f64>>,
}

impl<'a> Estimates<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, counts: RefCell::default() }
    }

    /// Roughly, for all matches.
    pub fn time_to_match_in_sql(&self, rule: &Rule, bound: &[VarId]) -> Duration {
        let plan = gt_plan::plan(self.graph.metamodel(), rule, &rule.precondition, bound, self);
        Duration::try_from_secs_f64(plan.cost * SECONDS_PER_PARTIAL_MATCH).unwrap_or(Duration::MAX)
    }

    /// The counts that have been asked for.
    pub fn known(&self) -> Vec<(TypeId, f64)> {
        let mut counts: Vec<_> =
            self.counts.borrow().iter().map(|(&ty, &count)| (ty, count)).collect();
        counts.sort_by_key(|(ty, _)| *ty);
        counts
    }
}

impl Statistics for Estimates<'_> {
    fn count(&self, ty: TypeId) -> f64 {
        let estimate = || {
            let table = self.graph.storage.table(ty);
            pg::estimate_rows(table).or_else(|| pg::analysed_rows(table)).unwrap_or(UNKNOWN_ROWS)
        };
        *self.counts.borrow_mut().entry(ty).or_insert_with(estimate)
    }

    /// Assumes that the edges spread evenly over the subtypes of their ends.
    fn count_between(&self, edge: TypeId, source: TypeId, target: TypeId) -> f64 {
        let Some(declared) = &self.graph.metamodel()[edge].edge else { return 0.0 };
        let share = |end: End, ty: TypeId| match declared.ends[end.index()].ty {
            all if all == ty => 1.0,
            all => (self.count(ty) / self.count(all).max(1.0)).min(1.0),
        };
        self.count(edge) * share(End::Source, source) * share(End::Target, target)
    }
}
