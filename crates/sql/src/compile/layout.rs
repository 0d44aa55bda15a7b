//! Arranges a query's tables and conditions as plain joins, or as nested loops in a fixed order.

use std::collections::{HashMap, HashSet};

use crate::tree::{Item, Join, Scalar, Select, Source};

/// Injectivity tests relate every table to every other, so PostgreSQL weighs all orders of the
/// joins. With more tests than this, it plans for longer than nested loops take to run.
const MOST_INJECTIVITY_TESTS: usize = 16;

#[derive(Default)]
pub struct Body<'a> {
    tables: Vec<Table<'a>>,
    conditions: Vec<Condition<'a>>,
    /// Each can fail, and is tested only on rows that pass `conditions` and those before it.
    last: Vec<Scalar<'a>>,
    /// They always hold, and between them read the table of each variable.
    witnesses: Vec<Scalar<'a>>,
}

struct Table<'a> {
    source: Source<'a>,
    alias: String,
    order_by: Vec<Scalar<'a>>,
}

struct Condition<'a> {
    test: Scalar<'a>,
    role: Role,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// Compares keys, and so ties tables together.
    Link,
    Filter,
    /// Costly, so not tested before the loop at this position.
    Late(usize),
}

impl<'a> Body<'a> {
    pub fn join(&mut self, source: Source<'a>, alias: &str) {
        self.tables.push(Table { source, alias: alias.to_owned(), order_by: Vec::new() });
    }

    /// Adds the tables and conditions of another, which may read this one's tables.
    pub fn append(&mut self, other: Self) {
        self.tables.extend(other.tables);
        self.conditions.extend(other.conditions);
    }

    /// Whether the value reads tables, and none of this query's.
    pub fn is_outer(&self, value: &Scalar) -> bool {
        let (mut reads_any, mut reads_own) = (false, false);
        value.visit_columns(&mut |alias, _| {
            reads_any = true;
            reads_own |= self.tables.iter().any(|table| table.alias == alias);
        });
        reads_any && !reads_own
    }

    /// Has the loop over the latest table go in this order.
    pub fn order_latest_by(&mut self, key: Scalar<'a>) {
        if let Some(table) = self.tables.last_mut() {
            table.order_by.push(key);
        }
    }

    pub fn link(&mut self, tests: Vec<Scalar<'a>>) {
        tests.into_iter().for_each(|test| self.add(test, Role::Link));
    }

    /// Nested loops test it as early as they can.
    pub fn filter(&mut self, test: Scalar<'a>) {
        self.add(test, Role::Filter);
    }

    /// Nested loops test it after all the tables so far.
    pub fn filter_late(&mut self, test: Scalar<'a>) {
        self.add(test, Role::Late(self.tables.len().saturating_sub(1)));
    }

    pub fn filter_last(&mut self, tests: Vec<Scalar<'a>>, witnesses: Vec<Scalar<'a>>) {
        (self.last, self.witnesses) = (tests, witnesses);
    }

    fn add(&mut self, test: Scalar<'a>, role: Role) {
        if !matches!(test, Scalar::Bool(true)) {
            self.conditions.push(Condition { test, role });
        }
    }

    pub fn is_too_large_to_reorder(&self) -> bool {
        let tests = self.conditions.iter().filter(|it| matches!(it.test, Scalar::NoneOf(..)));
        tests.count() > MOST_INJECTIVITY_TESTS
    }

    /// PostgreSQL would count the NULLs twice in its estimates, and test each row for nothing.
    fn drop_null_tests_that_links_imply(&mut self) {
        let mut linked = HashSet::new();
        for Condition { test, role } in &self.conditions {
            if let (Scalar::Equal(a, b), Role::Link) = (test, role) {
                linked.extend([a, b].into_iter().filter_map(|side| side.as_column()));
            }
        }
        let is_implied =
            |it: &Condition| it.test.required_column().is_some_and(|it| linked.contains(&it));
        let mut implied = Vec::from_iter(self.conditions.iter().map(is_implied)).into_iter();
        self.conditions.retain(|_| implied.next() == Some(false));
    }

