//! Takes locks that only an autovacuum stands in the way of.
//!
//! An autovacuum yields to whoever has waited `deadlock_timeout` for its lock, but not to one who
//! merely asks. So gt waits, briefly, for the lock that an autovacuum holds. Writers neither hold
//! that one nor queue behind it.

use std::ffi::c_int;
use std::time::Duration;

use gt_core::Result;
use pgrx::pg_sys::{self, Oid};

use super::deadline::within;
use super::locks::{TableLock, lock_tables};
use super::memory::in_scratch;
use super::overrides::{restore, set_as_superuser};

const MAINTENANCE: c_int = pg_sys::ShareUpdateExclusiveLock as c_int;

const LONGEST_WAIT: Duration = Duration::from_millis(200);

/// Takes all the locks or none. It waits for nothing but an autovacuum, which is cancelled.
pub fn lock_tables_past_autovacuum(locks: &[(Oid, TableLock)]) -> Result<bool> {
    if lock_tables(locks, false) {
        return Ok(true);
    }
    let vacuumed = tables_held_by_autovacuum_alone(locks);
    if vacuumed.is_empty() {
        return Ok(false);
    }
    let wait = || {
        let level = set_as_superuser(c"deadlock_timeout", c"1ms");
        // SAFETY: any OID may be locked.
        vacuumed.iter().for_each(|&table| unsafe { pg_sys::LockRelationOid(table, MAINTENANCE) });
        restore(level);
        let is_locked = lock_tables(locks, false);
        // SAFETY: releases the locks that were just taken.
        vacuumed.iter().for_each(|&table| unsafe { pg_sys::UnlockRelationOid(table, MAINTENANCE) });
        Ok(is_locked)
    };
    Ok(within(LONGEST_WAIT, wait)?.unwrap_or(false))
}

/// Empty if anybody else holds or wants a lock that a reader would not take.
fn tables_held_by_autovacuum_alone(locks: &[(Oid, TableLock)]) -> Vec<Oid> {
    const OF_READERS: c_int = 1 << pg_sys::AccessShareLock | 1 << pg_sys::RowShareLock;
    // SAFETY: reads the copy of the lock table that `pg_locks` shows, while its context lasts.
    in_scratch(|| unsafe {
        let status = &*pg_sys::GetLockStatusData();
        let mut tables = Vec::new();
        for held in std::slice::from_raw_parts(status.locks, status.nelements as usize) {
            let (tag, table) = (held.locktag, Oid::from(held.locktag.locktag_field2));
            let is_wanted = tag.locktag_type == pg_sys::LockTagType::LOCKTAG_RELATION as u8
                && tag.locktag_field1 == pg_sys::MyDatabaseId.to_u32()
                && locks.iter().any(|&(it, _)| it == table);
            let modes = held.holdMask | 1 << held.waitLockMode & !1;
            if !is_wanted || held.pid == pg_sys::MyProcPid || modes & !OF_READERS == 0 {
                continue;
            }
            if !is_autovacuum_that_yields(held.pid) {
                return Vec::new();
            }
            tables.push(table);
        }
        tables
    })
}

/// One that prevents wraparound does not.
fn is_autovacuum_that_yields(pid: c_int) -> bool {
    // SAFETY: a process's entry lies in shared memory for good. A stale answer costs a short wait.
    let flags = unsafe { pg_sys::BackendPidGetProc(pid).as_ref() }
        .map_or(0, |it| u32::from(it.statusFlags));
    flags & pg_sys::PROC_IS_AUTOVACUUM != 0 && flags & pg_sys::PROC_VACUUM_FOR_WRAPAROUND == 0
}
