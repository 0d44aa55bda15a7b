//! Queries. A query is a list of atoms, and a match gives each of its variables an element in such a
//! way that all the atoms hold. Their order does not matter to the result.

use crate::{End, Expr, Name, Order, PatternCall, ScalarType, TypeId, VarId};

/// Stands for one element, a node or an edge, or for a value that a call gives it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Variable {
    pub name: Option<Name>,
    /// The element is of one of these types or of a subtype. Empty for a value. None is a subtype of
    /// another. It is already narrowed by all that the declaring query says of the variable.
    pub types: Vec<TypeId>,
    /// Results show its type beside its id.
    pub shows_type: bool,
    /// Set for a value.
    pub value_type: Option<ScalarType>,
    /// The query's other variables decide it, so it does not tell one match from another.
    pub is_hidden: bool,
}

impl Variable {
    pub fn is_value(&self) -> bool {
        self.value_type.is_some()
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Query {
    pub atoms: Vec<Atom>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Atom {
    /// Declares a variable, which stands for any element of its types.
    Element(VarId),
    /// Declares a variable for a value. It is required, or else an argument of one of the calls.
    Value(VarId),
    /// Brings in a variable of a query around this one, for an edge, a walk or `Distinct` to use.
    Outer(VarId),
    Edge(PatternEdge),
    Walk(Walk),
    Call(PatternCall),
    /// The variables stand for different elements.
    Distinct(Vec<VarId>),
    /// The expression is true.
    Test(Expr),
    /// The query has no match.
    Not(Query),
    /// A query has at most one. It applies to the matches of all the other atoms.
    Order(Order),
}

#[derive(Clone, Debug, PartialEq)]
pub struct PatternEdge {
    pub variable: VarId,
    /// The variables at its source and its target, indexed by `End::index`.
    pub ends: [VarId; 2],
    /// The ways in which a stored edge can stand for it. An edge that fits in several ways with the
    /// same ends (a loop, in both directions) matches once.
    pub readings: Vec<Reading>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reading {
    pub ty: TypeId,
    /// The stored edge's source is the pattern edge's target.
    pub is_reversed: bool,
}

impl Reading {
    /// The stored edge's end that stands at this end of the pattern edge.
    #[inline]
    pub fn stored_end(self, end: End) -> End {
        if self.is_reversed { end.other() } else { end }
    }
}

/// Holds for a pair of ends, once, if a walk of an allowed length leads from the first to the
/// second. The walk may repeat nodes and edges, and pass through elements of any type.
#[derive(Clone, Debug, PartialEq)]
pub struct Walk {
    /// Indexed by `End::index`.
    pub ends: [VarId; 2],
    /// The ways in which a stored edge can be a step.
    pub readings: Vec<Reading>,
    pub min: u32,
    pub max: Option<u32>,
    /// Stands for each step in turn, in `conditions` only. No `Element` atom declares it.
    pub edge: VarId,
    /// Each step must pass them.
    pub conditions: Vec<Expr>,
}

impl PatternEdge {
    /// An edge of one of these types, read as it is stored.
    pub fn forward(variable: VarId, ends: [VarId; 2], types: &[TypeId]) -> Self {
        let readings = types.iter().map(|&ty| Reading { ty, is_reversed: false }).collect();
        Self { variable, ends, readings }
    }

    pub fn variables(&self) -> [VarId; 3] {
        [self.ends[0], self.variable, self.ends[1]]
    }
}

impl Walk {
    /// The variables besides its ends that must be bound before it.
    pub fn needs(&self) -> Vec<VarId> {
        let read = self.conditions.iter().flat_map(|it| it.parts().free_variables());
        read.filter(|&it| it != self.edge).collect()
    }
}

impl Query {
    /// The variables for values that it declares.
    pub fn value_variables(&self) -> impl Iterator<Item = VarId> + Clone {
        pick!(&self.atoms, Atom::Value(variable) => *variable)
    }

    /// The variables for elements that it declares.
    pub fn variables(&self) -> impl Iterator<Item = VarId> + Clone {
        pick!(&self.atoms, Atom::Element(variable) => *variable)
    }

    pub fn outer_variables(&self) -> impl Iterator<Item = VarId> + Clone {
        pick!(&self.atoms, Atom::Outer(variable) => *variable)
    }

    /// Both kinds, in the order in which the source first mentions them.
    pub fn pattern_variables(&self) -> impl Iterator<Item = VarId> + Clone {
        pick!(&self.atoms, Atom::Element(variable) | Atom::Outer(variable) => *variable)
    }

    pub fn declares(&self, variable: VarId) -> bool {
        self.variables().chain(self.value_variables()).any(|it| it == variable)
    }

    pub fn edges(&self) -> impl Iterator<Item = &PatternEdge> + Clone {
        pick!(&self.atoms, Atom::Edge(edge) => edge)
    }

    /// The atom that gives an edge variable its ends.
    pub fn edge_of(&self, variable: VarId) -> Option<&PatternEdge> {
        self.edges().find(|edge| edge.variable == variable)
    }

    pub fn walks(&self) -> impl Iterator<Item = &Walk> + Clone {
        pick!(&self.atoms, Atom::Walk(walk) => walk)
    }

    pub fn calls(&self) -> impl Iterator<Item = &PatternCall> + Clone {
        pick!(&self.atoms, Atom::Call(call) => call)
    }

    pub fn order(&self) -> Option<&Order> {
        pick!(&self.atoms, Atom::Order(order) => order).next()
    }

    pub fn limit(&self) -> Option<&Expr> {
        self.order()?.limit.as_ref()
    }

    pub fn distinct_groups(&self) -> impl Iterator<Item = &[VarId]> + Clone {
        pick!(&self.atoms, Atom::Distinct(group) => &group[..])
    }

    pub fn tests(&self) -> impl Iterator<Item = &Expr> + Clone {
        pick!(&self.atoms, Atom::Test(test) => test)
    }

    pub fn negations(&self) -> impl Iterator<Item = &Query> + Clone {
        pick!(&self.atoms, Atom::Not(query) => query)
    }

    /// The `Test` and `Not` atoms.
    pub fn conditions(&self) -> impl Iterator<Item = &Atom> + Clone {
        self.atoms.iter().filter(|atom| atom.is_condition())
    }

    pub fn filtered(&self, mut is_kept: impl FnMut(&Atom) -> bool) -> Self {
        self.atoms.iter().filter(|atom| is_kept(atom)).cloned().collect()
    }

    /// One query for this one and a query inside it, so that a match has the inner variables too.
    pub fn joined_with(&self, inner: &Query) -> Self {
        let is_new = |atom: &&Atom| {
            let is_repeat = matches!(atom, Atom::Edge(_)) && self.atoms.contains(atom);
            !is_repeat && !matches!(atom, Atom::Outer(_) | Atom::Order(_))
        };
        self.atoms.iter().chain(inner.atoms.iter().filter(is_new)).cloned().collect()
    }
}

impl Atom {
    pub fn is_condition(&self) -> bool {
        matches!(self, Atom::Test(_) | Atom::Not(_))
    }
}

impl FromIterator<Atom> for Query {
    fn from_iter<I: IntoIterator<Item = Atom>>(atoms: I) -> Self {
        Self { atoms: atoms.into_iter().collect() }
    }
}
