//! Tells the tables whose rows Citus keeps elsewhere. Their local heaps are empty, or stale.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Oid};

use super::memory::in_scratch;
use super::relation::{ACCESS_SHARE, OpenRelation, valid};

#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum Placement {
    #[default]
    Local,
    /// Whole, on one worker or on each.
    Remote,
    /// Spread over the workers by a column.
    Sharded,
}

pub fn placement(table: Oid) -> Placement {
    // SAFETY: a scan of Citus's catalog, whose first two columns are a `regclass` and a `"char"`.
    unsafe {
        let find = |name: &std::ffi::CStr| {
            valid(pg_sys::get_relname_relid(name.as_ptr(), pg_sys::PG_CATALOG_NAMESPACE.into()))
        };
        let open = |catalog| OpenRelation::lock(catalog, ACCESS_SHARE);
        let Some(catalog) = find(c"pg_dist_partition").and_then(open) else {
            return Placement::Local;
        };
        let index = find(c"pg_dist_partition_logical_relid_index");
        in_scratch(|| {
            let mut key = pg_sys::ScanKeyData::default();
            pg_sys::ScanKeyInit(
                &mut key,
                1,
                pg_sys::BTEqualStrategyNumber as u16,
                pg_sys::F_OIDEQ.into(),
                table.into(),
            );
            let scan = pg_sys::systable_beginscan(
                catalog.as_ptr(),
                index.unwrap_or_default(),
                index.is_some(),
                null_mut(),
                1,
                &mut key,
            );
            let row = pg_sys::systable_getnext(scan);
            let method = (!row.is_null())
                .then(|| pg_sys::heap_getattr(row, 2, catalog.rd_att, &mut false).value() as u8);
            pg_sys::systable_endscan(scan);
            match method {
                None => Placement::Local,
                Some(b'n') => Placement::Remote,
                Some(_) => Placement::Sharded,
            }
        })
    }
}
