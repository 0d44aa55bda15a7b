//! How to search for a query's matches: in which order, and after a change, where.
//!
//! ```text
//! query + statistics ──► weighted search graph ──► search tree ──► search plan
//!                        (search_graph)            (arborescence)  (planner)
//!
//! a loop's rule ──► delta queries ──► changes become seeds, one at a time
//!                   (deltas)          (agenda)
//!
//! a watch's rule ──► stations and legs ──► changes become seeds, all at once
//!                    (routes)              (routes::follow)
//! ```
//!
//! Invariants: this crate knows only the core, and never reads a graph. Any plan finds the same
//! matches, so wrong statistics can make a search slow but never wrong.

#![deny(clippy::wildcard_enum_match_arm)]

mod agenda;
mod arborescence;
mod as_written;
mod bound;
mod calls;
mod closure;
mod deltas;
mod draft;
mod equality;
mod plan;
mod planner;
mod reads;
mod routes;
mod search_graph;

#[cfg(test)]
mod worked_example;

pub use agenda::{Advice, Agenda, Seeds, Touch};
pub use as_written::as_written;
pub use bound::{Bound, Relation};
pub use closure::{Course, Linear};
pub use deltas::{Deltas, Hop, TouchKind};
pub use equality::Equality;
pub use plan::{Operation, Plan, Statistics, Step, Uniform};
pub use planner::plan;
pub use reads::Sense;
pub use routes::{Aim, Columns, Fit, Given, Probe, Routes, SeedGroup, Terrain};
