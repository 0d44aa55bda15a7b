//! Locks given rows, on this server or on Citus's workers.

use gt_core::{Result, TypeId};
use gt_run::Key;
use gt_store::{Command, Database, RowLock};

use super::Connection;
use crate::graph::Graph;
use crate::pg::{self, Placement, SearchPath, TableLock};

pub fn lock_rows(graph: &Graph, ty: TypeId, lock: RowLock, keys: &[Key]) -> Result<()> {
    /// Citus locks rows on one shard at a time. For more than these, the table is locked instead.
    const MOST_SHARDED_ROWS: usize = 100;
    let lock_some = |keys| Connection::new(graph).count(Command::Lock(ty, lock), keys).map(drop);
    match graph.storage.placement(ty) {
        Placement::Sharded if keys.len() <= MOST_SHARDED_ROWS => {
            keys.chunks(1).try_for_each(lock_some)
        }
        Placement::Sharded if lock == RowLock::Read => lock_on_workers(graph, ty, TableLock::Share),
        Placement::Sharded => lock_on_workers(graph, ty, TableLock::ShareRowExclusive),
        _ => lock_some(keys),
    }
}

/// Citus passes on only the locks that a statement asks for.
pub fn lock_on_workers(graph: &Graph, ty: TypeId, lock: TableLock) -> Result<()> {
    let mode = if lock == TableLock::Share { "SHARE" } else { "SHARE ROW EXCLUSIVE" };
    pg::execute(
        &format!("LOCK TABLE {} IN {mode} MODE", graph.storage.mapping[ty].table),
        &SearchPath::system(),
    )
}
