//! The matcher: a backtracking machine with one instruction per step of a search plan.
//!
//! A block never runs inside itself, so each instruction holds its own place in the search, and
//! searching allocates nothing. That place outlasts a match: the next search starts from it and
//! wraps around, so a loop does not pass the elements that it has dealt with again and again.

mod assemble;
mod lookup;
mod plans;
mod search;
mod walk;

use std::cell::{Cell, RefCell};

use gt_lang::model::{End, TypeId, VarId};

pub(crate) use lookup::Equality;
pub(crate) use plans::Plans;
pub(crate) use search::Search;

use crate::graph::Handle;
use lookup::Lookup;
use walk::Reach;

/// Finds the matches of one block.
pub(crate) struct Machine {
    instructions: Vec<Instruction>,
    crowds: Vec<Crowd>,
    /// Where the search begins by following one lane: without an edge there, it has no match.
    first_step: Option<(VarId, Lane)>,
    /// Since it last noted where to resume, it has had several edges to choose from.
    has_walked_rings: Cell<bool>,
}

enum Instruction {
    /// Checks a variable that was bound beforehand.
    Admit(Binder),
    /// Each element of some types, and if they are edges, their ends.
    Scan {
        lanes: Vec<Lane>,
        element: Binder,
        ends: Option<[Binder; 2]>,
        at: Cell<ScanCursor>,
    },
    Lookup(Lookup),
    Follow(Follow),
    Reach(Box<Reach>),
    /// The ends of a bound edge, in each lane that is of its type.
    Ends {
        edge: VarId,
        lanes: Vec<Lane>,
        ends: [Binder; 2],
        next_lane: Cell<usize>,
    },
    /// The condition at this position in the block.
    Test(usize),
}

/// Each edge at a bound element, and its other end.
struct Follow {
    from: VarId,
    lanes: Vec<Lane>,
    edge: Binder,
    to: Binder,
    at: Cell<RingCursor>,
    /// The edge of the last match and the one after it, either of which may be gone.
    resume: Cell<[Handle; 2]>,
}

/// One exact type, read in one direction.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Lane {
    ty: TypeId,
    /// The stored end that stands for the pattern's source or, in a [`Follow`], for `from`.
    near: End,
    /// Another lane reads the same edges the other way, and has the loops.
    skips_loops: bool,
}

/// Gives an element to a variable, if the variable can take it.
struct Binder {
    variable: VarId,
    /// It has an element already, so this one must be the same.
    is_bound: bool,
    /// None of the checks below applies.
    takes_any: bool,
    /// By exact type. Empty where no element of another type can turn up.
    admits: Vec<bool>,
    /// Bound variables that must stand for other elements.
    rivals: Vec<VarId>,
    /// The crowds that it is in, each with its position there.
    crowds: Vec<(usize, u32)>,
}

/// Variables that must all differ, and are too many to compare pair by pair.
struct Crowd {
    /// In the order in which they are bound.
    variables: Vec<VarId>,
    /// By handle, the position of the last variable that took the element. It is never cleared:
    /// the bindings show whether an entry still holds.
    takers: RefCell<Vec<u32>>,
}

#[derive(Clone, Copy, Default)]
struct ScanCursor {
    lane: usize,
    position: usize,
    remaining: usize,
}

#[derive(Clone, Copy)]
struct RingCursor {
    lane: usize,
    lanes_left: usize,
    /// The end whose ring is walked.
    end: End,
    first: Handle,
    next: Handle,
}
