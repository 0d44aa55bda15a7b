//! Match queries as SQL.
//!
//! ```text
//! Rule + Mapping ──► order of steps ──► tables and conditions ──► SQL tree ──► text
//!                    (gt-plan, or as    (compile)                 (tree)       (postgres,
//!                     written)                                                 portable)
//! ```

mod compile;
pub mod mapping;
mod portable;
mod postgres;
mod query;
mod request;
mod standalone;
mod survey;
mod text;
mod tree;
mod views;

use gt_lang::model::Metamodel;
use mapping::Mapping;
pub use portable::{Dialect, Kind};
pub use request::{Input, KeyColumns, Level, Order, Purpose, Query, Request, View};
pub use views::view_names;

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
