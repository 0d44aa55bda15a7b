//! Search plans.

mod plan;

pub use plan::{Operation, Plan, Statistics, Step};
