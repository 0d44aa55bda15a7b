//! Makes PostgreSQL plan a statement as it is written, and so that it holds at any table size.

use std::cell::Cell;
use std::ffi::c_int;

use once_cell::sync::OnceCell;
use pgrx::{PgList, pg_sys};

use super::error::boundary;
use super::invalidation::is_followed;

/// A table that seems empty is as cheap to read whole, through any index, as to look a row up in.
/// The plan would then be kept while the transaction fills it. So none seems smaller than this.
const LEAST_ROWS: f64 = 10_000.0;
const LEAST_PAGES: u32 = 50;

thread_local! {
    static IS_ON: Cell<bool> = const { Cell::new(false) };
}

/// In force until it is dropped. It sets the planner's variables directly, as it is for every step.
pub struct AsWritten {
    switches: [bool; 4],
    collapse_limit: c_int,
    is_on: bool,
}

impl AsWritten {
    pub fn begin() -> Self {
        let mut settings = Self { switches: [false; 4], collapse_limit: 1, is_on: true };
        settings.exchange();
        settings
    }

    fn exchange(&mut self) {
        self.is_on = IS_ON.replace(self.is_on);
        // SAFETY: a backend has one thread.
        unsafe {
            let switches = [
                &raw mut pg_sys::enable_seqscan,
                &raw mut pg_sys::enable_bitmapscan,
                &raw mut pg_sys::enable_memoize,
                &raw mut pg_sys::jit_enabled,
            ];
            for (switch, saved) in switches.into_iter().zip(&mut self.switches) {
                std::ptr::swap(switch, saved);
            }
            std::ptr::swap(&raw mut pg_sys::join_collapse_limit, &mut self.collapse_limit);
        }
    }
}

impl Drop for AsWritten {
    fn drop(&mut self) {
        self.exchange();
    }
}

static PREVIOUS_HOOK: OnceCell<pg_sys::get_relation_info_hook_type> = OnceCell::new();

pub fn install_hook() {
    // SAFETY: the usual chaining of a hook, once per process.
    PREVIOUS_HOOK.get_or_init(|| unsafe {
        std::ptr::replace(&raw mut pg_sys::get_relation_info_hook, Some(after_sizing))
    });
}

unsafe extern "C-unwind" fn after_sizing(
    planner: *mut pg_sys::PlannerInfo,
    table: pg_sys::Oid,
    has_children: bool,
    info: *mut pg_sys::RelOptInfo,
) {
    // SAFETY: the planner has just filled in the relation's sizes and its list of indexes.
    unsafe {
        if let Some(Some(previous)) = PREVIOUS_HOOK.get() {
            previous(planner, table, has_children, info);
        }
        if IS_ON.get() && !has_children && is_followed(table) {
            boundary(|| {
                let info = &mut *info;
                (info.tuples, info.pages) =
                    (info.tuples.max(LEAST_ROWS), info.pages.max(LEAST_PAGES));
                for index in PgList::<pg_sys::IndexOptInfo>::from_pg(info.indexlist).iter_ptr() {
                    let index = &mut *index;
                    (index.tuples, index.pages) =
                        (index.tuples.max(LEAST_ROWS), index.pages.max(LEAST_PAGES));
                }
            });
        }
    }
}
