//! Takes several locks without making a deadlock with those who hold some of them.
//!
//! Some transactions take them in one order and some in another, so no order is safe. But
//! PostgreSQL looks for a deadlock only when a process has waited for `deadlock_timeout`. So an
//! attempt gives all its locks back well before that, and another begins.

use std::ffi::CString;
use std::time::{Duration, Instant};

use gt_core::{Error, Result, SqlState};
use pgrx::pg_sys::{self, Oid};

use super::overrides::{restore, set_constants};
use super::{OwnLock, Subtransaction, TableLock, catch, check_for_interrupts, lock_tables};

const LOCK_NOT_AVAILABLE: SqlState = SqlState("55P03");
const FIRST_PATIENCE: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, PartialEq)]
pub enum Lock {
    Table(Oid, TableLock),
    Own(OwnLock),
}

impl Lock {
    fn take(self, may_wait: bool) -> bool {
        match self {
            Lock::Table(table, lock) => lock_tables(&[(table, lock)], may_wait),
            Lock::Own(lock) => lock.take(may_wait),
        }
    }
}

/// `locks` are best in the order in which most others take them.
pub fn lock_together(locks: &[Lock]) -> Result<()> {
    // SAFETY: reads two settings.
    let [deadlock_timeout, lock_timeout] =
        unsafe { [pg_sys::DeadlockTimeout, pg_sys::LockTimeout] }
            .map(|milliseconds| Duration::from_millis(milliseconds.cast_unsigned().into()));
    let end = (!lock_timeout.is_zero()).then(|| Instant::now() + lock_timeout);
    let (longest, mut patience) = (deadlock_timeout / 2, FIRST_PATIENCE);
    loop {
        let deadline = || {
            let own = Instant::now() + patience.min(longest);
            end.map_or(own, |end| end.min(own))
        };
        let Some(missed) = attempt(None, locks, deadline())? else { return Ok(()) };
        let others = Vec::from_iter(locks.iter().copied().filter(|&it| it != missed));
        // At last one wait has no limit, so that a deadlock with this transaction's earlier locks is found.
        let is_last = patience >= longest;
        let missed = match is_last && end.is_none() {
            true => attempt(Some(missed), &others, deadline())?,
            false => attempt(None, &[&[missed], &others[..]].concat(), deadline())?,
        };
        if missed.is_none() {
            return Ok(());
        }
        if end.is_some_and(|end| Instant::now() >= end) {
            return Err(Error::new(LOCK_NOT_AVAILABLE, "canceling statement due to lock timeout"));
        }
        patience = if is_last { FIRST_PATIENCE } else { patience * 2 };
    }
}

/// Takes all the locks, or none and returns the one that was not free in time. `first` has no deadline.
fn attempt(first: Option<Lock>, locks: &[Lock], deadline: Instant) -> Result<Option<Lock>> {
    let subtransaction = Subtransaction::begin();
    first.inspect(|lock| _ = lock.take(true));
    for &lock in locks {
        if !lock.take(false) && !wait_for(lock, deadline)? {
            subtransaction.end(false);
            return Ok(Some(lock));
        }
    }
    subtransaction.end(true);
    Ok(None)
}

/// If it returns false, the subtransaction must be rolled back.
fn wait_for(lock: Lock, deadline: Instant) -> Result<bool> {
    let left = deadline.saturating_duration_since(Instant::now()).as_millis();
    let Some(timeout) = CString::new(left.to_string()).ok().filter(|_| left > 0) else {
        return Ok(false);
    };
    let waited = catch(|| {
        let level = set_constants(&[(c"lock_timeout", &timeout)]);
        lock.take(true);
        // The time may have run out just as the lock was granted.
        check_for_interrupts();
        restore(level);
        Ok(())
    });
    match waited {
        Ok(()) => Ok(true),
        Err(failure) if failure.error.code == LOCK_NOT_AVAILABLE => Ok(false),
        Err(failure) => Err(failure.error),
    }
}
