//! Tells whether a transaction that shared a graph's lock has committed since this one's snapshot.
//!
//! Whoever takes the whole lock updates a row, and so PostgreSQL refuses a later taker whose snapshot
//! is older. Sharers update nothing. Each leaves a *trace* instead: it locks one row of a table in a
//! subtransaction, and rolls that back. The subtransaction's id stays in the row's header, and is higher
//! than that of every transaction that has left a trace there. `VACUUM` keeps it for as long as any of
//! those counts as running in some snapshot.
//!
//! Sharers could not just keep the lock. Several lockers of a row take a multixact, and `VACUUM` clears
//! that as soon as they have ended.

use std::cell::RefCell;
use std::ffi::c_int;
use std::ptr::null_mut;

use gt_core::{Error, SqlState};
use pgrx::pg_sys::{self, Oid, TransactionId};

use super::locks::TableLock;
use super::memory::in_scratch;
use super::relation::{OpenRelation, open_heap};
use super::row_versions::lock_at;
use super::transaction::{TransactionScope, check_for_interrupts, is_snapshot_current, undone};

/// Sharers spread over so many rows, as they take turns at each.
const MOST_ROWS: usize = 64;

thread_local! {
    /// The tables in which this transaction has replaced a trace that its snapshot may be too old for.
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
    let rows = first_rows(&relation, MOST_ROWS);
    // SAFETY: reads a global.
    let chosen = unsafe { pg_sys::MyProcPid }.unsigned_abs() as usize % rows.len().max(1);
    rows.get(chosen).into_iter().for_each(|row| leave_trace_in(&relation, row));
}

fn leave_trace_in(relation: &OpenRelation, row: &Row) {
    if row.has_only_locked && row.is_own() {
        return;
    }
    let mut place = row.place;
    // SAFETY: the row has just been seen.
    let lock = |snapshot| unsafe {
        // The subtransaction gets its id and ends under this lock, so a row's trace only ever rises.
        pg_sys::LockTuple(relation.as_ptr(), &mut place, TableLock::Exclusive as c_int);
        // Its own trace will not count against this transaction, and so it looks first.
        if !is_snapshot_current() && has_late_trace(relation, snapshot, |_| true) {
            note_overwritten((*relation.as_ptr()).rd_id);
        }
        let mode = pg_sys::LockTupleMode::LockTupleKeyShare;
        lock_at(relation, place, snapshot, mode, pg_sys::LockWaitPolicy::LockWaitBlock);
    };
    undone(|| with_snapshot(lock));
}

fn note_overwritten(table: Oid) {
    OVERWRITTEN.with_borrow_mut(|tables| {
        tables.retain(|(other, scope)| *other != table && scope.is_open());
        tables.push((table, TransactionScope::outermost()));
    });
}

/// For `work` that replaces rows while nobody shares. If there are any traces, this transaction's
/// stands for them: in the rows that stay, should it roll back, and in a new one.
pub fn keeping_traces<T>(table: Oid, work: impl FnOnce() -> T) -> T {
    let has_traces = open_heap(table).is_some_and(|relation| {
        let rows = first_rows(&relation, usize::MAX);
        let has_traces = rows.iter().any(|it| it.has_only_locked);
        if has_traces {
            rows.iter().take(MOST_ROWS).for_each(|row| leave_trace_in(&relation, row));
        }
        has_traces
    });
    let result = work();
    if has_traces {
        leave_trace(table);
    }
    result
}

/// To be called while nobody shares. It errs towards true.
pub fn is_stale(table: Oid) -> bool {
    let Some(relation) = open_heap(table) else { return false };
    let is_overwritten =
        OVERWRITTEN.with_borrow(|it| it.iter().any(|it| it.0 == table && it.1.is_open()));
    // SAFETY: the snapshot is registered, and the outcome is known of all that it counts as running.
    with_snapshot(|snapshot| unsafe {
        let has_committed = |id| pg_sys::TransactionIdDidCommit(id);
        (is_overwritten || has_late_trace(&relation, snapshot, has_committed))
            && has_any_committed_since(snapshot)
    })
}

/// Whether another transaction's trace may stand for one that had not ended when the snapshot was taken.
/// Of those that were running then, it need look only for the ones that `count`.
unsafe fn has_late_trace(
    relation: &OpenRelation,
    snapshot: pg_sys::Snapshot,
    counts: impl Fn(TransactionId) -> bool,
) -> bool {
    let rows = first_rows(relation, usize::MAX);
    // SAFETY: the caller has registered the snapshot.
    unsafe {
        let is_late = |row: &Row| {
            row.is_multixact
                || pg_sys::TransactionIdIsNormal(row.id)
                    && !row.is_own()
                    && (pg_sys::XidInMVCCSnapshot(row.id, snapshot)
                        || row.has_only_locked
                            && running(snapshot).any(|it| precedes(it, row.id) && counts(it)))
        };
        // A definition that was rolled back may have left no row to keep the traces in.
        rows.iter().any(|row| row.has_only_locked && is_late(row))
            || !rows.is_empty() && rows.iter().take(MOST_ROWS).all(is_late)
    }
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
    place: pg_sys::ItemPointerData,
    /// Its `xmax`.
    id: TransactionId,
    is_multixact: bool,
    has_only_locked: bool,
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
            let (id, flags) = ((*row.t_data).t_choice.t_heap.t_xmax, (*row.t_data).t_infomask);
            pg_sys::LockBuffer(buffer, pg_sys::BUFFER_LOCK_UNLOCK as c_int);
            let is_multixact = u32::from(flags) & pg_sys::HEAP_XMAX_IS_MULTI != 0;
            let has_only_locked = u32::from(flags) & pg_sys::HEAP_XMAX_LOCK_ONLY != 0;
            Row { place: row.t_self, id, is_multixact, has_only_locked }
        });
        let rows = rows.take(most).collect();
        pg_sys::systable_endscan(scan);
        pg_sys::UnregisterSnapshot(snapshot);
        rows
    })
}

impl Row {
    fn is_own(&self) -> bool {
        // SAFETY: the parents are known of all ids that are no older than this transaction's.
        unsafe {
            let own = pg_sys::GetTopTransactionIdIfAny();
            !self.is_multixact
                && [own, self.id].into_iter().all(pg_sys::TransactionIdIsNormal)
                && !precedes(self.id, own)
                && pg_sys::SubTransGetTopmostTransaction(self.id) == own
        }
    }
}

/// Ids wrap around.
fn precedes(a: TransactionId, b: TransactionId) -> bool {
    (a.into_inner().wrapping_sub(b.into_inner()) as i32) < 0
}

unsafe fn running(snapshot: pg_sys::Snapshot) -> impl Iterator<Item = TransactionId> {
    // SAFETY: the snapshot lists so many running transactions.
    unsafe { (0..(*snapshot).xcnt as usize).map(move |at| *(*snapshot).xip.add(at)) }
}

unsafe fn has_any_committed_since(snapshot: pg_sys::Snapshot) -> bool {
    // SAFETY: all these ids have been assigned.
    unsafe {
        let (first, next) =
            ((*snapshot).xmax.into_inner(), pg_sys::ReadNextFullTransactionId().value as u32);
        let later = (0..next.wrapping_sub(first))
            .map(|it| TransactionId::from_inner(first.wrapping_add(it)));
        running(snapshot).chain(later).filter(|&id| pg_sys::TransactionIdIsNormal(id)).any(|id| {
            check_for_interrupts();
            pg_sys::TransactionIdDidCommit(id)
        })
    }
}
