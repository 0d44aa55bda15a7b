//! The gt language: it parses, checks, lowers and prints gt source.
//!
//! ```text
//! JSON ──json──► text ──syntax──► declarations ──check──► core ──print──► text
//! ```
//!
//! A graph stores [`Definition`]s, which are text. [`check_stored`] lowers them to the core, and
//! [`revise`], [`remove`] and a [`Rename`] change them. [`check_query`], [`check_rewrite`] and [`check_script`] add a
//! body that has no name.
//!
//! Invariants: no other crate parses or prints gt source. This one sees tables only through a
//! [`catalog::Catalog`], and leaves the types of values to PostgreSQL. No word is reserved.

mod bounds;
pub mod catalog;
mod check;
mod checked;
mod definition;
mod diagnostic;
mod json;
mod limits;
mod literals;
mod lookup;
pub mod print;
mod remove;
mod rename;
mod replacement;
mod revise;
mod suggest;
mod syntax;
mod views;

pub use bounds::OpenBounds;
pub use check::constraints::Demand;
pub use check::derived::DerivedType;
pub use check::enum_order::ranked;
pub use check::{check, check_query, check_rewrite, check_script, check_stored, column_name};
pub use checked::{Checked, DeclaredTypes, Surface};
pub use definition::{Definition, Kind};
pub use diagnostic::locate;
pub use literals::{kept_literals, leading_string, string_literals, with_string_literals};
pub use lookup::{find_definition, invariant_name, names_match};
pub use remove::{Removal, remove};
pub use rename::{AfterRename, Rename, TableName, with_key};
pub use revise::{Accept, Outcome, Revision, Submitted, revise, revise_and_prune};
pub use suggest::suggest;
pub use syntax::lexer::is_word;
