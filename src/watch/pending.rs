//! Gathers what statements touch, and has the watches refreshed when the change is complete.
//!
//! One statement can fire many triggers, and between them the graph is half changed. So whatever
//! spans several of them holds the watches, and the last to let go refreshes them.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use gt_core::{Error, Result, SqlState};
use gt_plan::Touch;
use gt_run::Element;
use indexmap::IndexMap;

use super::owner::{as_owner, is_authorised, with_owners_code};
use super::refresh::{rebuild, refresh_around};
use super::{all_watches, changes};
use crate::graph::{self, Graph, Home};
use crate::pg::{self, Firing, Oid, TransactionScope};

/// More than these are not kept: it is then about as quick to search anew.
const MOST_TOUCHES: usize = 200_000;

/// What the watches of one graph have yet to follow.
#[derive(Default)]
pub struct Backlog {
    pub touches: Vec<Touch<Element>>,
    /// Tables in which anything may have changed.
    pub untraced: Vec<Oid>,
    /// The definitions have changed meanwhile, so the touches cannot be read.
    pub is_void: bool,
    /// Nothing else has changed since the watches were last right.
    pub is_whole: bool,
}

#[derive(Default)]
struct State {
    /// An error ends a hold by ending the scope that it was taken in.
    holds: Vec<TransactionScope>,
    /// The backlogs wait for the end of a statement that took no hold, as it began without gt.
    postponed: Option<TransactionScope>,
    /// By schema.
    backlogs: IndexMap<Oid, Backlog>,
    /// The graphs whose definitions are changing, and whose watches are then made anew.
    suspended: Vec<Oid>,
}

thread_local! {
    // Never dropped: at exit, PostgreSQL is gone before the thread's destructors run.
    static STATE: ManuallyDrop<RefCell<State>> = ManuallyDrop::default();
}

/// `work` must not call PostgreSQL, which may call gt again.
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
            state.backlogs.clear();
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
        while is_due && let Some((schema, backlog)) = with_state(|state| state.backlogs.pop()) {
            pg::check_for_interrupts();
            Home::at(schema)?.map_or(Ok(()), |home| follow(&home, &backlog))?;
        }
    }
    with_state(|state| state.holds.pop());
    Ok(())
}

fn follow(home: &Home, backlog: &Backlog) -> Result<()> {
    // The lock goes with a subtransaction that is rolled back, and the touches do not.
    let graph = as_owner(home, || graph::open_to_write(home))?;
    with_owners_code(&graph, || {
        all_watches(&graph)?.iter().try_for_each(|watched| match watched.is_outdated(&graph)? {
            true => rebuild(&graph, watched),
            false => refresh_around(&graph, watched, backlog).map(drop),
        })
    })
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

/// No trigger is heeded while `work` changes the definitions.
pub fn suspended<T>(home: &Home, work: impl FnOnce() -> Result<T>) -> Result<T> {
    with_state(|state| {
        state.suspended.push(home.oid);
        state.backlogs.entry(home.oid).or_default().is_void = true;
    });
    let _resume = Finally(|| _ = with_state(|state| state.suspended.pop()));
    work()
}

pub fn on_firing(firing: &Firing) -> Result<()> {
    let home =
        firing.schema_in_condition().map(Home::at).transpose()?.flatten().ok_or_else(|| {
            Error::new(
                SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE,
                "a watch's trigger names no graph",
            )
            .with_hint("Only gt_watch may make such a trigger.")
        })?;
    if with_state(|state| state.suspended.contains(&home.oid)) || !is_authorised(&home, firing)? {
        return Ok(());
    }
    // A subtype's view passes a statement on row by row, and table by table.
    match (firing.is_on_view(), firing.is_after()) {
        (true, true) => release(),
        (true, false) => {
            hold();
            Ok(())
        }
        (false, false) => as_owner(&home, || home.lock()),
        (false, true) => {
            as_one_change(|| as_owner(&home, || note(&*graph::open_to_write(&home)?, firing)))
        }
    }
}

fn note(graph: &Graph, firing: &Firing) -> Result<()> {
    let (watches, tables) = (all_watches(graph)?, firing.tables());
    for ty in graph.metamodel().type_ids().filter(|&ty| tables.contains(&graph.storage.table(ty))) {
        let touches = changes::touches(graph, &watches, ty, firing, MOST_TOUCHES);
        if touches.as_ref().is_some_and(Vec::is_empty) {
            continue;
        }
        let table = graph.storage.table(ty);
        with_state(|state| {
            let backlog = state.backlogs.entry(graph.home.oid).or_default();
            backlog.is_whole = true;
            match touches.filter(|it| it.len() + backlog.touches.len() <= MOST_TOUCHES) {
                Some(touches) => backlog.touches.extend(touches),
                None if backlog.untraced.contains(&table) => {}
                None => backlog.untraced.push(table),
            }
        });
    }
    Ok(())
}
