//! Opens a graph for its watches: as its owner, and as it now is, whatever the snapshot.
//!
//! The graph is kept until the catalog's epoch changes, as it does with the definitions. Whoever changes
//! a watch first waits for the writers of its tables and for the turn, so no writer can miss that.

use std::cell::{OnceCell, RefCell};
use std::mem::ManuallyDrop;
use std::rc::Rc;

use gt_core::{Error, Name, Result, SqlState, TypeId};

use super::changes::ReadColumns;
use super::duties::duty;
use super::invariants;
use super::owner::{as_owner, is_restore};
use super::roster::{Roster, Watch, is_breakage};
use crate::graph::catalog::{CATALOG_TABLE, GRAPH_TABLE};
use crate::graph::{self, Graph, Home, Role};
use crate::pg::{self, TableLock, TransactionScope};

pub struct Opened {
    pub graph: Rc<Graph>,
    pub roster: Roster,
    /// By type, and made when first needed.
    columns: Vec<OnceCell<Option<ReadColumns>>>,
    /// Set where something is broken. Each transaction then looks whether it has been mended.
    scope: Option<TransactionScope>,
    epoch: u64,
    /// The owner may lose the right to read a table with a membership.
    roles_epoch: u64,
}

impl Opened {
    /// `None` if nothing that works reads the type.
    pub fn read_columns(&self, ty: TypeId) -> Option<&ReadColumns> {
        self.columns[ty.index()]
            .get_or_init(|| ReadColumns::of(&self.graph, self.roster.all(), ty))
            .as_ref()
    }
}

fn is_empty(home: &Home, table: &str) -> Result<bool> {
    let sql = format!("SELECT true FROM {} LIMIT 1", home.qualify(table));
    as_owner(home, || Ok(pg::system::run(&sql, &[])?.is_empty()))
}

fn warn_of_no_definitions(home: &Home) {
    if duty(home.oid).is_first_warning() {
        pg::warning(
            format!("graph \"{}\" has no definitions, so its watches have stopped", home.name),
            "Restore the data of gt_graph and gt_catalog too, or drop the schema.",
        );
    }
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
    let holds = |it: &Rc<Opened>| {
        it.graph.home == *home
            && (it.epoch, it.roles_epoch) == (epoch, pg::roles_epoch())
            && it.scope.iter().all(TransactionScope::is_open)
    };
    LAST.with(|last| last.borrow().clone()).filter(holds)
}

/// Whether a restore has yet to load `gt_graph` or `gt_catalog`, which a parallel one does in any
/// order. To be asked before the graph is opened, since either may arrive at any time.
pub fn awaits_definitions(home: &Home) -> Result<bool> {
    let awaits = is_restore(home)?
        && kept(home, pg::catalog_epoch()).is_none()
        && (is_empty(home, GRAPH_TABLE)? || is_empty(home, CATALOG_TABLE)?);
    if awaits {
        warn_of_no_definitions(home);
    }
    Ok(awaits)
}

/// To be called with a writer's lock on a watched table, or in the turn. The watches that have
/// stopped are marked as stale at commit. `None` if the graph does not open, which stops them all.
pub fn open(home: &Home) -> Result<Option<Rc<Opened>>> {
    let (epoch, roles_epoch) = (pg::catalog_epoch(), pg::roles_epoch());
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
        Err(cause) if cause.code == SqlState::DATA_CORRUPTED && is_empty(home, CATALOG_TABLE)? => {
            warn_of_no_definitions(home);
            return Ok(None);
        }
        graph => graph?,
    };
    let roster = Roster::of(&graph)?;
    let has_stopped = roster.stopped.len() + roster.broken.len() > 0;
    // Compiling a watch waits for whoever alters its tables, and a rename brings new sources.
    if has_stopped && pg::catalog_epoch() != epoch {
        return open(home);
    }
    roster.stopped.iter().for_each(|(name, cause)| miss(home, name, cause));
    let scope = (has_stopped || graph.has_faults()).then(TransactionScope::current);
    let columns = graph.metamodel().type_ids().map(|_| OnceCell::new()).collect();
    let opened = Rc::new(Opened { graph, roster, columns, scope, epoch, roles_epoch });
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
