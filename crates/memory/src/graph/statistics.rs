//! The live counts that search plans are made from.

use gt_core::{AttrId, End, TypeId};
use gt_plan::Statistics;
use rustc_hash::FxHashMap;

use super::Graph;

/// How many elements are looked at to tell between which types they run, or what values they have.
const SAMPLE_SIZE: usize = 64;

impl Graph {
    /// The live elements of the type, subtypes' too.
    pub fn population(&self, ty: TypeId) -> usize {
        self.metamodel[ty].descendants.iter().map(|&exact| self.members(exact).len()).sum()
    }

    /// Haas and Stokes' estimate: the more values occur just once in a sample, the more are unseen.
    fn sample_distinct_values(&self, attribute: AttrId) -> Option<f64> {
        let owner = self.metamodel[attribute].owner;
        let population = self.population(owner);
        let stride = (population / SAMPLE_SIZE) | 1;
        let (mut occurrences, mut seen) = (FxHashMap::<_, usize>::default(), 0);
        for &exact in &self.metamodel[owner].descendants {
            for &element in self.members(exact).iter().step_by(stride) {
                seen += 1;
                let value = self.value(element, attribute);
                if !value.is_null() {
                    *occurrences.entry(value).or_default() += 1;
                }
            }
        }
        let size = occurrences.values().sum::<usize>() as f64;
        let singles = occurrences.values().filter(|&&count| count == 1).count() as f64;
        let share = f64::from(seen) / population as f64;
        (size > 0.0).then(|| size * occurrences.len() as f64 / (size - singles + singles * share))
    }
}

impl Statistics for Graph {
    fn count(&self, ty: TypeId) -> f64 {
        self.population(ty) as f64
    }

    fn count_between(&self, edge: TypeId, source: TypeId, target: TypeId) -> f64 {
        let is_of = |ty: TypeId| {
            let mut is_of = vec![false; self.extents.len()];
            self.metamodel[ty].descendants.iter().for_each(|it| is_of[it.index()] = true);
            is_of
        };
        if self.metamodel.end_types(edge).eq([source, target]) {
            return self.count(edge);
        }
        let is_wanted = [is_of(source), is_of(target)];
        let is_at =
            |edge, end: End| is_wanted[end.index()][self.type_of(self.end(edge, end)).index()];
        let estimate = |&exact: &TypeId| {
            let edges = self.members(exact);
            // Odd, so that edges which alternate between two kinds show both.
            let stride = (edges.len() / SAMPLE_SIZE) | 1;
            let sample = edges.iter().step_by(stride);
            let size = sample.len().max(1);
            let hits = sample.filter(|&&e| is_at(e, End::Source) && is_at(e, End::Target)).count();
            edges.len() as f64 * hits as f64 / size as f64
        };
        self.metamodel[edge].descendants.iter().map(estimate).sum()
    }

    fn distinct_values(&self, attribute: AttrId) -> Option<f64> {
        self.sample_distinct_values(attribute)
    }
}
