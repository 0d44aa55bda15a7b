//! A search plan in the making. After each step it adds all that needs no choice.

use gt_core::VarId;
use smallvec::{SmallVec, smallvec};

use crate::search_graph::{Branching, Lookup, Move, SearchGraph};
use crate::{Plan, Step};

/// An edge is looked for before the conditions are tested if that takes no more tries than this.
const CHEAP_CHECK: f64 = 4.0;

#[derive(Clone)]
pub(crate) struct Draft<'a, 'q> {
    pub graph: &'a SearchGraph<'q>,
    pub plan: Plan<'q>,
    /// Like the cost, but it also counts the elements that are looked at and turned down.
    pub effort: f64,
    /// The expected number of partial matches after the last step.
    width: f64,
    is_bound: Vec<bool>,
    /// The edges and conditions that have no step yet, in ascending order.
    open_edges: Vec<usize>,
    open_conditions: Vec<usize>,
    open_calls: Vec<usize>,
    /// The conditions that an index has served. They are tested all the same, and then pass.
    served: Vec<usize>,
}

impl<'a, 'q> Draft<'a, 'q> {
    pub fn new(graph: &'a SearchGraph<'q>, unbound: impl Iterator<Item = VarId>) -> Self {
        let mut is_bound = vec![true; graph.vertices.len()];
        unbound.for_each(|variable| is_bound[variable.index()] = false);
        let mut draft = Self {
            graph,
            plan: Plan { steps: Vec::new(), cost: 0.0 },
            effort: 0.0,
            width: 1.0,
            is_bound,
            open_edges: (0..graph.edges.len()).collect(),
            open_conditions: (0..graph.conditions.len()).collect(),
            open_calls: (0..graph.calls.len()).collect(),
            served: Vec::new(),
        };
        draft.settle();
        draft
    }

    pub fn is_bound(&self, variable: VarId) -> bool {
        self.is_bound[variable.index()]
    }

    /// Those for elements.
    pub fn unbound(&self) -> impl Iterator<Item = VarId> {
        let is_open = |it: &VarId| !self.is_bound(*it) && !self.graph.vertices[it.index()].is_value;
        (0..self.is_bound.len() as u32).map(VarId).filter(is_open)
    }

    /// The edges and walks that have no step yet, and could have the next.
    pub fn open_edges(&self) -> impl Iterator<Item = usize> + Clone {
        let is_ready = |&at: &usize| self.graph.edges[at].needs.iter().all(|&it| self.is_bound(it));
        self.open_edges.iter().copied().filter(is_ready)
    }

    /// The same for calls.
    pub fn open_calls(&self) -> impl Iterator<Item = usize> {
        self.open_calls
            .iter()
            .copied()
            .filter(|&at| self.graph.calls[at].is_ready(&|it| self.is_bound(it)))
    }

    pub fn take(&mut self, chosen: Move) {
        let lookup = self.lookup(chosen);
        self.served.extend(self.indexable(chosen).collect::<Vec<_>>());
        self.push(chosen, self.branching(chosen));
        if let Some(Lookup { condition, .. }) = lookup {
            self.push(Move::Test(condition), Branching { tried: 1.0, weight: 1.0 });
        }
        self.settle();
    }

    /// The best lookup that can stand for the move as the next step.
    pub fn lookup(&self, chosen: Move) -> Option<Lookup> {
        let Move::Scan(variable) = chosen else { return None };
        let has_key = |lookup: &Lookup| self.lacks_only(lookup.condition, variable);
        let lookups = self.graph.vertices[variable.index()].lookups.iter().copied();
        lookups.filter(has_key).min_by(|a, b| a.branching.tried.total_cmp(&b.branching.tried))
    }

    /// The conditions that an index made for the move would serve, if it were the next step.
    pub fn indexable(&self, chosen: Move) -> impl Iterator<Item = usize> {
        let scanned = if let Move::Scan(variable) = chosen { Some(variable) } else { None };
        scanned.into_iter().flat_map(move |variable| {
            let all = self.graph.vertices[variable.index()].indexable.iter().copied();
            all.filter(move |&condition| self.lacks_only(condition, variable))
        })
    }

    fn lacks_only(&self, condition: usize, variable: VarId) -> bool {
        let needs = &self.graph.conditions[condition].variables;
        needs.iter().all(|&other| other == variable || self.is_bound(other))
    }

    /// What the move would do as the next step.
    pub fn branching(&self, chosen: Move) -> Branching {
        let graph = self.graph;
        match chosen {
            Move::Scan(variable) => {
                let shares = self.indexable(chosen).map(|at| graph.conditions[at].selectivity);
                let count = graph.count(variable) * shares.product::<f64>();
                let all = Branching { tried: count, weight: count };
                self.lookup(chosen).map_or(all, |lookup| lookup.branching)
            }
            Move::ScanEdges(edge) => graph.edges[edge].scan,
            Move::Follow(edge, ..) if self.joins_bound_ends(edge) => graph.check(edge),
            Move::Follow(edge, from) => graph.edges[edge].follow[from.index()],

            Move::Call(at) => graph.calls[at].branching(&|it| self.is_bound(it)),
            Move::Ends(..) => Branching { tried: 1.0, weight: 1.0 },
            Move::Test(condition) if self.served.contains(&condition) => {
                Branching { tried: 1.0, weight: 1.0 }
            }
            Move::Test(condition) => {
                Branching { tried: 1.0, weight: graph.conditions[condition].selectivity }
            }
        }
    }

