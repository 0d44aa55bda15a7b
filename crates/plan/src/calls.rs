//! What a call is expected to yield. Nothing is known of the callee but the types of its columns.

use gt_core::{CallKind, PatternCall, Rule, VarId};

use crate::search_graph::Branching;

/// A predicate is taken to have this many rows for each element of its largest column.
const ROWS_PER_ELEMENT: f64 = 2.0;
/// The elements that are looked at for each row: when all rows are found at once, and otherwise.
const TRIES_IN_BULK: f64 = 2.0;
pub(crate) const TRIES_PER_ROW: f64 = 4.0;
/// A rewrite may change what the callee reads, and a loop would then find all its rows again for each
/// step. So a rule with effects takes that to be this many times dearer.
const RISK_OF_REWRITING: f64 = 16.0;
const ROWS_UNDER_LIMIT: f64 = 10.0;

pub(crate) struct WeightedCall<'q> {
    pub call: &'q PatternCall,
    pub needs: Vec<VarId>,
    /// The variables for elements that it can bind, each with the number of those.
    pub elements: Vec<(VarId, f64)>,
    tries_in_bulk: f64,
}

impl<'q> WeightedCall<'q> {
    pub fn new(call: &'q PatternCall, rule: &Rule, count: &dyn Fn(VarId) -> f64) -> Self {
        let elements = call.results().filter(|&it| !rule[it].is_value());
        let elements = elements.map(|it| (it, count(it))).collect();
        let risk = if rule.action.effects.is_empty() { 1.0 } else { RISK_OF_REWRITING };
        Self { call, needs: call.needs(), elements, tries_in_bulk: risk * TRIES_IN_BULK }
    }

    pub fn is_ready(&self, is_bound: &dyn Fn(VarId) -> bool) -> bool {
        self.needs.iter().all(|&it| is_bound(it))
            && (self.call.kind != CallKind::Shortest || self.has_start(is_bound))
    }

    pub fn has_start(&self, is_bound: &dyn Fn(VarId) -> bool) -> bool {
        self.elements.iter().any(|it| is_bound(it.0))
    }

    pub fn branching(&self, is_bound: &dyn Fn(VarId) -> bool) -> Branching {
        let most = |bound: bool| {
            let counts = self.elements.iter().filter(|it| is_bound(it.0) == bound).map(|it| it.1);
            counts.reduce(f64::max)
        };
        let (weight, tries) = match (self.call.kind, most(true), most(false)) {
            (CallKind::Limited, Some(_), _) => (0.5, TRIES_PER_ROW * ROWS_UNDER_LIMIT),
            (CallKind::Limited, None, _) => (ROWS_UNDER_LIMIT, TRIES_IN_BULK),
            // The search from one start serves all the ends that are tried with it.
            (_, _, None) => (0.5, TRIES_PER_ROW),
            (CallKind::Shortest, _, Some(free)) => (free, TRIES_PER_ROW),
            (CallKind::Open, None, Some(free)) => (ROWS_PER_ELEMENT * free, self.tries_in_bulk),
            (CallKind::Open, Some(bound), Some(free)) => {
                (ROWS_PER_ELEMENT * (free / bound).max(1.0), TRIES_PER_ROW)
            }
        };
        Branching { tried: weight.max(1.0) * tries, weight }
    }
}
