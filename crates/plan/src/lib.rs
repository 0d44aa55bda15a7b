//! Search plans: the order in which a matcher binds a pattern's variables.
//!
//! ```text
//! block + statistics ──► weighted search graph ──► search tree ──► search plan
//!                        (search_graph)            (arborescence)  (planner)
//! ```

mod arborescence;
mod describe;
mod draft;
mod equality;
mod plan;
mod planner;
mod search_graph;
mod triggers;
#[cfg(test)]
mod worked_example;

pub use describe::{describe, describe_with};
pub use plan::{Operation, Plan, Statistics, Step, Uniform};
pub use planner::plan;
pub use triggers::{Hop, Route, TouchKind, Triggers};
