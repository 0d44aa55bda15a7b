//! Tells whether a transaction that shared a graph's lock has committed since this one's snapshot.
//!
//! Whoever takes the whole lock updates a row, and so PostgreSQL refuses a later taker whose snapshot
//! is older. Sharers update nothing. Each locks one row of a table instead, which makes no row
//! version, but leaves its transaction id in the row's header.
//!
//! A later locker drops the ids of those that have ended. It ends after them, though, so it is enough
//! to ask whether the last lockers had ended before the snapshot. Only this transaction's own lock
//! hides something that way, and so it looks before it locks.
//!
//! VACUUM keeps a lone id for as long as some snapshot can ask about it, but erases a group of ids as
//! soon as all have ended. So a sharer looks for a row that it can have alone, and those who find none
//! all share the first row. Only there can a trace be lost.

use std::cell::RefCell;
use std::ffi::c_int;
use std::ptr::null_mut;

use gt_core::{Error, Result, SqlState};
use pgrx::pg_sys::{self, ItemPointerData, LockTupleMode, Oid, TransactionId};

use super::locks::{TableLock, is_free};
use super::memory::in_scratch;
use super::relation::{OpenRelation, open_heap};
use super::system::{oid_text, select};
use super::transaction::{TransactionScope, check_for_interrupts, is_snapshot_current};

// From `access/multixact.h`, which pgrx leaves out.
unsafe extern "C-unwind" {
    fn GetMultiXactIdMembers(
        multi: pg_sys::MultiXactId,
        members: *mut *mut pg_sys::MultiXactMember,
        is_from_old_version: bool,
        only_if_running: bool,
    ) -> c_int;
}

/// Sharers spread over so many rows.
const MOST_ROWS: usize = 64;

/// A sharer tries so many of them before it shares the first.
const MOST_TRIES: usize = 4;

thread_local! {
    /// The tables in which this transaction's lock may have replaced a trace that is newer than its snapshot.
    static OVERWRITTEN: RefCell<Vec<(Oid, TransactionScope)>> = const { RefCell::new(Vec::new()) };
}

pub fn conflict(cause: &str) -> Error {
    Error::new(
        SqlState::SERIALIZATION_FAILURE,
        format!("could not serialize access due to {cause}"),
    )
    .with_hint("The transaction might succeed if retried.")
}

/// Whether this transaction holds the lock of a writer on the table.
pub fn has_written_to(table: Oid) -> bool {
    // SAFETY: looks at this backend's own locks on an open relation.
    open_heap(table).is_some_and(|table| unsafe {
        pg_sys::CheckRelationLockedByMe(table.as_ptr(), TableLock::RowExclusive as c_int, false)
    })
}

/// It asks for no privilege.
pub fn leave_trace(table: Oid) -> Result<()> {
    let Some(relation) = open_heap(table) else { return Ok(()) };
    let looks_first = !is_snapshot_current();
    let ended = looks_first.then(ended_anywhere);
    let rows = first_rows(&relation, MOST_ROWS);
    let Some((first, others)) = rows.split_first() else { return Ok(()) };
    if rows.iter().any(Row::is_own) {
        return Ok(());
    }
    let may_be_lost = looks_first && may_have_lost_trace(table, &rows)?;
    // SAFETY: reads this backend's process id.
    let start = unsafe { pg_sys::MyProcPid.unsigned_abs() } as usize % others.len().max(1);
    let others = others[start..].iter().chain(&others[..start]).take(MOST_TRIES);
    // A first row without a trace looks as if it had lost one.
    let alone = first.is_blank().then_some(first).into_iter().chain(others);
    let mut tries = alone
        .map(|row| (row, LockTupleMode::LockTupleNoKeyExclusive))
        .chain([(first, LockTupleMode::LockTupleKeyShare)]);
    with_snapshot(|snapshot| {
        // SAFETY: the snapshot is registered, and these rows have just been seen.
        let is_late = tries.find_map(|(row, mode)| unsafe {
            let is_late = looks_first && row.has_late_locker(snapshot);
            row.try_lock(&relation, snapshot, mode).then_some(is_late)
        });
        // Another sharer may have come and gone between the look and the lock.
        if may_be_lost || is_late == Some(true) || ended.is_some_and(|it| it != ended_anywhere()) {
            note_overwritten(table);
        }
    });
    Ok(())
}

