//! Machines: a search plan as instructions, one per step, for a matcher that backtracks.

use gt_core::{End, TypeId, VarId};

use gt_solve::Question;

use super::Lookup;

/// Finds the matches of one query.
pub(crate) struct Machine {
    pub instructions: Vec<Instruction>,
    /// The number of `Distinct` atoms.
    pub groups: usize,
    /// Where the search begins with a `Step` or a `Link`, the variable that it starts from.
    pub opening: Option<VarId>,
    /// The first instruction that has a choice, if its index would yield the query's matches in the
    /// order of the query's `min` or `max`.
    pub sorting_step: Option<usize>,
}

/// The tag is a byte of its own, which is quicker to branch on than one that is folded into a field.
#[repr(u8)]
pub(crate) enum Instruction {
    /// Checks a variable that was bound beforehand.
    Admit(Binder),
    Scan(Box<Scan>),
    Edges(Edges),
    Follow(Follow),
    /// A `Follow` along one lane that fits any element of `from`, whose edge needs no check.
    Step(Follow),
    /// The same where `to` is bound already.
    Link(Follow),
    Walk(Box<WalkStep>),
    Call(Box<CallStep>),
    Ends(Box<Ends>),
    /// The condition at this position in the query.
    Test(usize),
    /// The query at this position has no match.
    Forbid(usize),
}

/// The ends of a bound edge, in each lane that is of its type.
pub(crate) struct Ends {
    pub edge: VarId,
    pub lanes: Vec<Lane>,
    pub ends: [Binder; 2],
}

/// Each element of some types, and if they are edges, their ends.
pub(crate) struct Scan {
    pub lanes: Vec<Lane>,
    pub element: Binder,
    pub ends: Option<[Binder; 2]>,
    pub lookup: Option<Box<Lookup>>,
}

/// A `Scan` of the edges of one exact type, where any edge and any ends will do.
pub(crate) struct Edges {
    pub ty: TypeId,
    pub edge: VarId,
    /// For the ends as they are stored.
    pub source: VarId,
    pub target: VarId,
    pub takes_loops: bool,
}

/// Each edge at a bound element, and its other end.
pub(crate) struct Follow {
    pub from: VarId,
    pub lanes: Vec<Lane>,
    /// Of the first lane.
    pub near: End,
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
    pub check: Check,
    /// By exact type. Empty where no element of another type can turn up.
    pub admits: Vec<bool>,
    /// Bound variables that must stand for other elements.
    pub rivals: Vec<VarId>,
    /// The large groups of different elements that it is in, each with its position there.
    pub groups: Vec<(usize, u16)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Check {
    Nothing,
    /// The variable has an element already, so this one must be the same.
    IsBound,
    /// It must differ from one other.
    Rival(VarId),
    /// It is in one large group.
    Group,
    /// All that the binder lists.
    More,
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

/// Each row of a predicate that agrees with what is bound.
pub(crate) struct CallStep {
    /// The position among the query's calls.
    pub position: usize,
    pub question: Question,
    /// The variables of the given columns.
    pub given: Vec<VarId>,
    /// The other columns that have a variable, each with its position.
    pub takers: Vec<(usize, Taker)>,
}

pub(crate) enum Taker {
    Element(Binder),
    Value(VarId),
    /// The variable has a value already, so this one must not be distinct from it.
    SameValue(VarId),
}
