//! Calls gt before and after all the AFTER triggers of a statement, cascades included.

use gt_lang::Result;
use once_cell::sync::OnceCell;
use pgrx::pg_sys::{self, QueryDesc};

use super::call::reporting_errors;

// Declared again without pgrx's guard, so that the errors of others' triggers pass untouched.
unsafe extern "C-unwind" {
    fn standard_ExecutorFinish(query: *mut QueryDesc);
}

struct Hook {
    before: fn(),
    after: fn() -> Result<()>,
    previous: pg_sys::ExecutorFinish_hook_type,
}

static HOOK: OnceCell<Hook> = OnceCell::new();

/// `before` must not fail. After an error, `after` is not called.
pub fn enclose_after_triggers(before: fn(), after: fn() -> Result<()>) {
    // SAFETY: the usual chaining of a hook, once per process.
    HOOK.get_or_init(|| unsafe {
        let previous = std::ptr::replace(&raw mut pg_sys::ExecutorFinish_hook, Some(finish));
        Hook { before, after, previous }
    });
}

unsafe extern "C-unwind" fn finish(query: *mut QueryDesc) {
    let Some(Hook { before, after, previous }) = HOOK.get() else { return };
    // SAFETY: the query is running, and this frame has nothing to drop when an error jumps over it.
    unsafe {
        let writes = (*query).operation != pg_sys::CmdType::CMD_SELECT
            || (*(*query).plannedstmt).hasModifyingCTE;
        if writes {
            before();
        }
        previous.unwrap_or(standard_ExecutorFinish)(query);
        if writes {
            reporting_errors(after);
        }
    }
}