    /// The move's weight, times those of the checks and tests that it would make ready.
    pub fn net_weight(&self, chosen: Move) -> f64 {
        let graph = self.graph;
        let (taken, binds) = self.binds(chosen);
        let key = self.lookup(chosen).map(|lookup| lookup.condition);
        let is_served = |at: usize| Some(at) == key || self.indexable(chosen).any(|it| it == at);
        let mut weight = self.branching(chosen).weight;
        for (position, &variable) in binds.iter().enumerate() {
            let so_far = &binds[..position];
            if self.is_bound(variable) || so_far.contains(&variable) {
                continue;
            }
            let is_ready = |needs: &[VarId]| {
                needs.iter().all(|v| *v == variable || self.is_bound(*v) || so_far.contains(v))
            };
            let vertex = &graph.vertices[variable.index()];
            for &edge in &vertex.edges {
                if Some(edge) != taken && is_ready(&graph.edges[edge].ends) {
                    weight *= graph.check(edge).weight;
                }
            }
            for &at in &vertex.conditions {
                if !is_served(at) && is_ready(&graph.conditions[at].variables) {
                    weight *= graph.conditions[at].selectivity;
                }
            }
        }
        weight
    }

    /// The edge that the move deals with, and the variables that are bound after it.
    fn binds(&self, chosen: Move) -> (Option<usize>, SmallVec<[VarId; 3]>) {
        match chosen {
            Move::Scan(variable) => (None, smallvec![variable]),
            Move::ScanEdges(edge) | Move::Follow(edge, ..) | Move::Ends(edge) => {
                let weighted = &self.graph.edges[edge];
                (Some(edge), weighted.variable.into_iter().chain(weighted.ends).collect())
            }

            Move::Call(at) => (None, self.graph.calls[at].call.results().collect()),
            Move::Test(..) => (None, smallvec![]),
        }
    }

    fn joins_bound_ends(&self, edge: usize) -> bool {
        self.graph.edges[edge].ends.iter().all(|&end| self.is_bound(end))
    }

    fn push(&mut self, chosen: Move, Branching { tried, weight }: Branching) {
        // Kept finite, so that the plans for a huge pattern can still be compared.
        self.effort = (self.effort + self.width * tried.max(1.0)).min(f64::MAX);
        self.width = (self.width * weight).min(f64::MAX);
        self.plan.steps.push(Step { operation: self.graph.operation(chosen), weight });
        if let Move::Test(condition) = chosen {
            self.open_conditions.retain(|&open| open != condition);
            return;
        }
        self.plan.cost = (self.plan.cost + self.width).min(f64::MAX);
        let (edge, variables) = self.binds(chosen);
        self.open_edges.retain(|&open| Some(open) != edge);
        self.open_calls.retain(|&open| !matches!(chosen, Move::Call(at) if at == open));
        for variable in variables {
            self.is_bound[variable.index()] = true;
        }
    }

    fn settle(&mut self) {
        while let Some(chosen) = self.next_without_choice() {
            self.push(chosen, self.branching(chosen));
        }
    }

    fn next_without_choice(&self) -> Option<Move> {
        let graph = self.graph;
        let edges = || self.open_edges();
        let binds_no_element =
            |&at: &usize| graph.calls[at].elements.iter().all(|it| self.is_bound(it.0));
        let is_known = |edge: usize| graph.edges[edge].variable.is_some_and(|it| self.is_bound(it));
        let check = edges()
            .filter(|&edge| self.joins_bound_ends(edge) && !is_known(edge))
            .min_by(|&a, &b| graph.check(a).tried.total_cmp(&graph.check(b).tried));
        let follow = |edge: usize| Move::Follow(edge, graph.edges[edge].check_from);
        let is_ready = |&condition: &usize| {
            graph.conditions[condition].variables.iter().all(|&variable| self.is_bound(variable))
        };
        let test = || {
            let ready = self.open_conditions.iter().copied().filter(is_ready);
            ready.min_by_key(|&condition| graph.conditions[condition].expense)
        };
        (edges().find(|&edge| is_known(edge)).map(Move::Ends))
            .or_else(|| check.filter(|&edge| graph.check(edge).tried <= CHEAP_CHECK).map(follow))
            .or_else(|| test().map(Move::Test))
            .or_else(|| check.map(follow))
            .or_else(|| self.open_calls().find(binds_no_element).map(Move::Call))
    }
}
