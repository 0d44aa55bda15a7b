//! Prints the SQL tree for SQLite and MySQL.
//!
//! The tree means what it would in PostgreSQL. So this printer works out the kind of every value,
//! writes each operation in a form that has that meaning for those kinds, and refuses all else.

mod casts;
mod dialect;
mod functions;
mod operators;
mod scalar;
mod select;
mod value;
mod walks;
mod written;

use std::collections::{HashMap, HashSet};

pub use dialect::Dialect;
pub use value::Kind;

use gt_core::{Expr, Result};

use crate::Compiler;
use crate::text::Indent;
use crate::tree::{Scalar, Select};

/// MariaDB would otherwise end a walk after 1,000 steps, with only a warning.
const NO_STEP_LIMIT: &str = "/*M! SET STATEMENT max_recursive_iterations = 4294967295 FOR */\n";

type Columns = Vec<(String, Kind)>;

struct Printer<'a> {
    compiler: Compiler<'a>,
    dialect: Dialect,
    indent: Indent,
    /// What the aliases in scope stand for: their spelling, and their columns.
    sources: HashMap<String, (String, Columns)>,
    /// In lower case, since two aliases that differ only in case would be one.
    spellings: HashSet<String>,
    /// The statement's common table expressions.
    common: Vec<String>,
    has_walk: bool,
}

impl<'a> Printer<'a> {
    fn new(compiler: Compiler<'a>, dialect: Dialect) -> Self {
        let (indent, sources, spellings, common) = Default::default();
        Self { compiler, dialect, indent, sources, spellings, common, has_walk: false }
    }

    fn refuse<T>(&self, what: impl std::fmt::Display) -> Result<T> {
        Err(self.dialect.refusal(what))
    }

    fn is_sqlite(&self) -> bool {
        self.dialect == Dialect::Sqlite
    }

    fn deeper<T>(&mut self, print: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.indent;
        self.indent = outer.deeper();
        let printed = print(self);
        self.indent = outer;
        printed
    }

    /// A name for a common table expression, which hides no table.
    fn common_name(&self, mut name: String) -> String {
        let tables = &self.compiler.mapping.types;
        while tables.iter().any(|it| it.table.name.eq_ignore_ascii_case(&name)) {
            name.push('_');
        }
        name
    }
}

impl Compiler<'_> {
    /// `inputs` are the types of the tree's inputs.
    pub(crate) fn print_in(
        self,
        dialect: Dialect,
        select: &Select,
        inputs: &[String],
    ) -> Result<String> {
        let mut printer = Printer::new(self, dialect);
        printer.declare_inputs(inputs)?;
        let (query, _) = printer.select(select)?;
        if printer.common.is_empty() {
            return Ok(query);
        }
        let setting = if printer.has_walk && !printer.is_sqlite() { NO_STEP_LIMIT } else { "" };
        let recursive = if printer.has_walk { " RECURSIVE" } else { "" };
        Ok(format!("{setting}WITH{recursive} {}\n{query}", printer.common.join(", ")))
    }

    /// An expression that reads nothing, as a value of the PostgreSQL type `ty`.
    pub fn constant_in(self, dialect: Dialect, expr: &Expr, ty: &str) -> Result<String> {
        let constant = Scalar::Written(expr, Vec::new()).cast(ty);
        Ok(Printer::new(self, dialect).scalar(&constant)?.sql)
    }
}
