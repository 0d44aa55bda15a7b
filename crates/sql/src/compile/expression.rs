//! Expressions: finds what stands for each part that reads the graph or a parameter.

use gt_lang::model::{Expr, ParamId};
use gt_lang::{Error, Result};

use super::Builder;
use crate::Input;
use crate::tree::Scalar;

impl<'a> Builder<'a> {
    pub fn expression(&mut self, expr: &'a Expr) -> Result<Scalar<'a>> {
        if let Some(leaf) = self.leaf(expr)? {
            return Ok(leaf);
        }
        let mut leaves = Vec::new();
        let mut pending: Vec<_> = expr.operands().into_iter().rev().collect();
        while let Some(part) = pending.pop() {
            match self.leaf(part)? {
                Some(leaf) => leaves.push((part, leaf)),
                None => pending.extend(part.operands().into_iter().rev()),
            }
        }
        Ok(Scalar::Written(expr, leaves))
    }

    /// `None` for what is plain SQL, its operands aside.
    fn leaf(&mut self, expr: &'a Expr) -> Result<Option<Scalar<'a>>> {
        Ok(Some(match expr {
            Expr::Parameter(parameter) => self.parameter(*parameter)?,
            Expr::Attribute(variable, among) => self.attribute(*variable, among)?,
            Expr::Id(variable) => self.id(*variable)?,
            Expr::TypeName(variable) => self.type_name(*variable)?,
            Expr::Same(a, b) => Scalar::all(self.element(*a)?.same_as(self.element(*b)?)),
            Expr::Is(variable, types) => self.type_test(*variable, types)?,
            Expr::Forbid(block) => Scalar::NotExists(Box::new(self.nested_block(block)?)),
            _ => return Ok(None),
        }))
    }

    fn parameter(&mut self, id: ParamId) -> Result<Scalar<'a>> {
        let parameter = &self.rule[id];
        let ty = parameter.ty.to_sql(self.metamodel, &self.mapping.schema);
        if !self.options.uses_defaults {
            return Ok(self.input(Input::Parameter(id), &ty));
        }
        let default = parameter.default.as_ref().ok_or_else(|| {
            Error::internal(format!("parameter \"{}\" has no default", parameter.name))
        })?;
        Ok(self.expression(default)?.cast(&ty))
    }
}
