//! Each expression of a program becomes a formula: a pattern that returns the value.

use std::rc::Rc;

use gt_core::*;

use super::callees::Place;
use super::inference::TypeSet;
use super::locals::{Locals, evident_type};
use super::programs::Pending;
use super::recursion;
use super::scope::{Arguments, Scope, Site};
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
            let rule = add(model, self.formula(Expr::Cast(Box::new(value), ty.clone())));
            Operand::Formula(Box::new(Call { rule, parameters: Vec::new(), variables: Vec::new() }))
        })
    }

    fn formula(&self, value: Expr) -> Rule {
        let value = OutputValue::Scalar(value);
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
    model.add_rule(formula, None)
}

/// A place in a program, with the names that are known there.
pub struct Context<'a> {
    pub model: &'a mut Checked,
    pub author: Author,
    pub arguments: Option<&'a Arguments>,
    pub locals: Locals,
    pub programs: &'a Pending<'a>,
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
        let (Author { name, origin }, library) = (&self.author, &self.model.library);
        let site = Site { metamodel, library, name, origin: *origin, arguments: self.arguments };
        let form = format!("formula {}", library.predicates().all.len());
        let mut scope = Scope { binds_arguments: false, ..site.scope(&form) };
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
        Ok(self.formula(written, Some(ty))?.0)
    }

    /// For a place that takes whatever it is given, an element too.
    pub fn value_of_any_type(&mut self, written: &ast::Expr) -> Located<(Operand, LocalType)> {
        let (metamodel, entries) = (&*self.model.metamodel, self.locals.visible());
        if let Some(variable) = self.scope(metamodel, &entries, written.at)?.element(written) {
            let entry = self.scalars_and_elements(&entries).1[variable.index()];
            return Ok((self.locals.read(entry), self.locals.get(entry).ty.clone()));
        }
        self.formula(written, None).map(|(operand, ty)| (operand, LocalType::Scalar(ty)))
    }

    /// Also returns the type of the value, which is the `wanted` one if there is any.
    fn formula(
        &mut self,
        written: &ast::Expr,
        wanted: Option<&ScalarType>,
    ) -> Located<(Operand, ScalarType)> {
        let (metamodel, at) = (Rc::clone(&self.model.metamodel), written.at);
        let lower = |scope: &mut Scope| match wanted {
            Some(ty) => scope.value_for(written, ty),
            None => scope.lower(written).map(|it| it.expr.typed()),
        };
        let mut entries = self.locals.visible();
        let mut scope = self.scope(&metamodel, &entries, at)?;
        scope.resolved.take();
        lower(&mut scope)?;
        // Lowered again, it numbers only the locals that it names.
        let resolved = scope.resolved.take();
        entries.retain(|&entry| resolved.contains(&self.locals.get(entry).name.folded));
        let mut scope = self.scope(&metamodel, &entries, at)?;
        let value = lower(&mut scope)?;
        recursion::settle(&metamodel, &scope.library, at)?;
        self.model
            .warnings
            .extend(scope.warnings.drain(..).filter_map(|it| Some(it.within(self.author.origin?))));
        let (scalars, elements) = self.scalars_and_elements(&entries);
        if let Expr::Parameter(id) = value
            && let ty = &scope.parameters[id.index()].ty
            && wanted.is_none_or(|wanted| ty.is_same_as(wanted))
        {
            return Ok((self.locals.read(scalars[id.index()]), ty.clone()));
        }
        if let Some(ty) = wanted.filter(|_| {
            entries.is_empty() && scope.variables.is_empty() && !value.parts().has_query()
        }) {
            return Ok((self.author.constant(self.model, value, ty), ty.clone()));
        }
        let value = match wanted {
            Some(ty) => Expr::Cast(Box::new(value), ty.clone()),
            None => value,
        };
        let mut formula = self.author.formula(value.clone());
        formula.required = (0..elements.len() as u32).map(VarId).collect();
        scope.require(&formula.required, &mut formula.query, at)?;
        formula.imports = scope.imports();
        (formula.parameters, formula.variables) = (scope.parameters, scope.variables);
        let evident =
            evident_type(&metamodel, &formula, &value).filter(|ty| !ty.may_have_collation());
        let parameters = scalars.into_iter().map(|entry| self.locals.read(entry)).collect();
        let elements = elements.into_iter().map(|entry| self.locals.read(entry));
        let variables = formula.required.iter().copied().zip(elements).collect();
        let rule = add(self.model, formula);
        let ty = wanted.cloned().or(evident).unwrap_or(ScalarType::Output { rule, output: 0 });
        Ok((Operand::Formula(Box::new(Call { rule, parameters, variables })), ty))
    }
}
