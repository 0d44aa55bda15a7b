//! Predicates: the sets of rows that a query can call.
//!
//! A pattern that is called becomes a predicate. So does whatever else has rows that no plain atom
//! can find: a walk over derived edges, or the shortest paths of a walk. A predicate's bodies may call
//! predicates in turn, itself too, and it then holds the least set of rows that satisfies them.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::{Expr, Name, OutputValue, PredicateId, Rule, TypeId, VarId};

/// All that a rule's calls can lead to.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Predicates {
    pub all: Vec<Rc<Predicate>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Predicate {
    /// The pattern's, or that of the definition in which the walk is written.
    pub name: Name,
    /// Tells it from the others. Views hold it, so it depends only on its own definition's text.
    pub key: String,
    /// The first `inputs` of them must be given.
    pub columns: Vec<PredicateColumn>,
    pub inputs: usize,
    pub rows: Rows,
    /// The predicates that it calls and is called by, at any remove. Empty unless it is recursive.
    pub cycle: Vec<PredicateId>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PredicateColumn {
    pub name: Name,
    /// Those of its elements, as a variable's. Empty for a column of values.
    pub types: Vec<TypeId>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Rows {
    /// The different rows of these patterns. Each has an output for each column, requires the
    /// variables of the inputs, and has the same parameters as the others.
    Union(Vec<Rule>),
    Shortest(Box<Shortest>),
}

/// One cheapest path for each pair of ends. After the inputs, its columns are [`PathColumn::ALL`].
#[derive(Clone, Debug, PartialEq)]
pub struct Shortest {
    /// It has the same inputs and parameters, and then the columns [`StepColumn::ALL`].
    pub steps: PredicateId,
    /// It gives the id of its one variable, as `nodes` lists it.
    pub node_id: Rule,
    pub min: u32,
    pub max: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathColumn {
    Start,
    End,
    Length,
    Cost,
    Nodes,
    Edges,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepColumn {
    From,
    To,
    Cost,
    /// It and those after it break a tie. NULL where all steps have one label.
    Label,
    /// NULL for a derived edge.
    EdgeId,
    /// The id of the node before a derived edge. NULL for any other.
    FromId,
}

/// Holds once for each different way in which a row of the predicate gives its arguments values.
#[derive(Clone, Debug, PartialEq)]
pub struct PatternCall {
    pub predicate: PredicateId,
    pub parameters: Vec<Expr>,
    /// For each column, the variable that stands for it. Any value will do where there is none.
    pub arguments: Vec<Option<VarId>>,
    /// As the predicate's.
    pub inputs: usize,
    pub kind: CallKind,
    /// Set if it stands for an edge or a walk between its first two columns.
    pub caption: Option<Caption>,
}

/// How to show a call that was not written as one. No back end reads it.
#[derive(Clone, Debug, PartialEq)]
pub struct Caption {
    /// Of the edge or the path.
    pub name: Option<Name>,
    /// What stands between the brackets.
    pub text: String,
    pub is_directed: bool,
    /// The arrow points from the second end to the first.
    pub is_reversed: bool,
}

/// What it helps to have an element bound before a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallKind {
    /// Only the rows with that element are searched for.
    Open,
    /// Nothing, since the predicate has a limit that applies first.
    Limited,
    /// One end of the paths must be bound.
    Shortest,
}

impl PathColumn {
    pub const ALL: [Self; 6] =
        [Self::Start, Self::End, Self::Length, Self::Cost, Self::Nodes, Self::Edges];

    pub fn as_str(self) -> &'static str {
        ["start", "end", "length", "cost", "nodes", "edges"][self as usize]
    }
}

impl StepColumn {
    pub const ALL: [Self; 6] =
        [Self::From, Self::To, Self::Cost, Self::Label, Self::EdgeId, Self::FromId];

    pub fn as_str(self) -> &'static str {
        ["from", "to", "cost", "label", "edge_id", "from_id"][self as usize]
    }
}

impl PredicateColumn {
    pub fn is_element(&self) -> bool {
        !self.types.is_empty()
    }
}

impl Predicate {
    /// The patterns that it is made of.
    pub fn bodies(&self) -> &[Rule] {
        match &self.rows {
            Rows::Union(bodies) => bodies,
            Rows::Shortest(shortest) => std::slice::from_ref(&shortest.node_id),
        }
    }

    /// Those that it calls itself, one for each call.
    pub fn callees(&self) -> impl Iterator<Item = PredicateId> {
        let steps = pick!([&self.rows], Rows::Shortest(it) => it.steps);
        let calls = self.bodies().iter().flat_map(|body| body.match_parts().calls());
        calls.map(|call| call.predicate).chain(steps)
    }

    pub fn is_limited(&self) -> bool {
        self.bodies().iter().any(|body| body.query.limit().is_some())
    }

    /// The calls by which the body is on this predicate's cycle.
    pub fn recursive_calls<'a>(&self, body: &'a Rule) -> impl Iterator<Item = &'a PatternCall> {
        body.query.calls().filter(|call| self.cycle.contains(&call.predicate))
    }

    /// Whether a body makes a new value from one that the recursion gave it. Only then can there be
    /// no end to its rows.
    pub fn computes_values(&self) -> bool {
        self.bodies().iter().any(|body| {
            let calls = Vec::from_iter(self.recursive_calls(body));
            let is_computed = |value: &Expr| !matches!(value, Expr::Value(_));
            // Another call may compute its columns from its parameters.
            let has_relay =
                body.query.calls().any(|it| it.needs().iter().any(|&it| body[it].is_value()));
            let reads_value =
                |value: &Expr| value.parts().free_variables().iter().any(|&it| body[it].is_value());
            let mut parameters = calls.iter().flat_map(|call| &call.parameters);
            !calls.is_empty()
                && (body
                    .scalar_outputs()
                    .any(|it| reads_value(it) && (has_relay || is_computed(it)))
                    || body.scalar_outputs().any(|it| it.parts().is_volatile())
                    || parameters.any(|it| !matches!(it, Expr::Parameter(_))))
        })
    }
}

