//! What gt asks of schemas, tables and sequences too often to ask in SQL.

use std::ffi::c_int;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::ptr::null_mut;

use gt_lang::Result;
use pgrx::pg_sys::{self, Oid, ScanDirection};
use pgrx::{PgList, PgRelation};

use super::citus::{Placement, placement};
use super::memory::in_scratch;
use super::roles::{as_role, owner_of};
use super::text::{from_c, to_c};

pub(super) const ACCESS_SHARE: c_int = pg_sys::AccessShareLock as c_int;

pub(super) fn valid(oid: Oid) -> Option<Oid> {
    (oid != pg_sys::InvalidOid).then_some(oid)
}

/// The schemas of the caller's `search_path` that exist and that the caller may use.
pub fn schemas_on_path() -> Vec<Oid> {
    // SAFETY: a new list of OIDs.
    in_scratch(|| unsafe {
        PgList::<()>::from_pg(pg_sys::fetch_search_path(false)).iter_oid().collect()
    })
}

/// Raises PostgreSQL's error if the caller may not use the schema.
pub fn find_schema(name: &str) -> Result<Option<Oid>> {
    // SAFETY: a catalog look-up by a C string.
    in_scratch(|| Ok(valid(unsafe { pg_sys::LookupExplicitNamespace(to_c(name)?, true) })))
}

pub fn is_temporary(schema: Oid) -> bool {
    // SAFETY: compares with this session's own.
    unsafe { pg_sys::isTempNamespace(schema) }
}

pub fn schema_name(schema: Oid) -> Option<String> {
    // SAFETY: a catalog look-up that returns NULL or a C string.
    in_scratch(|| unsafe { from_c(pg_sys::get_namespace_name(schema)) })
}

pub fn find_relation(schema: Oid, name: &str) -> Result<Option<Oid>> {
    // SAFETY: a catalog look-up by a C string.
    in_scratch(|| Ok(valid(unsafe { pg_sys::get_relname_relid(to_c(name)?, schema) })))
}

