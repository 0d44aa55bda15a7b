//! Takes several locks without making a deadlock with those who hold some of them.
//!
//! Some transactions take them in one order and some in another, so no order is safe. But
//! PostgreSQL looks for a deadlock only when a process has waited for `deadlock_timeout`. So an
//! attempt gives all its locks back well before that, and the next tries another order.

use std::ffi::CString;
use std::time::{Duration, Instant};

use gt_core::{Error, Result, SqlState};
use pgrx::pg_sys::{self, Oid};

use super::overrides::{restore, set_constants};
use super::{OwnLock, Subtransaction, TableLock, catch, check_for_interrupts, lock_tables};

const LOCK_NOT_AVAILABLE: SqlState = SqlState("55P03");
const LEAST_PATIENCE: Duration = Duration::from_millis(30);
/// In the last of these, an attempt may take that many times as long as in the first.
const ROUNDS: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Lock {
    Table(Oid, TableLock),
    Own(OwnLock),
}

impl Lock {
    /// From the other's table.
    fn keeps_writers_from(self, other: Lock) -> bool {
        matches!((self, other), (Lock::Table(a, lock), Lock::Table(b, _)) if a == b && lock != TableLock::RowExclusive)
    }

    fn take(self, may_wait: bool) -> bool {
        match self {
            Lock::Table(table, lock) => lock_tables(&[(table, lock)], may_wait),
            Lock::Own(lock) => lock.take(may_wait),
        }
    }
}

/// `orders` gives the lists of locks to try in a round, counted from 0. Returns the one that it took.
pub fn lock_together(orders: impl Fn(usize) -> Vec<Vec<Lock>>) -> Result<Vec<Lock>> {
    // SAFETY: reads two settings.
    let [deadlock_timeout, lock_timeout] =
        unsafe { [pg_sys::DeadlockTimeout, pg_sys::LockTimeout] }
            .map(|milliseconds| Duration::from_millis(milliseconds.cast_unsigned().into()));
    let end = (!lock_timeout.is_zero()).then(|| Instant::now() + lock_timeout);
    let mut round = 0;
    loop {
        // Nobody knows how long the others' transactions are, so each scale gets the same share of the time.
        let scale = 1 << (round % ROUNDS + 1).trailing_zeros();
        let (patience, mut missed) = ((LEAST_PATIENCE * scale).min(deadlock_timeout / 2), None);
        for locks in orders(round) {
            // Now and then a wait has no limit, so that a deadlock with this transaction's earlier locks is found.
            let first = missed.filter(|_| scale as usize == ROUNDS && end.is_none());
            missed = attempt(
                first,
                &locks,
                end.into_iter().fold(Instant::now() + patience, Instant::min),
            )?;
            if missed.is_none() {
                return Ok(locks);
            }
        }
        if end.is_some_and(|end| Instant::now() >= end) {
            return Err(Error::new(LOCK_NOT_AVAILABLE, "canceling statement due to lock timeout"));
        }
        round += 1;
    }
}

/// Takes the locks without a deadlock with writers who take them in any order. It first waits for one
/// at a time while it holds none, which is enough unless the writers never pause.
pub fn wait_for_tables(tables: &[(Oid, TableLock)]) -> Result<()> {
    let mut locks = Vec::from_iter(tables.iter().map(|&(table, mode)| Lock::Table(table, mode)));
    let mut busy = None;
    for _ in 0..=locks.len() {
        busy = attempt(busy, &locks, Instant::now())?;
        if busy.is_none() {
            return Ok(());
        }
    }
    locks.sort_by_key(|&lock| Some(lock) != busy);
    let turned = |round: usize| {
        let (head, tail) = locks.split_at(round % locks.len());
        vec![[tail, head].concat()]
    };
    lock_together(turned).map(drop)
}

/// Takes all the locks, or none and returns the one that was not free in time. `first` has no deadline.
fn attempt(first: Option<Lock>, locks: &[Lock], deadline: Instant) -> Result<Option<Lock>> {
    let subtransaction = Subtransaction::begin();
    first.inspect(|lock| _ = lock.take(true));
    for (at, &lock) in locks.iter().enumerate() {
        let is_upgrade = first.iter().chain(&locks[..at]).any(|it| it.keeps_writers_from(lock));
        let wait = if is_upgrade { poll_for } else { wait_for };
        if !lock.take(false) && !wait(lock, deadline)? {
            subtransaction.end(false);
            return Ok(Some(lock));
        }
    }
    subtransaction.end(true);
    Ok(None)
}

/// Two who each queue for a stronger lock on one table are a deadlock at once, and the later one fails.
fn poll_for(lock: Lock, deadline: Instant) -> Result<bool> {
    while Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(1));
        check_for_interrupts();
        if lock.take(false) {
            return Ok(true);
        }
    }
    Ok(false)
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
