//! Asks a graph's tables for matches, for the SQL engine and for the watches.
//!
//! Invariant: nothing here writes, though a query may lock the rows that it finds.

mod aggregate;
mod calculator;
mod callees;
mod counts;
mod estimates;
mod guards;
mod hops;
mod inputs;
mod lookups;
mod prepared;
mod rows;
mod sample;
mod solving;
mod spool;
mod types;

pub use calculator::Calculator;
pub use callees::{callees, outlines};
pub use counts::counts;
pub use estimates::Estimates;
pub use hops::{holds_key, holds_keys_of_ends, hop};
pub use inputs::{inputs, signature};
pub use lookups::Layout;
pub use prepared::{OUT_OF_TIME, Prepared, Queries, Question, is_large};
pub use rows::{level_of, read_element, read_elements};
pub use solving::{Setting, Solving};
pub use spool::Spool;
pub use types::{match_value_types, output_types, resolve_type};
