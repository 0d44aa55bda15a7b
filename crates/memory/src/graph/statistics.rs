//! The live counts that search plans are made from.

use gt_lang::model::{End, TypeId};
use gt_plan::Statistics;

use super::Graph;

/// How many edges of a type are looked at to tell between which types they run.
const SAMPLE_SIZE: usize = 64;

impl Graph {
    /// The live elements of the type, subtypes' too.
    pub fn population(&self, ty: TypeId) -> usize {
        self.metamodel[ty].descendants.iter().map(|&exact| self.members(exact).len()).sum()
    }
}

impl Statistics for Graph {
    fn count(&self, ty: TypeId) -> f64 {
        self.population(ty) as f64
    }

    fn count_between(&self, edge: TypeId, source: TypeId, target: TypeId) -> f64 {
        let is_at =
            |edge, end, ty| self.metamodel.is_subtype(self.type_of(self.end(edge, end)), ty);
        let estimate = |&exact: &TypeId| {
            let edges = self.members(exact);
            // Odd, so that edges which alternate between two kinds show both.
            let stride = (edges.len() / SAMPLE_SIZE) | 1;
            let sample = edges.iter().step_by(stride);
            let size = sample.len().max(1);
            let hits = sample
                .filter(|&&e| is_at(e, End::Source, source) && is_at(e, End::Target, target))
                .count();
            edges.len() as f64 * hits as f64 / size as f64
        };
        self.metamodel[edge].descendants.iter().map(estimate).sum()
    }
}
