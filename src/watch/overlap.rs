//! Notices where a refresh sees changes whose touches come only later.
//!
//! That happens when a statement calls a function that writes too, or when a trigger on one watch's
//! table writes what another watch reads. Refreshes that overlap in this way must all follow a walk
//! to the same end: see [`gt_plan::Routes`]. So from then on the transaction takes the usual end. If
//! it has already taken another, the late changes count as changes to anything.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use crate::pg::{self, TransactionScope};

#[derive(Default)]
struct State {
    transaction: Option<TransactionScope>,
    /// The commands at which routes last led to one of several ends, and to another than the usual.
    last_choice: u32,
    last_unusual_choice: u32,
    has_overlapped: bool,
    noted: u64,
}

thread_local! {
    static STATE: ManuallyDrop<RefCell<State>> = ManuallyDrop::default();
}

fn with_state<T>(work: impl FnOnce(&mut State) -> T) -> T {
    STATE.with(|state| {
        let state = &mut *state.borrow_mut();
        if !state.transaction.as_ref().is_some_and(TransactionScope::is_open) {
            *state = State { transaction: Some(TransactionScope::outermost()), ..State::default() };
        }
        work(state)
    })
}

/// To be called in a statement's trigger. Returns whether its touches will be enough.
pub fn note_statement() -> bool {
    let began = pg::running_command();
    with_state(|state| {
        state.noted += 1;
        state.has_overlapped |= began < state.last_choice;
        began >= state.last_unusual_choice
    })
}

pub fn note_choice(is_usual: bool) {
    let now = pg::current_command();
    with_state(|state| {
        state.last_choice = now;
        if !is_usual {
            state.last_unusual_choice = now;
        }
    });
}

/// Changes with each statement that is noted.
pub fn noted() -> u64 {
    with_state(|state| state.noted)
}

/// Whether no statement has been noted since `noted`, and no refreshes have overlapped before.
pub fn is_nothing_ahead(noted: u64) -> bool {
    with_state(|state| {
        state.has_overlapped |= state.noted != noted;
        !state.has_overlapped
    })
}
