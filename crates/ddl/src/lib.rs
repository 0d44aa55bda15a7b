//! The tables, constraints and triggers that hold a graph.
//!
//! ```text
//! old metamodel ──► layout ──┐
//!                            ├──► difference ──► Migration (SQL statements and checks)
//! new metamodel ──► layout ──┘
//! ```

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
pub use migrate::migrate;
pub use migration::{Migration, Step};
pub use names::{ABSTRACT_TRIGGER, hidden_root, hidden_root_value, own_table, unique_constraint};
pub use portable::{portable_script, postgresql_script};
pub use storage::{clear, copy_rows, tables};
pub use triggers::need::type_with_table_triggers;
