//! The gt language.
//!
//! ```text
//! JSON ──json──► text ──syntax──► declarations ──check──► Model
//! ```
//!
//! A graph stores [`Definition`]s, which are text. [`check_stored`] turns them into a [`model::Model`];
//! [`revise`] and [`remove`] change them. [`check_query`], [`check_rewrite`] and [`check_script`]
//! extend a model with a body that has no name.

pub mod catalog;
mod check;
mod checkpoint;
mod definition;
mod diagnostic;
mod error;
mod json;
mod limits;
mod literals;
mod lookup;
pub mod model;
mod name;
pub mod quote;
mod remove;
mod replacement;
mod revise;
mod suggest;
mod syntax;

pub use check::{check, check_query, check_rewrite, check_script, check_stored};
pub use checkpoint::{checkpoint, set_checkpoint_hook};
pub use definition::{Definition, Kind};
pub use diagnostic::locate;
pub use error::{Error, ErrorFields, Result, SqlState};
pub use literals::{kept_literals, leading_string, string_literals, with_string_literals};
pub use lookup::{find_definition, names_match};
pub use name::{MAX_NAME_BYTES, Name, derived_name, stable_hash};
pub use remove::{Removal, remove};
pub use revise::{Accept, Outcome, Revision, Submitted, revise};
pub use suggest::suggest;
pub use syntax::lexer::is_word;
