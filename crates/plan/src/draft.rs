//! A search plan in the making. After each step it adds all that needs no choice.

use gt_lang::model::VarId;
use smallvec::{SmallVec, smallvec};

use crate::search_graph::{Branching, Lookup, SearchGraph};
use crate::{Operation, Plan, Step};

/// An edge is looked for before the conditions are tested if that takes no more tries than this.
const CHEAP_CHECK: f64 = 4.0;

#[derive(Clone)]
pub(crate) struct Draft<'a> {
    pub graph: &'a SearchGraph,
    pub plan: Plan,
    /// Like the cost, but it also counts the elements that are looked at and turned down.
    pub effort: f64,
    /// The expected number of partial matches after the last step.
    width: f64,
    is_bound: Vec<bool>,
    /// The edges and conditions that have no step yet, in ascending order.
    open_edges: Vec<usize>,
    open_conditions: Vec<usize>,
}

impl<'a> Draft<'a> {
    pub fn new(graph: &'a SearchGraph, unbound: impl Iterator<Item = VarId>) -> Self {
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
        };
        draft.settle();
        draft
    }

    pub fn is_bound(&self, variable: VarId) -> bool {
        self.is_bound[variable.index()]
    }

    pub fn unbound(&self) -> impl Iterator<Item = VarId> {
        (0..self.is_bound.len() as u32).map(VarId).filter(|&variable| !self.is_bound(variable))
    }

    pub fn open_edges(&self) -> &[usize] {
        &self.open_edges
    }

    pub fn take(&mut self, operation: Operation) {
        let lookup = self.lookup(operation);
        self.push(operation, self.branching(operation));
        if let Some(Lookup { condition, .. }) = lookup {
            self.push(Operation::Test { condition }, Branching { tried: 1.0, weight: 1.0 });
        }
        self.settle();
    }

    /// The best lookup that can stand for the operation as the next step.
    pub fn lookup(&self, operation: Operation) -> Option<Lookup> {
        let Operation::Scan(variable) = operation else { return None };
        let has_key = |lookup: &Lookup| {
            let needs = &self.graph.conditions[lookup.condition].variables;
            needs.iter().all(|&other| other == variable || self.is_bound(other))
        };
        let lookups = self.graph.vertices[variable.index()].lookups.iter().copied();
        lookups.filter(has_key).min_by(|a, b| a.branching.tried.total_cmp(&b.branching.tried))
    }

    /// What the operation would do as the next step.
    pub fn branching(&self, operation: Operation) -> Branching {
        let graph = self.graph;
        match operation {
            Operation::Scan(variable) => {
                let all = Branching { tried: graph.count(variable), weight: graph.count(variable) };
                self.lookup(operation).map_or(all, |lookup| lookup.branching)
            }
            Operation::ScanEdges { edge } => graph.edges[edge].scan,
            Operation::Follow { edge, .. } if self.joins_bound_ends(edge) => graph.check(edge),
            Operation::Follow { edge, from } => graph.edges[edge].follow[from.index()],
            Operation::Walk { walk, from } => {
                self.branching(Operation::Follow { edge: graph.first_walk + walk, from })
            }
            Operation::Ends { .. } => Branching { tried: 1.0, weight: 1.0 },
            Operation::Test { condition } => {
                Branching { tried: 1.0, weight: graph.conditions[condition].selectivity }
            }
        }
    }

    /// The operation's weight, times those of the checks and tests that it would make ready.
    pub fn net_weight(&self, operation: Operation) -> f64 {
        let graph = self.graph;
        let (taken, binds) = self.binds(operation);
        let key = self.lookup(operation).map(|lookup| lookup.condition);
        let mut weight = self.branching(operation).weight;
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
                if Some(at) != key && is_ready(&graph.conditions[at].variables) {
                    weight *= graph.conditions[at].selectivity;
                }
            }
        }
        weight
    }

    /// The edge that the operation deals with, and the variables that are bound after it.
    fn binds(&self, operation: Operation) -> (Option<usize>, SmallVec<[VarId; 3]>) {
        match operation {
            Operation::Scan(variable) => (None, smallvec![variable]),
            Operation::ScanEdges { edge }
            | Operation::Follow { edge, .. }
            | Operation::Ends { edge } => {
                let weighted = &self.graph.edges[edge];
                (Some(edge), weighted.variable.into_iter().chain(weighted.ends).collect())
            }
            Operation::Walk { walk, .. } => {
                let edge = self.graph.first_walk + walk;
                (Some(edge), self.graph.edges[edge].ends.into_iter().collect())
            }
            Operation::Test { .. } => (None, smallvec![]),
        }
    }

    fn joins_bound_ends(&self, edge: usize) -> bool {
        self.graph.edges[edge].ends.iter().all(|&end| self.is_bound(end))
    }

    fn push(&mut self, operation: Operation, Branching { tried, weight }: Branching) {
        // Kept finite, so that the plans for a huge pattern can still be compared.
        self.effort = (self.effort + self.width * tried.max(1.0)).min(f64::MAX);
        self.width = (self.width * weight).min(f64::MAX);
        self.plan.steps.push(Step { operation, weight });
        if let Operation::Test { condition } = operation {
            self.open_conditions.retain(|&open| open != condition);
            return;
        }
        self.plan.cost = (self.plan.cost + self.width).min(f64::MAX);
        let (edge, variables) = self.binds(operation);
        self.open_edges.retain(|&open| Some(open) != edge);
        for variable in variables {
            self.is_bound[variable.index()] = true;
        }
    }

    fn settle(&mut self) {
        while let Some(operation) = self.next_without_choice() {
            self.push(operation, self.branching(operation));
        }
    }

    fn next_without_choice(&self) -> Option<Operation> {
        let graph = self.graph;
        let edges = || self.open_edges.iter().copied();
        let is_known = |edge: usize| graph.edges[edge].variable.is_some_and(|it| self.is_bound(it));
        let check = edges()
            .filter(|&edge| self.joins_bound_ends(edge) && !is_known(edge))
            .min_by(|&a, &b| graph.check(a).tried.total_cmp(&graph.check(b).tried));
        let follow = |edge: usize| graph.follow(edge, graph.edges[edge].check_from);
        let is_ready = |&condition: &usize| {
            graph.conditions[condition].variables.iter().all(|&variable| self.is_bound(variable))
        };
        let test = || {
            let ready = self.open_conditions.iter().copied().filter(is_ready);
            ready.min_by_key(|&condition| graph.conditions[condition].expense)
        };
        (edges().find(|&edge| is_known(edge)).map(|edge| Operation::Ends { edge }))
            .or_else(|| check.filter(|&edge| graph.check(edge).tried <= CHEAP_CHECK).map(follow))
            .or_else(|| test().map(|condition| Operation::Test { condition }))
            .or_else(|| check.map(follow))
    }
}