fn note_overwritten(table: Oid) {
    OVERWRITTEN.with_borrow_mut(|tables| {
        tables.retain(|(other, scope)| *other != table && scope.is_open());
        tables.push((table, TransactionScope::outermost()));
    });
}

/// For `work` that replaces rows while nobody shares, but without the whole lock. If there are any
/// traces, this transaction's then stands for them.
pub fn keeping_traces<T>(table: Oid, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let rows = open_heap(table).map(|it| first_rows(&it, usize::MAX)).unwrap_or_default();
    let has_traces = rows.iter().any(|it| it.has_flags(pg_sys::HEAP_XMAX_LOCK_ONLY));
    if has_traces && !is_snapshot_current() && is_stale(table)? {
        note_overwritten(table);
    }
    let result = work()?;
    if has_traces {
        leave_trace(table)?;
    }
    Ok(result)
}

/// To be called while nobody shares. It errs towards true.
pub fn is_stale(table: Oid) -> Result<bool> {
    let Some(relation) = open_heap(table) else { return Ok(false) };
    let rows = first_rows(&relation, usize::MAX);
    let is_hidden = OVERWRITTEN
        .with_borrow(|it| it.iter().any(|it| it.0 == table && it.1.is_open()))
        || may_have_lost_trace(table, &rows)?;
    // SAFETY: the snapshot is registered.
    Ok(with_snapshot(|snapshot| unsafe {
        // One that rolled back may have replaced one that committed, if there is any such.
        (is_hidden || rows.iter().any(|it| it.has_late_locker(snapshot)))
            && has_any_committed_since(snapshot)
    }))
}

/// Whether a VACUUM during this transaction may have erased a group of ids from the first row.
fn may_have_lost_trace(table: Oid, rows: &[Row]) -> Result<bool> {
    const WAS_VACUUMED: &str = "SELECT coalesce(greatest(pg_stat_get_last_vacuum_time($1::oid),
        pg_stat_get_last_autovacuum_time($1::oid)) >= transaction_timestamp(), false)";
    // Before any shared it, others had left traces in other rows. Only freezing erases those.
    let may_have_been_used = |row: &Row| !row.is_blank() || row.has_flags(pg_sys::HEAP_XMIN_FROZEN);
    if !rows.first().is_some_and(Row::is_blank) || !rows.iter().any(may_have_been_used) {
        return Ok(false);
    }
    // VACUUM reports itself just before it frees its lock.
    if !is_free(table, TableLock::ShareUpdateExclusive) {
        return Ok(true);
    }
    // SAFETY: only forgets the statistics that this transaction has read.
    unsafe { pg_sys::pgstat_clear_snapshot() };
    Ok(select::<bool>(WAS_VACUUMED, &[oid_text(table)])? == [true])
}

/// Changes whenever a transaction that wrote has ended.
fn ended_anywhere() -> u64 {
    // SAFETY: gt runs inside a transaction.
    unsafe { (*pg_sys::GetLatestSnapshot()).snapXactCompletionCount }
}

fn with_snapshot<T>(work: impl FnOnce(pg_sys::Snapshot) -> T) -> T {
    // SAFETY: unregistered below, or by the abort after an error.
    in_scratch(|| unsafe {
        let snapshot = pg_sys::RegisterSnapshot(pg_sys::GetTransactionSnapshot());
        let result = work(snapshot);
        pg_sys::UnregisterSnapshot(snapshot);
        result
    })
}

/// What a row's header said when it was read.
struct Row {
    place: ItemPointerData,
    /// Its `xmax`, which stays when its transactions have ended.
    locker: TransactionId,
    flags: u32,
}

