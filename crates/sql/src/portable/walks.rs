//! Walks, as recursive queries. These cannot start from a column of the query that reads them, so
//! they start from every element that the walk's first end can be, and are joined on that origin.

use gt_core::Result;

use super::value::{Kind, Value};
use super::{Columns, Printer};
use crate::text::Indent;
use crate::tree::{Item, Scalar, Search, Select};

const LENGTH: &str = "length";

fn origin(column: &str) -> String {
    format!("origin_{column}")
}

impl Printer<'_> {
    /// The pairs of an origin and a node at which a walk from it ends.
    pub(super) fn search(&mut self, search: &Search) -> Result<(String, Columns)> {
        let node = search.columns.iter().map(|it| (it.name.clone(), self.kind_of(&it.ty)));
        let origins = node.clone().map(|(name, kind)| (origin(&name), kind));
        let pair: Columns = origins.chain(node).collect();
        let names: Vec<_> = pair.iter().map(|(name, _)| self.dialect.identifier(name)).collect();
        let names = names.join(", ");
        let name = self.common_name(format!("gt_{}", search.names.reached));

        let outer = std::mem::take(&mut self.indent);
        let mut branches = vec![self.isolated(|printer| printer.origins(search))?];
        for step in &search.steps {
            branches.push(self.isolated(|printer| printer.step(search, step, &name, &pair))?);
        }
        self.indent = outer;
        let top = Indent::default();
        let query = top.parenthesized(&top.deeper().branches(&branches, "UNION"));
        self.common.push(format!("{name} ({names}, {LENGTH}) AS {query}"));
        self.has_walk = true;
        Ok((
            format!("(SELECT DISTINCT {names} FROM {name} WHERE {LENGTH} >= {})", search.min),
            pair,
        ))
    }

    /// The walks of no steps.
    fn origins(&mut self, search: &Search) -> Result<String> {
        let (source, columns) = self.derived(&search.origins, "UNION ALL")?;
        let alias = &search.names.frontiers;
        let from = format!("FROM {source} AS {}", self.declare(alias, columns));
        let mut node = Vec::new();
        for column in &search.columns {
            let Value { sql, kind, .. } = self.column(alias, &column.name)?;
            // In MySQL these rows decide the columns' types, and a NULL or a constant is too narrow.
            node.push(match kind {
                _ if self.is_sqlite() || search.columns.len() == 1 => sql,
                Kind::Integer | Kind::Bigint => format!("CAST({sql} AS DECIMAL(19))"),
                Kind::Text | Kind::Uuid => {
                    let collation = super::Dialect::MYSQL_COLLATION;
                    format!("CAST({sql} AS CHAR(255) CHARACTER SET utf8mb4) {collation}")
                }
                kind => self.native_cast(&sql, &kind).sql,
            });
        }
        let items = [node.clone(), node, vec!["0".to_owned()]].concat();
        Ok(self
            .indent
            .clauses(false, items, vec![from], Vec::new())
            .join(&self.indent.line_break()))
    }

    /// Without an upper bound, lengths stop at the lower one, so that `UNION` ends every cycle.
    fn step(
        &mut self,
        search: &Search,
        step: &Select,
        name: &str,
        pair: &Columns,
    ) -> Result<String> {
        let here = &search.names.here;
        let columns = pair.iter().cloned().chain([(LENGTH.to_owned(), Kind::Integer)]).collect();
        let from = format!("FROM {name} AS {}", self.declare(here, columns));
        let joins = self.joins(&step.from, vec![from])?;
        let length = || Box::new(Scalar::column(here, LENGTH));
        let has_reached =
            |bound: u32| Scalar::AtLeast(length(), Box::new(Scalar::Integer(bound.into())));
        let mut next = Scalar::Successor(length());
        let mut select = step.clone();
        match search.max {
            Some(max) => select.filter.push(has_reached(max).negated()),
            None if search.min <= 1 => next = Scalar::Integer(search.min.into()),
            None => next = Scalar::Case(vec![(has_reached(search.min), *length())], Box::new(next)),
        }
        select.columns.splice(
            ..0,
            search.columns.iter().map(|it| Scalar::column(here, &origin(&it.name)).into()),
        );
        select.columns.push(Item::from(next));
        Ok(self.select_from(&select, joins)?.0)
    }

    /// Keeps the walks that start where the search does. Keys of another kind are NULL on both sides.
    pub(super) fn start_of(&mut self, search: &Search, alias: &str) -> Result<Vec<String>> {
        let operator = if search.columns.len() == 1 { "=" } else { "IS NOT DISTINCT FROM" };
        let starts = self.scalars(&search.start)?;
        let tests = search.columns.iter().zip(starts).map(|(column, start)| {
            Ok(self.binary(operator, self.column(alias, &origin(&column.name))?, start)?.sql)
        });
        tests.collect()
    }
}
