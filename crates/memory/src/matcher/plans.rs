//! Keeps a rule's machines in step with the graph's counts.

use gt_lang::model::{Rule, TypeId, VarId};
use gt_plan::{Operation, Step};

use super::{Equality, Machine};
use crate::expression::CompiledBlock;
use crate::graph::Graph;

/// Counts are compared after this many changes to the graph.
const REVIEW_INTERVAL: u64 = 32;

/// Each new plan lengthens the interval, so counts that swing cannot keep the planner busy.
const INTERVAL_GROWTH: u64 = 16;

/// Added to both counts before they are compared: among tiny counts, every plan is cheap.
const SMALL_COUNT: usize = 8;

/// The machines of one rule, for one choice of variables that its callers bind.
pub(crate) struct Plans {
    pub given: Vec<VarId>,
    /// One per block.
    pub machines: Vec<Machine>,
    /// The rule's types, with the counts that the plans were made for.
    counts: Vec<(TypeId, usize)>,
    interval: u64,
    next_review: u64,
}

impl Plans {
    pub fn new(rule: &Rule, blocks: &[CompiledBlock], given: Vec<VarId>, graph: &Graph) -> Self {
        let variables = blocks.iter().flat_map(|CompiledBlock { block, .. }| {
            block.variables.iter().chain(block.walks.iter().map(|walk| &walk.edge))
        });
        let types = variables.flat_map(|&variable| &rule[variable].types);
        let mut counts: Vec<_> = types.map(|&ty| (ty, 0)).collect();
        counts.sort_unstable();
        counts.dedup();
        let next_review = graph.changes() + REVIEW_INTERVAL;
        let mut plans =
            Self { given, machines: Vec::new(), counts, interval: REVIEW_INTERVAL, next_review };
        plans.replan(rule, blocks, graph);
        plans
    }

    #[inline(always)]
    pub fn review(&mut self, rule: &Rule, blocks: &[CompiledBlock], graph: &Graph) {
        if graph.changes() >= self.next_review {
            self.compare_counts(rule, blocks, graph);
        }
    }

    #[inline(never)]
    fn compare_counts(&mut self, rule: &Rule, blocks: &[CompiledBlock], graph: &Graph) {
        let has_moved = |&(ty, then): &(TypeId, usize)| {
            let (then, now) = (then + SMALL_COUNT, graph.population(ty) + SMALL_COUNT);
            then > 2 * now || now > 2 * then
        };
        if self.counts.iter().any(has_moved) {
            self.replan(rule, blocks, graph);
            self.interval += INTERVAL_GROWTH;
        }
        self.next_review = graph.changes() + self.interval;
    }

    #[cold]
    fn replan(&mut self, rule: &Rule, blocks: &[CompiledBlock], graph: &Graph) {
        for (ty, count) in &mut self.counts {
            *count = graph.population(*ty);
        }
        self.machines = blocks.iter().map(|block| self.machine(rule, block, graph)).collect();
    }

    fn machine(&self, rule: &Rule, compiled: &CompiledBlock, graph: &Graph) -> Machine {
        let (metamodel, block) = (graph.metamodel(), &compiled.block);
        let mut given = self.given.clone();
        given.retain(|variable| block.variables.contains(variable));
        let mut plan = gt_plan::plan(metamodel, rule, block, &given, graph);
        let test = |condition| Step { operation: Operation::Test { condition }, weight: 1.0 };
        plan.steps.extend((block.conditions.len()..compiled.conditions.len()).map(test));
        let equalities = Equality::all_in(compiled, metamodel);
        Machine::assemble(metamodel, rule, block, &given, &plan, &equalities)
    }
}