/// Asks for no right to the schema: using the relation will.
pub fn find_qualified(schema: &str, name: &str) -> Result<Option<Oid>> {
    // SAFETY: a catalog look-up by a C string.
    let schema = in_scratch(|| {
        Ok::<_, gt_lang::Error>(valid(unsafe { pg_sys::get_namespace_oid(to_c(schema)?, true) }))
    })?;
    schema.map_or(Ok(None), |schema| find_relation(schema, name))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Privilege {
    Select = pg_sys::ACL_SELECT as isize,
    Insert = pg_sys::ACL_INSERT as isize,
    Update = pg_sys::ACL_UPDATE as isize,
    Delete = pg_sys::ACL_DELETE as isize,
}

/// On the whole relation, not merely on some columns.
pub fn has_privilege(relation: Oid, privilege: Privilege) -> bool {
    let mode = privilege as pg_sys::AclMode;
    // SAFETY: a catalog look-up.
    unsafe {
        pg_sys::pg_class_aclcheck(relation, pg_sys::GetUserId(), mode)
            == pg_sys::AclResult::ACLCHECK_OK
    }
}

pub fn has_privilege_on_some_column(table: Oid, privilege: Privilege) -> bool {
    let (mode, any) = (privilege as pg_sys::AclMode, pg_sys::AclMaskHow::ACLMASK_ANY);
    // SAFETY: a catalog look-up.
    privilege != Privilege::Delete
        && unsafe { pg_sys::pg_attribute_aclcheck_all(table, pg_sys::GetUserId(), mode, any) }
            == pg_sys::AclResult::ACLCHECK_OK
}

pub fn has_column_privilege(table: Oid, column: &str, privilege: Privilege) -> Result<bool> {
    let mode = privilege as pg_sys::AclMode;
    // SAFETY: catalog look-ups by a C string.
    in_scratch(|| unsafe {
        let column = pg_sys::get_attnum(table, to_c(column)?);
        Ok(has_privilege(table, privilege)
            || pg_sys::pg_attribute_aclcheck(table, column, pg_sys::GetUserId(), mode)
                == pg_sys::AclResult::ACLCHECK_OK)
    })
}

/// Whether policies limit what the caller sees or writes.
pub fn is_row_security_active(table: Oid) -> bool {
    // SAFETY: a catalog look-up.
    unsafe {
        pg_sys::check_enable_rls(table, pg_sys::InvalidOid, true)
            == pg_sys::CheckEnableRlsResult::RLS_ENABLED as c_int
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TableLock {
    /// Others may read, and take the same lock.
    Share = pg_sys::ShareLock as isize,
    /// Others may only read.
    ShareRowExclusive = pg_sys::ShareRowExclusiveLock as isize,
}

/// Takes all the locks or, where `may_wait` is false and one is not free, none.
pub fn lock_tables(locks: &[(Oid, TableLock)], may_wait: bool) -> bool {
    // SAFETY: any OID may be locked, and only locks just taken are released.
    unsafe {
        for (taken, &(table, lock)) in locks.iter().enumerate() {
            if may_wait {
                pg_sys::LockRelationOid(table, lock as c_int);
            } else if !pg_sys::ConditionalLockRelationOid(table, lock as c_int) {
                locks[..taken]
                    .iter()
                    .for_each(|&(table, lock)| pg_sys::UnlockRelationOid(table, lock as c_int));
                return false;
            }
        }
    }
    true
}

/// Whether this transaction holds a lock that keeps others from writing, on a table in a local heap.
pub fn has_locked_writers_out(table: Oid) -> bool {
    // SAFETY: looks at this backend's own locks on an open relation.
    open_heap(table).is_some_and(|table| unsafe {
        pg_sys::CheckRelationLockedByMe(table.as_ptr(), TableLock::Share as c_int, true)
    })
}

/// Opens a table whose rows are in a local heap. The lock lasts until the transaction ends.
pub(super) fn open_heap(table: Oid) -> Option<PgRelation> {
    // SAFETY: the relation is locked, and closed when the result is dropped.
    unsafe {
        let relation = pg_sys::try_relation_open(table, ACCESS_SHARE);
        let relation = (!relation.is_null()).then(|| PgRelation::from_pg_owned(relation))?;
        (relation.is_table()
            && relation.rd_tableam == pg_sys::GetHeapamTableAmRoutine()
            && placement(table) == Placement::Local)
            .then_some(relation)
    }
}

/// The first column of each of the table's foreign keys, with the table that it refers to.
pub fn foreign_keys(table: Oid) -> Vec<(String, Oid)> {
    let Some(open) = open_heap(table) else { return Vec::new() };
    // SAFETY: the list is the relation cache's, and is copied before the next catalog look-up.
    in_scratch(|| unsafe {
        let keys = PgList::<pg_sys::ForeignKeyCacheInfo>::from_pg(pg_sys::RelationGetFKeyList(
            open.as_ptr(),
        ));
        let keys: Vec<_> =
            keys.iter_ptr().map(|key| ((*key).conkey[0], (*key).confrelid)).collect();
        let name = |column| from_c(pg_sys::get_attname(table, column, false)).unwrap_or_default();
        keys.into_iter().map(|(column, target)| (name(column), target)).collect()
    })
}

/// Whether a statement that is still running has the table open, and so may have changed it.
pub fn is_in_use(table: Oid) -> bool {
    open_heap(table).is_none_or(|table| table.rd_refcnt > 1)
}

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

/// `nextval`, with the caller's rights.
pub fn next_value(sequence: Oid) -> i64 {
    // SAFETY: a built-in function of one `regclass`.
    unsafe {
        pg_sys::OidFunctionCall1Coll(pg_sys::F_NEXTVAL.into(), pg_sys::InvalidOid, sequence.into())
            .value() as i64
    }
}

/// Moves the sequence on, as if `nextval` had returned `value`. Whoever has just called `nextval`
/// could get there by calling it again, so this asks for no further right.
pub fn advance_sequence(sequence: Oid, value: i64) {
    // SAFETY: a built-in function of a `regclass` and a `bigint`, which runs no user code.
    as_role(owner_of(sequence), || unsafe {
        let setval = Oid::from(pg_sys::F_SETVAL_REGCLASS_INT8);
        pg_sys::OidFunctionCall2Coll(setval, pg_sys::InvalidOid, sequence.into(), value.into());
    });
}

/// Takes `wanted` consecutive values at once where no other transaction uses the sequence, or one.
pub fn reserve_values(sequence: Oid, wanted: u32) -> Range<i64> {
    let lock = TableLock::ShareRowExclusive;
    let is_alone = wanted > 1 && lock_tables(&[(sequence, lock)], false);
    let first = next_value(sequence);
    let end = first.saturating_add(if is_alone { wanted.into() } else { 1 });
    if is_alone {
        advance_sequence(sequence, (end - 1).max(first));
        // SAFETY: releases the lock taken above.
        unsafe { pg_sys::UnlockRelationOid(sequence, lock as c_int) };
    }
    first..end
}
