//! What a transaction has yet to do for each graph before it commits. It follows savepoints.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ops::{Index, Range};
use std::rc::Rc;

use gt_core::{Name, Result};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::notes::{Concern, Note, Notes};
use super::roster::Watch;
use crate::graph::Graph;
use crate::pg::{Oid, TransactionMark, TransactionScope};

/// Who follows a transaction's notes. A commit takes the stages in this order.
#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    Triggers,
    /// Those with the timing `commit`.
    Watches,
    /// These constraints are also checked after each statement.
    Immediate,
    Deferred,
}

impl Stage {
    pub const ALL: [Self; 4] = [Self::Triggers, Self::Watches, Self::Immediate, Self::Deferred];
}

/// The notes for one stage.
#[derive(Default)]
pub struct Log {
    pub notes: Rc<RefCell<Notes>>,
    /// The place at which each (sub)transaction began to add notes.
    added: Marks,
    /// The places up to which they have been followed.
    followed: Marks,
}

/// It can be indexed by a stage.
#[derive(Default)]
pub struct Duty {
    logs: [Log; Stage::ALL.len()],
    /// The tables whose changes have been noted for a constraint or a trigger.
    pub written: RefCell<FxHashSet<Oid>>,
    /// How many rows the transaction has changed in tables that triggers read.
    pub changed_rows: Cell<u64>,
    /// It has also truncated such a table, or changed its partitions.
    pub has_uncounted_rows: Cell<bool>,
    /// The watches that had stopped when the transaction wrote. One too many does no harm.
    missed: RefCell<Vec<Name>>,
    /// How many of those have been marked as stale.
    marked: Cell<usize>,
    /// Some triggers were made that could not yet be enabled in full.
    has_new_triggers: Cell<bool>,
    has_warned: Cell<bool>,
}

/// Places among the notes, each of which holds until a certain write is rolled back.
#[derive(Default)]
struct Marks(RefCell<Vec<(TransactionMark, usize)>>);

impl Marks {
    /// Returns the first place that no longer holds. Those always come last.
    fn drop_undone(&self) -> Option<usize> {
        let mut marks = self.0.borrow_mut();
        std::iter::from_fn(|| marks.pop_if(|(mark, _)| !mark.still_stands())).last().map(|it| it.1)
    }

    fn last(&self) -> Option<(TransactionMark, usize)> {
        self.0.borrow().last().copied()
    }
}

impl Log {
    /// The places of the notes that are yet to be followed.
    pub fn open_places(&self) -> Range<usize> {
        self.added.drop_undone().into_iter().for_each(|it| self.notes.borrow_mut().truncate(it));
        self.followed.drop_undone();
        self.followed.last().map_or(0, |it| it.1)..self.notes.borrow().end()
    }

    /// The same, and they count as followed from now on.
    pub fn take_places(&self) -> Range<usize> {
        let places = self.open_places();
        if !places.is_empty() {
            let (mut marks, mark) = (self.followed.0.borrow_mut(), TransactionMark::after_write());
            marks.pop_if(|(last, _)| *last == mark);
            marks.push((mark, places.end));
        }
        places
    }

    pub fn note(&self, graph: &Graph, note: &Note) -> Result<()> {
        let (place, mark) = (self.open_places().end, TransactionMark::after_write());
        if self.added.last().is_none_or(|(last, _)| last != mark) {
            self.added.0.borrow_mut().push((mark, place));
        }
        self.notes.borrow_mut().add(graph, note)
    }
}

impl Index<Stage> for Duty {
    type Output = Log;

    fn index(&self, stage: Stage) -> &Log {
        &self.logs[stage as usize]
    }
}

impl Duty {
    /// Whether the transaction has made a change that this `commit` watch has yet to follow.
    pub fn has_noted(&self, graph: &Graph, watch: &Watch) -> bool {
        let places = self[Stage::Watches].open_places();
        !places.is_empty()
            && self[Stage::Watches].notes.borrow().concern(places.start, graph, watch)
                != Concern::Nothing
    }

    pub fn has_missed(&self, name: &Name) -> bool {
        self.missed.borrow().contains(name)
    }

    /// Returns whether that is new.
    pub fn note_missed(&self, name: &Name) -> bool {
        let is_new = !self.has_missed(name);
        self.missed.borrow_mut().extend(is_new.then(|| name.clone()));
        is_new
    }

    /// Those that are yet to be marked. They count as marked until `start_again`.
    pub fn take_missed(&self) -> Vec<Name> {
        let missed = self.missed.borrow();
        missed[self.marked.replace(missed.len())..].to_vec()
    }

    /// For a warning about the whole graph.
    pub fn is_first_warning(&self) -> bool {
        !self.has_warned.replace(true)
    }

    pub fn note_new_triggers(&self) {
        self.has_new_triggers.set(true);
    }

    pub fn is_due(&self, stage: Stage) -> bool {
        !self[stage].open_places().is_empty()
            || stage == Stage::Watches && self.marked.get() < self.missed.borrow().len()
    }
}

#[derive(Default)]
struct Duties {
    transaction: Option<TransactionScope>,
    by_schema: IndexMap<Oid, Rc<Duty>>,
}

thread_local! {
    // Never dropped: at exit, PostgreSQL is gone before the thread's destructors run.
    static DUTIES: ManuallyDrop<RefCell<Duties>> = ManuallyDrop::default();
}

/// Those of the running transaction. `work` must run no statement, which may call gt again.
fn with_duties<T>(work: impl FnOnce(&mut IndexMap<Oid, Rc<Duty>>) -> T) -> T {
    DUTIES.with(|duties| {
        let mut duties = duties.borrow_mut();
        if !duties.transaction.as_ref().is_some_and(TransactionScope::is_open) {
            *duties =
                Duties { transaction: Some(TransactionScope::outermost()), ..Duties::default() };
        }
        work(&mut duties.by_schema)
    })
}

/// For the graph in this schema.
pub fn duty(schema: Oid) -> Rc<Duty> {
    with_duties(|duties| duties.entry(schema).or_default().clone())
}

pub fn has_any() -> bool {
    with_duties(|duties| !duties.is_empty())
}

/// The schemas of the graphs for which there is work.
pub fn due_schemas(stage: Stage) -> Vec<Oid> {
    with_duties(|duties| duties.iter().filter(|it| it.1.is_due(stage)).map(|it| *it.0).collect())
}

/// The schemas of the graphs that have noted new triggers.
pub fn schemas_with_new_triggers() -> Vec<Oid> {
    with_duties(|all| all.iter().filter(|it| it.1.has_new_triggers.get()).map(|it| *it.0).collect())
}

/// For when the marking of stale watches may have been rolled back.
pub fn start_again() {
    with_duties(|duties| duties.values().for_each(|duty| duty.marked.set(0)));
}

pub fn clear() {
    with_duties(IndexMap::clear);
}
