//! Which state of the database queries see.

use std::cell::Cell;

use pgrx::pg_sys;

thread_local! {
    pub static IS_SNAPSHOT_PINNED: Cell<bool> = const { Cell::new(false) };
    pub static SEES_LATEST: Cell<bool> = const { Cell::new(false) };
}

/// Each of gt's statements in `work` sees all that is committed, whatever the isolation level. That
/// holds for those that write too, as it does for a foreign key's.
pub fn in_latest_state<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            SEES_LATEST.set(self.0);
        }
    }
    let _outer = Restore(SEES_LATEST.replace(!super::is_snapshot_current()));
    work()
}

/// Queries in `work` all see the database as it is now. Elsewhere each statement looks afresh.
pub fn with_one_snapshot<T>(work: impl FnOnce() -> T) -> T {
    if IS_SNAPSHOT_PINNED.get() {
        work()
    } else if SEES_LATEST.get() {
        with_latest_snapshot(work)
    } else {
        // SAFETY: gt runs inside a transaction.
        with_snapshot(|| unsafe { pg_sys::GetTransactionSnapshot() }, work)
    }
}

/// Queries in `work` see what the query that has called gt sees, as in any `STABLE` function.
pub fn with_callers_snapshot<T>(work: impl FnOnce() -> T) -> T {
    let was_pinned = IS_SNAPSHOT_PINNED.replace(true);
    let result = work();
    IS_SNAPSHOT_PINNED.set(was_pinned);
    result
}

/// For the system catalogs, whose newest state binds even a transaction with an older snapshot.
pub fn with_latest_snapshot<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: gt runs inside a transaction.
    with_snapshot(|| unsafe { pg_sys::GetLatestSnapshot() }, work)
}

/// What others had committed at one moment.
pub struct Moment(pg_sys::Snapshot);

impl Moment {
    pub fn now() -> Self {
        // SAFETY: registered until it is dropped, with an owner that outlives any subtransaction.
        Self(unsafe {
            pg_sys::RegisterSnapshotOnOwner(
                pg_sys::GetTransactionSnapshot(),
                pg_sys::TopTransactionResourceOwner,
            )
        })
    }

    /// Queries in `work` see that, and all of this transaction's own writes.
    pub fn revisit<T>(&self, work: impl FnOnce() -> T) -> T {
        with_snapshot(|| self.0, work)
    }
}

impl Drop for Moment {
    fn drop(&mut self) {
        // SAFETY: it was registered with this owner.
        unsafe { pg_sys::UnregisterSnapshotFromOwner(self.0, pg_sys::TopTransactionResourceOwner) };
    }
}

fn with_snapshot<T>(take: impl FnOnce() -> pg_sys::Snapshot, work: impl FnOnce() -> T) -> T {
    let was_pinned = IS_SNAPSHOT_PINNED.replace(true);
    // SAFETY: popped below, or by the abort after an error.
    unsafe {
        pg_sys::CommandCounterIncrement();
        pg_sys::PushCopiedSnapshot(take());
        pg_sys::UpdateActiveSnapshotCommandId();
        let result = work();
        pg_sys::PopActiveSnapshot();
        IS_SNAPSHOT_PINNED.set(was_pinned);
        result
    }
}
