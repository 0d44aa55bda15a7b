//! The weighted search graph of a query: what each way of binding a variable is expected to yield.

use gt_core::{
    Atom, End, Expr, Metamodel, Part, PatternCall, PatternEdge, Query, Rule, TypeId, VarId, Walk,
};

use crate::calls::WeightedCall;
use crate::equality::{Equality, is_equation, looked_up_by_id};
use crate::{Operation, Statistics};

/// The share of partial matches that is taken to pass an equality of which nothing is known, and
/// any other condition.
const EQUALITY_SELECTIVITY: f64 = 0.1;
const DEFAULT_SELECTIVITY: f64 = 0.5;

/// Keeps the weight of an unlikely walk from vanishing.
const LEAST_WEIGHT: f64 = 1e-9;

/// An [`Operation`] while it is weighed. It names edges and conditions by their positions here.
#[derive(Clone, Copy)]
pub(crate) enum Move {
    Scan(VarId),
    ScanEdges(usize),
    Follow(usize, End),
    Ends(usize),
    Call(usize),
    Test(usize),
}

/// What one step does for one partial match.
#[derive(Clone, Copy)]
pub(crate) struct Branching {
    /// The elements that it looks at.
    pub tried: f64,
    /// Those of them that fit.
    pub weight: f64,
}

/// A pattern edge, or a walk: that has no variable, and cannot be scanned.
pub(crate) struct WeightedEdge {
    pub variable: Option<VarId>,
    pub ends: [VarId; 2],
    /// What the conditions on a walk's steps read.
    pub needs: Vec<VarId>,
    pub scan: Branching,
    /// By the end that it is followed from.
    pub follow: [Branching; 2],
    /// The end from which it is cheaper to look for it when both are bound.
    pub check_from: End,
}

pub(crate) struct Condition {
    pub variables: Vec<VarId>,
    pub selectivity: f64,
    pub expense: Expense,
}

/// What it takes to test a condition.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Expense {
    Scalar,
    /// A search that stops at its first match.
    Probe,
    /// An aggregate, or a search with a walk or a call in it.
    Sweep,
}

#[derive(Clone, Default)]
pub(crate) struct Vertex {
    /// The elements that the variable can stand for.
    pub count: f64,
    /// Only a call can bind it.
    pub is_value: bool,
    /// The edges that end at it, and the conditions that read it.
    pub edges: Vec<usize>,
    pub conditions: Vec<usize>,
    pub lookups: Vec<Lookup>,
    /// The conditions that one index, made for the purpose, can serve together.
    pub indexable: Vec<usize>,
}

/// A scan through an index, with the test of the condition that gives the key.
#[derive(Clone, Copy)]
pub(crate) struct Lookup {
    pub condition: usize,
    pub branching: Branching,
}

pub(crate) struct SearchGraph<'q> {
    /// By variable of the rule.
    pub vertices: Vec<Vertex>,
    /// The query's edges and then its walks. They are in its order, as are the conditions.
    pub edges: Vec<WeightedEdge>,
    atoms: (Vec<&'q PatternEdge>, Vec<&'q Walk>, Vec<&'q Atom>),
    pub conditions: Vec<Condition>,
    pub calls: Vec<WeightedCall<'q>>,
}

