//! Subtransactions, and questions about the running transaction.

use std::cell::Cell;
use std::ffi::{CStr, c_void};

use pgrx::pg_sys;

/// One that an error leaves open is rolled back by `enter`.
#[must_use]
pub struct Subtransaction {
    memory: pg_sys::MemoryContext,
    owner: pg_sys::ResourceOwner,
}

impl Subtransaction {
    pub fn begin() -> Self {
        // SAFETY: as PL/pgSQL does for a block with an exception handler.
        unsafe {
            let this =
                Self { memory: pg_sys::CurrentMemoryContext, owner: pg_sys::CurrentResourceOwner };
            pg_sys::BeginInternalSubTransaction(std::ptr::null());
            pg_sys::CurrentMemoryContext = this.memory;
            this
        }
    }

    /// It must be the innermost one.
    pub fn end(self, keep: bool) {
        // SAFETY: as above.
        unsafe {
            if keep {
                pg_sys::ReleaseCurrentSubTransaction();
            } else {
                pg_sys::RollbackAndReleaseCurrentSubTransaction();
            }
            pg_sys::CurrentMemoryContext = self.memory;
            pg_sys::CurrentResourceOwner = self.owner;
        }
    }
}

/// Rolls `work` back, and so frees the locks that it has taken.
pub fn undone<T>(work: impl FnOnce() -> T) -> T {
    let subtransaction = Subtransaction::begin();
    let result = work();
    subtransaction.end(false);
    result
}

/// Remembers a write, to ask later whether it, and so its lock, still stands.
#[derive(Clone, Copy, PartialEq)]
pub struct TransactionMark {
    top: u64,
    writer: pg_sys::TransactionId,
}

impl TransactionMark {
    pub fn after_write() -> Self {
        // SAFETY: reads the ids that the write has assigned.
        unsafe {
            Self {
                top: pg_sys::GetTopFullTransactionId().value,
                writer: pg_sys::GetCurrentTransactionId(),
            }
        }
    }

    pub fn still_stands(self) -> bool {
        // SAFETY: reads the transaction's own state.
        unsafe {
            pg_sys::GetTopFullTransactionIdIfAny().value == self.top
                && pg_sys::TransactionIdIsCurrentTransactionId(self.writer)
        }
    }
}

thread_local! {
    static OWN_ENDED_TRANSACTIONS: Cell<u64> = const { Cell::new(0) };
}

pub(super) fn install_callback() {
    extern "C-unwind" fn on_event(event: pg_sys::XactEvent::Type, _: *mut c_void) {
        use pg_sys::XactEvent::{XACT_EVENT_ABORT, XACT_EVENT_COMMIT, XACT_EVENT_PREPARE};
        if [XACT_EVENT_ABORT, XACT_EVENT_COMMIT, XACT_EVENT_PREPARE].contains(&event) {
            OWN_ENDED_TRANSACTIONS.set(OWN_ENDED_TRANSACTIONS.get() + 1);
            super::retained::drop_all();
        }
    }

    // SAFETY: the callback cannot fail, for it only frees memory and plans.
    unsafe { pg_sys::RegisterXactCallback(Some(on_event), std::ptr::null_mut()) };
}

/// A transaction or subtransaction, whether or not it has written.
pub struct TransactionScope {
    top: u64,
    level: pg_sys::SubTransactionId,
}

impl TransactionScope {
    pub fn current() -> Self {
        // SAFETY: reads the transaction's own state.
        let level = unsafe { pg_sys::GetCurrentSubTransactionId() };
        Self { top: OWN_ENDED_TRANSACTIONS.get(), level }
    }

    /// The whole transaction, whichever subtransactions are rolled back.
    pub fn outermost() -> Self {
        const TOP_LEVEL: pg_sys::SubTransactionId = 1;
        Self { level: TOP_LEVEL, ..Self::current() }
    }

    pub fn is_open(&self) -> bool {
        // SAFETY: as above.
        self.top == OWN_ENDED_TRANSACTIONS.get()
            && unsafe { pg_sys::SubTransactionIsActive(self.level) }
    }
}

pub fn require_writable(function: &'static CStr) {
    // SAFETY: reads a C string.
    unsafe { pg_sys::PreventCommandIfReadOnly(function.as_ptr()) };
}

pub fn check_for_interrupts() {
    pgrx::check_for_interrupts!();
}

/// Raises PostgreSQL's error past `max_stack_depth`.
pub fn check_stack_depth() {
    // SAFETY: compares two addresses.
    unsafe { pg_sys::check_stack_depth() };
}

/// Changes whenever this transaction has written.
pub fn own_writes() -> u32 {
    // SAFETY: ends the current command, as happens between any two statements.
    unsafe {
        pg_sys::CommandCounterIncrement();
        pg_sys::GetCurrentCommandId(false)
    }
}

/// Changes whenever another transaction that wrote has ended, as far as this one can see.
pub fn ended_transactions() -> u64 {
    // SAFETY: gt runs with a snapshot, so there is one to read.
    unsafe { (*pg_sys::GetTransactionSnapshot()).snapXactCompletionCount }
}

/// Whether a query that starts now sees all that is committed. Under REPEATABLE READ it may not.
pub fn is_snapshot_current() -> bool {
    isolation_level() < pg_sys::XACT_REPEATABLE_READ
}

pub fn is_serializable() -> bool {
    isolation_level() == pg_sys::XACT_SERIALIZABLE
}

fn isolation_level() -> u32 {
    // SAFETY: reads a global.
    unsafe { pg_sys::XactIsoLevel.cast_unsigned() }
}
