//! Match queries as SQL.

pub mod mapping;
