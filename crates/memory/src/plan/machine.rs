//! Machines: a search plan as instructions, one per step, for a matcher that backtracks.

use gt_core::{End, TypeId, VarId};

use super::Lookup;

/// Finds the matches of one query.
pub(crate) struct Machine {
    pub instructions: Vec<Instruction>,
    /// The number of `Distinct` atoms.
    pub groups: usize,
    /// Where the search begins by following one lane: without an edge there, it has no match.
    pub first_step: Option<(VarId, Lane)>,
    /// The first instruction that has a choice, if its index would yield the query's matches in the
    /// order of the query's `min` or `max`.
    pub sorting_step: Option<usize>,
}

pub(crate) enum Instruction {
    /// Checks a variable that was bound beforehand.
    Admit(Binder),
    Scan(Scan),
    Follow(Follow),
    Walk(Box<WalkStep>),
    /// The ends of a bound edge, in each lane that is of its type.
    Ends {
        edge: VarId,
        lanes: Vec<Lane>,
        ends: [Binder; 2],
    },
    /// The condition at this position in the query.
    Test(usize),
}

/// Each element of some types, and if they are edges, their ends.
pub(crate) struct Scan {
    pub lanes: Vec<Lane>,
    pub element: Binder,
    pub ends: Option<[Binder; 2]>,
    pub lookup: Option<Box<Lookup>>,
}

/// Each edge at a bound element, and its other end.
pub(crate) struct Follow {
    pub from: VarId,
    pub lanes: Vec<Lane>,
    pub edge: Binder,
    pub to: Binder,
    pub lookup: Option<Box<Lookup>>,
}

/// One exact type, read in one direction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Lane {
    pub ty: TypeId,
    /// The stored end that stands for the pattern's source or, in a [`Follow`], for `from`.
    pub near: End,
    /// Another lane reads the same edges the other way, and has the loops.
    pub skips_loops: bool,
}

/// Gives an element to a variable, if the variable can take it.
pub(crate) struct Binder {
    pub variable: VarId,
    /// It has an element already, so this one must be the same.
    pub is_bound: bool,
    /// None of the checks below applies.
    pub takes_any: bool,
    /// By exact type. Empty where no element of another type can turn up.
    pub admits: Vec<bool>,
    /// Bound variables that must stand for other elements.
    pub rivals: Vec<VarId>,
    /// The large groups of different elements that it is in, each with its position there.
    pub groups: Vec<(usize, u16)>,
}

/// Each element that a walk reaches from a bound one.
pub(crate) struct WalkStep {
    /// The position among the query's walks.
    pub position: usize,
    pub from: VarId,
    pub to: Binder,
    pub edge: VarId,
    pub lanes: Vec<Lane>,
    pub min: u32,
    pub max: Option<u32>,
}
