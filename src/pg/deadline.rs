//! Gives up work that takes too long, without ending the call.
//!
//! A timer of gt's own cancels the work as a user would. The work runs in a subtransaction, which is
//! then rolled back. A cancel that is not the timer's is passed on.

use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use gt_core::Result;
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

const STATEMENT_TIMEOUT: c_int = 3;
/// Any number from `USER_TIMEOUT` on, which differs between versions, asks for a free timer.
const ANY_FREE_TIMER: c_int = 1000;

static TIMER: OnceCell<c_int> = OnceCell::new();
static IS_IN_USE: AtomicBool = AtomicBool::new(false);
static HAS_CANCELLED: AtomicBool = AtomicBool::new(false);

/// Runs in a signal handler.
extern "C" fn cancel() {
    // SAFETY: sets the flags that PostgreSQL's own handler of a cancel sets.
    unsafe {
        if (&raw const pg_sys::QueryCancelPending).read_volatile() == 0 {
            HAS_CANCELLED.store(true, SeqCst);
            (&raw mut pg_sys::QueryCancelPending).write_volatile(1);
            (&raw mut pg_sys::InterruptPending).write_volatile(1);
        }
    }
}

/// `None` if the time ran out, in which case all that `work` did in the database is undone.
pub fn within<T>(limit: Duration, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    if IS_IN_USE.load(SeqCst) {
        return work().map(Some);
    }
    let (subtransaction, was_pinned) = (Subtransaction::begin(), IS_SNAPSHOT_PINNED.get());
    let (outcome, is_late) = with_timer(limit, || catch_unwind(AssertUnwindSafe(work)));
    let payload = match outcome {
        Ok(result) => {
            subtransaction.end(result.is_ok());
            return result.map(Some);
        }
        Err(payload) => payload,
    };
    let is_cancel = matches!(payload.downcast_ref(), Some(CaughtError::PostgresError(report))
        if report.sql_error_code() == PgSqlErrorCode::ERRCODE_QUERY_CANCELED);
    if !(is_late && is_cancel) {
        resume_unwind(payload);
    }
    unwound_error(payload);
    IS_SNAPSHOT_PINNED.set(was_pinned);
    subtransaction.end(false);
    Ok(None)
}

/// Also returns whether the timer, and not `statement_timeout`, has asked for a cancel.
fn with_timer<T>(limit: Duration, work: impl FnOnce() -> T) -> (T, bool) {
    let milliseconds = c_int::try_from(limit.as_millis()).unwrap_or(c_int::MAX).max(1);
    // SAFETY: the timer is gt's own, and `work` does not unwind, so it is always stopped.
    unsafe {
        let timer = *TIMER.get_or_init(|| RegisterTimeout(ANY_FREE_TIMER, cancel));
        let has_statement_timeout = get_timeout_active(STATEMENT_TIMEOUT);
        IS_IN_USE.store(true, SeqCst);
        enable_timeout_after(timer, milliseconds);
        let result = work();
        disable_timeout(timer, false);
        IS_IN_USE.store(false, SeqCst);
        if !HAS_CANCELLED.swap(false, SeqCst) {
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