impl<'q> SearchGraph<'q> {
    pub fn new(
        metamodel: &Metamodel,
        rule: &Rule,
        query: &'q Query,
        statistics: &dyn Statistics,
    ) -> Self {
        let scales = Scales { metamodel, rule, statistics };
        let mut vertices = vec![Vertex::default(); rule.variables.len()];
        let (mut edges, mut walks, mut tests) = (Vec::new(), Vec::new(), Vec::new());
        for atom in &query.atoms {
            match atom {
                Atom::Element(variable) => {
                    vertices[variable.index()].count = scales.count(*variable)
                }
                Atom::Edge(edge) => edges.push(edge),
                Atom::Walk(walk) => walks.push(walk),
                Atom::Test(_) | Atom::Not(_) => tests.push(atom),
                Atom::Value(variable) => vertices[variable.index()].is_value = true,
                Atom::Outer(_) | Atom::Distinct(_) | Atom::Call(_) | Atom::Order(_) => {}
            }
        }
        for end in edges.iter().flat_map(|it| it.ends).chain(walks.iter().flat_map(|it| it.ends)) {
            vertices[end.index()].count = scales.count(end);
        }
        let atoms = (edges, walks, tests);
        let counts = |ends: [VarId; 2]| ends.map(|end| vertices[end.index()].count);
        let edges = atoms.0.iter().map(|edge| scales.weigh(edge, counts(edge.ends)));
        let walks = atoms.1.iter().map(|walk| scales.weigh_walk(walk, counts(walk.ends)));
        let edges: Vec<_> = edges.chain(walks).collect();
        for (position, edge) in edges.iter().enumerate() {
            let [source, target] = edge.ends;
            vertices[source.index()].edges.push(position);
            if target != source {
                vertices[target.index()].edges.push(position);
            }
        }
        let mut conditions = Vec::new();
        for (position, condition) in atoms.2.iter().enumerate() {
            let variables = condition.parts().free_variables();
            for variable in &variables {
                let vertex = &mut vertices[variable.index()];
                vertex.conditions.push(position);
                vertex
                    .indexable
                    .extend(statistics.can_index(position, *variable).then_some(position));
            }
            let selectivity =
                statistics.passing_share(position).unwrap_or_else(|| scales.selectivity(condition));
            let expense = expense(condition);
            for variable in
                looked_up_by_id(condition).filter(|&it| !statistics.can_index(position, it))
            {
                let branching = Branching { tried: 1.0, weight: 1.0 };
                vertices[variable.index()].lookups.push(Lookup { condition: position, branching });
            }
            for equality in Equality::lookups(condition, statistics) {
                let vertex = &mut vertices[equality.variable.index()];
                let branching = scales.weigh_lookup(equality, vertex.count, selectivity);
                vertex.lookups.push(Lookup { condition: position, branching });
            }
            conditions.push(Condition { variables, selectivity, expense });
        }
        let weigh = |call: &'q PatternCall| WeightedCall::new(call, rule, &|it| scales.count(it));
        Self { vertices, edges, atoms, conditions, calls: query.calls().map(weigh).collect() }
    }

    pub fn count(&self, variable: VarId) -> f64 {
        self.vertices[variable.index()].count
    }

