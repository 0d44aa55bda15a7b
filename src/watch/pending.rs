//! The timing `statement`: keeps notes until a change is complete, and then has the watches follow.
//!
//! One statement can fire many triggers, and between them the graph is half changed. So whatever
//! spans several of them holds the watches, and the last to let go refreshes them. The `immediate`
//! constraints are checked then too, but only once a call of gt that is under way has ended.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use gt_core::Result;
use indexmap::IndexMap;

use super::invariants;
use super::notes::{Concern, Note, Notes};
use super::opening::open_to_refresh;
use super::owner::as_owner;
use super::round::Round;
use crate::graph::{Graph, Home, Timing};
use crate::pg::{self, Oid, TransactionScope};

#[derive(Default)]
struct State {
    /// An error ends a hold by ending the scope that it was taken in.
    holds: Vec<TransactionScope>,
    /// The notes wait for the end of a statement that took no hold, as it began without gt.
    postponed: Option<TransactionScope>,
    /// The calls of gt that are under way.
    calls: usize,
    /// By schema.
    notes: IndexMap<Oid, Notes>,
}

thread_local! {
    // Never dropped: at exit, PostgreSQL is gone before the thread's destructors run.
    static STATE: ManuallyDrop<RefCell<State>> = ManuallyDrop::default();
}

/// `work` must run no statement, which may call gt again.
fn with_state<T>(work: impl FnOnce(&mut State) -> T) -> T {
    STATE.with(|state| work(&mut state.borrow_mut()))
}

/// Runs its function when it is dropped, so after an error too.
struct Finally<F: Fn()>(F);

impl<F: Fn()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

fn count_holds() -> usize {
    with_state(|state| {
        while state.holds.pop_if(|scope| !scope.is_open()).is_some() {}
        state.postponed.take_if(|scope| !scope.is_open());
        if state.holds.is_empty() && state.postponed.is_none() {
            state.notes.clear();
        }
        state.holds.len()
    })
}

pub fn is_open() -> bool {
    count_holds() > 0 || with_state(|state| state.postponed.is_some())
}

pub fn hold() {
    count_holds();
    with_state(|state| state.holds.push(TransactionScope::current()));
}

pub fn release() -> Result<()> {
    if count_holds() == 1 {
        let postponed = pg::is_inside_missed_statement().then(TransactionScope::outermost);
        let is_due = postponed.is_none();
        with_state(|state| state.postponed = postponed);
        // The user's triggers on a watch's table may change the graph again.
        while is_due && let Some((schema, notes)) = with_state(|state| state.notes.pop()) {
            pg::check_for_interrupts();
            Home::at(schema)?.map_or(Ok(()), |home| follow(&home, notes))?;
        }
        if is_due && with_state(|state| state.calls) == 0 {
            invariants::check_immediate()?;
        }
    }
    with_state(|state| state.holds.pop());
    Ok(())
}

fn follow(home: &Home, notes: Notes) -> Result<()> {
    let chosen = open_to_refresh(home, |graph, watch| {
        let is_concerned =
            watch.timing == Timing::Statement && notes.concern(0, graph, watch) != Concern::Nothing;
        // The lock goes with a subtransaction that is rolled back, and the notes do not.
        if is_concerned && watch.is_locking() {
            as_owner(home, || home.lock_for_watches())?;
        }
        Ok(is_concerned)
    })?;
    let Some((graph, watches)) = chosen else { return Ok(()) };
    Round { graph, watches, places: 0..notes.end(), notes: Rc::new(notes.into()) }.run().map(drop)
}

/// To be called while the watches are held.
pub fn note(graph: &Graph, note: &Note) -> Result<()> {
    with_state(|state| state.notes.entry(graph.home.oid).or_default().add(graph, note))
}

/// The watches follow only when `work` is done, so a match that goes and comes back is not written.
/// Where it fails, the caller must see that it is rolled back.
pub fn as_one_change<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let outer = count_holds();
    hold();
    let _close = Finally(|| with_state(|state| state.holds.truncate(outer)));
    let result = work()?;
    release().map(|()| result)
}

/// The `immediate` constraints are checked only when `work` is done.
pub fn as_one_call<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let result = {
        with_state(|state| state.calls += 1);
        let _done = Finally(|| with_state(|state| state.calls -= 1));
        work()?
    };
    if with_state(|state| state.calls) == 0 && !is_open() {
        invariants::check_immediate()?;
    }
    Ok(result)
}

pub fn has_notes() -> bool {
    with_state(|state| !state.notes.is_empty())
}

/// At commit they are those of statements that have failed, and their file must not be left open.
pub fn drop_notes() {
    with_state(|state| state.notes.clear());
}
