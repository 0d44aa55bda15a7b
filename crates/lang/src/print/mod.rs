//! The only printer of gt source: declarations of types, and the patterns and expressions of rules.

pub mod adopted;
pub mod declarations;
pub mod outline;
mod rules;

pub use rules::{Printer, Style, path_prefix, scalar_type, walk_length};
