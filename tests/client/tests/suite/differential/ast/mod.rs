//! What a generated case consists of. Definitions refer to each other by position.

mod expr;
mod metamodel;
mod program;
mod rich;
mod rule;
mod storage;

pub use expr::*;
pub use metamodel::*;
pub use program::*;
pub use rich::*;
pub use rule::*;
pub use storage::*;

use super::graph::{Graph, Key};

#[derive(Default)]
pub struct Definitions {
    pub metamodel: Metamodel,
    pub rules: Vec<Rule>,
    pub programs: Vec<Program>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Flavour {
    /// Nodes and directed edges between them, in every kind of storage.
    Plain,
    /// Relations, every kind of edge, and wildcards, in gt's own tables.
    Rich,
}

pub struct Case {
    pub definitions: Definitions,
    pub graph: Graph,
    pub requests: Vec<Request>,
}

/// A use of a definition from SQL.
pub enum Request {
    /// `gt_match`; for a rule also `gt_apply` and `gt_apply_all`.
    Rule { rule: RuleId, arguments: Arguments, bound: Vec<(VariableId, i64)> },
    /// `gt_run`, given the program's name or, if `inline`, its body.
    Program { program: ProgramId, arguments: Arguments, nodes: Vec<Key>, inline: bool },
}

/// One per parameter; `None` leaves it to its default.
pub type Arguments = Vec<Option<Value>>;
