//! Frames: where a machine stands in its search.
//!
//! A query never runs inside itself, so one frame per machine is enough, and searching allocates
//! nothing. A frame outlasts a match. The next search starts from its places and wraps around, so a
//! loop does not pass the elements that it has dealt with again and again.

use std::cell::{Cell, RefCell};

use gt_core::End;

use super::calls::CallState;
use super::lookup::LookupState;
use super::memo::Memo;
use super::walk::WalkState;
use crate::graph::{Graph, Handle, NONE};
use crate::plan::{Instruction, Machine};

/// Is no instruction's position.
pub(super) const NO_CHOICE: usize = usize::MAX;

pub(crate) struct Frame {
    /// One per instruction.
    pub(super) places: Vec<Place>,
    /// The last instruction of the current match that may have another candidate.
    pub(super) choice: Cell<usize>,
    /// The port that [`Machine::opening`] follows.
    pub(super) opening_port: usize,
    /// Per group of variables that must differ, and are too many to compare pair by pair: by
    /// handle, the last variable that took the element, after its position in the group. It is never
    /// cleared, since the bindings show whether an entry still holds.
    pub(super) takers: Vec<RefCell<Vec<(u16, u16)>>>,
    pub(super) memo: RefCell<Memo>,
    pub(super) has_memo: Cell<bool>,
}

/// An instruction uses the fields that its kind needs.
pub(super) struct Place {
    pub earlier_choice: Cell<usize>,
    /// Of a `Step` or a `Link`.
    pub port: usize,
    /// Where the walk round a ring began, where it stands, and where it goes on.
    pub first: Cell<Handle>,
    pub current: Cell<Handle>,
    pub next: Cell<Handle>,
    /// The edge of the last match and the one after it, either of which may be gone.
    pub resume: Cell<[Handle; 2]>,
    /// A `Step` is being taken as any `Follow`.
    pub is_general: Cell<bool>,
    /// The candidates come from an index.
    pub is_indexed: Cell<bool>,
    pub ring: Cell<RingCursor>,
    /// Where a scan stands, and how many elements it has yet to try.
    pub lane: Cell<usize>,
    pub position: Cell<usize>,
    pub remaining: Cell<usize>,
    pub lookup: RefCell<Option<Box<LookupState>>>,
    pub walk: RefCell<Option<Box<WalkState>>>,
    pub call: RefCell<Option<Box<CallState>>>,
}

#[derive(Clone, Copy)]
pub(super) struct RingCursor {
    pub lane: usize,
    pub lanes_left: usize,
    /// The end whose ring is walked.
    pub end: End,
}

impl Frame {
    pub fn new(machine: &Machine, graph: &Graph) -> Self {
        let port = |instruction: &Instruction| match instruction {
            Instruction::Step(it) | Instruction::Link(it) => {
                Some(graph.port_for(it.lanes[0].ty, it.near))
            }
            _ => None,
        };
        let places = machine.instructions.iter().map(|it| Place::new(port(it).unwrap_or(0)));
        Self {
            places: places.collect(),
            choice: Cell::new(NO_CHOICE),
            opening_port: machine.instructions.iter().find_map(port).unwrap_or(0),
            takers: vec![RefCell::default(); machine.groups],
            memo: RefCell::default(),
            has_memo: Cell::default(),
        }
    }
}

impl Place {
    fn new(port: usize) -> Self {
        Self {
            earlier_choice: Cell::new(NO_CHOICE),
            port,
            first: Cell::new(NONE),
            current: Cell::new(NONE),
            next: Cell::new(NONE),
            resume: Cell::new([NONE; 2]),
            is_general: Cell::default(),
            is_indexed: Cell::default(),
            ring: Cell::new(RingCursor { lane: 0, lanes_left: 0, end: End::Source }),
            lane: Cell::default(),
            position: Cell::default(),
            remaining: Cell::default(),
            lookup: RefCell::default(),
            walk: RefCell::default(),
            call: RefCell::default(),
        }
    }

    /// Makes the next search start at the current candidate. A scan does so by itself.
    #[inline(always)]
    pub fn remember(&self) {
        self.resume.set([self.current.get(), self.next.get()]);
        if self.is_indexed.get() {
            self.lookup.borrow_mut().iter_mut().for_each(|lookup| lookup.remember());
        }
    }
}
