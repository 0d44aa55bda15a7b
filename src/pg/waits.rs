//! Work that must not wait for a lock while it holds a certain other one.
//!
//! PostgreSQL does not say which lock a statement was waiting for when it was cancelled. So a timer
//! looks whether the work is waiting, notes for what, and cancels it. The wait then takes place
//! outside the work, where it shows in `pg_locks`, obeys `lock_timeout` and is seen by the search
//! for deadlocks.

use std::cell::Cell;
use std::ffi::c_int;

use gt_core::{Error, Result};
use pgrx::pg_sys::{self, LOCKMODE, LOCKTAG, LockTagType};

use super::Subtransaction;
use super::deadline::Timer;

// From `utils/timeout.h`, which pgrx leaves out. It raises no error.
unsafe extern "C" {
    fn enable_timeout_every(id: c_int, first: pg_sys::TimestampTz, milliseconds: c_int);
}

const MILLISECONDS_BETWEEN_LOOKS: c_int = 2;

/// Those that are held only for a moment, and by nobody who waits for another.
const BRIEF_LOCKS: [LockTagType::Type; 2] =
    [LockTagType::LOCKTAG_RELATION_EXTEND, LockTagType::LOCKTAG_PAGE];

static WATCHDOG: Timer = Timer::new(look);

thread_local! {
    static AWAITED: Cell<Option<(LOCKTAG, LOCKMODE)>> = const { Cell::new(None) };
}

extern "C" fn look() {
    // SAFETY: reads this process's own entry. A lock stays in shared memory while the process waits
    // for it or holds it, and the process can let go of it only after this handler has returned.
    unsafe {
        let lock = (&raw const (*pg_sys::MyProc).waitLock).read_volatile();
        if !lock.is_null() && !BRIEF_LOCKS.contains(&(*lock).tag.locktag_type.into()) {
            AWAITED.set(Some(((*lock).tag, (*pg_sys::MyProc).waitLockMode)));
            WATCHDOG.cancel();
        }
    }
}

/// Runs `lock` and then `work`. If `work` has to wait for another transaction, both are undone, and
/// they start again when the wait is over. Calls of this function must not be nested.
pub fn giving_way<T>(lock: impl Fn(), work: impl Fn() -> Result<T>) -> Result<T> {
    // SAFETY: the timer is registered.
    let start = |timer| unsafe {
        let first = pg_sys::GetCurrentTimestamp() + i64::from(MILLISECONDS_BETWEEN_LOOKS) * 1000;
        enable_timeout_every(timer, first, MILLISECONDS_BETWEEN_LOOKS);
    };
    // A trigger in the work may have caught the cancel, and gone on without what it was waiting for.
    let unless_cancelled = || {
        let result = work();
        AWAITED.get().map_or(result, |_| Err(Error::internal("a wait was cancelled")))
    };
    loop {
        AWAITED.set(None);
        let subtransaction = Subtransaction::begin();
        lock();
        let outcome = WATCHDOG.guard(subtransaction, start, unless_cancelled);
        match (outcome, AWAITED.take()) {
            (Ok(Some(result)), _) => return Ok(result),
            // SAFETY: the tag is a copy of a real one, and only the lock just taken is released.
            (_, Some((tag, mode))) => unsafe {
                pg_sys::LockAcquire(&tag, mode, false, false);
                pg_sys::LockRelease(&tag, mode, false);
            },
            (outcome, None) => drop(outcome?),
        }
    }
}
