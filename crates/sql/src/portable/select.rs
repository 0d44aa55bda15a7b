//! Queries and their sources.

use gt_core::{Error, Result};

use super::value::{Kind, Value};
use super::{Columns, Printer};
use crate::mapping::Relation;
use crate::tree::{Item, Join, Select, Source};

/// MariaDB weighs all orders of a join, which for more tables than this can take minutes.
const MOST_TABLES_TO_REORDER: usize = 8;

impl Printer<'_> {
    /// The query, and the values that it selects.
    pub(super) fn select(&mut self, select: &Select) -> Result<(String, Vec<Value>)> {
        let joins = self.joins(&select.from, Vec::new())?;
        self.select_from(select, joins)
    }

    /// As `select`, where the joins are printed already.
    pub(super) fn select_from(
        &mut self,
        select: &Select,
        (mut joins, mut tests): (Vec<String>, Vec<String>),
    ) -> Result<(String, Vec<Value>)> {
        gt_core::checkpoint();
        self.dialect.check_names(select.columns.iter().filter_map(|item| item.name.as_deref()))?;
        let (mut items, mut values) = (Vec::new(), Vec::new());
        for Item { value, name } in &select.columns {
            let value = self.deeper(|printer| printer.scalar(value))?;
            if select.is_distinct && matches!(value.kind, Kind::Other(_)) {
                return self.refuse(format!("distinct values of {}", value.kind));
            }
            items.push(match name {
                Some(name) => format!("{} AS {}", value.sql, self.dialect.identifier(name)),
                None => value.sql.clone(),
            });
            values.push(value);
        }
        if items.is_empty() {
            items.push("1".to_owned());
        }
        for test in &select.filter {
            let is_first = tests.is_empty();
            let test = if is_first { self.test(test) } else { self.deeper(|it| it.test(test)) };
            tests.push(test?.conjunct());
        }
        if joins.is_empty() && !self.is_sqlite() {
            joins.push("FROM DUAL".to_owned());
        }
        let clauses = self.indent.clauses(select.is_distinct, items, joins, tests);
        Ok((clauses.join(&self.indent.line_break()), values))
    }

    /// Adds to the lines of a `FROM`. Also returns the conditions that they leave to `WHERE`.
    pub(super) fn joins(
        &mut self,
        from: &[Join],
        mut lines: Vec<String>,
    ) -> Result<(Vec<String>, Vec<String>)> {
        let most = self.dialect.either(64, 61);
        if lines.len() + from.len() > most {
            return self.refuse(format!("a join of more than {most} tables"));
        }
        let keeps_order = !self.is_sqlite() && from.len() > MOST_TABLES_TO_REORDER;
        let join = if keeps_order { "STRAIGHT_JOIN" } else { "JOIN" };
        let mut tests = Vec::new();
        for Join { source, alias, on } in from {
            let (text, columns) = self.source(source)?;
            let source_text = format!("{text} AS {}", self.declare(alias, columns));
            if let Source::Search(search) = source {
                tests.extend(self.start_of(search, alias)?);
            }
            let on = on.iter().map(|test| Ok(self.test(test)?.conjunct()));
            let on = on.collect::<Result<Vec<_>>>()?.join(" AND ");
            lines.push(match (lines.is_empty(), on.is_empty()) {
                (true, _) => format!("FROM {source_text}"),
                // SQLite would keep to the order of a CROSS JOIN.
                (false, true) => format!("{join} {source_text}"),
                (false, false) => format!("{join} {source_text} ON {on}"),
            });
        }
        Ok((lines, tests))
    }

    fn source(&mut self, source: &Source) -> Result<(String, Columns)> {
        match source {
            Source::Table(relation) => self.table(relation),
            Source::Lateral(select) => self.derived(std::slice::from_ref(select), ""),
            Source::Union(all) => self.derived(all, "UNION"),
            Source::UnionAll(all) | Source::LateralUnionAll(all) => self.derived(all, "UNION ALL"),
            Source::Search(search) => self.search(search),
            Source::LateralUnion(_)
            | Source::Recursion(_)
            | Source::Function(..)
            | Source::Named(_)
            | Source::Given(_) => self.refuse("pattern calls"),
        }
    }

    /// Prints what can read no table outside itself, as neither system has `LATERAL`.
    pub(super) fn isolated<T>(&mut self, print: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::take(&mut self.sources);
        let printed = self.deeper(print);
        self.sources = outer;
        printed
    }

    pub(super) fn derived(
        &mut self,
        selects: &[Select],
        operator: &str,
    ) -> Result<(String, Columns)> {
        let printed = selects.iter().map(|select| self.isolated(|printer| printer.select(select)));
        let (texts, values): (Vec<_>, Vec<_>) = printed.collect::<Result<_>>()?;
        let first = selects
            .iter()
            .zip(values)
            .take(1)
            .flat_map(|(it, values)| it.columns.iter().zip(values));
        let columns =
            first.map(|(item, value)| (item.name.clone().unwrap_or_default(), value.kind));
        let query = self.indent.deeper().branches(&texts, operator);
        Ok((self.indent.parenthesized(&query), columns.collect()))
    }

    /// Tables lose their schemas.
    fn table(&self, relation: &Relation) -> Result<(String, Columns)> {
        let mapping = self.compiler.mapping;
        let mut others = mapping.types.iter().map(|ty| &ty.table).filter(|&it| it != relation);
        let namesake = others.find(|it| it.name.eq_ignore_ascii_case(&relation.name));
        let names: Vec<_> = [relation].into_iter().chain(namesake).map(|it| &*it.name).collect();
        self.dialect.check_table_names(&names)?;
        let columns = self.compiler.columns_of(relation);
        self.dialect.check_names(columns.iter().map(|column| &*column.name))?;
        let columns = columns.iter().map(|column| (column.name.clone(), self.kind_of(&column.ty)));
        Ok((self.dialect.identifier(&relation.name), columns.collect()))
    }

    /// Brings an alias into scope, and returns its spelling.
    pub(super) fn declare(&mut self, alias: &str, columns: Columns) -> String {
        let base = if self.dialect.check_table_names(&[alias]).is_ok() { alias } else { "t" };
        let (mut name, mut number) = (base.to_owned(), 1);
        while !self.spellings.insert(name.to_lowercase()) {
            number += 1;
            name = format!("{base}_{number}");
        }
        let spelling = self.dialect.identifier(&name);
        self.sources.insert(alias.to_owned(), (spelling.clone(), columns));
        spelling
    }

    pub(super) fn column(&self, alias: &str, name: &str) -> Result<Value> {
        let Some((spelling, columns)) = self.sources.get(alias) else {
            return self.refuse("a walk whose edges' attributes depend on another variable");
        };
        let unknown = || Error::internal(format!("\"{alias}\" has no column \"{name}\""));
        let (_, kind) = columns.iter().find(|(own, _)| own == name).ok_or_else(unknown)?;
        Ok(Value::atom(format!("{spelling}.{}", self.dialect.identifier(name)), kind.clone()))
    }
}