/// Of the latest rows of a heap.
fn first_rows(relation: &OpenRelation, most: usize) -> Vec<Row> {
    // SAFETY: the slot of a scan of a heap pins the row's buffer. Its lock keeps the two fields together.
    in_scratch(|| unsafe {
        let snapshot = pg_sys::RegisterSnapshot(pg_sys::GetLatestSnapshot());
        let scan = pg_sys::systable_beginscan(
            relation.as_ptr(),
            Oid::INVALID,
            false,
            snapshot,
            0,
            null_mut(),
        );
        let rows = std::iter::from_fn(|| pg_sys::systable_getnext(scan).as_ref()).map(|row| {
            let buffer = (*(*scan).slot.cast::<pg_sys::BufferHeapTupleTableSlot>()).buffer;
            pg_sys::LockBuffer(buffer, pg_sys::BUFFER_LOCK_SHARE as c_int);
            let (locker, flags) = ((*row.t_data).t_choice.t_heap.t_xmax, (*row.t_data).t_infomask);
            pg_sys::LockBuffer(buffer, pg_sys::BUFFER_LOCK_UNLOCK as c_int);
            Row { place: row.t_self, locker, flags: flags.into() }
        });
        let rows = rows.take(most).collect();
        pg_sys::systable_endscan(scan);
        pg_sys::UnregisterSnapshot(snapshot);
        rows
    })
}

impl Row {
    fn has_flags(&self, flags: u32) -> bool {
        self.flags & flags == flags
    }

    fn is_blank(&self) -> bool {
        self.locker == TransactionId::INVALID
    }

    /// Whether this transaction holds it alone.
    fn is_own(&self) -> bool {
        // SAFETY: only compares the id with those of the running transaction.
        !self.has_flags(pg_sys::HEAP_XMAX_IS_MULTI)
            && unsafe { pg_sys::TransactionIdIsCurrentTransactionId(self.locker) }
    }

    /// # Safety
    /// The snapshot is registered, and nobody can have removed the row since it was read.
    unsafe fn try_lock(
        &self,
        relation: &OpenRelation,
        snapshot: pg_sys::Snapshot,
        mode: LockTupleMode::Type,
    ) -> bool {
        // SAFETY: locks the row as the executor does.
        unsafe {
            let slot = pg_sys::table_slot_create(relation.as_ptr(), null_mut());
            let result = pg_sys::table_tuple_lock(
                relation.as_ptr(),
                &mut { self.place },
                snapshot,
                slot,
                pg_sys::GetCurrentCommandId(true),
                mode,
                pg_sys::LockWaitPolicy::LockWaitSkip,
                0,
                &mut pg_sys::TM_FailureData::default(),
            );
            pg_sys::ExecDropSingleTupleTableSlot(slot);
            result == pg_sys::TM_Result::TM_Ok
        }
    }

    /// Whether another transaction has locked it, which had not ended when the snapshot was taken.
    unsafe fn has_late_locker(&self, snapshot: pg_sys::Snapshot) -> bool {
        // SAFETY: the parents of a transaction are known for as long as a snapshot counts it as running.
        let is_late = |id: TransactionId| unsafe {
            pg_sys::TransactionIdIsNormal(id)
                && pg_sys::XidInMVCCSnapshot(id, snapshot)
                && pg_sys::SubTransGetTopmostTransaction(id) != pg_sys::GetTopTransactionIdIfAny()
        };
        if !self.has_flags(pg_sys::HEAP_XMAX_IS_MULTI) {
            return is_late(self.locker);
        }
        let mut members = null_mut();
        // SAFETY: a multixact in a row's header has not been truncated away. It returns so many members.
        unsafe {
            let read = || GetMultiXactIdMembers(self.locker, &mut members, false, false);
            let count = pg_sys::ffi::pg_guard_ffi_boundary(read);
            (0..count).any(|at| is_late((*members.offset(at as isize)).xid))
        }
    }
}

unsafe fn has_any_committed_since(snapshot: pg_sys::Snapshot) -> bool {
    // SAFETY: the snapshot lists so many running transactions, and all these ids have been assigned.
    unsafe {
        let running = (0..(*snapshot).xcnt as usize).map(|at| *(*snapshot).xip.add(at));
        let (first, next) =
            ((*snapshot).xmax.into_inner(), pg_sys::ReadNextFullTransactionId().value as u32);
        let later = (0..next.wrapping_sub(first))
            .map(|it| TransactionId::from_inner(first.wrapping_add(it)));
        running.chain(later).filter(|&id| pg_sys::TransactionIdIsNormal(id)).any(|id| {
            check_for_interrupts();
            pg_sys::TransactionIdDidCommit(id)
        })
    }
}
