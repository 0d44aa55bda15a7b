//! `order by` and `limit`.

use gt_core::*;

use super::columns::Returned;
use super::expressions::Typed;
use super::formulas::bigint;
use super::scope::Scope;
use super::usages::Used;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Form};

impl Scope<'_> {
    /// As in SQL, a key may be the name or the number of one of the `outputs`.
    pub fn order(
        &mut self,
        written: &ast::Order,
        query: &Query,
        outputs: &[ast::Output],
        is_distinct: bool,
    ) -> Located<Order> {
        let mut keys = Vec::new();
        for key in &written.keys {
            let names = outputs.iter().map(|it| {
                it.name.as_ref().map(|it| it.name.clone()).or_else(|| self.implied_name(&it.value))
            });
            let column = column_named_by(&key.value, &Vec::from_iter(names))?;
            if let (Form::Name(_), Some(at)) =
                (&*key.value.form, column.and_then(|at| outputs[at].value.place_of_name()))
            {
                self.note_usage(key.value.at, || (Vec::new(), Used::ColumnOf(at)));
            }
            let values = self.sort_values(column.map_or(&key.value, |at| &outputs[at].value))?;
            keys.extend(directed(key, values));
        }
        let (mut ties, mut distinct) = (Vec::new(), Vec::new());
        for output in outputs.iter().filter(|_| is_distinct) {
            // Each copy of a pattern in an expression needs variables of its own.
            ties.extend(self.sort_values(&output.value)?);
            distinct.extend(self.sort_values(&output.value)?);
        }
        if !is_distinct {
            ties = self.variables_in_turn(query)?;
        }
        self.complete_order(written, query, keys, ties).map(|order| Order { distinct, ..order })
    }

    /// For a pattern that calls its own predicate, and has a variable for each of its columns.
    pub fn order_of_whole(
        &mut self,
        written: &ast::Rule,
        query: &Query,
        columns: &[Returned],
    ) -> Located<Order> {
        let mut values = Vec::new();
        for column in columns {
            let (OutputValue::Element(variable) | OutputValue::Scalar(Expr::Value(variable))) =
                column.value
            else {
                continue;
            };
            values.push(self.sort_values_of(variable)?);
        }
        let (names, mut keys) =
            (Vec::from_iter(columns.iter().map(|it| Some(it.ident.name.clone()))), Vec::new());
        for key in &written.order.keys {
            let own = match column_named_by(&key.value, &names)? {
                Some(column) => values[column].clone(),
                None => self.sort_values(&key.value).map_err(|fault| match fault.error.code {
                    SqlState::UNDEFINED_COLUMN => fault.hint(
                        "in a union or a recursive pattern, order by can name only the columns",
                    ),
                    _ => fault,
                })?,
            };
            keys.extend(directed(key, own));
        }
        self.complete_order(&written.order, query, keys, values.concat())
    }

    fn complete_order(
        &mut self,
        written: &ast::Order,
        query: &Query,
        mut keys: Vec<SortKey>,
        ties: Vec<Expr>,
    ) -> Located<Order> {
        self.note_addition(if written.keys.is_empty() { "limit" } else { "order by" });
        for tie in ties {
            if keys.iter().all(|key| key.value != tie) {
                keys.push(SortKey::tie_break(tie));
            }
        }
        let limit = written.limit.as_ref().map(|limit| self.limit(limit, query)).transpose()?;
        Ok(Order { keys, distinct: Vec::new(), limit })
    }

    fn limit(&mut self, written: &ast::Expr, query: &Query) -> Located<Expr> {
        let limit = self.value_for(written, &bigint())?;
        if let Some(own) = limit.parts().free_variables().into_iter().find(|&it| query.declares(it))
        {
            let message = format!("a limit cannot read {} of the same pattern", self.describe(own));
            return Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, written.at, message)
                .hint("write a number or a parameter"));
        }
        if matches!(&limit, Expr::Number(digits) if digits.starts_with('-')) {
            return Err(Fault::new(
                SqlState::INVALID_ROW_COUNT_IN_LIMIT,
                written.at,
                "a limit cannot be negative",
            ));
        }
        Ok(Expr::Cast(Box::new(limit), bigint()))
    }

    /// What breaks a tie: the elements that have names, those that have none, and then the values.
    fn variables_in_turn(&self, query: &Query) -> Located<Vec<Expr>> {
        let mut elements = Vec::from_iter(query.variables());
        elements.sort_by_key(|&it| self.name_of(it).is_none());
        let all = elements.into_iter().chain(query.value_variables());
        let telling = all.filter(|it| !self.variables[it.index()].is_hidden);
        Ok(telling.map(|it| self.sort_values_of(it)).collect::<Located<Vec<_>>>()?.concat())
    }

    /// The values by which to sort for this expression. They are equal exactly where it is.
    fn sort_values(&mut self, written: &ast::Expr) -> Located<Vec<Expr>> {
        match self.element(written) {
            Some(variable) => self.sort_values_of(variable),
            None => {
                let value = self.lower(written)?;
                Ok(vec![self.sortable(value)?])
            }
        }
    }

    fn sort_values_of(&self, variable: VarId) -> Located<Vec<Expr>> {
        match self.variables[variable.index()].is_value() {
            true => Ok(vec![self.sortable(self.read_value(variable, 0))?]),
            false => Ok(self.identity(variable)),
        }
    }

    /// The values that tell an element from others. Unrelated types may use the same id.
    pub fn identity(&self, variable: VarId) -> Vec<Expr> {
        let mut families =
            self.variables[variable.index()].types.iter().map(|&ty| self.metamodel[ty].family);
        let first = families.next();
        let name = families.any(|it| Some(it) != first).then_some(Expr::TypeName(variable));
        [Expr::Id(variable)].into_iter().chain(name).collect()
    }

    fn sortable(&self, value: Typed) -> Located<Expr> {
        match value.enumeration() {
            Some(id) => self.rank(id, value),
            None => Ok(value.expr.typed()),
        }
    }
}

fn directed(key: &ast::SortKey, values: Vec<Expr>) -> impl Iterator<Item = SortKey> {
    let ast::SortKey { is_descending, nulls_first, .. } = *key;
    values.into_iter().map(move |value| SortKey {
        value,
        is_descending,
        nulls_first,
        is_tie_break: false,
    })
}

fn column_named_by(key: &ast::Expr, columns: &[Option<Name>]) -> Located<Option<usize>> {
    match &*key.form {
        Form::Name(name) => {
            Ok(columns.iter().position(|it| it.as_ref().is_some_and(|it| it.folded == name.folded)))
        }
        Form::Number(digits) => match digits.parse::<usize>() {
            Ok(number) if (1..=columns.len()).contains(&number) => Ok(Some(number - 1)),
            _ => {
                let message = format!("there is no returned column {digits} to order by");
                Err(Fault::new(SqlState::UNDEFINED_COLUMN, key.at, message)
                    .hint("write the value itself"))
            }
        },
        _ => Ok(None),
    }
}
