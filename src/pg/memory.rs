//! Memory contexts, so that a million steps allocate no more than one.

use pgrx::pg_sys;

/// Freed when dropped, and at the latest with the transaction.
pub struct Context(pg_sys::MemoryContext);

impl Context {
    pub fn new() -> Self {
        // SAFETY: gt runs only inside a transaction, and the name is static.
        Self(unsafe {
            pg_sys::AllocSetContextCreateInternal(
                pg_sys::TopTransactionContext,
                c"gt".as_ptr(),
                pg_sys::ALLOCSET_DEFAULT_MINSIZE as usize,
                pg_sys::ALLOCSET_DEFAULT_INITSIZE as usize,
                pg_sys::ALLOCSET_DEFAULT_MAXSIZE as usize,
            )
        })
    }

    /// What PostgreSQL allocates meanwhile stays in this context.
    pub fn keep<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: the context is alive. After an error, `enter` restores the caller's context.
        unsafe {
            let outer = pg_sys::CurrentMemoryContext;
            pg_sys::CurrentMemoryContext = self.0;
            let result = work();
            pg_sys::CurrentMemoryContext = outer;
            result
        }
    }

    /// What PostgreSQL allocates meanwhile is freed afterwards.
    pub fn discard<T>(&self, work: impl FnOnce() -> T) -> T {
        let result = self.keep(work);
        // SAFETY: callers in this module let no pointer into the context escape from `work`.
        unsafe { pg_sys::MemoryContextReset(self.0) };
        result
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: the context is ours. After an error, PostgreSQL's abort may still read what lies
        // in it, so it is left for the abort to free.
        unsafe {
            if std::thread::panicking() {
                pg_sys::MemoryContextSetParent(self.0, pg_sys::CurTransactionContext);
            } else {
                pg_sys::MemoryContextDelete(self.0);
            }
        }
    }
}

pub fn in_scratch<T>(work: impl FnOnce() -> T) -> T {
    Context::new().keep(work)
}
