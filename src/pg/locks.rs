//! Locks on whole tables, and on other objects.

use std::ffi::c_int;

use pgrx::pg_sys::{self, Oid};

use super::relation::open_heap;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TableLock {
    /// Others may do all but alter, truncate or drop it.
    AccessShare = pg_sys::AccessShareLock as isize,
    /// What a writer holds.
    RowExclusive = pg_sys::RowExclusiveLock as isize,
    /// Others may read, and take the same lock.
    Share = pg_sys::ShareLock as isize,
    /// Others may only read.
    ShareRowExclusive = pg_sys::ShareRowExclusiveLock as isize,
    /// Others may only read, and lock no row.
    Exclusive = pg_sys::ExclusiveLock as isize,
    AccessExclusive = pg_sys::AccessExclusiveLock as isize,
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

/// A lock of gt's own, which leaves no trace in any table. It lasts as long as a table's does.
#[derive(Clone, Copy, PartialEq)]
pub enum OwnLock {
    /// The turn of the graph in this schema.
    Turn(Oid),
    /// For one who writes this table without the graph's lock, though others take that to write it.
    Bypass(Oid),
    /// Keeps those writers out.
    NoBypass(Oid),
    /// For a call that changes the graph in this schema, before it takes the graph's lock.
    Call(Oid),
    /// Keeps those calls out.
    NoCalls(Oid),
}

impl OwnLock {
    /// Returns whether it was taken.
    pub fn take(self, may_wait: bool) -> bool {
        let (schemas, tables) = (pg_sys::NamespaceRelationId, pg_sys::RelationRelationId);
        // PostgreSQL itself locks only part 0 of an object.
        let (catalog, object, part, mode) = match self {
            Self::Turn(schema) => (schemas, schema, 1, pg_sys::ExclusiveLock),
            Self::Bypass(table) => (tables, table, 1, pg_sys::RowExclusiveLock),
            Self::NoBypass(table) => (tables, table, 1, pg_sys::ShareLock),
            Self::Call(schema) => (schemas, schema, 2, pg_sys::RowShareLock),
            Self::NoCalls(schema) => (schemas, schema, 2, pg_sys::ExclusiveLock),
        };
        let tag = pg_sys::LOCKTAG { locktag_field4: part, ..object_tag(catalog, object) };
        // SAFETY: any tag may be locked.
        let result = unsafe { pg_sys::LockAcquire(&tag, mode as c_int, false, !may_wait) };
        result != pg_sys::LockAcquireResult::LOCKACQUIRE_NOT_AVAIL
    }
}

/// The one that `LockDatabaseObject` makes.
fn object_tag(catalog: Oid, object: Oid) -> pg_sys::LOCKTAG {
    pg_sys::LOCKTAG {
        // SAFETY: reads a global.
        locktag_field1: unsafe { pg_sys::MyDatabaseId }.to_u32(),
        locktag_field2: catalog.to_u32(),
        locktag_field3: object.to_u32(),
        locktag_field4: 0,
        locktag_type: pg_sys::LockTagType::LOCKTAG_OBJECT as u8,
        locktag_lockmethodid: pg_sys::DEFAULT_LOCKMETHOD as u8,
    }
}

/// Whether this transaction holds a lock that keeps others from writing, on a table in a local heap.
pub fn has_locked_writers_out(table: Oid) -> bool {
    // SAFETY: looks at this backend's own locks on an open relation.
    open_heap(table).is_some_and(|table| unsafe {
        pg_sys::CheckRelationLockedByMe(table.as_ptr(), TableLock::Share as c_int, true)
    })
}

/// Gives back the lock that a DROP of this call took on an object that is no relation.
pub fn unlock_dropped_object(catalog: Oid, object: Oid) {
    let (tag, mode) = (object_tag(catalog, object), pg_sys::AccessExclusiveLock as c_int);
    // SAFETY: only a held lock is released.
    unsafe {
        #[cfg(any(feature = "pg15", feature = "pg16"))]
        let is_held = || pg_sys::LockHeldByMe(&tag, mode);
        #[cfg(not(any(feature = "pg15", feature = "pg16")))]
        let is_held = || pg_sys::LockHeldByMe(&tag, mode, false);
        // It was taken once for each way by which the DROP reached the object.
        while is_held() && pg_sys::LockRelease(&tag, mode, false) {}
    }
}
