//! Tells whether a transaction that shared a graph's lock has committed since this one's snapshot.
//!
//! Whoever takes the whole lock updates a row, and so PostgreSQL refuses a later taker whose snapshot
//! is older. Sharers update nothing. Each locks one row of a table `FOR KEY SHARE` instead, which
//! blocks nobody and makes no row version, but leaves its transaction id in the row's header.
//!
//! A later locker drops the ids of those that have ended. It ends after them, though, so it is enough
//! to ask whether the last lockers had ended before the snapshot. Only this transaction's own lock
//! hides something that way, and so it looks before it locks.

use std::cell::RefCell;
use std::ffi::c_int;
use std::ptr::null_mut;

use gt_core::{Error, SqlState};
use pgrx::pg_sys::{self, Oid, TransactionId};

use super::locks::TableLock;
use super::memory::in_scratch;
use super::relation::{OpenRelation, open_heap};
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

/// Sharers spread over so many rows, as all that lock one row together take a multixact.
const MOST_ROWS: usize = 64;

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
pub fn leave_trace(table: Oid) {
    let Some(relation) = open_heap(table) else { return };
    let looks_first = !is_snapshot_current();
    let ended = looks_first.then(ended_anywhere);
    let mut rows = Vec::new();
    // SAFETY: locks a row that has just been seen, as the executor does.
    with_snapshot(|snapshot| unsafe {
        scan(&relation, |place, locker| {
            rows.push((place, locker));
            rows.len() < MOST_ROWS
        });
        let chosen = pg_sys::MyProcPid.unsigned_abs() as usize % rows.len().max(1);
        let Some(&(mut place, locker)) = rows.get(chosen) else { return };
        let is_late = looks_first && locker.has_late_member(snapshot);
        let slot = pg_sys::table_slot_create(relation.as_ptr(), null_mut());
        pg_sys::table_tuple_lock(
            relation.as_ptr(),
            &mut place,
            snapshot,
            slot,
            pg_sys::GetCurrentCommandId(true),
            pg_sys::LockTupleMode::LockTupleKeyShare,
            pg_sys::LockWaitPolicy::LockWaitBlock,
            0,
            &mut pg_sys::TM_FailureData::default(),
        );
        pg_sys::ExecDropSingleTupleTableSlot(slot);
        // Another sharer may have come and gone between the look and the lock.
        if is_late || ended.is_some_and(|it| it != ended_anywhere()) {
            note_overwritten(table);
        }
    });
}

fn note_overwritten(table: Oid) {
    OVERWRITTEN.with_borrow_mut(|tables| {
        tables.retain(|(other, scope)| *other != table && scope.is_open());
        tables.push((table, TransactionScope::outermost()));
    });
}

/// For `work` that replaces rows while nobody shares, but without the whole lock. If there are any
/// traces, this transaction's then stands for them.
pub fn keeping_traces<T>(table: Oid, work: impl FnOnce() -> T) -> T {
    let mut has_traces = false;
    if let Some(relation) = open_heap(table) {
        scan(&relation, |_, locker| {
            has_traces = locker.has_only_locked;
            !has_traces
        });
    }
    if has_traces && !is_snapshot_current() && is_stale(table) {
        note_overwritten(table);
    }
    let result = work();
    if has_traces {
        leave_trace(table);
    }
    result
}

/// To be called while nobody shares. It errs towards true, but never where nobody has left a trace.
pub fn is_stale(table: Oid) -> bool {
    let Some(relation) = open_heap(table) else { return false };
    let mut is_late =
        OVERWRITTEN.with_borrow(|it| it.iter().any(|it| it.0 == table && it.1.is_open()));
    // SAFETY: the snapshot is registered.
    with_snapshot(|snapshot| unsafe {
        scan(&relation, |_, locker| {
            is_late = is_late || locker.has_late_member(snapshot);
            !is_late
        });
        // One that rolled back may have replaced one that committed, if there is any such.
        is_late && has_any_committed_since(snapshot)
    })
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

/// The `xmax` of a row. It stays when its transactions have ended, until the row is frozen.
#[derive(Clone, Copy)]
struct Locker {
    id: TransactionId,
    is_multixact: bool,
    has_only_locked: bool,
}

/// Visits the latest rows of a heap for as long as `visit` returns true.
fn scan(relation: &OpenRelation, mut visit: impl FnMut(pg_sys::ItemPointerData, Locker) -> bool) {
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
        while let Some(row) = pg_sys::systable_getnext(scan).as_ref() {
            let buffer = (*(*scan).slot.cast::<pg_sys::BufferHeapTupleTableSlot>()).buffer;
            pg_sys::LockBuffer(buffer, pg_sys::BUFFER_LOCK_SHARE as c_int);
            let (id, flags) = ((*row.t_data).t_choice.t_heap.t_xmax, (*row.t_data).t_infomask);
            pg_sys::LockBuffer(buffer, pg_sys::BUFFER_LOCK_UNLOCK as c_int);
            let is_multixact = u32::from(flags) & pg_sys::HEAP_XMAX_IS_MULTI != 0;
            let has_only_locked = u32::from(flags) & pg_sys::HEAP_XMAX_LOCK_ONLY != 0;
            if !visit(row.t_self, Locker { id, is_multixact, has_only_locked }) {
                break;
            }
        }
        pg_sys::systable_endscan(scan);
        pg_sys::UnregisterSnapshot(snapshot);
    })
}

impl Locker {
    /// Whether another transaction is among them, which had not ended when the snapshot was taken.
    unsafe fn has_late_member(self, snapshot: pg_sys::Snapshot) -> bool {
        // SAFETY: the parents of a transaction are known for as long as a snapshot counts it as running.
        let is_late = |id: TransactionId| unsafe {
            pg_sys::TransactionIdIsNormal(id)
                && pg_sys::XidInMVCCSnapshot(id, snapshot)
                && pg_sys::SubTransGetTopmostTransaction(id) != pg_sys::GetTopTransactionIdIfAny()
        };
        if !self.is_multixact {
            return is_late(self.id);
        }
        let mut members = null_mut();
        // SAFETY: a multixact in a row's header has not been truncated away. It returns so many members.
        unsafe {
            let read = || GetMultiXactIdMembers(self.id, &mut members, false, false);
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
