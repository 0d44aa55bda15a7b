//! The SQL that rules compile to.

mod fixture;
mod mappings;
mod queries;
mod views;
