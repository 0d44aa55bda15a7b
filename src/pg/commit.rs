//! Work that is done last in a transaction, when its deferred triggers have fired.

use std::cell::Cell;
use std::ffi::{c_int, c_void};

use gt_core::Result;
use once_cell::sync::OnceCell;
use pgrx::pg_sys::{self, XactEvent};

use super::call::reporting_errors;

struct Hook {
    is_due: fn() -> bool,
    work: fn() -> Result<()>,
}

static HOOK: OnceCell<Hook> = OnceCell::new();

/// Has `work` done before each commit and each `PREPARE TRANSACTION` at which it `is_due`. An error
/// in it aborts the transaction. `is_due` must not fail.
pub fn before_commit(is_due: fn() -> bool, work: fn() -> Result<()>) {
    if HOOK.set(Hook { is_due, work }).is_ok() {
        // SAFETY: PostgreSQL allows an error at the two events for which the callback does anything.
        unsafe { pg_sys::RegisterXactCallback(Some(on_event), std::ptr::null_mut()) };
    }
}

unsafe extern "C-unwind" fn on_event(event: XactEvent::Type, _: *mut c_void) {
    let is_ending =
        matches!(event, XactEvent::XACT_EVENT_PRE_COMMIT | XactEvent::XACT_EVENT_PRE_PREPARE);
    let Some(Hook { work, .. }) = HOOK.get().filter(|hook| is_ending && (hook.is_due)()) else {
        return;
    };
    // SAFETY: this frame has nothing to drop. No statement is running, so there is no snapshot yet.
    unsafe {
        reporting_errors(|| {
            let _modes = Modes::for_last_work();
            pg_sys::PushActiveSnapshot(pg_sys::GetTransactionSnapshot());
            work()?;
            pg_sys::PopActiveSnapshot();
            Ok(())
        });
    }
}

/// The transaction's own modes, which come back when this is dropped.
struct Modes {
    isolation: c_int,
    is_read_only: bool,
}

impl Modes {
    /// The application has had all its answers, so its snapshot has nothing left to protect. Under
    /// REPEATABLE READ, a trigger that this work fires would fail over a row that another commit has
    /// just written. And a transaction may have turned read-only after its writes.
    fn for_last_work() -> Self {
        // SAFETY: the first snapshot stays registered, and is released with the transaction.
        unsafe {
            let own = Self { isolation: pg_sys::XactIsoLevel, is_read_only: pg_sys::XactReadOnly };
            if own.isolation == pg_sys::XACT_REPEATABLE_READ as c_int {
                pg_sys::XactIsoLevel = pg_sys::XACT_READ_COMMITTED as c_int;
            }
            pg_sys::XactReadOnly = false;
            own
        }
    }
}

impl Drop for Modes {
    fn drop(&mut self) {
        // SAFETY: puts back what was there.
        unsafe {
            (pg_sys::XactIsoLevel, pg_sys::XactReadOnly) = (self.isolation, self.is_read_only)
        };
    }
}

thread_local! {
    /// While deferred triggers are being fired: whether one of them has written.
    static HAS_WRITTEN: Cell<Option<bool>> = const { Cell::new(None) };
}

/// Fires the deferred keys and triggers that work before a commit has queued, which PostgreSQL would
/// discard. It does so as `SET CONSTRAINTS` does, since only that can be rolled back.
pub fn fire_deferred_triggers() {
    struct Restore;
    impl Drop for Restore {
        fn drop(&mut self) {
            HAS_WRITTEN.set(None);
        }
    }
    let _done = Restore;
    while HAS_WRITTEN.replace(Some(false)) != Some(false) {
        set_all_constraints(false);
    }
    set_all_constraints(true);
}

/// Keeps the keys deferred for the statements of the triggers that are being fired, as a commit does.
///
/// # Safety
/// No frame between this one and PostgreSQL has anything to drop.
pub(super) unsafe fn before_triggers_of_a_write() {
    if HAS_WRITTEN.get().is_some() {
        HAS_WRITTEN.set(Some(true));
        // SAFETY: the caller's promise.
        unsafe {
            reporting_errors(|| {
                set_all_constraints(true);
                Ok(())
            });
        }
    }
}

fn set_all_constraints(deferred: bool) {
    let mut all = pg_sys::ConstraintsSetStmt {
        type_: pg_sys::NodeTag::T_ConstraintsSetStmt,
        constraints: std::ptr::null_mut(),
        deferred,
    };
    // SAFETY: the statement is only read, and an empty list stands for all constraints.
    unsafe { pg_sys::AfterTriggerSetState(&mut all) };
}
