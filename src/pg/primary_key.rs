//! Look-ups in the `bigint` primary key of one of gt's own tables.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, Oid, ScanDirection};

use super::memory::in_scratch;
use super::relation::{ACCESS_SHARE, OpenRelation, open_heap, valid};
use super::transaction::check_for_interrupts;

struct PrimaryKey {
    table: OpenRelation,
    index: OpenRelation,
}

impl PrimaryKey {
    fn of(table: Oid) -> Option<Self> {
        let table = open_heap(table)?;
        // SAFETY: the table is open, and an index has at least one column.
        unsafe {
            #[cfg(not(feature = "pg18"))]
            let index = valid(pg_sys::RelationGetPrimaryKeyIndex(table.as_ptr()))?;
            #[cfg(feature = "pg18")]
            let index = valid(pg_sys::RelationGetPrimaryKeyIndex(table.as_ptr(), true))?;
            let index = OpenRelation::lock(index, ACCESS_SHARE)?;
            let first_column = *(*index.rd_index).indkey.values.as_ptr();
            (*index.rd_opcintype == pg_sys::INT8OID
                && first_column == pg_sys::get_attnum(table.oid(), c"id".as_ptr()))
            .then_some(Self { table, index })
        }
    }

    /// Runs `work` with a scan that takes one key.
    fn scan<T>(
        &self,
        snapshot: pg_sys::Snapshot,
        work: impl FnOnce(pg_sys::IndexScanDesc) -> T,
    ) -> T {
        let (table, index) = (self.table.as_ptr(), self.index.as_ptr());
        // SAFETY: both relations are open until the scan has ended.
        in_scratch(|| unsafe {
            #[cfg(not(feature = "pg18"))]
            let scan = pg_sys::index_beginscan(table, index, snapshot, 1, 0);
            #[cfg(feature = "pg18")]
            let scan = pg_sys::index_beginscan(table, index, snapshot, null_mut(), 1, 0);
            let result = work(scan);
            pg_sys::index_endscan(scan);
            result
        })
    }
}

unsafe fn start(scan: pg_sys::IndexScanDesc, strategy: u32, comparison: u32, id: i64) {
    let mut key = pg_sys::ScanKeyData::default();
    // SAFETY: the scan is on a `bigint` column, and copies the key.
    unsafe {
        pg_sys::ScanKeyInit(&mut key, 1, strategy as u16, comparison.into(), Datum::from(id));
        pg_sys::index_rescan(scan, &mut key, 1, null_mut(), 0);
    }
}

/// The greatest id below `limit`, or 0. Rows that are uncommitted, deleted or hidden by row security
/// count too. `None` where the table has no such key in a local heap.
pub fn highest_id(table: Oid, limit: i64) -> Option<i64> {
    // SAFETY: a backward scan that reads only the index, whose columns are at most 32.
    Some(PrimaryKey::of(table)?.scan(&raw mut pg_sys::SnapshotAnyData, |scan| unsafe {
        (*scan).xs_want_itup = true;
        start(scan, pg_sys::BTLessStrategyNumber, pg_sys::F_INT8LT, limit);
        if pg_sys::index_getnext_tid(scan, ScanDirection::BackwardScanDirection).is_null() {
            return 0;
        }
        let (mut values, mut nulls) = ([Datum::null(); 32], [false; 32]);
        let (entry, columns) = ((*scan).xs_itup, (*scan).xs_itupdesc);
        pg_sys::index_deform_tuple(entry, columns, values.as_mut_ptr(), nulls.as_mut_ptr());
        values[0].value() as i64
    }))
}

/// Locks the rows as a foreign key's check does, with `FOR KEY SHARE` and whatever the caller may
/// see. False if one is missing, or has been deleted or given another id meanwhile.
pub fn hold_rows(table: Oid, ids: &[i64]) -> bool {
    // SAFETY: any OID may be locked.
    unsafe { pg_sys::LockRelationOid(table, pg_sys::RowShareLock as i32) };
    let Some(key) = PrimaryKey::of(table) else { return false };
    // SAFETY: what the executor does for such a query, with a slot of the table's own kind.
    unsafe {
        pg_sys::CommandCounterIncrement();
        let snapshot = pg_sys::RegisterSnapshot(pg_sys::GetTransactionSnapshot());
        let are_held = key.scan(snapshot, |scan| {
            let slot = pg_sys::table_slot_create(key.table.as_ptr(), null_mut());
            let is_held = |&id: &i64| {
                check_for_interrupts();
                start(scan, pg_sys::BTEqualStrategyNumber, pg_sys::F_INT8EQ, id);
                pg_sys::index_getnext_slot(scan, ScanDirection::ForwardScanDirection, slot)
                    && pg_sys::table_tuple_lock(
                        key.table.as_ptr(),
                        &mut { (*slot).tts_tid },
                        snapshot,
                        slot,
                        pg_sys::GetCurrentCommandId(true),
                        pg_sys::LockTupleMode::LockTupleKeyShare,
                        pg_sys::LockWaitPolicy::LockWaitBlock,
                        pg_sys::TUPLE_LOCK_FLAG_LOCK_UPDATE_IN_PROGRESS as u8,
                        &mut pg_sys::TM_FailureData::default(),
                    ) == pg_sys::TM_Result::TM_Ok
            };
            let are_held = ids.iter().all(is_held);
            pg_sys::ExecDropSingleTupleTableSlot(slot);
            are_held
        });
        pg_sys::UnregisterSnapshot(snapshot);
        are_held
    }
}
