//! Keeps a rule's machines in step with the graph's counts.

use gt_core::{Query, TypeId, VarId};
use gt_plan::Operation;

use super::Frame;
use crate::graph::Graph;
use crate::plan::{CompiledRule, Machine, Outlook};

/// Counts are compared after this many operations. So a plan that has gone bad is soon seen to.
const REVIEW_INTERVAL: u64 = 256;

/// Each new plan lengthens the interval, so counts that swing cannot keep the planner busy.
const INTERVAL_GROWTH: u64 = 128;

/// Added to both counts before they are compared: among tiny counts, every plan is cheap.
const SMALL_COUNT: usize = 8;

/// The machines of one rule, for one choice of variables that its callers bind.
pub(crate) struct Matcher {
    pub given: Vec<VarId>,
    /// One per query.
    pub machines: Vec<(Machine, Frame)>,
    /// Likewise, the steps of the plan that it was made from.
    outlines: Vec<Vec<Outline>>,
    /// The rule's types, with the counts that the plans were made for.
    counts: Vec<(TypeId, usize)>,
    interval: u64,
    next_review: u64,
}

/// Tells an operation from the others of its query.
type Outline = (u8, usize, usize);

impl Matcher {
    pub fn new(rule: &CompiledRule, given: Vec<VarId>, graph: &Graph) -> Self {
        let types =
            rule.rule.parts().matched_variables().flat_map(|variable| &rule.rule[variable].types);
        let mut counts: Vec<_> = types.map(|&ty| (ty, 0)).collect();
        counts.sort_unstable();
        counts.dedup();
        let (machines, outlines) = Default::default();
        let mut matcher =
            Self { given, machines, outlines, counts, interval: REVIEW_INTERVAL, next_review: 0 };
        matcher.replan(rule, graph);
        matcher
    }

    /// `now` is the number of operations so far.
    #[inline(always)]
    pub fn review(&mut self, rule: &CompiledRule, graph: &Graph, now: u64) {
        if now >= self.next_review {
            self.compare_counts(rule, graph, now);
        }
    }

    #[inline(never)]
    fn compare_counts(&mut self, rule: &CompiledRule, graph: &Graph, now: u64) {
        let has_moved = |&(ty, then): &(TypeId, usize)| {
            let (then, now) = (then + SMALL_COUNT, graph.population(ty) + SMALL_COUNT);
            then > 2 * now || now > 2 * then
        };
        if self.counts.iter().any(has_moved) {
            self.replan(rule, graph);
            self.interval += INTERVAL_GROWTH;
        }
        self.next_review = now + self.interval;
    }

    /// A machine whose plan comes out the same keeps its frame, and so its place and its indexes.
    #[cold]
    fn replan(&mut self, rule: &CompiledRule, graph: &Graph) {
        for (ty, count) in &mut self.counts {
            *count = graph.population(*ty);
        }
        for (position, query) in rule.queries.iter().enumerate() {
            let given =
                Vec::from_iter(self.given.iter().copied().filter(|&it| query.query.declares(it)));
            let statistics = Outlook { rule: &rule.rule, query, counts: graph };
            let plan =
                gt_plan::plan(graph.metamodel(), &rule.rule, &query.query, &given, &statistics);
            let outline =
                Vec::from_iter(plan.steps.iter().map(|step| outline(step.operation, &query.query)));
            if self.outlines.get(position) != Some(&outline) {
                let machine =
                    Machine::assemble(graph.metamodel(), &rule.rule, query, &given, &plan);
                let frame = Frame::new(&machine, graph);
                put(&mut self.machines, position, (machine, frame));
                put(&mut self.outlines, position, outline);
            }
        }
    }
}

fn put<T>(items: &mut Vec<T>, position: usize, item: T) {
    match items.get_mut(position) {
        Some(old) => *old = item,
        None => items.push(item),
    }
}

#[deny(clippy::wildcard_enum_match_arm)]
fn outline(operation: Operation<'_>, query: &Query) -> Outline {
    match operation {
        Operation::Scan(variable) => (0, variable.index(), 0),
        Operation::ScanEdges(edge) => (1, edge.variable.index(), 0),
        Operation::Follow(edge, from) => (2, edge.variable.index(), from.index()),
        Operation::Ends(edge) => (3, edge.variable.index(), 0),
        Operation::Walk(walk, from) => (4, walk.edge.index(), from.index()),
        Operation::Call { call, .. } => {
            (6, query.calls().take_while(|&it| !std::ptr::eq(it, call)).count(), 0)
        }
        Operation::Test(condition, _) => (5, condition, 0),
    }
}
