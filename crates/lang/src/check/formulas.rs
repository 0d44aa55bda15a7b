//! Each expression of a program becomes a formula: a pattern that returns the value.

use std::rc::Rc;

use gt_core::*;

use super::callees::Place;
use super::inference::TypeSet;
use super::locals::Locals;
use super::scope::{Arguments, Scope};
use crate::diagnostic::Located;
use crate::syntax::ast;
use crate::{Checked, DeclaredTypes};

pub fn bigint() -> ScalarType {
    ScalarType::Sql("bigint".to_owned())
}

/// The definition, or the unnamed script, in which statements and expressions are written.
#[derive(Clone)]
pub struct Author {
    pub name: Name,
    pub origin: Option<usize>,
}

impl Author {
    /// A value that reads neither a local nor the graph.
    pub fn constant(&self, model: &mut Checked, value: Expr, ty: &ScalarType) -> Operand {
        let integer = match (&value, ty.canonical()) {
            (Expr::Number(digits), "bigint") => digits.parse().ok(),
            (Expr::Number(digits), "integer") => digits.parse::<i32>().ok().map(i64::from),
            _ => None,
        };
        integer.map(Operand::Integer).unwrap_or_else(|| {
            let rule = add(model, self.formula(value, ty));
            Operand::Formula(Box::new(Call { rule, parameters: Vec::new(), variables: Vec::new() }))
        })
    }

    fn formula(&self, value: Expr, ty: &ScalarType) -> Rule {
        let value = OutputValue::Scalar(Expr::Cast(Box::new(value), ty.clone()));
        Rule {
            kind: RuleKind::Formula,
            outputs: vec![Output::new(Name::unquoted("value"), value)],
            origin: self.origin,
            ..Rule::pattern(self.name.clone(), Vec::new(), Query::default())
        }
    }
}

fn add(model: &mut Checked, formula: Rule) -> RuleId {
    let formula = formula.validated(&model.metamodel);
    model.rules.push(Rc::new(formula));
    RuleId(model.rules.len() as u32 - 1)
}

/// A place in a program, with the names that are known there.
pub struct Context<'a> {
    pub model: &'a mut Checked,
    pub author: Author,
    pub arguments: Option<&'a Arguments>,
    pub locals: Locals,
}

impl<'a> Context<'a> {
    /// A scope in which these entries are the parameters and the first variables, in order.
    fn scope<'m>(
        &self,
        metamodel: &'m DeclaredTypes,
        entries: &[usize],
        at: usize,
    ) -> Located<Scope<'m>>
    where
        'a: 'm,
    {
        let mut scope = Scope::new(metamodel, self.arguments);
        for &entry in entries {
            match self.locals.get(entry).clone() {
                Local { name, ty: LocalType::Scalar(ty) } => {
                    scope.parameters.push(Parameter { name, ty, default: None });
                }
                Local { name, ty: LocalType::Element(types) } => {
                    scope.declare_as(Some(&name), &types, at)?;
                }
            }
        }
        scope.matches = self.locals.matches();
        Ok(scope)
    }

    pub fn argument(&mut self, written: &ast::Expr, place: &Place) -> Located<Operand> {
        if let LocalType::Element(wanted) = &place.ty {
            let (metamodel, entries) = (&*self.model.metamodel, self.locals.visible());
            let scope = self.scope(metamodel, &entries, written.at)?;
            if let Some(variable) = scope.element(written) {
                let wanted = TypeSet::below(metamodel, wanted.iter().copied());
                if !scope.types_of(variable).overlaps(&wanted) {
                    let what = format!(
                        "given for \"{}\" of type {}",
                        place.name,
                        wanted.describe(metamodel)
                    );
                    return Err(scope.cannot_be(variable, &what, written.at));
                }
                let (_, elements) = self.scalars_and_elements(&entries);
                return Ok(self.locals.read(elements[variable.index()]));
            }
        }
        let ty = place.scalar_type(&self.model.metamodel, written.at)?;
        self.operand(written, &ty)
    }

    fn scalars_and_elements(&self, entries: &[usize]) -> (Vec<usize>, Vec<usize>) {
        entries
            .iter()
            .partition(|&&entry| matches!(self.locals.get(entry).ty, LocalType::Scalar(_)))
    }

    pub fn operand(&mut self, written: &ast::Expr, ty: &ScalarType) -> Located<Operand> {
        let (metamodel, at) = (Rc::clone(&self.model.metamodel), written.at);
        let mut entries = self.locals.visible();
        let mut scope = self.scope(&metamodel, &entries, at)?;
        scope.resolved.take();
        scope.value_for(written, ty)?;
        // Lowered again, it numbers only the locals that it names.
        let resolved = scope.resolved.take();
        entries.retain(|&entry| resolved.contains(&self.locals.get(entry).name.folded));
        let mut scope = self.scope(&metamodel, &entries, at)?;
        let value = scope.value_for(written, ty)?;
        let (scalars, elements) = self.scalars_and_elements(&entries);
        if let Expr::Parameter(id) = value
            && scope.parameters[id.index()].ty.is_same_as(ty)
        {
            return Ok(self.locals.read(scalars[id.index()]));
        }
        if entries.is_empty() && scope.variables.is_empty() {
            return Ok(self.author.constant(self.model, value, ty));
        }

        let mut formula = self.author.formula(value, ty);
        formula.required = (0..elements.len() as u32).map(VarId).collect();
        scope.require(&formula.required, &mut formula.query, at)?;
        (formula.parameters, formula.variables) = (scope.parameters, scope.variables);
        let parameters = scalars.into_iter().map(|entry| self.locals.read(entry)).collect();
        let elements = elements.into_iter().map(|entry| self.locals.read(entry));
        let variables = formula.required.iter().copied().zip(elements).collect();
        Ok(Operand::Formula(Box::new(Call {
            rule: add(self.model, formula),
            parameters,
            variables,
        })))
    }
}
