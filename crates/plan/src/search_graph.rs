//! The weighted search graph of a block: what each way of binding a variable is expected to yield.

use gt_lang::model::{Block, End, Expr, Metamodel, PatternEdge, Rule, TypeId, VarId};

use crate::Statistics;

/// The share of partial matches that is taken to pass an equality, and any other condition.
const EQUALITY_SELECTIVITY: f64 = 0.1;
const DEFAULT_SELECTIVITY: f64 = 0.5;

/// What one step does for one partial match.
#[derive(Clone, Copy)]
pub(crate) struct Branching {
    /// The elements that it looks at.
    pub tried: f64,
    /// Those of them that fit.
    pub weight: f64,
}

pub(crate) struct WeightedEdge {
    pub variable: VarId,
    pub ends: [VarId; 2],
    pub scan: Branching,
    /// By the end that it is followed from.
    pub follow: [Branching; 2],
    /// The end from which it is cheaper to look for it when both are bound.
    pub check_from: End,
}

pub(crate) struct Condition {
    pub variables: Vec<VarId>,
    pub selectivity: f64,
}

#[derive(Clone, Default)]
pub(crate) struct Vertex {
    /// The elements that the variable can stand for.
    pub count: f64,
    /// The edges that end at it, and the conditions that read it.
    pub edges: Vec<usize>,
    pub conditions: Vec<usize>,
}

pub(crate) struct SearchGraph {
    /// By variable of the rule.
    pub vertices: Vec<Vertex>,
    /// In the block's order, as are the conditions.
    pub edges: Vec<WeightedEdge>,
    pub conditions: Vec<Condition>,
}

impl SearchGraph {
    pub fn new(
        metamodel: &Metamodel,
        rule: &Rule,
        block: &Block,
        statistics: &dyn Statistics,
    ) -> Self {
        let scales = Scales { metamodel, rule, statistics };
        let mut vertices = vec![Vertex::default(); rule.variables.len()];
        let ends = block.edges.iter().flat_map(|edge| &edge.ends);
        for &variable in block.variables.iter().chain(ends) {
            let vertex = &mut vertices[variable.index()];
            if vertex.count == 0.0 {
                vertex.count =
                    smooth(rule[variable].types.iter().map(|&ty| statistics.count(ty)).sum());
            }
        }
        let mut edges = Vec::with_capacity(block.edges.len());
        for (position, edge) in block.edges.iter().enumerate() {
            edges.push(scales.weigh(edge, edge.ends.map(|end| vertices[end.index()].count)));
            let [source, target] = edge.ends;
            vertices[source.index()].edges.push(position);
            if target != source {
                vertices[target.index()].edges.push(position);
            }
        }
        let mut conditions = Vec::with_capacity(block.conditions.len());
        for (position, condition) in block.conditions.iter().enumerate() {
            let variables = condition.free_variables();
            for variable in &variables {
                vertices[variable.index()].conditions.push(position);
            }
            conditions.push(Condition { variables, selectivity: selectivity(condition) });
        }
        Self { vertices, edges, conditions }
    }

    pub fn count(&self, variable: VarId) -> f64 {
        self.vertices[variable.index()].count
    }

    /// Looking for an edge between two bound ends.
    pub fn check(&self, edge: usize) -> Branching {
        let edge = &self.edges[edge];
        let Branching { tried, weight } = edge.follow[edge.check_from.index()];
        Branching { tried, weight: weight / self.count(edge.ends[edge.check_from.other().index()]) }
    }
}

struct Scales<'a> {
    metamodel: &'a Metamodel,
    rule: &'a Rule,
    statistics: &'a dyn Statistics,
}

impl Scales<'_> {
    fn weigh(&self, edge: &PatternEdge, counts: [f64; 2]) -> WeightedEdge {
        let (mut stored, mut fitting) = (0.0, 0.0);
        let (mut incident, mut is_exclusive) = ([0.0; 2], [true; 2]);
        for reading in &edge.readings {
            let Some(declared) = &self.metamodel[reading.ty].edge else { continue };
            // The end of the pattern edge at the stored edge's source, and at its target.
            let [source, target] = if reading.is_reversed { [1, 0] } else { [0, 1] };
            let [any_source, any_target] = [declared.ends[0].ty, declared.ends[1].ty];
            let sources = self.types_within(edge.ends[source], any_source);
            let targets = self.types_within(edge.ends[target], any_target);
            stored += self.statistics.count(reading.ty);
            fitting += self.between(reading.ty, &sources, &targets);
            incident[source] += self.between(reading.ty, &sources, &[any_target]);
            incident[target] += self.between(reading.ty, &[any_source], &targets);
            is_exclusive[source] &= declared.ends[0].is_exclusive;
            is_exclusive[target] &= declared.ends[1].is_exclusive;
        }
        let follow = [0, 1].map(|from| {
            let most =
                if is_exclusive[from] { edge.readings.len().max(1) as f64 } else { f64::MAX };
            let per_element = |edges: f64| (smooth(edges) / counts[from]).min(most);
            Branching { tried: per_element(incident[from]), weight: per_element(fitting) }
        });
        // Where the counts cannot tell, `one` is a promise that holds however the graph grows.
        let fan_out = |from: usize| (follow[from].tried, !is_exclusive[from]);
        WeightedEdge {
            variable: edge.variable,
            ends: edge.ends,
            scan: Branching { tried: smooth(stored), weight: smooth(fitting) },
            follow,
            check_from: if fan_out(1) < fan_out(0) { End::Target } else { End::Source },
        }
    }

    /// The variable's types, less what cannot stand at an end of the given type.
    fn types_within(&self, variable: VarId, end: TypeId) -> Vec<TypeId> {
        let types = &self.rule[variable].types;
        if types.iter().any(|&ty| self.metamodel.is_subtype(end, ty)) {
            return vec![end];
        }
        types.iter().copied().filter(|&ty| self.metamodel.overlap(ty, end)).collect()
    }

    fn between(&self, edge: TypeId, sources: &[TypeId], targets: &[TypeId]) -> f64 {
        let pairs = sources.iter().flat_map(|&s| targets.iter().map(move |&t| (s, t)));
        pairs.map(|(source, target)| self.statistics.count_between(edge, source, target)).sum()
    }
}

/// A type that is empty now may be about to fill, and a weight of zero would make all that comes
/// after it look free. An unknown count, negative or NaN, is treated alike.
fn smooth(count: f64) -> f64 {
    if count >= 1.0 { count.min(1e18) } else { 1.0 }
}

fn selectivity(condition: &Expr) -> f64 {
    match condition {
        Expr::Binary(operator, ..) if operator == "=" => EQUALITY_SELECTIVITY,
        Expr::Same(..) => EQUALITY_SELECTIVITY,
        _ => DEFAULT_SELECTIVITY,
    }
}
