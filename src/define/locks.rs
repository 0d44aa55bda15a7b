//! The locks that a change takes. The server's shared table holds one for each object that is made or dropped.

use gt_core::{Error, Result, SqlState, quote};
use rustc_hash::FxHashSet;

use crate::graph::Home;
use crate::graph::catalog::GRAPH_TABLE;
use crate::pg::system::select;
use crate::pg::{self, Lock, Oid, OwnLock, TableLock};

pub const OUT_OF_MEMORY: SqlState = SqlState("53200");

/// Dropping that takes fewer locks keeps them all, as PostgreSQL does, if the server has room.
const FEW_LOCKS: usize = 1000;
/// About the most that one statement takes.
const LOCKS_PER_STATEMENT: usize = 30;

/// The rounds of attempts after which a lock that is not needed is given up.
const SOON: usize = 3;

/// Whether to keep out the plain writers who take a graph's lock.
#[derive(Clone, Copy, PartialEq)]
pub enum GraphLock {
    No,
    IfSoonFree,
    Yes,
}

/// Locks the relations, and keeps out the calls that change the graphs. Returns whether it has the graphs' locks.
pub fn keep_users_out(
    graphs: &[Home],
    graph_lock: GraphLock,
    relations: &[Oid],
    relation_lock: TableLock,
) -> Result<bool> {
    if graphs.is_empty() {
        return Ok(pg::lock_tables(
            &Vec::from_iter(relations.iter().map(|&it| (it, relation_lock))),
            true,
        ));
    }
    let rows = graphs.iter().map(|home| home.relation(GRAPH_TABLE)).collect::<Result<Vec<_>>>()?;
    let all = |tables: &[Oid], lock| Vec::from_iter(tables.iter().map(|&it| Lock::Table(it, lock)));
    let mut calls = Vec::from_iter(graphs.iter().map(|home| Lock::Own(OwnLock::NoCalls(home.oid))));
    // This stops the calls that only share the graph's lock.
    calls.extend(all(&rows, TableLock::RowExclusive));
    let whole = all(&rows, TableLock::Exclusive);
    let taken = pg::lock_together(|round| {
        let mut turned = relations.to_vec();
        turned.rotate_left((round + round / 2) % relations.len().max(1));
        let (calls, tables) = (&calls[..], &all(&turned, relation_lock)[..]);
        if graph_lock == GraphLock::No || graph_lock == GraphLock::IfSoonFree && round >= SOON {
            return vec![[calls, tables].concat(), [tables, calls].concat()];
        }
        // A call takes the graph's lock before a table's, and a plain writer after it. That writer's
        // watch may then read another table. So each order lets some kind of transaction finish.
        let writers = &all(&turned, TableLock::ShareRowExclusive)[..];
        vec![
            [calls, tables, &whole].concat(),
            [calls, writers, &whole, tables].concat(),
            [calls, &whole, tables].concat(),
            [tables, calls, &whole].concat(),
        ]
    })?;
    Ok(whole.iter().all(|it| taken.contains(it)))
}

pub struct LockTable {
    per_transaction: usize,
    transactions: usize,
}

impl LockTable {
    pub fn read() -> Result<Self> {
        let sql = "SELECT ARRAY[current_setting('max_locks_per_transaction')::int,
            current_setting('max_connections')::int + current_setting('max_prepared_transactions')::int]";
        let [per_transaction, transactions] = select::<[usize; 2]>(sql, &[])?[0];
        Ok(Self { per_transaction, transactions })
    }

    fn nominal_size(&self) -> usize {
        self.per_transaction * self.transactions
    }

    /// The table borrows spare shared memory, and so holds more than its nominal size.
    pub fn is_surely_too_small(&self, locks: usize) -> bool {
        locks > 2 * self.nominal_size()
    }

    pub fn advice(&self, locks: usize) -> String {
        let needed =
            locks.div_ceil(self.transactions).max(self.per_transaction + 1).next_power_of_two();
        format!(
            "Raise max_locks_per_transaction from {} to {needed}, and restart the server.",
            self.per_transaction
        )
    }
}

/// Keeps dropping from needing more locks than making did.
///
/// Making a relation locks only the relation. Dropping it also locks each of its parts: its row
/// type, rule, triggers, constraints and defaults. Whoever would alter one of those waits for the
/// relation's lock, which stays. So the locks on the parts are given back.
pub struct DropLocks {
    /// Those that the transaction had already. `None` where none are to be given back.
    earlier: Option<FxHashSet<[u32; 2]>>,
    statements: usize,
    statements_per_release: usize,
}

impl DropLocks {
    pub fn before(expected_locks: usize) -> Result<Self> {
        let few = match expected_locks {
            0 => FEW_LOCKS,
            _ => LockTable::read()?.nominal_size().min(FEW_LOCKS),
        };
        let earlier = (expected_locks >= few).then(locked_parts).transpose()?;
        Ok(Self {
            earlier: earlier.map(FxHashSet::from_iter),
            statements: 0,
            statements_per_release: few.div_ceil(LOCKS_PER_STATEMENT),
        })
    }

    pub fn after_statement(&mut self) -> Result<()> {
        self.statements += 1;
        let is_due = self.statements.is_multiple_of(self.statements_per_release);
        if let Some(earlier) = self.earlier.as_ref().filter(|_| is_due) {
            for [catalog, part] in locked_parts()?.into_iter().filter(|it| !earlier.contains(it)) {
                pg::unlock_dropped_object(catalog.into(), part.into());
            }
        }
        Ok(())
    }
}

/// The dropped ones that this transaction has locked, each with its catalog.
fn locked_parts() -> Result<Vec<[u32; 2]>> {
    let sql = "SELECT ARRAY[classid::int8, objid::int8] FROM pg_locks
        WHERE pid = pg_backend_pid() AND locktype = 'object' AND mode = 'AccessExclusiveLock'
            AND classid = ANY ('{pg_type, pg_rewrite, pg_trigger, pg_constraint, pg_attrdef}'::regclass[])
            AND (pg_identify_object(classid, objid, 0)).identity IS NULL";
    select(sql, &[])
}

/// Says how to drop a graph that many transactions have made, and that one cannot drop.
pub fn with_way_out(error: Error, home: &Home) -> Error {
    if error.code != OUT_OF_MEMORY {
        return error;
    }
    let graph = quote::literal(&quote::identifier(&home.name));
    error.with_hint(format!(
        "Raise max_locks_per_transaction. Or first drop some of gt_definitions({graph}), last \
         ones first, each with gt_drop(name, true, {graph}) in a transaction of its own."
    ))
}
