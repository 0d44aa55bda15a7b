//! The rows of a query's result: keys, outputs and values, for a match and each `foreach` in it.
//!
//! With `foreach`, each level is a subquery of its matches, joined to a union of one row for the
//! match itself and the rows of the levels below. Each level numbers its matches, and the result is
//! sorted by these numbers, since no join promises an order.

use gt_core::{Action, Error, Output, OutputValue, Result, VarId};

use super::{Builder, Scope};
use crate::tree::{Item, Join, Scalar, Select, Source};
use crate::{Level, MatchQuery, Purpose};

const LEVEL_COLUMN: &str = "level";

/// The result's columns, as far as they are laid out.
#[derive(Default)]
struct Columns<'a> {
    levels: Vec<Level>,
    /// Per column, what it holds in the rows of other levels.
    blanks: Vec<Scalar<'a>>,
    /// The columns that number a level's matches.
    ordinals: Vec<usize>,
    /// The last columns, which no subquery selects yet.
    pending: Vec<Item<'a>>,
}

impl<'a> Columns<'a> {
    fn len(&self) -> usize {
        self.blanks.len()
    }

    fn push(&mut self, item: Item<'a>, blank: Scalar<'a>) {
        self.pending.push(item);
        self.blanks.push(blank);
    }
}

impl<'a> Builder<'a> {
    /// The statement for the rule's precondition. Says in `query` where its columns stand.
    pub fn rows(&mut self, purpose: Purpose, query: &mut MatchQuery) -> Result<Select<'a>> {
        let rule = self.rule;
        let mut columns = Columns::default();
        if purpose == Purpose::Rewrite && rule.action.for_each().next().is_some() {
            query.level = Some(0);
            columns.blanks.push(Scalar::Null);
        }
        let mut level = Level::default();
        if purpose != Purpose::Show {
            self.add_keys(&mut level, &mut columns)?;
            let first = columns.len();
            for variable in rule.match_values() {
                columns.push(self.bound_value(variable)?.into(), Scalar::Null);
            }
            query.values = first..columns.len();
        }
        for output in &rule.outputs {
            query.outputs.push(match output.value {
                OutputValue::Element(variable)
                    if !matches!(purpose, Purpose::Show | Purpose::Watch) =>
                {
                    let key = level.keys.iter().find(|(other, _)| *other == variable);
                    key.ok_or_else(|| Error::internal("an output is not matched"))?.1.span()
                }
                _ => {
                    columns.push(self.output(output)?, Scalar::Null);
                    columns.len() - 1..columns.len()
                }
            });
        }
        match purpose {
            Purpose::Show | Purpose::Match | Purpose::Candidates(_) | Purpose::Watch => {}
            Purpose::Rewrite => self.add_values(&rule.action, &mut level, &mut columns)?,
            Purpose::Check => self.add_all_values(&rule.action, &mut columns.pending)?,
        }
        columns.levels.push(level);
        let select = if query.level.is_some() {
            let mut select = self.level_rows(&rule.action, &mut columns)?;
            let ordinal = |&at: &usize| select.columns[at].value.clone();
            select.order_by = columns.ordinals.iter().map(ordinal).collect();
            select
        } else {
            self.select(columns.pending)
        };
        query.levels = columns.levels;
        Ok(select)
    }

    pub fn output(&mut self, output: &'a Output) -> Result<Item<'a>> {
        let value = match &output.value {
            OutputValue::Element(variable) => self.id(*variable)?,
            OutputValue::Scalar(expr) => self.expression(expr)?,
        };
        Ok(Item { value, name: Some(output.name.folded.clone()) })
    }

    fn add_keys(&mut self, level: &mut Level, columns: &mut Columns<'a>) -> Result<()> {
        for variable in self.scope().query.variables() {
            let shape = self.shape_of(variable);
            level.keys.push((variable, shape.positions(columns.len())));
            let values = shape.values(self.element(variable)?);
            // They are read by position. The names are for whoever reads the query.
            let name = self.rule[variable].name.as_ref().filter(|_| values.len() == 1);
            for (value, blank) in values.into_iter().zip(shape.nulls()) {
                columns.push(Item { value, name: name.map(|name| name.folded.clone()) }, blank);
            }
        }
        Ok(())
    }

    fn add_values(
        &mut self,
        action: &'a Action,
        level: &mut Level,
        columns: &mut Columns<'a>,
    ) -> Result<()> {
        let start = columns.len();
        for (attribute, value) in action.values() {
            let ty = &self.mapping[attribute].ty;
            columns.push(self.value(attribute, value)?.into(), Scalar::Null.cast(ty));
        }
        level.values = start..columns.len();
        Ok(())
    }

    /// Joins every level to the open query, so that one query selects the values of all.
    fn add_all_values(&mut self, action: &'a Action, items: &mut Vec<Item<'a>>) -> Result<()> {
        for (attribute, value) in action.values() {
            items.push(self.value(attribute, value)?.into());
        }
        for (query, action) in action.for_each() {
            self.open(query)?;
            self.add_all_values(action, items)?;
            let keys = std::mem::take(&mut self.scope().sort);
            self.scopes[0].sort.extend(keys);
            let body = std::mem::take(&mut self.scope().body);
            self.scopes.pop();
            self.scope().body.append(body);
        }
        Ok(())
    }

    /// The rows of the latest level, whose query is open and whose columns are pending, and of the
    /// levels below it. Selects the row's level, and then the columns of all these levels.
    fn level_rows(&mut self, action: &'a Action, columns: &mut Columns<'a>) -> Result<Select<'a>> {
        // The levels below may read any of its values.
        let mut carried = Vec::new();
        for variable in
            self.scope().query.value_variables().filter(|_| action.for_each().next().is_some())
        {
            carried.push((variable, self.bound_value(variable)?));
        }
        let sort = std::mem::take(&mut self.scope().sort);
        if self.depth() > 0 || !self.options.first_only {
            columns.ordinals.push(columns.len());
            columns.push(Scalar::RowNumber(sort).into(), Scalar::Integer(0));
        }
        let position = columns.levels.len() - 1;
        let own = columns.len() - columns.pending.len()..columns.len();
        let alias = self.aliases.make_up(if position == 0 { "matches" } else { "instances" });
        let values = columns.pending.drain(..).map(|item| item.value);
        let name = |variable: VarId| format!("value{}", variable.0);
        let extra =
            carried.iter().map(|(it, value)| Item { value: value.clone(), name: Some(name(*it)) });
        let matches = self.select(own.clone().zip(values).map(named).chain(extra).collect());
        self.seal(&alias, &columns.levels[position]);
        self.scope()
            .values
            .extend(carried.iter().map(|&(it, _)| (it, Scalar::column(&alias, &name(it)))));

        let mut level = Scalar::Integer(position as i64);
        let mut values: Vec<_> = own.clone().map(|at| column(&alias, at)).collect();
        let mut from = vec![Join::cross(Source::Lateral(Box::new(matches)), alias)];
        if action.for_each().next().is_some() {
            let branches = self.branches(action, level, columns)?;
            let alias = self.aliases.make_up("levels");
            level = Scalar::column(&alias, LEVEL_COLUMN);
            values.extend((own.end..columns.len()).map(|at| column(&alias, at)));
            from.push(Join::cross(Source::LateralUnionAll(branches), alias));
        }
        let items = [level].into_iter().chain(values).map(Item::from);
        Ok(Select { columns: items.collect(), from, ..Select::default() })
    }

    /// A row for the match itself, and the rows of each `foreach`, all with the same columns.
    fn branches(
        &mut self,
        action: &'a Action,
        own_level: Scalar<'a>,
        columns: &mut Columns<'a>,
    ) -> Result<Vec<Select<'a>>> {
        let start = columns.len();
        let mut below = Vec::new();
        for (query, action) in action.for_each() {
            let (first, mut level) = (columns.len(), Level::default());
            self.open(query)?;
            self.add_keys(&mut level, columns)?;
            self.add_values(action, &mut level, columns)?;
            columns.levels.push(level);
            below.push((self.level_rows(action, columns)?, first..columns.len()));
            self.scopes.pop();
        }
        let level = Item { value: own_level, name: Some(LEVEL_COLUMN.to_owned()) };
        let blanks = (start..).zip(columns.blanks[start..].iter().cloned()).map(named);
        let items = [level].into_iter().chain(blanks).collect();
        let mut branches = vec![Select { columns: items, ..Select::default() }];
        for (mut select, own) in below {
            let blanks = |all: &[Scalar<'a>]| Vec::from_iter(all.iter().cloned().map(Item::from));
            select.columns.splice(1..1, blanks(&columns.blanks[start..own.start]));
            select.columns.extend(blanks(&columns.blanks[own.end..]));
            branches.push(select);
        }
        Ok(branches)
    }

    /// The open query has become a subquery. From here on its variables are read from that.
    fn seal(&mut self, alias: &str, level: &Level) {
        let element = |variable: VarId, span: std::ops::Range<usize>| {
            (variable, self.shape_of(variable).element(span.map(|at| column(alias, at))))
        };
        let elements = level.keys.iter().map(|(v, key)| element(*v, key.span())).collect();
        let scope = self.scope();
        let facts = std::mem::take(&mut scope.facts);
        *scope = Scope { elements, facts, is_sealed: true, ..Scope::new(scope.query) };
    }
}

pub(super) fn column_name(position: usize) -> String {
    format!("c{position}")
}

pub(super) fn column<'a>(alias: &str, position: usize) -> Scalar<'a> {
    Scalar::column(alias, &column_name(position))
}

pub(super) fn named((position, value): (usize, Scalar)) -> Item {
    Item { value, name: Some(column_name(position)) }
}
