//! The memory engine: loads what a program touches, rewrites it there, and gives the net change.
//!
//! ```text
//! rules ──► Footprint ──► load ──► working copy ◄──► matcher, rewriter ──► ChangeSet
//!                          ▲                               │
//!                          └────────────  Host  ◄──────────┘ ids, other expressions
//! ```

mod adoption;
mod budget;
mod constraints;
mod engine;
mod expression;
mod finder;
mod footprint;
mod gather;
mod graph;
mod host;
mod links;
mod load;
mod match_list;
mod matcher;
mod net_change;
mod obstacles;
mod retry;
mod rewrite;
mod rule;
mod scope;
mod usage;

pub use engine::MemoryEngine;
pub use footprint::Footprint;
pub use host::{Compiled, Constraint, Host, Native, Requirement, Row, ValueType};
