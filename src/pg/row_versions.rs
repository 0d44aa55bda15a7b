//! Versions of rows: who has written one and when, and its lock.

use std::ptr::null_mut;

use gt_run::Value;
use pgrx::pg_sys::{self, ItemPointerData, LockTupleMode, LockWaitPolicy, Oid};

use super::memory::in_scratch;
use super::relation::OpenRelation;

/// Whether this `xmin` is the running transaction's, or that of one of its subtransactions.
pub fn is_own_write(xmin: &Value) -> bool {
    let Value::Word(id) = *xmin else { return false };
    // SAFETY: only compares the id with those of the running transaction.
    unsafe { pg_sys::TransactionIdIsCurrentTransactionId((id as u32).into()) }
}

/// Locks the version at this `ctid`, which the running query has found, as `FOR UPDATE` does. False
/// if another transaction has changed it or, unless it `waits`, holds it.
pub fn lock_row_version(table: Oid, place: &Value, waits: bool) -> bool {
    let table = OpenRelation::lock(table, pg_sys::RowShareLock as i32);
    let (Value::Bytes(place), Some(table)) = (place, table) else { return false };
    let policy = if waits { LockWaitPolicy::LockWaitBlock } else { LockWaitPolicy::LockWaitSkip };
    // SAFETY: the bytes are as many as a row id has. The query's snapshot keeps the version there.
    place.len() == size_of::<ItemPointerData>()
        && in_scratch(|| unsafe {
            let place = place.as_ptr().cast::<ItemPointerData>().read_unaligned();
            let mode = LockTupleMode::LockTupleExclusive;
            lock_at(&table, place, pg_sys::GetActiveSnapshot(), mode, policy)
        })
}

/// Returns whether it has locked the row.
///
/// # Safety
/// The table has a row at this place, which nobody can remove meanwhile.
pub(super) unsafe fn lock_at(
    table: &OpenRelation,
    mut place: ItemPointerData,
    snapshot: pg_sys::Snapshot,
    mode: LockTupleMode::Type,
    policy: LockWaitPolicy::Type,
) -> bool {
    // SAFETY: as the executor does, with a slot of the table's own kind.
    unsafe {
        let slot = pg_sys::table_slot_create(table.as_ptr(), null_mut());
        let result = pg_sys::table_tuple_lock(
            table.as_ptr(),
            &mut place,
            snapshot,
            slot,
            pg_sys::GetCurrentCommandId(true),
            mode,
            policy,
            0,
            &mut pg_sys::TM_FailureData::default(),
        );
        pg_sys::ExecDropSingleTupleTableSlot(slot);
        result == pg_sys::TM_Result::TM_Ok
    }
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
