//! Keeps graphs open between calls, and takes their locks.

use std::cell::RefCell;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::ManuallyDrop;
use std::rc::Rc;

use gt_core::{Error, Result, SqlState};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::catalog::{self, CATALOG_TABLE, GRAPH_TABLE};
use super::{Graph, Home};
use crate::pg::{
    self, Oid, Planning, Privilege, SearchPath, Signature, Statement, Subtransaction, TableLock,
    TransactionMark, system,
};

const MAX_GRAPHS: usize = 16;

#[derive(Default)]
struct Slot {
    graph: Option<(Version, Rc<Graph>)>,
    /// Those on `gt_graph` and on catalogs, which hold for any version of the graph. By their text.
    statements: FxHashMap<String, Rc<Statement>>,
    lock: Option<TransactionMark>,
    /// The snapshot was found to be no older than any sharer's commit, under the lock.
    past_sharers: Option<TransactionMark>,
}

/// Differs after any change to the definitions or the tables, and after the rollback of one.
#[derive(Clone, Copy, PartialEq)]
struct Version {
    epoch: u64,
    definitions: u64,
}

thread_local! {
    // Never dropped: at exit, PostgreSQL is gone before the thread's destructors run.
    static SLOTS: ManuallyDrop<RefCell<IndexMap<Oid, Slot>>> = ManuallyDrop::default();
}

/// `work` must not call PostgreSQL, which may call gt again.
fn with_slot<T>(home: &Home, work: impl FnOnce(&mut Slot) -> T) -> T {
    SLOTS.with(|slots| {
        let mut slots = slots.borrow_mut();
        if slots.len() >= MAX_GRAPHS && !slots.contains_key(&home.oid) {
            slots.shift_remove_index(0);
        }
        work(slots.entry(home.oid).or_default())
    })
}

pub(super) fn kept_statement(
    home: &Home,
    sql: String,
    signature: Signature,
) -> Result<Rc<Statement>> {
    if let Some(statement) = with_slot(home, |slot| slot.statements.get(&sql).cloned()) {
        return Ok(statement);
    }
    let statement = Rc::new(Statement::prepare(&sql, signature, Planning::AsWritten)?);
    with_slot(home, |slot| slot.statements.insert(sql, statement.clone()));
    Ok(statement)
}

fn without_inputs() -> Signature {
    Signature::new(SearchPath::system(), Vec::new())
}

/// Differs whenever a definition was added, changed or removed, or such a change undone.
fn fingerprint(home: &Home, catalog: Oid) -> Result<u64> {
    // Only a local heap tells the versions of its rows.
    let columns =
        if pg::is_local_heap(catalog) { "xmin, ctid" } else { "hashtextextended(c::text, 0)" };
    let sql = format!("SELECT {columns} FROM {} c", home.qualify(CATALOG_TABLE));
    let mut sum = 0u64;
    kept_statement(home, sql, without_inputs())?.run([], &mut |row| {
        let mut hasher = DefaultHasher::new();
        row.hash(&mut hasher);
        // A sum is the same in any order of the rows.
        sum = sum.wrapping_add(hasher.finish());
        Ok(())
    })?;
    Ok(sum)
}

pub fn open(home: &Home) -> Result<Rc<Graph>> {
    let catalog = home.relation(CATALOG_TABLE)?;
    // Whoever may not read the definitions gets PostgreSQL's error from loading them.
    let definitions = match pg::has_privilege(catalog, Privilege::Select) {
        true => Some(fingerprint(home, catalog)?),
        false => None,
    };
    let version =
        definitions.map(|definitions| Version { epoch: pg::catalog_epoch(), definitions });
    let (cached, earlier) = with_slot(home, |slot| slot.graph.clone()).unzip();
    if let Some(graph) = earlier.clone().filter(|_| cached == version) {
        return Ok(graph);
    }
    let has_same_rows = cached.map(|it| it.definitions) == definitions;
    let graph = Graph::load(home, earlier.as_deref(), has_same_rows)?;
    let graph = Rc::new_cyclic(|shared| Graph { shared: shared.clone(), ..graph });
    // No invalidation would tell that a missing table is back.
    let version = version.filter(|_| !graph.has_faults());
    with_slot(home, |slot| slot.graph = version.map(|version| (version, graph.clone())));
    Ok(graph)
}

/// Waits for those who are altering its tables, and then opens it as they have left it.
pub fn open_whole(home: &Home) -> Result<Rc<Graph>> {
    let graph = open(home)?;
    graph.lock_to_read(graph.metamodel().type_ids())?;
    open(home)
}

pub fn open_to_write(home: &Home) -> Result<Rc<Graph>> {
    home.hold_names();
    home.lock()?;
    open(home)
}

