//! Turns the core's queries into SQL.
//!
//! ```text
//! Rule + Mapping ──► order of steps ──► tables and conditions ──► SQL tree ──► text
//!                    (gt-plan)          (compile)                 (tree)       (postgres, portable)
//! ```
//!
//! Invariants: this crate knows only the core, and sees tables only through a [`mapping::Mapping`]. It
//! runs nothing. A name becomes SQL text only through `gt_core::quote`, and an argument only as a
//! placeholder.

mod callees;
mod compile;
mod fresh;
pub mod mapping;
mod portable;
mod postgres;
mod query;
mod request;
mod standalone;
mod text;
mod tree;

pub use callees::{Callees, Role, ValueType};
use gt_core::Metamodel;
use mapping::Mapping;
pub use portable::{Dialect, Kind};
pub use request::{
    Input, KeyColumns, Level, LookupQuery, LookupRequest, MatchQuery, Order, Purpose, Request,
};

/// Turns rules into queries over the tables that a mapping names.
#[derive(Clone, Copy)]
pub struct Compiler<'a> {
    pub metamodel: &'a Metamodel,
    pub mapping: &'a Mapping,
}

impl Compiler<'_> {
    fn print(&self, select: &tree::Select) -> String {
        postgres::print(select, self.metamodel, &self.mapping.schema)
    }
}
