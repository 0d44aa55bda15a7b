//! `exists` and the aggregates: patterns inside expressions.

use gt_core::*;

use super::expressions::Typed;
use super::scope::Scope;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast;

impl Scope<'_> {
    pub fn subpattern(&mut self, written: &ast::Subpattern, at: usize) -> Located<Typed> {
        if self.is_default || self.row.is_some() {
            let place = if self.is_default { "a default" } else { "a type's \"where\"" };
            let message = format!("{place} cannot contain a pattern");
            return Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, at, message));
        }
        let (query, value) = self.enclose(|scope| {
            let query = scope.block(&written.block, scope.variables.len())?;
            Ok((query, written.value.as_ref().map(|value| scope.lower(value)).transpose()?))
        })?;
        match written.function {
            Some(function) => self.aggregate(function, query, value, at),
            None => Ok(Typed { expr: Expr::Exists(query), ty: None, at }),
        }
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
