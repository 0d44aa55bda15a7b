//! The check of indexes and foreign keys with which every test database ends.

#[cfg(test)]
mod tests;

use std::panic::{self, AssertUnwindSafe};
use std::thread;

use crate::{Connection, describe};

/// The check as one statement, for harnesses that have a client of their own.
pub const INTEGRITY_CHECK: &str = include_str!("integrity.sql");

/// A test may have changed its database's defaults, and left sessions that hold locks.
const TAKE_OVER: &str = "
    SET ROLE NONE; SET statement_timeout = 0; SET lock_timeout = '1min';
    SET default_transaction_read_only = off; SET default_transaction_isolation = 'read committed';
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()";

impl Connection {
    /// Checks every B-tree with amcheck, and every validated foreign key, as this session sees them.
    ///
    /// A [`TestDb`](crate::TestDb) and a [`Cluster`](crate::Cluster) do so when they are dropped.
    /// Call it for rows that are rolled back or dropped before then.
    pub fn check_integrity(&self) -> Result<(), String> {
        let checked = self.try_rows(INTEGRITY_CHECK);
        checked.map(drop).map_err(|error| format!("the database is damaged: {}", describe(&error)))
    }

    /// Exempts from [`Self::check_integrity`] a foreign key that the test breaks on purpose.
    #[track_caller]
    pub fn allow_broken_key(&self, table: &str, key: &str) {
        self.run(&format!("COMMENT ON CONSTRAINT {key} ON {table} IS 'broken on purpose'"));
    }

    /// Ends the database's other sessions, and checks what they have committed.
    pub(crate) fn check_at_end(&self) {
        self.run(TAKE_OVER);
        if let Err(problem) = self.check_integrity() {
            panic!("{problem}");
        }
    }
}

/// For `drop`: checks unless the test has failed already, and cleans up even if the check fails.
/// `clean_up` is told whether the test has failed, in either way.
pub(crate) fn check_then_clean_up(check: impl FnOnce(), clean_up: impl FnOnce(bool)) {
    let checked =
        if thread::panicking() { Ok(()) } else { panic::catch_unwind(AssertUnwindSafe(check)) };
    clean_up(thread::panicking() || checked.is_err());
    if let Err(failure) = checked {
        panic::resume_unwind(failure);
    }
}
