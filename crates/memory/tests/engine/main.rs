//! The memory engine, on a database that is a few maps.

mod adopted;
mod cliffs;
mod constraints;
mod database;
mod expressions;
mod indexes;
mod lookups;
mod matching;
mod nesting;
mod random;
mod reshaping;
mod retrying;
mod rewriting;
mod rich;
mod shop;
mod tables;
mod walks;
mod workloads;
