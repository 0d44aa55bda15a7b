//! What a table holds, from a look at its heap or at its statistics.

use std::ffi::c_int;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ptr::null_mut;

use pgrx::PgRelation;
use pgrx::pg_sys::{self, Oid, ScanDirection};

use super::memory::in_scratch;
use super::relation::{ACCESS_SHARE, open_heap};

/// Visits the headers of the rows that are visible now, in all blocks or in one.
fn scan_heap(
    table: &PgRelation,
    block: Option<u32>,
    mut visit: impl FnMut(&pg_sys::HeapTupleData),
) {
    // SAFETY: an ordinary heap scan; a tuple is valid until the next is fetched.
    in_scratch(|| unsafe {
        let snapshot = pg_sys::RegisterSnapshot(pg_sys::GetTransactionSnapshot());
        let scan =
            pg_sys::table_beginscan_strat(table.as_ptr(), snapshot, 0, null_mut(), false, false);
        if let Some(block) = block {
            pg_sys::heap_setscanlimits(scan, block, 1);
        }
        while let Some(tuple) =
            pg_sys::heap_getnext(scan, ScanDirection::ForwardScanDirection).as_ref()
        {
            visit(tuple);
        }
        pg_sys::heap_endscan(scan);
        pg_sys::UnregisterSnapshot(snapshot);
    });
}

/// Differs whenever a row of the table was added, changed or removed, or such a change undone.
pub fn fingerprint(table: Oid) -> Option<u64> {
    let mut hasher = DefaultHasher::new();
    scan_heap(&open_heap(table)?, None, |tuple| {
        // SAFETY: a tuple has a header.
        let writer = unsafe { (*tuple.t_data).t_choice.t_heap.t_xmin };
        (writer, pgrx::itemptr::item_pointer_to_u64(tuple.t_self)).hash(&mut hasher);
    });
    Some(hasher.finish())
}

/// Counts a small table, and samples a large one. Unlike the planner's statistics, this sees what
/// the running transaction has done. `None` where the rows are not in a local heap.
pub fn estimate_rows(table: Oid) -> Option<f64> {
    const SAMPLE: u32 = 12;
    let table = open_heap(table)?;
    // SAFETY: a heap has a main fork.
    let blocks = unsafe {
        pg_sys::RelationGetNumberOfBlocksInFork(table.as_ptr(), pg_sys::ForkNumber::MAIN_FORKNUM)
    };
    let rows_in = |block: u32| {
        let mut rows = 0.0;
        scan_heap(&table, Some(block), |_| rows += 1.0);
        rows
    };
    // The last block is only partly filled, and holds the newest rows.
    let Some(full) = blocks.checked_sub(1) else { return Some(0.0) };
    let sampled = full.min(SAMPLE);
    let stride = f64::from(full) / f64::from(sampled.max(1));
    let in_sample: f64 = (0..sampled).map(|n| rows_in((f64::from(n) * stride) as u32)).sum();
    Some(in_sample * stride + rows_in(full))
}

/// What ANALYZE last found, if it has run.
pub fn analysed_rows(relation: Oid) -> Option<f64> {
    // SAFETY: the relation is locked, and closed again.
    let relation = unsafe {
        let relation = pg_sys::try_relation_open(relation, ACCESS_SHARE);
        (!relation.is_null()).then(|| PgRelation::from_pg_owned(relation))?
    };
    relation.reltuples().filter(|rows| *rows > 0.0).map(f64::from)
}

/// What ANALYZE last found, if it has run: a count or, if negative, a share of the rows.
pub fn analysed_distinct_values(table: Oid, column: i16) -> Option<f64> {
    let cache = pg_sys::SysCacheIdentifier::STATRELATTINH as c_int;
    // SAFETY: a catalog look-up, whose row is of that catalog and is released again.
    let with_children = |has_children: bool| unsafe {
        let row = pg_sys::SearchSysCache3(cache, table.into(), column.into(), has_children.into());
        (!row.is_null()).then(|| {
            let distinct =
                (*pg_sys::heap_tuple_get_struct::<pg_sys::FormData_pg_statistic>(row)).stadistinct;
            pg_sys::ReleaseSysCache(row);
            f64::from(distinct)
        })
    };
    with_children(true).or_else(|| with_children(false)).filter(|&distinct| distinct != 0.0)
}
