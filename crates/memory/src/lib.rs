//! The memory engine.

mod host;

pub use host::{Compiled, Constraint, Host, Native, Requirement, Row, ValueType};
