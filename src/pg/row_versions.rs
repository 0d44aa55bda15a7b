//! Who has written a version of a row, and when.

use gt_run::Value;
use pgrx::pg_sys;

/// Whether this `xmin` is the running transaction's, or that of one of its subtransactions.
pub fn is_own_write(xmin: &Value) -> bool {
    let Value::Word(id) = *xmin else { return false };
    // SAFETY: only compares the id with those of the running transaction.
    unsafe { pg_sys::TransactionIdIsCurrentTransactionId((id as u32).into()) }
}

/// The commands of a transaction are numbered in the order in which they begin.
pub fn current_command() -> u32 {
    // SAFETY: reads a counter.
    unsafe { pg_sys::GetCurrentCommandId(false) }
}

/// In a trigger, the number of the statement that fires it.
pub fn running_command() -> u32 {
    // SAFETY: the active snapshot is only read.
    unsafe { if pg_sys::ActiveSnapshotSet() { (*pg_sys::GetActiveSnapshot()).curcid } else { 0 } }
}
