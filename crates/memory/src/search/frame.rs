//! Frames: where a machine stands in its search.
//!
//! A query never runs inside itself, so one frame per machine is enough, and searching allocates
//! nothing. A frame outlasts a match. The next search starts from its places and wraps around, so a
//! loop does not pass the elements that it has dealt with again and again.

use std::cell::{Cell, RefCell};

use gt_core::End;

use super::lookup::LookupState;
use super::memo::Memo;
use super::walk::WalkState;
use crate::graph::{Handle, NONE};
use crate::plan::Machine;

pub(crate) struct Frame {
    /// One per instruction.
    pub(super) places: Vec<Place>,
    /// Per group of variables that must differ, and are too many to compare pair by pair: by
    /// handle, the last variable that took the element, after its position in the group. It is never
    /// cleared, since the bindings show whether an entry still holds.
    pub(super) takers: Vec<RefCell<Vec<(u16, u16)>>>,
    /// Since it last noted where to resume, it has had a choice among edges or an index's entries.
    pub(super) has_chosen: Cell<bool>,
    pub(super) memo: RefCell<Memo>,
    pub(super) has_memo: Cell<bool>,
}

/// An instruction uses the fields that its kind needs.
#[derive(Default)]
pub(super) struct Place {
    pub ring: Cell<RingCursor>,
    pub resume: Cell<Resume>,
    pub scan: Cell<ScanCursor>,
    pub lookup: RefCell<LookupState>,
    pub walk: RefCell<Option<Box<WalkState>>>,
}

/// The edge of the last match and the one after it, either of which may be gone.
#[derive(Clone, Copy)]
pub(super) struct Resume(pub [Handle; 2]);

impl Default for Resume {
    fn default() -> Self {
        Self([NONE; 2])
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct ScanCursor {
    pub lane: usize,
    pub position: usize,
    pub remaining: usize,
}

#[derive(Clone, Copy)]
pub(super) struct RingCursor {
    pub lane: usize,
    pub lanes_left: usize,
    /// The end whose ring is walked.
    pub end: End,
    pub first: Handle,
    pub next: Handle,
}

impl Default for RingCursor {
    fn default() -> Self {
        Self { lane: 0, lanes_left: 0, end: End::Source, first: NONE, next: NONE }
    }
}

impl Frame {
    pub fn new(machine: &Machine) -> Self {
        let places = machine.instructions.iter().map(|_| Place::default()).collect();
        Self {
            places,
            takers: vec![RefCell::default(); machine.groups],
            has_chosen: Cell::default(),
            memo: RefCell::default(),
            has_memo: Cell::default(),
        }
    }
}
