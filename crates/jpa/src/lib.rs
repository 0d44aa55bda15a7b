//! Makes a graph usable from Java: JPA entity classes for its types, and a JPQL query for each rule.
//!
//! The method is Varró's, from "Implementing an EJB3-specific graph transformation plugin by using
//! database independent queries".
//!
//! ```text
//! Metamodel + Mapping ──► Entities ──┬─► Java source (java)
//!                         (entities) └─► JPQL, along a rule's search plan (query)
//! ```
//!
//! Invariants: this crate only writes text, and never reads a graph or its statistics, so a rule
//! always gives the same query. What JPQL cannot say with PostgreSQL's meaning is refused.

mod entities;
mod java;
mod kind;
mod literal;
mod names;
mod query;

use gt_core::{Error, SqlState};

pub use entities::Entities;

fn unsupported(what: impl std::fmt::Display) -> Error {
    Error::new(SqlState::FEATURE_NOT_SUPPORTED, format!("dialect \"jpql\" cannot express {what}"))
}