impl PatternCall {
    pub fn variables(&self) -> impl Iterator<Item = VarId> + Clone {
        self.arguments.iter().flatten().copied()
    }

    /// The variables that it can bind.
    pub fn results(&self) -> impl Iterator<Item = VarId> + Clone {
        self.arguments[self.inputs..].iter().flatten().copied()
    }

    /// The variables that must be bound before it.
    pub fn needs(&self) -> Vec<VarId> {
        let read = self.parameters.iter().flat_map(|it| it.parts().free_variables());
        self.arguments[..self.inputs].iter().flatten().copied().chain(read).collect()
    }

    /// The variables of its first two columns after the inputs.
    pub fn ends(&self) -> Option<[VarId; 2]> {
        let end = |at: usize| *self.arguments.get(self.inputs + at)?;
        Some([end(0)?, end(1)?])
    }
}

impl Predicates {
    /// These predicates and all that they call, at any remove, in ascending order.
    pub fn reached_from(&self, first: impl IntoIterator<Item = PredicateId>) -> Vec<PredicateId> {
        let (mut found, mut pending) = (BTreeSet::new(), Vec::from_iter(first));
        while let Some(id) = pending.pop() {
            crate::checkpoint();
            if found.insert(id) {
                pending.extend(self[id].callees());
            }
        }
        found.into_iter().collect()
    }

    pub fn find(&self, key: &str) -> Option<PredicateId> {
        self.all.iter().position(|it| it.key == key).map(|at| PredicateId(at as u32))
    }
}

impl Rule {
    /// All the predicates that it calls, at any remove.
    pub fn callees(&self) -> Vec<PredicateId> {
        if self.predicates.all.is_empty() {
            return Vec::new();
        }
        self.predicates.reached_from(self.parts().calls().map(|call| call.predicate))
    }

    /// Itself, and the bodies of its callees. Between them they read all that it reads.
    pub fn with_callees(&self) -> impl Iterator<Item = &Rule> {
        let bodies = self.callees().into_iter().flat_map(|id| self.predicates[id].bodies());
        [self].into_iter().chain(bodies)
    }

    /// The variable that an output shows as it is.
    pub fn output_variable(&self, position: usize) -> Option<VarId> {
        let value = &self.outputs.get(position)?.value;
        pick!([value], OutputValue::Element(it) | OutputValue::Scalar(Expr::Value(it)) => *it)
            .next()
    }
}
