//! Calls gt before and after all the AFTER triggers of a statement, cascades included.
//!
//! A trigger can be what loads this library. The statement that fired it is then already inside
//! `ExecutorFinish`, which the hook has missed. Its `ExecutorEnd` is still to come, and stands in.

use std::cell::Cell;
use std::ffi::CStr;

use gt_core::Result;
use once_cell::sync::OnceCell;
use pgrx::pg_sys::{self, QueryDesc};

use super::call::reporting_errors;
use super::commit::before_triggers_of_a_write;

// Declared again without pgrx's guard, so that the errors of others' triggers pass untouched.
unsafe extern "C-unwind" {
    fn standard_ExecutorFinish(query: *mut QueryDesc);
    fn standard_ExecutorEnd(query: *mut QueryDesc);
}

struct Hooks {
    before: fn(),
    after: fn() -> Result<()>,
    previous_finish: pg_sys::ExecutorFinish_hook_type,
    previous_end: pg_sys::ExecutorEnd_hook_type,
}

static HOOKS: OnceCell<Hooks> = OnceCell::new();

thread_local! {
    static MAY_HAVE_MISSED: Cell<bool> = const { Cell::new(true) };
}

/// `before` must not fail. After an error, `after` is not called. For a statement that was missed,
/// both are called when it ends.
pub fn enclose_after_triggers(before: fn(), after: fn() -> Result<()>) {
    // SAFETY: the usual chaining of hooks, once per process.
    HOOKS.get_or_init(|| unsafe {
        Hooks {
            before,
            after,
            previous_finish: std::ptr::replace(&raw mut pg_sys::ExecutorFinish_hook, Some(finish)),
            previous_end: std::ptr::replace(&raw mut pg_sys::ExecutorEnd_hook, Some(end)),
        }
    });
}

/// Whether a statement is firing its AFTER triggers for which `before` was not called. Ask only
/// where there is none for which it was.
pub fn is_inside_missed_statement() -> bool {
    // SAFETY: the top context is always there.
    let is_inside = MAY_HAVE_MISSED.get() && unsafe { is_firing(pg_sys::TopMemoryContext) };
    MAY_HAVE_MISSED.set(is_inside);
    is_inside
}

/// PostgreSQL shows that an executor is firing triggers only by the memory that it has for them.
unsafe fn is_firing(context: pg_sys::MemoryContext) -> bool {
    // SAFETY: reads the links and names of live contexts, and changes none meanwhile.
    unsafe {
        let is_named = |it: pg_sys::MemoryContext, name| CStr::from_ptr((*it).name) == name;
        let link = |next: pg_sys::MemoryContext| (!next.is_null()).then_some(next);
        std::iter::successors(link((*context).firstchild), |&child| link((*child).nextchild)).any(
            |child| {
                is_named(context, c"ExecutorState") && is_named(child, c"AfterTriggerTupleContext")
                    || is_firing(child)
            },
        )
    }
}

unsafe fn writes(query: *mut QueryDesc) -> bool {
    // SAFETY: the query is running.
    unsafe {
        (*query).operation != pg_sys::CmdType::CMD_SELECT || (*(*query).plannedstmt).hasModifyingCTE
    }
}

unsafe extern "C-unwind" fn finish(query: *mut QueryDesc) {
    let Some(Hooks { before, after, previous_finish, .. }) = HOOKS.get() else { return };
    // SAFETY: the query is running, and this frame has nothing to drop when an error jumps over it.
    unsafe {
        let writes = writes(query);
        if writes {
            before_triggers_of_a_write();
            before();
        }
        previous_finish.unwrap_or(standard_ExecutorFinish)(query);
        if writes {
            reporting_errors(after);
        }
    }
}

unsafe extern "C-unwind" fn end(query: *mut QueryDesc) {
    let Some(Hooks { before, after, previous_end, .. }) = HOOKS.get() else { return };
    // SAFETY: as above.
    unsafe {
        if MAY_HAVE_MISSED.get() && writes(query) {
            before();
            reporting_errors(after);
        }
        previous_end.unwrap_or(standard_ExecutorEnd)(query);
    }
}
