//! How many rows a table holds, from a scan through its access method.

use std::ptr::null_mut;

use pgrx::itemptr::u64_to_item_pointer;
use pgrx::pg_sys::{self, Oid, ScanDirection};

use super::memory::in_scratch;
use super::relation::open_heap;

/// Counts a small table, and samples a large one. Unlike the planner's statistics, this sees what
/// the running transaction has done. `None` where the rows are not in a local heap.
pub fn estimate_rows(table: Oid) -> Option<f64> {
    const SAMPLE: u32 = 12;
    let table = open_heap(table)?;
    // SAFETY: a heap has a main fork.
    let blocks = unsafe {
        pg_sys::RelationGetNumberOfBlocksInFork(table.as_ptr(), pg_sys::ForkNumber::MAIN_FORKNUM)
    };
    // SAFETY: a scan of the row ids in one block, with a slot of the table's own kind.
    let rows_in = |block: u32| unsafe {
        let [mut first, mut last] = [0, u64::from(u16::MAX)].map(|offset| {
            let mut row = pg_sys::ItemPointerData::default();
            u64_to_item_pointer(u64::from(block) << 32 | offset, &mut row);
            row
        });
        // No result depends on the count. So it is taken outside the transaction's snapshot, where
        // SERIALIZABLE neither locks what is read nor sees a conflict in it.
        let snapshot = &raw mut pg_sys::SnapshotSelfData;
        let slot = pg_sys::table_slot_create(table.as_ptr(), null_mut());
        let scan =
            pg_sys::table_beginscan_tidrange(table.as_ptr(), snapshot, &mut first, &mut last);
        let forward = ScanDirection::ForwardScanDirection;
        let mut rows = 0.0;
        while pg_sys::table_scan_getnextslot_tidrange(scan, forward, slot) {
            rows += 1.0;
        }
        pg_sys::table_endscan(scan);
        pg_sys::ExecDropSingleTupleTableSlot(slot);
        rows
    };
    // The last block is only partly filled, and holds the newest rows.
    let Some(full) = blocks.checked_sub(1) else { return Some(0.0) };
    let sampled = full.min(SAMPLE);
    let stride = f64::from(full) / f64::from(sampled.max(1));
    Some(in_scratch(|| {
        let in_sample: f64 = (0..sampled).map(|n| rows_in((f64::from(n) * stride) as u32)).sum();
        in_sample * stride + rows_in(full)
    }))
}
