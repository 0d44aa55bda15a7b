//! Gathers what statements touch, and has the watches refreshed when the change is complete.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use gt_lang::{Error, Result, SqlState};
use indexmap::IndexMap;

use super::refresh::refresh_around;
use super::{as_owner, changes};
use crate::graph::{self, Graph, Home, Touch};
use crate::pg::{self, Firing, Oid, SearchPath};

/// More than these are not kept: it is then about as quick to search anew.
const MOST_TOUCHES: usize = 200_000;

/// What the watches of one graph have yet to follow.
pub struct Backlog {
    pub graph: Rc<Graph>,
    pub touches: Vec<Touch>,
    /// Tables in which anything may have changed.
    pub upturned: Vec<Oid>,
}

#[derive(Default)]
struct State {
    /// By schema. `None` while no change is under way.
    backlogs: Option<IndexMap<Oid, Backlog>>,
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
struct Finally(fn());

impl Drop for Finally {
    fn drop(&mut self) {
        self.0();
    }
}

pub fn is_open() -> bool {
    with_state(|state| state.backlogs.is_some())
}

/// The watches follow only when `work` is done, so a match that goes and comes back is not written.
/// Where it fails, the caller must see that it is rolled back.
pub fn as_one_change<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    if is_open() {
        return work();
    }
    with_state(|state| state.backlogs = Some(IndexMap::new()));
    let _close = Finally(|| drop(with_state(|state| state.backlogs.take())));
    let result = work()?;
    // The user's triggers on a watch's table may change the graph again.
    while let Some((_, backlog)) = with_state(|state| state.backlogs.as_mut()?.pop()) {
        pg::check_for_interrupts();
        let graph = &backlog.graph;
        as_owner(&graph.home, &graph.watches.path, || {
            // The lock goes with a subtransaction that is rolled back, and the touches do not.
            graph.home.lock()?;
            graph.all_watches()?.iter().try_for_each(|watched| refresh_around(watched, &backlog))
        })?;
    }
    Ok(result)
}

/// Returns also whether the graph had a backlog, which is lost.
pub fn suspended<T>(home: &Home, work: impl FnOnce() -> Result<T>) -> Result<(T, bool)> {
    let backlog = with_state(|state| {
        state.suspended.push(home.oid);
        state.backlogs.as_mut()?.swap_remove(&home.oid)
    });
    let _resume = Finally(|| _ = with_state(|state| state.suspended.pop()));
    Ok((work()?, backlog.is_some()))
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
    if with_state(|state| state.suspended.contains(&home.oid)) {
        return Ok(());
    }
    as_one_change(|| {
        as_owner(&home, &SearchPath::system(), || {
            home.lock()?;
            if firing.is_after() { note(graph::open(&home)?, firing) } else { Ok(()) }
        })
    })
}

fn note(graph: Rc<Graph>, firing: &Firing) -> Result<()> {
    let (watches, tables) = (graph.all_watches()?, firing.tables());
    for ty in graph.metamodel().type_ids().filter(|&ty| tables.contains(&graph.storage.table(ty))) {
        let touches = changes::touches(&graph, &watches, ty, firing, MOST_TOUCHES);
        if touches.as_ref().is_some_and(Vec::is_empty) {
            continue;
        }
        with_state(|state| {
            let empty =
                || Backlog { graph: graph.clone(), touches: Vec::new(), upturned: Vec::new() };
            let backlog =
                state.backlogs.get_or_insert_default().entry(graph.home.oid).or_insert_with(empty);
            match touches.filter(|it| it.len() + backlog.touches.len() <= MOST_TOUCHES) {
                Some(touches) => backlog.touches.extend(touches),
                None => backlog.upturned.push(graph.storage.table(ty)),
            }
        });
    }
    Ok(())
}