/// Opens it under its shared lock, which keeps out definitions and all that takes the whole lock.
/// The caller must call [`Home::leave_trace`] before it writes.
pub fn open_to_share(home: &Home) -> Result<Rc<Graph>> {
    home.hold_names();
    home.share()?;
    let (graph, catalog) = (open(home)?, home.relation(CATALOG_TABLE)?);
    // All who share must go by the same rules, as each one's locks depend on the others'. After a
    // rename, even an older snapshot has opened the latest.
    if !pg::is_snapshot_current()
        && fingerprint(home, catalog)? != pg::with_latest_snapshot(|| fingerprint(home, catalog))?
        && *graph.entries != *pg::with_latest_snapshot(|| catalog::read(home))?
    {
        return Err(pg::sharing::conflict("a concurrent change of the graph's definitions"));
    }
    Ok(graph)
}

impl Home {
    /// Takes the graph's lock until the transaction ends. It is an update of one row, so a snapshot
    /// older than another writer's commit fails with PostgreSQL's own 40001.
    pub fn lock(&self) -> Result<()> {
        self.lock_for_watches()?;
        let is_checked =
            with_slot(self, |slot| slot.past_sharers).is_some_and(TransactionMark::still_stands);
        if is_checked || pg::is_snapshot_current() {
            return Ok(());
        }
        if pg::find_relation(self.oid, CATALOG_TABLE)?.is_some_and(pg::sharing::is_stale) {
            return Err(pg::sharing::conflict("a concurrent rewrite of the graph"));
        }
        let mark = TransactionMark::after_write();
        with_slot(self, |slot| slot.past_sharers = Some(mark));
        Ok(())
    }

    /// The same for one who reads only the latest state, and so need not ask what sharers have done.
    pub fn lock_for_watches(&self) -> Result<()> {
        if with_slot(self, |slot| slot.lock).is_some_and(TransactionMark::still_stands) {
            return Ok(());
        }
        self.table_to_lock()?;
        let sql =
            format!("UPDATE {} SET writer = NULL RETURNING format", self.qualify(GRAPH_TABLE));
        let formats = kept_statement(self, sql, without_inputs())?.rows(&[])?;
        catalog::require_format(self, &formats.concat())?;
        let lock = TransactionMark::after_write();
        with_slot(self, |slot| slot.lock = Some(lock));
        Ok(())
    }

    /// `gt_graph`, if the caller may take the graph's lock.
    fn table_to_lock(&self) -> Result<Oid> {
        let table = self.relation(GRAPH_TABLE)?;
        if !pg::has_column_privilege(table, "writer", Privilege::Update)? {
            return Err(Error::new(
                SqlState::INSUFFICIENT_PRIVILEGE,
                format!("permission denied for table {GRAPH_TABLE}"),
            )
            .with_hint(format!(
                "To change the graph, a role needs GRANT UPDATE (writer) ON {}.",
                self.qualify(GRAPH_TABLE)
            )));
        }
        Ok(table)
    }

    /// A `SHARE` lock on `gt_graph` conflicts with the update of its row, and makes no row version.
    fn share(&self) -> Result<()> {
        loop {
            let table = self.table_to_lock()?;
            // Those who wait for this transaction's whole lock would keep it from the shared one.
            if pg::sharing::has_written_to(table) {
                return self.lock();
            }
            pg::lock_tables(&[(table, TableLock::Share)], true);
            // The graph may have been dropped meanwhile, and made again.
            if self.relation(GRAPH_TABLE)? == table {
                return Ok(());
            }
        }
    }

    /// Lets [`Self::lock`] tell that its snapshot is older than this transaction's commit.
    pub fn leave_trace(&self) -> Result<()> {
        self.relation(CATALOG_TABLE).map(pg::sharing::leave_trace)
    }

    /// Also keeps writers out of the tables. Some take the graph's lock first and some a table's, so
    /// this never waits for the one while it holds the other.
    pub fn lock_with(&self, tables: &[Oid]) -> Result<()> {
        let is_own = |table: &&Oid| pg::has_rights_of(pg::owner_of(**table));
        let tables = Vec::from_iter(
            tables.iter().filter(is_own).map(|&it| (it, TableLock::ShareRowExclusive)),
        );
        let free_row =
            format!("SELECT true FROM {} FOR NO KEY UPDATE SKIP LOCKED", self.qualify(GRAPH_TABLE));
        let past_sharers = [(self.relation(GRAPH_TABLE)?, TableLock::RowExclusive)];
        let mut is_graph_first = true;
        while !tables.is_empty() {
            let attempt = Subtransaction::begin();
            let has_all = if is_graph_first {
                self.lock()?;
                pg::lock_tables(&tables, false)
            } else {
                pg::wait_for_tables(&tables)?;
                pg::lock_tables(&past_sharers, false) && !system::run(&free_row, &[])?.is_empty()
            };
            attempt.end(has_all);
            if has_all {
                break;
            }
            is_graph_first = !is_graph_first;
        }
        self.lock()
    }
}