    pub fn into_joins(mut self, columns: Vec<Item<'a>>) -> Select<'a> {
        self.drop_null_tests_that_links_imply();
        let positions = positions(&self.tables);
        let mut from: Vec<_> = self.tables.into_iter().map(Table::into_join).collect();
        let mut filter = Vec::new();
        let mut guards = Vec::new();
        if !self.last.is_empty() {
            guards.extend(self.conditions.iter().map(|it| it.test.clone()));
            let mut read = HashSet::new();
            let mut reads_more = |test: &Scalar| {
                let before = read.len();
                test.visit_columns(&mut |alias, _| _ = read.insert(alias.to_owned()));
                read.len() > before
            };
            guards.iter().chain(&self.last).for_each(|test| _ = reads_more(test));
            guards.extend(self.witnesses.into_iter().filter(reads_more));
        }
        for Condition { test, role } in self.conditions {
            let reach = Reach::of(&test, &positions);
            // PostgreSQL makes an anti-join only of a subquery that is correlated in WHERE alone.
            if role == Role::Link && reach.last > 0 && !reach.reads_other_tables {
                from[reach.last].on.push(test);
            } else {
                filter.push(test);
            }
        }
        filter.extend(in_turn(guards, self.last));
        Select { columns, from, filter, ..Select::default() }
    }

    /// Each table becomes a fenced subquery with all the conditions that it completes. PostgreSQL
    /// then has nothing to choose but an index, and plans no node but the scans and the loops.
    pub fn into_nested_loops(mut self, columns: Vec<Item<'a>>) -> Select<'a> {
        if self.tables.len() <= 1 {
            let order_by = self.tables.iter_mut().flat_map(|t| t.order_by.drain(..)).collect();
            return Select { order_by, ..self.into_joins(columns) };
        }
        let positions = positions(&self.tables);
        let mut loops: Vec<_> = self.tables.iter().map(|_| Select::default()).collect();
        let mut export = |alias: &str, name: &str, reader: Option<usize>| {
            if let Some(&position) = positions.get(alias).filter(|&&at| Some(at) != reader) {
                export_column(&mut loops[position], alias, name);
            }
        };
        for item in &columns {
            item.value.visit_columns(&mut |alias, name| export(alias, name, None));
        }
        for table in &self.tables {
            table.source.visit_columns(&mut |alias, name| export(alias, name, None));
        }
        let mut filters = vec![Vec::new(); self.tables.len()];
        for Condition { test, role } in self.conditions {
            let earliest = if let Role::Late(position) = role { position } else { 0 };
            let position = Reach::of(&test, &positions).last.max(earliest);
            test.visit_columns(&mut |alias, name| export(alias, name, Some(position)));
            filters[position].push(test);
        }
        let innermost = self.tables.len() - 1;
        for test in &self.last {
            test.visit_columns(&mut |alias, name| export(alias, name, Some(innermost)));
        }
        if !self.last.is_empty() {
            let guards = filters[innermost].clone();
            filters[innermost].extend(in_turn(guards, self.last));
        }
        let parts = self.tables.into_iter().zip(loops).zip(filters);
        let from = parts.map(|((mut table, select), filter)| {
            let (alias, order_by) = (table.alias.clone(), std::mem::take(&mut table.order_by));
            let from = vec![table.into_join()];
            let select = Select { from, filter, order_by, is_fenced: true, ..select };
            Join::cross(Source::Lateral(Box::new(select)), alias)
        });
        Select { columns, from: from.collect(), ..Select::default() }
    }
}

impl<'a> Table<'a> {
    fn into_join(self) -> Join<'a> {
        Join::cross(self.source, self.alias)
    }
}

/// One condition that tests each of `tests` only where the guards and the tests before it hold.
/// PostgreSQL reorders the conditions of a query, but not the parts of a CASE.
fn in_turn<'a>(guards: Vec<Scalar<'a>>, tests: Vec<Scalar<'a>>) -> Option<Scalar<'a>> {
    let first = (!guards.is_empty() && !tests.is_empty()).then(|| Scalar::all(guards));
    let mut tests: Vec<_> = first.into_iter().chain(tests).collect();
    let last = tests.pop()?;
    let stop = |test| (Scalar::IsTrue(Box::new(test)).negated(), Scalar::Bool(false));
    Some(match tests.is_empty() {
        true => Scalar::Case(vec![(last, Scalar::Bool(true))], Box::new(Scalar::Bool(false))),
        false => Scalar::Case(tests.into_iter().map(stop).collect(), Box::new(last)),
    })
}

fn positions(tables: &[Table]) -> HashMap<String, usize> {
    tables.iter().enumerate().map(|(position, table)| (table.alias.clone(), position)).collect()
}

fn export_column(select: &mut Select, alias: &str, name: &str) {
    if !select.columns.iter().any(|item| item.name.as_deref() == Some(name)) {
        let value = Scalar::column(alias, name);
        select.columns.push(Item { value, name: Some(name.to_owned()) });
    }
}

/// The tables that a condition reads.
struct Reach {
    /// The position of the last that is the query's own, or else 0.
    last: usize,
    reads_other_tables: bool,
}

impl Reach {
    fn of(test: &Scalar, positions: &HashMap<String, usize>) -> Self {
        let mut reach = Reach { last: 0, reads_other_tables: false };
        test.visit_columns(&mut |alias, _| match positions.get(alias) {
            Some(&position) => reach.last = reach.last.max(position),
            None => reach.reads_other_tables = true,
        });
        reach
    }
}
