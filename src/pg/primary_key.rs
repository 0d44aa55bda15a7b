//! Finds the highest id in one of gt's own tables, also among rows that no query would show.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, Oid, ScanDirection};

use super::memory::in_scratch;
use super::relation::{ACCESS_SHARE, OpenRelation, open_heap, valid};

/// The table's primary key, if that starts with the `bigint` column `id`.
fn id_index(table: &OpenRelation) -> Option<OpenRelation> {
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
        .then_some(index)
    }
}

/// The greatest id below `limit`, or 0. Rows that are uncommitted, deleted or hidden by row security
/// count too. `None` where the table has no such key in a local heap.
pub fn highest_id(table: Oid, limit: i64) -> Option<i64> {
    let table = open_heap(table)?;
    let index = id_index(&table)?;
    let (table, index, every_row) =
        (table.as_ptr(), index.as_ptr(), &raw mut pg_sys::SnapshotAnyData);
    // SAFETY: a backward scan that reads only the index, whose columns are at most 32. Both relations
    // are open until it has ended.
    Some(in_scratch(|| unsafe {
        #[cfg(not(feature = "pg18"))]
        let scan = pg_sys::index_beginscan(table, index, every_row, 1, 0);
        #[cfg(feature = "pg18")]
        let scan = pg_sys::index_beginscan(table, index, every_row, null_mut(), 1, 0);
        (*scan).xs_want_itup = true;
        let (mut key, less) = (pg_sys::ScanKeyData::default(), pg_sys::BTLessStrategyNumber as u16);
        pg_sys::ScanKeyInit(&mut key, 1, less, pg_sys::F_INT8LT.into(), Datum::from(limit));
        pg_sys::index_rescan(scan, &mut key, 1, null_mut(), 0);
        let (mut values, mut nulls) = ([Datum::null(); 32], [false; 32]);
        if !pg_sys::index_getnext_tid(scan, ScanDirection::BackwardScanDirection).is_null() {
            let (entry, columns) = ((*scan).xs_itup, (*scan).xs_itupdesc);
            pg_sys::index_deform_tuple(entry, columns, values.as_mut_ptr(), nulls.as_mut_ptr());
        }
        pg_sys::index_endscan(scan);
        values[0].value() as i64
    }))
}
