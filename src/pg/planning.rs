//! Makes PostgreSQL plan gt's own statements without JIT, and some of them as they are written.
//!
//! The planner's settings are changed only while the planner works on that one statement. The
//! triggers and functions that it runs, and their queries, have the session's.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int};

use once_cell::sync::OnceCell;
use pgrx::{PgList, pg_sys};

use super::error::boundary;
use super::invalidation::is_followed;
use super::overrides::{restore, set_constants};

/// A table that seems empty is as cheap to read whole, through any index, as to look a row up in.
/// The plan would then be kept while the transaction fills it. So none seems smaller than this.
const LEAST_ROWS: f64 = 10_000.0;
const LEAST_PAGES: u32 = 50;

/// Walks and nested conditions are overestimated by far, and compiling takes seconds that no cancel
/// can cut short.
const NO_JIT: (&CStr, &CStr) = (c"jit", c"off");

/// So that the plan holds at any table size.
const AS_WRITTEN: [(&CStr, &CStr); 5] = [
    (c"enable_seqscan", c"off"),
    (c"enable_bitmapscan", c"off"),
    (c"enable_memoize", c"off"),
    NO_JIT,
    (c"join_collapse_limit", c"1"),
];

// Declared again without pgrx's guard, so that the errors of others' queries pass untouched.
unsafe extern "C-unwind" {
    fn standard_planner(
        query: *mut pg_sys::Query,
        text: *const c_char,
        options: c_int,
        parameters: pg_sys::ParamListInfo,
    ) -> *mut pg_sys::PlannedStmt;
}

thread_local! {
    /// The text of the running statement, which tells it from others by its address.
    static STATEMENT: Cell<*const c_char> = const { Cell::new(std::ptr::null()) };
    static IS_AS_WRITTEN: Cell<bool> = const { Cell::new(false) };
    static IS_BEING_PLANNED: Cell<bool> = const { Cell::new(false) };
}

/// In force until it is dropped.
pub struct OwnStatement {
    outer_text: *const c_char,
    was_as_written: bool,
    was_being_planned: bool,
}

impl OwnStatement {
    pub fn begin(text: *const c_char, is_as_written: bool) -> Self {
        Self {
            outer_text: STATEMENT.replace(text),
            was_as_written: IS_AS_WRITTEN.replace(is_as_written),
            was_being_planned: IS_BEING_PLANNED.replace(false),
        }
    }
}

impl Drop for OwnStatement {
    fn drop(&mut self) {
        STATEMENT.set(self.outer_text);
        IS_AS_WRITTEN.set(self.was_as_written);
        IS_BEING_PLANNED.set(self.was_being_planned);
    }
}

struct PreviousHooks {
    planner: pg_sys::planner_hook_type,
    sizing: pg_sys::get_relation_info_hook_type,
}

static PREVIOUS: OnceCell<PreviousHooks> = OnceCell::new();

pub fn install_hooks() {
    // SAFETY: the usual chaining of hooks, once per process.
    PREVIOUS.get_or_init(|| unsafe {
        PreviousHooks {
            planner: std::ptr::replace(&raw mut pg_sys::planner_hook, Some(plan)),
            sizing: std::ptr::replace(&raw mut pg_sys::get_relation_info_hook, Some(after_sizing)),
        }
    });
}

unsafe extern "C-unwind" fn plan(
    query: *mut pg_sys::Query,
    text: *const c_char,
    options: c_int,
    parameters: pg_sys::ParamListInfo,
) -> *mut pg_sys::PlannedStmt {
    let planner = PREVIOUS.get().and_then(|hooks| hooks.planner).unwrap_or(standard_planner);
    // SAFETY: passes the hook's arguments on. This frame has nothing to drop when an error jumps
    // over it, and the abort restores the settings.
    unsafe {
        super::temporary::before_planning(query);
        if text.is_null() || text != STATEMENT.get() {
            return planner(query, text, options, parameters);
        }
        let settings: &[_] = if IS_AS_WRITTEN.get() { &AS_WRITTEN } else { &[NO_JIT] };
        let level = boundary(|| set_constants(settings));
        IS_BEING_PLANNED.set(true);
        let plan = planner(query, text, options, parameters);
        IS_BEING_PLANNED.set(false);
        boundary(|| restore(level));
        plan
    }
}

unsafe extern "C-unwind" fn after_sizing(
    planner: *mut pg_sys::PlannerInfo,
    table: pg_sys::Oid,
    has_children: bool,
    info: *mut pg_sys::RelOptInfo,
) {
    // SAFETY: the planner has just filled in the relation's sizes and its list of indexes.
    unsafe {
        if let Some(previous) = PREVIOUS.get().and_then(|hooks| hooks.sizing) {
            previous(planner, table, has_children, info);
        }
        if !IS_AS_WRITTEN.get() || has_children || !is_followed(table) {
            return;
        }
        boundary(|| {
            // The checks of foreign keys keep their plans too, and run in this security context.
            if !IS_BEING_PLANNED.get() && !pg_sys::InNoForceRLSOperation() {
                return;
            }
            let info = &mut *info;
            (info.tuples, info.pages) = (info.tuples.max(LEAST_ROWS), info.pages.max(LEAST_PAGES));
            for index in PgList::<pg_sys::IndexOptInfo>::from_pg(info.indexlist).iter_ptr() {
                let index = &mut *index;
                (index.tuples, index.pages) =
                    (index.tuples.max(LEAST_ROWS), index.pages.max(LEAST_PAGES));
            }
        });
    }
}
