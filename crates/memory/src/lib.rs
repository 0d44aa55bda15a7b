//! The memory engine: loads what a program touches, rewrites it there, and gives the net change.
//!
//! ```text
//! rules ──► Footprint ──► load ──► working copy ◄──► search, rewrite ──► ChangeSet
//!                          ▲                              │
//!                          └────────────  Host  ◄─────────┘ ids, other expressions
//! ```
//!
//! Three things are kept apart. `plan` holds compiled rules, which no search changes. `graph` is the
//! store, which knows of no rule. `search` runs a plan on the store, and keeps its place in frames.
//!
//! Invariants: the engine knows only the core, and reaches the database only through a [`Host`].
//! Where it cannot be sure of doing what the tables would, it refuses, and SQL takes over.

mod adoption;
mod arithmetic;
mod budget;
mod constraints;
mod engine;
mod footprint;
mod gather;
mod graph;
mod host;
mod load;
mod match_list;
mod net_change;
mod obstacles;
mod plan;
mod rewrite;
mod scope;
mod search;
mod usage;

pub use engine::MemoryEngine;
pub use footprint::Footprint;
pub use gt_run::{Compiled, Native, Row, Scalars, ValueType};
pub use host::{Constraint, Host, Ranking, Requirement};
pub use obstacles::cannot_serve;
