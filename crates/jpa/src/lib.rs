//! A graph for Java applications: JPA entity classes, and one JPQL query per rule, after Varró,
//! "Implementing an EJB3-specific graph transformation plugin by using database independent queries".
//!
//! ```text
//! Metamodel + Mapping ──► Entities ──┬─► Java source (java)
//!                         (entities) └─► JPQL, along a rule's search plan (query)
//! ```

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
