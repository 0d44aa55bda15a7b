//! Patterns: variables, the edges between them, and conditions.

use super::{End, Expr, TypeId, VarId};
use crate::Name;

/// Stands for one element, a node or an edge.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: Option<Name>,
    /// The element is of one of these types or of a subtype. Never empty, and none is a subtype of
    /// another. It is already narrowed by all that the declaring block says of the variable.
    pub types: Vec<TypeId>,
    /// Declared with `_`, so its type is shown with its id.
    pub is_wildcard: bool,
}

/// A pattern with a scope of its own. It may use the variables of the blocks around it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Block {
    /// The variables that it declares, named or not, in order of first mention.
    pub variables: Vec<VarId>,
    /// The outer variables that its pattern names.
    pub shared: Vec<VarId>,
    /// The named variables of its pattern, outer ones too, in order of first mention.
    pub named: Vec<VarId>,
    pub edges: Vec<PatternEdge>,
    pub walks: Vec<Walk>,
    /// Injectivity: the variables of each group stand for different elements.
    pub distinct: Vec<Vec<VarId>>,
    /// All must be true: attribute lists, tests that narrow an outer variable, the conjuncts of
    /// `where`, and then one [`Expr::Forbid`] per `forbid`.
    pub conditions: Vec<Expr>,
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
    /// Stands for each step in turn, in `conditions` only. It is not among the block's variables.
    pub edge: VarId,
    /// From the attribute list. They read no variable of the walk's own block.
    pub conditions: Vec<Expr>,
}

impl Block {
    /// Its conditions, and those of its walks.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.conditions.iter().chain(self.walks.iter().flat_map(|walk| &walk.conditions))
    }
}
