//! The grammar of `as table`, `as column`, `from table` and `from column`.

use super::Parser;
use super::ast::*;
use crate::diagnostic::{Fault, Located};

pub(super) const CLAUSES: &[&str] =
    &["as table", "as column", "from table", "from column", "from pattern"];

impl Parser<'_> {
    pub(super) fn storage(&mut self, ty: &mut Type) -> Located<()> {
        let is_edge = ty.edge.is_some();
        loop {
            let at = self.at();
            let Some(first) = self.eat_any(&["as", "from"]) else { return Ok(()) };
            let is_column = is_edge && self.eat("column");
            if !is_column && !self.eat("table") {
                let expected = if is_edge { "\"table\" or \"column\"" } else { "\"table\"" };
                return Err(self.expected(expected));
            }
            // `as table` may name the view of a column edge. No other two clauses go together.
            let fits = match (first, is_column) {
                ("as", false) => ty.table.is_none() && !ty.is_adopted(),
                ("as", true) => matches!(ty.storage, Storage::Table),
                _ => ty.table.is_none() && matches!(ty.storage, Storage::Table),
            };
            if !fits {
                return Err(Fault::syntax(at, "the type already says where it is stored").hint(
                    "write either \"as\", for gt to store it, or \"from\", for what exists",
                ));
            }
            match (first, is_column) {
                ("as", false) => ty.table = Some(self.name("a table's name")?),
                ("as", true) => ty.storage = Storage::Column,
                (_, false) => ty.storage = Storage::Adopted(Box::new(self.adopted_table(is_edge)?)),
                (_, true) => ty.storage = Storage::AdoptedColumn(self.reference()?),
            }
        }
    }

    fn adopted_table(&mut self, is_edge: bool) -> Located<AdoptedTable> {
        let first = self.name("a table's name")?;
        let (schema, name) = match self.eat(".") {
            true => (Some(first.name.folded), self.name("a table's name")?),
            false => (None, first),
        };
        let (mut key, mut ends) = (self.key()?, Vec::new());
        for keyword in ["source", "target"].into_iter().filter(|_| is_edge) {
            self.expect(keyword).map_err(|fault| {
                fault.hint("name the columns of both ends: source (column) target (column)")
            })?;
            ends.push(self.reference()?);
        }
        if key.is_empty() {
            key = self.key()?;
        }
        let filter = if self.eat("where") { Some(self.expression()?) } else { None };
        Ok(AdoptedTable { schema, name, key, ends, filter })
    }

    fn key(&mut self) -> Located<Vec<Ident>> {
        if self.eat("key") { self.columns() } else { Ok(Vec::new()) }
    }

    fn reference(&mut self) -> Located<Reference> {
        let (at, columns) = (self.at(), self.columns()?);
        let referenced = if self.eat("references") { self.columns()? } else { Vec::new() };
        Ok(Reference { at, columns, referenced })
    }

    fn columns(&mut self) -> Located<Vec<Ident>> {
        self.expect("(")?;
        let columns = self.list(|parser| parser.name("a column's name"))?;
        self.expect(")")?;
        Ok(columns)
    }
}
