//! `order by`, `limit`, and `distinct` beside them.
//!
//! Where only some matches count, the query so far becomes a subquery that picks those. All that is
//! read of a match afterwards is joined to that, and so is calculated for no other match.

use gt_core::{Expr, Order, Result, VarId};

use super::rows::{column, named};
use super::{Builder, Scope};
use crate::tree::{Join, Scalar, Select, Source};

impl<'a> Builder<'a> {
    pub(super) fn apply_order(&mut self, order: &'a Order) -> Result<()> {
        let is_own = self.depth() == 0;
        if is_own && !self.options.needs_order && order.limit.is_none() {
            return Ok(());
        }
        // SQL would take a literal for the number of a column.
        let keys =
            order.keys.iter().filter(|key| !matches!(key.value, Expr::Number(_) | Expr::Bool(_)));
        let values =
            keys.clone().map(|key| self.expression(&key.value)).collect::<Result<Vec<_>>>()?;
        let directed = |values: Vec<Scalar<'a>>| {
            let key = |(value, key): (_, &gt_core::SortKey)| {
                Scalar::Qualified(Box::new(value), key.direction().to_owned())
            };
            Vec::from_iter(values.into_iter().zip(keys.clone()).map(key))
        };
        let mut limits =
            Vec::from_iter(order.limit.as_ref().map(|it| self.expression(it)).transpose()?);
        limits.extend((is_own && self.options.first_only).then_some(Scalar::Integer(1)));
        if limits.is_empty() && order.distinct.is_empty() {
            self.scope().sort = directed(values);
            return Ok(());
        }
        let (mut columns, key_count) = (values, keys.clone().count());
        for value in &order.distinct {
            columns.push(self.expression(value)?);
        }
        let variables = self.variables_as_columns(&mut columns)?;
        let (width, body) = (columns.len(), std::mem::take(&mut self.scope().body));
        let mut select = self.arrange(body, columns.into_iter().enumerate().map(named).collect());
        let sort_of = |alias: &str| directed((0..key_count).map(|at| column(alias, at)).collect());
        let wrap = |inner: Select<'a>, alias: String| Select {
            columns: (0..width).map(|at| named((at, column(&alias, at)))).collect(),
            order_by: sort_of(&alias),
            from: vec![Join::cross(Source::Lateral(Box::new(inner)), alias)],
            ..Select::default()
        };
        if !order.distinct.is_empty() {
            let alias = self.aliases.make_up("matches");
            let distinct =
                Vec::from_iter((0..order.distinct.len()).map(|at| column(&alias, key_count + at)));
            select = Select { distinct_on: distinct.len(), ..wrap(select, alias) };
            select.order_by.splice(..0, distinct);
        }
        if !limits.is_empty() {
            let limit = Some(Box::new(Scalar::combine(limits, Scalar::Null, Scalar::Least)));
            select = Select { limit, ..wrap(select, self.aliases.make_up("matches")) };
        }
        let alias = self.aliases.make_up("chosen");
        self.go_on_from(select, &alias, variables);
        self.scope().sort = sort_of(&alias);
        Ok(())
    }

    /// Adds the columns of the open query's variables. Returns where each starts.
    fn variables_as_columns(
        &mut self,
        columns: &mut Vec<Scalar<'a>>,
    ) -> Result<Vec<(VarId, usize)>> {
        let (query, mut places) = (self.scope().query, Vec::new());
        for variable in query.variables().chain(query.value_variables()) {
            places.push((variable, columns.len()));
            match self.rule[variable].is_value() {
                true => columns.push(self.bound_value(variable)?),
                false => columns.extend(self.shape_of(variable).values(self.element(variable)?)),
            }
        }
        Ok(places)
    }

    /// Makes the subquery the open query's only table.
    fn go_on_from(&mut self, select: Select<'a>, alias: &str, variables: Vec<(VarId, usize)>) {
        let facts = std::mem::take(&mut self.scope().facts);
        let mut scope = Scope { facts, ..Scope::new(self.scope().query) };
        for (variable, first) in variables {
            if self.rule[variable].is_value() {
                scope.values.insert(variable, column(alias, first));
            } else {
                let columns = (first..).map(|at| column(alias, at));
                scope.elements.insert(variable, self.shape_of(variable).element(columns));
            }
        }
        scope.body.join(Source::Lateral(Box::new(select)), alias);
        *self.scope() = scope;
    }
}
