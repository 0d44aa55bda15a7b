//! What a function keeps from one call to the next, for as long as the query that calls it runs.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::mem::ManuallyDrop;

use gt_core::Result;
use pgrx::pg_sys;
use rustc_hash::FxHashMap;

use super::Call;

thread_local! {
    // Never dropped: at exit, PostgreSQL is gone before the thread's destructors run.
    static RETAINED: ManuallyDrop<RefCell<FxHashMap<usize, Box<dyn Any>>>> = ManuallyDrop::default();
    static LAST_TOKEN: Cell<usize> = const { Cell::new(0) };
}

fn take(token: usize) -> Option<Box<dyn Any>> {
    RETAINED.with(|all| all.borrow_mut().remove(&token))
}

/// The values may own memory that goes with the transaction, and a failed query's goes only later.
pub(super) fn drop_all() {
    drop(RETAINED.with(|all| all.take()));
}

impl Call {
    /// Runs `work` on what the last call from the same place in the same query has left, if it succeeded.
    pub fn with_retained<T: Any>(&self, work: impl FnOnce(Option<T>) -> Result<T>) -> Result<()> {
        let token = self.token();
        let value = work(take(token).and_then(|it| it.downcast().ok()).map(|it| *it))?;
        RETAINED.with(|all| all.borrow_mut().insert(token, Box::new(value)));
        Ok(())
    }

    fn token(&self) -> usize {
        extern "C-unwind" fn on_end_of_query(token: *mut c_void) {
            drop(take(token.addr()));
        }

        // SAFETY: `fn_extra` is the function's to use, and the callback lies in the context that calls it.
        unsafe {
            let place = &mut *(*self.0).flinfo;
            if place.fn_extra.is_null() {
                LAST_TOKEN.set(LAST_TOKEN.get() + 1);
                place.fn_extra = std::ptr::without_provenance_mut(LAST_TOKEN.get());
                let size = size_of::<pg_sys::MemoryContextCallback>();
                let callback: *mut pg_sys::MemoryContextCallback =
                    pg_sys::MemoryContextAllocZero(place.fn_mcxt, size).cast();
                (*callback).func = Some(on_end_of_query);
                (*callback).arg = place.fn_extra;
                pg_sys::MemoryContextRegisterResetCallback(place.fn_mcxt, callback);
            }
            place.fn_extra.addr()
        }
    }
}
