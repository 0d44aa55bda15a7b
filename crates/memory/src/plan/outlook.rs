//! What the planner is told about one query: the graph's counts, and what this engine can do.

use gt_core::{Atom, AttrId, Rule, TypeId, VarId};
use gt_plan::Statistics;

use super::{CompiledQuery, Indexing};

/// A NAC that forbids what its own rule creates marks the work that is done. What a loop pays for,
/// beyond its matches, is passing those marks, so it should meet them early.
const UNMARKED_SHARE: f64 = 0.1;

pub(crate) struct Outlook<'a> {
    pub rule: &'a Rule,
    pub query: &'a CompiledQuery,
    pub counts: &'a dyn Statistics,
}

impl Statistics for Outlook<'_> {
    fn count(&self, ty: TypeId) -> f64 {
        self.counts.count(ty)
    }

    fn count_between(&self, edge: TypeId, source: TypeId, target: TypeId) -> f64 {
        self.counts.count_between(edge, source, target)
    }

    fn distinct_values(&self, attribute: AttrId) -> Option<f64> {
        self.counts.distinct_values(attribute)
    }

    fn passing_share(&self, condition: usize) -> Option<f64> {
        let Atom::Not(forbidden) = self.query.query.conditions().nth(condition)? else {
            return None;
        };
        let is_created = |ty: TypeId| self.rule.action.creations().any(|it| it.ty == ty);
        let mut types = forbidden.edges().flat_map(|edge| &edge.readings).map(|it| it.ty);
        types.any(is_created).then_some(UNMARKED_SHARE)
    }

    fn can_index(&self, condition: usize, variable: VarId) -> bool {
        let Indexing { filters, sides, bounds, .. } = &self.query.indexing;
        let filters = filters.iter().map(|it| (it.condition, &it.reads));
        let bounds = bounds.iter().map(|it| (it.condition, &sides[it.side].reads));
        filters.chain(bounds).any(|(at, reads)| at == condition && reads.variables == [variable])
    }
}
