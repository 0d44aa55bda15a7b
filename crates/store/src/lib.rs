//! The one writer. It stores a net change, from either engine, in a few statements per table.
//!
//! ```text
//! ChangeSet ──schedule──► Steps, in order ──write──► Commands over given rows ──► Database
//! ```
//!
//! Steps and commands are plain data. A step becomes commands only when its turn has come, since it
//! may need keys that a table has just given to new rows.
//!
//! Invariants: this crate reaches the tables only through [`Database`], and `schedule` only reads.
//! PostgreSQL can check each statement by itself, so no constraint has to be deferred. A row that a
//! policy or a trigger skips is an error, so a rewrite is never half done.

mod command;
mod database;
mod layout;
mod schedule;
mod writer;

pub use command::{Command, Given, RowLock};
pub use database::{Database, StoredEdge};
pub use layout::{Layout, PointerFacts};
pub use schedule::{Checks, Step, schedule};
pub use writer::{NewKeys, write};
