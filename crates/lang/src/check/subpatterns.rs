//! `exists` and the aggregates: patterns inside expressions.

use gt_core::*;

use super::called_links::listed_id;
use super::expressions::Typed;
use super::scope::Scope;
use super::ways::build_json;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast;

impl Scope<'_> {
    pub fn subpattern(&mut self, written: &ast::Subpattern, at: usize) -> Located<Typed> {
        if self.is_default || self.row.is_some() {
            let place = if self.is_default { "a default" } else { "a type's \"where\"" };
            let message = format!("{place} cannot contain a pattern");
            return Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, at, message));
        }
        use AggregateFunction::{Avg, Collect, Count, CountDistinct, First, Sum};
        let Some(function) = written.function else {
            let query = self.enclose(|scope| scope.inner_block(&written.block, false))?;
            return Ok(Typed { expr: Expr::Exists(query), ty: None, at });
        };
        let counts_rows = [Count, Sum, Avg, Collect].contains(&function) && !written.is_distinct;
        let (query, value) = self.enclose(|scope| {
            let mut query = scope.inner_block(&written.block, counts_rows)?;
            let Some(value) = &written.value else { return Ok((query, None)) };
            if matches!(function, Collect | First) {
                scope.note_addition(function.as_str());
                let outputs = [ast::Output { value: value.clone(), end: value.at, name: None }];
                let order = scope.order(&written.order, &query, &outputs, written.is_distinct)?;
                query.atoms.push(Atom::Order(order));
            }
            Ok((query, Some(scope.aggregated_value(function, value)?)))
        })?;
        let (function, ty) = match (function, value.as_ref().and_then(|it| it.ty.clone())) {
            (Count, _) if written.is_distinct => (CountDistinct, None),
            (First, ty) => (First, ty),
            (Collect, Some(ScalarType::Enum { id, .. })) => {
                (Collect, Some(ScalarType::Enum { id, is_array: true }))
            }
            (Collect, _) => (Collect, None),
            _ => return self.aggregate(function, query, value, at),
        };
        let value = value.map(|it| it.expr.typed());
        Ok(Typed { expr: Expr::Aggregate(Box::new(Aggregate { function, query, value })), ty, at })
    }

    /// `collect`, `first` and `count` take an element too, and then read its id.
    fn aggregated_value(
        &mut self,
        function: AggregateFunction,
        written: &ast::Expr,
    ) -> Located<Typed> {
        if function == AggregateFunction::Count {
            self.note_addition("count of distinct values");
        }
        let variable = self.element(written).map(|it| self.readable(it, written.at)).transpose()?;
        let expr = match (function, variable) {
            (AggregateFunction::First, Some(variable)) => Expr::Id(variable),
            (AggregateFunction::Collect, Some(variable)) => {
                listed_id(self.metamodel, variable, &self.variables[variable.index()].types)
            }
            (AggregateFunction::Count, Some(variable)) => match &self.identity(variable)[..] {
                [id] => id.clone(),
                parts => build_json("jsonb_build_array", parts),
            },
            _ => return self.lower(written),
        };
        Ok(Typed { expr, ty: None, at: written.at })
    }

    fn aggregate(
        &self,
        function: AggregateFunction,
        query: Query,
        value: Option<Typed>,
        at: usize,
    ) -> Located<Typed> {
        let over = |value| Expr::Aggregate(Box::new(Aggregate { function, query, value }));
        let Some(value) = value else { return Ok(Typed { expr: over(None), ty: None, at }) };
        let Some(ScalarType::Enum { id, is_array }) = value.ty else {
            return Ok(Typed { expr: over(Some(value.expr)), ty: None, at });
        };
        if is_array || !matches!(function, AggregateFunction::Min | AggregateFunction::Max) {
            let what = if is_array { "arrays" } else { "values" };
            let (function, name) = (function.as_str(), &self.metamodel[id].name);
            let message = format!("cannot take the {function} of {what} of enum \"{name}\"");
            return Err(Fault::new(SqlState::DATATYPE_MISMATCH, value.at, message));
        }
        let ty = value.ty.clone();
        Ok(Typed { expr: self.value_at(id, over(Some(self.rank(id, value)?))), ty, at })
    }
}
