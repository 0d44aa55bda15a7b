//! The gt language.

mod error;
pub mod model;
mod name;
pub mod quote;
mod suggest;

pub use error::{Error, ErrorFields, Result, SqlState};
pub use name::{MAX_NAME_BYTES, Name, derived_name};
pub use suggest::suggest;