    pub fn operation(&self, chosen: Move) -> Operation<'q> {
        let (edges, walks, conditions) = &self.atoms;
        match chosen {
            Move::Scan(variable) => Operation::Scan(variable),
            Move::ScanEdges(at) => Operation::ScanEdges(edges[at]),
            Move::Follow(at, from) if at < edges.len() => Operation::Follow(edges[at], from),
            Move::Follow(at, from) => Operation::Walk(walks[at - edges.len()], from),
            Move::Ends(at) => Operation::Ends(edges[at]),
            Move::Call(at) => Operation::Call { call: self.calls[at].call, is_narrow: true },
            Move::Test(at) => Operation::Test(at, conditions[at]),
        }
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
    fn count(&self, variable: VarId) -> f64 {
        smooth(self.rule[variable].types.iter().map(|&ty| self.statistics.count(ty)).sum())
    }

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
            variable: Some(edge.variable),
            ends: edge.ends,
            needs: Vec::new(),
            scan: Branching { tried: smooth(stored), weight: smooth(fitting) },
            follow,
            check_from: if fan_out(1) < fan_out(0) { End::Target } else { End::Source },
        }
    }

    /// A search visits no element twice, so it is bounded by the elements that its steps join.
    fn weigh_walk(&self, walk: &Walk, counts: [f64; 2]) -> WeightedEdge {
        let mut steps = 0.0;
        let mut end_types: [Vec<TypeId>; 2] = Default::default();
        let mut is_exclusive = [walk.readings.len() == 1; 2];
        for reading in &walk.readings {
            let Some(declared) = &self.metamodel[reading.ty].edge else { continue };
            steps += smooth(self.statistics.count(reading.ty));
            for (stored, end) in declared.ends.iter().enumerate() {
                let side = if reading.is_reversed { 1 - stored } else { stored };
                is_exclusive[side] &= end.is_exclusive;
                if !end_types[side].contains(&end.ty) {
                    end_types[side].push(end.ty);
                }
            }
        }
        let population =
            end_types.map(|types| smooth(types.iter().map(|&ty| self.statistics.count(ty)).sum()));
        let passing: f64 = walk.conditions.iter().map(|it| self.selectivity_of(it)).product();
        let follow = [0, 1].map(|from| {
            let most = if is_exclusive[from] { 1.0 } else { f64::MAX };
            let degree = (smooth(steps) / population[from]).min(most);
            let within = |min| reach(degree * passing, min, walk.max).min(population[1 - from]);
            let fitting = (counts[1 - from] / population[1 - from]).min(1.0);
            Branching {
                tried: within(0) * degree,
                weight: (within(walk.min) * fitting).max(LEAST_WEIGHT),
            }
        });
        let fan_out = |from: usize| (follow[from].tried, !is_exclusive[from]);
        WeightedEdge {
            variable: None,
            ends: walk.ends,
            needs: walk.needs(),
            scan: Branching { tried: f64::MAX, weight: f64::MAX },
            follow,
            check_from: if fan_out(1) < fan_out(0) { End::Target } else { End::Source },
        }
    }

    /// An index holds the elements of all the types that have the attribute.
    fn weigh_lookup(&self, equality: Equality, count: f64, selectivity: f64) -> Branching {
        let indexed = smooth(self.statistics.count(self.metamodel[equality.attribute].owner));
        Branching { tried: (indexed * selectivity).min(count), weight: count * selectivity }
    }

    fn selectivity(&self, condition: &Atom) -> f64 {
        if let Atom::Test(test) = condition {
            self.selectivity_of(test)
        } else {
            DEFAULT_SELECTIVITY
        }
    }

    /// Of two attributes, the one with fewer values is taken to have only values of the other.
    fn selectivity_of(&self, test: &Expr) -> f64 {
        let distinct = Equality::all_in(test)
            .filter_map(|it| it.distinct_values(self.metamodel, self.statistics));
        let sides = test.equation().into_iter().flat_map(|[a, b]| [(a, b), (b, a)]);
        let distinct =
            distinct.chain(sides.filter_map(|(side, key)| self.distinct_results(side, key)));
        let assumed = if is_equation(test) { EQUALITY_SELECTIVITY } else { DEFAULT_SELECTIVITY };
        distinct.reduce(f64::max).map_or(assumed, f64::recip)
    }

    /// An id is unique. In a join, a function such as `lower` is taken to keep values apart.
    fn distinct_results(&self, side: &Expr, key: &Expr) -> Option<f64> {
        if let Expr::Id(variable) = *side {
            return Some(self.count(variable));
        }
        let is_join = !key.parts().free_variables().is_empty() && !side.parts().has_query();
        let arguments = side.parts().attributes().filter(|_| is_join);
        let arguments =
            arguments.map(|(variable, attribute)| Equality { variable, attribute, key });
        arguments
            .filter_map(|it| it.distinct_values(self.metamodel, self.statistics))
            .reduce(f64::max)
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

/// The number of walks of `min` to `max` steps, where each step has `degree` ways on.
fn reach(degree: f64, min: u32, max: Option<u32>) -> f64 {
    let lengths = max.map_or(f64::INFINITY, |max| f64::from(max.saturating_sub(min)) + 1.0);
    if (degree - 1.0).abs() < 1e-9 {
        return lengths;
    }
    degree.powf(min.into()) * (degree.powf(lengths) - 1.0) / (degree - 1.0)
}

fn expense(condition: &Atom) -> Expense {
    let sweeps = |part: Part| {
        matches!(part, Part::Expr(Expr::Aggregate(_)) | Part::Atom(Atom::Walk(_) | Atom::Call(_)))
    };
    match condition.parts().has_query() {
        true if condition.parts().any(sweeps) => Expense::Sweep,
        true => Expense::Probe,
        false => Expense::Scalar,
    }
}
