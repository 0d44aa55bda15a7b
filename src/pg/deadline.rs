//! Gives up work that takes too long, without ending the call.
//!
//! A timer of gt's own cancels the work as a user would. The work runs in a subtransaction, which is
//! then rolled back. A cancel that is not the timer's is passed on.

use std::any::Any;
use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use gt_core::{Error, Result, SqlState};
use once_cell::sync::OnceCell;
use pgrx::pg_sys::{self, errcodes::PgSqlErrorCode, panic::CaughtError};

use super::Subtransaction;
use super::error::unwound_error;
use super::snapshot::IS_SNAPSHOT_PINNED;

// From `utils/timeout.h`, which pgrx leaves out. None of them raises an error.
unsafe extern "C" {
    fn RegisterTimeout(id: c_int, handler: extern "C" fn()) -> c_int;
    fn enable_timeout_after(id: c_int, milliseconds: c_int);
    fn disable_timeout(id: c_int, keeps_indicator: bool);
    fn get_timeout_active(id: c_int) -> bool;
}

const QUERY_CANCELED: SqlState = SqlState("57014");
const STATEMENT_TIMEOUT: c_int = 3;
/// Any number from `USER_TIMEOUT` on, which differs between versions, asks for a free timer.
const ANY_FREE_TIMER: c_int = 1000;

static DEADLINE: Timer = Timer::new(on_deadline);

extern "C" fn on_deadline() {
    DEADLINE.cancel();
}

/// `None` if the time ran out, in which case all that `work` did in the database is undone.
pub fn within<T>(limit: Duration, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    if DEADLINE.is_in_use.load(SeqCst) {
        return work().map(Some);
    }
    let milliseconds = c_int::try_from(limit.as_millis()).unwrap_or(c_int::MAX).max(1);
    // SAFETY: the timer is registered.
    let start = |timer| unsafe { enable_timeout_after(timer, milliseconds) };
    DEADLINE.guard(Subtransaction::begin(), start, work)
}

pub(super) struct Timer {
    /// Runs in a signal handler.
    handler: extern "C" fn(),
    number: OnceCell<c_int>,
    is_in_use: AtomicBool,
    has_cancelled: AtomicBool,
}

impl Timer {
    pub const fn new(handler: extern "C" fn()) -> Self {
        let (is_in_use, has_cancelled) = (AtomicBool::new(false), AtomicBool::new(false));
        Self { handler, number: OnceCell::new(), is_in_use, has_cancelled }
    }

    /// For its handler.
    pub fn cancel(&self) {
        // SAFETY: sets the flags that PostgreSQL's own handler of a cancel sets.
        unsafe {
            if (&raw const pg_sys::QueryCancelPending).read_volatile() == 0 {
                self.has_cancelled.store(true, SeqCst);
                (&raw mut pg_sys::QueryCancelPending).write_volatile(1);
                (&raw mut pg_sys::InterruptPending).write_volatile(1);
            }
        }
    }

    /// Runs `work` and ends the subtransaction. `None` if the timer has cancelled it.
    pub fn guard<T>(
        &self,
        subtransaction: Subtransaction,
        start: impl FnOnce(c_int),
        work: impl FnOnce() -> Result<T>,
    ) -> Result<Option<T>> {
        let was_pinned = IS_SNAPSHOT_PINNED.get();
        let (outcome, is_cancelled) =
            self.run_during(start, || catch_unwind(AssertUnwindSafe(work)));
        let payload = match outcome {
            Ok(result) => {
                subtransaction.end(result.is_ok());
                return result.map(Some);
            }
            Err(payload) => payload,
        };
        if !(is_cancelled && is_cancel(&*payload)) {
            resume_unwind(payload);
        }
        unwound_error(payload);
        IS_SNAPSHOT_PINNED.set(was_pinned);
        subtransaction.end(false);
        Ok(None)
    }

    /// Also returns whether the timer, and not `statement_timeout`, has asked for a cancel.
    fn run_during<T>(&self, start: impl FnOnce(c_int), work: impl FnOnce() -> T) -> (T, bool) {
        // SAFETY: the timer is gt's own, and `work` does not unwind, so it is always stopped.
        unsafe {
            let timer = *self.number.get_or_init(|| RegisterTimeout(ANY_FREE_TIMER, self.handler));
            let has_statement_timeout = get_timeout_active(STATEMENT_TIMEOUT);
            self.is_in_use.store(true, SeqCst);
            start(timer);
            let result = work();
            disable_timeout(timer, false);
            self.is_in_use.store(false, SeqCst);
            if !self.has_cancelled.swap(false, SeqCst) {
                return (result, false);
            }
            // The work may have ended before it saw the cancel.
            let pending = &raw mut pg_sys::QueryCancelPending;
            pending.write_volatile(0);
            if has_statement_timeout && !get_timeout_active(STATEMENT_TIMEOUT) {
                pending.write_volatile(1);
                (&raw mut pg_sys::InterruptPending).write_volatile(1);
                return (result, false);
            }
            (result, true)
        }
    }
}

/// `attempt` passes a cancel on as an error of gt's.
fn is_cancel(payload: &(dyn Any + Send)) -> bool {
    payload.downcast_ref::<Error>().is_some_and(|error| error.code == QUERY_CANCELED)
        || matches!(payload.downcast_ref(), Some(CaughtError::PostgresError(report))
            if report.sql_error_code() == PgSqlErrorCode::ERRCODE_QUERY_CANCELED)
}
