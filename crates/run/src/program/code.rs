//! The instructions that a program is translated into. Failure is a jump.

use gt_core::{Capture, LocalId};

use super::facts::Residue;
use super::operand::{CallSite, Source};

/// Names a place in the code. The first ones are the programs' beginnings, by `ProgramId`.
#[derive(Clone, Copy)]
pub(super) struct Label(pub usize);

pub(super) struct Code {
    /// The run starts with the first.
    pub instructions: Vec<Instruction>,
    pub addresses: Addresses,
}

pub(super) struct Addresses(pub Vec<usize>);

impl Addresses {
    #[inline]
    pub fn of(&self, label: Label) -> usize {
        self.0[label.0]
    }
}

pub(super) enum Instruction {
    /// Applies a rule or, where it leaves nothing, tests a pattern.
    Apply {
        call: Box<CallSite>,
        extent: Extent,
        leaves: Residue,
        on_failure: Label,
    },
    /// The body of the innermost loop, where that is one rule. It may take several rounds at once.
    ApplyInRounds {
        call: Box<CallSite>,
        on_failure: Label,
    },
    /// Calls a program, with this many locals.
    Call {
        entry: Label,
        arguments: Vec<Source>,
        locals: usize,
        on_failure: Label,
    },
    /// From the outermost program, it ends the run.
    Return {
        ok: bool,
    },
    /// Keeps these locals as what the program returns.
    Yield(Vec<LocalId>),
    /// Copies what a program has just returned into locals.
    Receive(Vec<(usize, LocalId)>),
    Assign(LocalId, Box<Source>),
    /// Sets the next local of the outermost program.
    PushLocal(Box<Source>),
    Jump(Label),
    Mark(Residue),
    Keep(Residue),
    Undo(Residue),
    /// Opens a loop, which the three instructions below refer to while it is the innermost.
    BeginLoop(Box<Bounds>),
    /// Begins a round, under a mark if it is one that may fail, or closes the loop and exits.
    BeginRound {
        mark: Residue,
        exit: Label,
    },
    EndRound {
        mark: Residue,
        next: Label,
    },
    /// Closes the loop, which fails unless it has had enough rounds.
    FailRound {
        mark: Residue,
        on_failure: Label,
    },
    /// Copies parts of the match that was last kept into locals.
    Capture(Vec<Capture>),
    /// Opens a `for` over the numbers between two bounds.
    BeginRange(Box<[Source; 2]>),
    /// Sets the counter, or closes the range and exits.
    NextNumber {
        counter: usize,
        exit: Label,
    },
    EndRange,
    /// Finds all matches, and opens a cursor over them.
    BeginMatches(Box<CallSite>),
    /// Keeps the next match that still holds, or closes the cursor and exits.
    NextMatch {
        exit: Label,
    },
    /// Opens a mark and rewrites the next match, or closes the cursor and fails.
    TryMatch {
        mark: Residue,
        leaves: Residue,
        is_kept: bool,
        on_failure: Label,
    },
    EndMatches,
}

/// The matches that a rule is applied to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    One,
    /// One, which is kept for a `Capture`.
    Kept,
    All,
}

pub(super) struct Bounds {
    pub min: Source,
    pub max: Max,
}

pub(super) enum Max {
    Unbounded,
    SameAsMin,
    AtMost(Source),
}
