//! Keeps a rule's machines in step with the graph's counts.

use gt_core::{TypeId, VarId};

use super::Frame;
use crate::graph::Graph;
use crate::plan::{CompiledQuery, CompiledRule, Machine};

/// Counts are compared after this many changes to the graph.
const REVIEW_INTERVAL: u64 = 32;

/// Each new plan lengthens the interval, so counts that swing cannot keep the planner busy.
const INTERVAL_GROWTH: u64 = 16;

/// Added to both counts before they are compared: among tiny counts, every plan is cheap.
const SMALL_COUNT: usize = 8;

/// The machines of one rule, for one choice of variables that its callers bind.
pub(crate) struct Matcher {
    pub given: Vec<VarId>,
    /// One per query.
    pub machines: Vec<(Machine, Frame)>,
    /// The rule's types, with the counts that the plans were made for.
    counts: Vec<(TypeId, usize)>,
    interval: u64,
    next_review: u64,
}

impl Matcher {
    pub fn new(rule: &CompiledRule, given: Vec<VarId>, graph: &Graph) -> Self {
        let types =
            rule.rule.parts().matched_variables().flat_map(|variable| &rule.rule[variable].types);
        let mut counts: Vec<_> = types.map(|&ty| (ty, 0)).collect();
        counts.sort_unstable();
        counts.dedup();
        let next_review = graph.changes() + REVIEW_INTERVAL;
        let mut matcher =
            Self { given, machines: Vec::new(), counts, interval: REVIEW_INTERVAL, next_review };
        matcher.replan(rule, graph);
        matcher
    }

    #[inline(always)]
    pub fn review(&mut self, rule: &CompiledRule, graph: &Graph) {
        if graph.changes() >= self.next_review {
            self.compare_counts(rule, graph);
        }
    }

    #[inline(never)]
    fn compare_counts(&mut self, rule: &CompiledRule, graph: &Graph) {
        let has_moved = |&(ty, then): &(TypeId, usize)| {
            let (then, now) = (then + SMALL_COUNT, graph.population(ty) + SMALL_COUNT);
            then > 2 * now || now > 2 * then
        };
        if self.counts.iter().any(has_moved) {
            self.replan(rule, graph);
            self.interval += INTERVAL_GROWTH;
        }
        self.next_review = graph.changes() + self.interval;
    }

    #[cold]
    fn replan(&mut self, rule: &CompiledRule, graph: &Graph) {
        for (ty, count) in &mut self.counts {
            *count = graph.population(*ty);
        }
        let machine = |query: &CompiledQuery| {
            let given = Vec::from_iter(
                self.given.iter().copied().filter(|it| query.variables.contains(it)),
            );
            let machine = Machine::assemble(graph.metamodel(), &rule.rule, query, &given, graph);
            let frame = Frame::new(&machine);
            (machine, frame)
        };
        self.machines = rule.queries.iter().map(machine).collect();
    }
}
