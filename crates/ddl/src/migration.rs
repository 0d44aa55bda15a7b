//! What a change of metamodel asks of PostgreSQL.

use gt_core::{Error, Name};

/// Steps to take in order, in one transaction.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Migration {
    pub steps: Vec<Step>,
    /// The tables and views that it makes, whose names must be free.
    pub new_relations: Vec<String>,
    /// An estimate of the lock table entries that it holds by its end.
    pub locks: usize,
    /// Rule views must be dropped first: a column or a table is dropped, renamed or changes type.
    pub disturbs_views: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Run {
        sql: String,
        /// The definition to blame for an error, whose search path resolves types and defaults.
        about: Option<Name>,
    },
    /// The migration fails with the error if the query yields a row.
    RefuseIfAny { query: String, error: Error },
}
