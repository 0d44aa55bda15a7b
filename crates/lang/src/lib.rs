//! The gt language.

mod error;
pub mod model;
mod name;
pub mod quote;

pub use error::{Error, ErrorFields, Result, SqlState};
pub use name::Name;
