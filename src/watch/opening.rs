//! Opens a graph for its watches: as its owner, and as it now is, whatever the snapshot.
//!
//! The graph is kept for the rest of the (sub)transaction. Whoever changes a watch first waits for
//! the writers of its tables and for the turn, so nothing that matters here can change meanwhile.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use gt_core::{Error, Name, Result, SqlState};

use super::duties::duty;
use super::invariants;
use super::owner::as_owner;
use super::roster::{Roster, Watch, is_breakage};
use crate::graph::catalog::CATALOG_TABLE;
use crate::graph::{self, Graph, Home, Role};
use crate::pg::{self, TableLock, TransactionScope};

pub struct Opened {
    pub graph: Rc<Graph>,
    pub roster: Roster,
    scope: TransactionScope,
    epoch: u64,
}

fn has_no_definitions(home: &Home) -> Result<bool> {
    let sql = format!("SELECT true FROM {} LIMIT 1", home.qualify(CATALOG_TABLE));
    as_owner(home, || Ok(pg::system::run(&sql, &[])?.is_empty()))
}

/// Warns once in a transaction.
fn miss(home: &Home, name: &Name, cause: &Error) {
    if duty(home.oid).note_missed(name) {
        pg::warning(
            format!("the watch on \"{name}\" has stopped: {}", cause.message),
            "gt_check says how to mend it. gt_unwatch ends it.",
        );
    }
}

thread_local! {
    // Never dropped: at exit, PostgreSQL is gone before the thread's destructors run.
    static LAST: ManuallyDrop<RefCell<Option<Rc<Opened>>>> = ManuallyDrop::default();
}

/// The graph, if it is open already.
pub fn kept(home: &Home, epoch: u64) -> Option<Rc<Opened>> {
    let holds = |it: &Rc<Opened>| it.graph.home == *home && it.epoch == epoch && it.scope.is_open();
    LAST.with(|last| last.borrow().clone()).filter(holds)
}

/// To be called with a writer's lock on a watched table, or in the turn. The watches that have
/// stopped are marked as stale at commit. `None` if the graph does not open, which stops them all.
pub fn open(home: &Home) -> Result<Option<Rc<Opened>>> {
    let epoch = pg::catalog_epoch();
    if let Some(opened) = kept(home, epoch) {
        return Ok(Some(opened));
    }
    let graph = match as_owner(home, || pg::in_latest_state(|| graph::open(home))) {
        Err(cause) if is_breakage(&cause) => {
            let entries = invariants::require_none_in(home, &cause)?;
            let watched = entries.iter().filter(|entry| entry.is_watched);
            watched.for_each(|entry| miss(home, &entry.definition.name, &cause));
            return Ok(None);
        }
        // A dump of the schema alone has the triggers, and no definitions.
        Err(cause) if cause.code == SqlState::DATA_CORRUPTED && has_no_definitions(home)? => {
            let graph = &home.name;
            if duty(home.oid).is_first_warning() {
                let hint = "Restore the data of gt_graph and gt_catalog too, or drop the schema.";
                pg::warning(
                    format!("graph \"{graph}\" has no definitions, so its watches have stopped"),
                    hint,
                );
            }
            return Ok(None);
        }
        graph => graph?,
    };
    let (roster, scope) = (Roster::of(&graph)?, TransactionScope::current());
    // Compiling a watch waits for whoever alters its tables, and a rename brings new sources.
    if roster.stopped.len() + roster.broken.len() > 0 && pg::catalog_epoch() != epoch {
        return open(home);
    }
    roster.stopped.iter().for_each(|(name, cause)| miss(home, name, cause));
    let opened = Rc::new(Opened { graph, roster, scope, epoch });
    LAST.with(|last| last.replace(Some(opened.clone())));
    Ok(Some(opened))
}

/// For when this transaction changes the definitions, or has only now got the turn.
pub fn forget() {
    LAST.with(|last| last.take());
}

type Chosen = (Rc<Graph>, Vec<Rc<Watch>>);

/// The graph with the chosen watches, once nobody is altering the tables that they read. `None` if
/// there are none.
pub fn open_to_refresh(
    home: &Home,
    is_chosen: impl Fn(&Graph, &Watch) -> Result<bool>,
) -> Result<Option<Chosen>> {
    open_with(home, |graph, watch| Ok(watch.role == Role::Watch && is_chosen(graph, watch)?))
}

/// The same, where constraints and triggers can be chosen too.
pub fn open_with(
    home: &Home,
    is_chosen: impl Fn(&Graph, &Watch) -> Result<bool>,
) -> Result<Option<Chosen>> {
    while let Some(opened) = open(home)? {
        let (graph, mut chosen) = (opened.graph.clone(), Vec::new());
        for watch in opened.roster.all() {
            chosen.extend(is_chosen(&graph, watch)?.then(|| watch.clone()));
        }
        let tables = chosen.iter().flat_map(|watch| &watch.tables);
        pg::lock_tables(&Vec::from_iter(tables.map(|&it| (it, TableLock::AccessShare))), true);
        if pg::catalog_epoch() == opened.epoch {
            return Ok((!chosen.is_empty()).then_some((graph, chosen)));
        }
    }
    Ok(None)
}
