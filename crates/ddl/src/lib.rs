//! Writes the SQL that makes and changes a graph's tables, constraints and triggers.
//!
//! A *layout* lists every object that a metamodel needs in its schema. A migration is the difference
//! between two layouts, together with the steps that move the data. Creating a graph is a migration
//! from the empty metamodel.
//!
//! ```text
//! old metamodel ──► layout ──┐
//!                            ├──► difference ──► Migration (SQL statements and checks)
//! new metamodel ──► layout ──┘
//! ```
//!
//! Invariants: this crate only writes SQL text, and never runs it or reads the catalog. No migration
//! alters an adopted table, or loses data unless the caller allows that. The tables and triggers work
//! without the extension.

mod containment;
mod layout;
mod mapping;
mod migrate;
mod migration;
mod names;
mod portable;
mod storage;
mod text;
mod triggers;

pub use mapping::mapping;
pub use migrate::{convert_keys, migrate, rename_keys};
pub use migration::{Migration, Step};
pub use names::{
    ABSTRACT_TRIGGER, CHECK_TRIGGER, POSITION_TRIGGER, hidden_root, hidden_root_value, own_table,
    unique_constraint,
};
pub use portable::{portable_script, postgresql_script};
pub use storage::{clear, copy_rows, tables};
pub use triggers::need::{type_with_table_triggers, types_with_checks};
