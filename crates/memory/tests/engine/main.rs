//! The memory engine, on a database that is a few maps.

mod constraints;
mod database;
mod expressions;
mod matching;
mod rewriting;
mod workloads;
