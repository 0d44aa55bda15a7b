//! Locks on whole tables.

use std::ffi::c_int;

use pgrx::pg_sys::{self, Oid};

use super::relation::open_heap;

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
