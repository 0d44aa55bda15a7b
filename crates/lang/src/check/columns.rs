//! The columns that a pattern returns.

use gt_core::*;

use super::duplicate;
use super::scope::Scope;
use crate::diagnostic::Located;
use crate::limits;
use crate::syntax::ast::{self, Form, Ident};

#[derive(Clone)]
pub struct Returned {
    pub ident: Ident,
    pub value: OutputValue,
    /// Of an element. Empty for a value.
    pub types: Vec<TypeId>,
    pub shows_type: bool,
    /// Of a value, where it is known.
    pub ty: Option<ScalarType>,
}

/// What a match shows. A wildcard's output is followed by its type's name.
pub fn outputs(columns: &[Returned]) -> Located<Vec<Output>> {
    let mut outputs: Vec<Output> = Vec::new();
    for Returned { ident: Ident { name, at }, value, shows_type, .. } in columns {
        let type_output = match value {
            OutputValue::Element(id) if *shows_type => Some(Output::type_of(name, *id)),
            _ => None,
        };
        for output in [Output::new(name.clone(), value.clone())].into_iter().chain(type_output) {
            let Name { spelled, folded } = &output.name;
            if outputs.iter().any(|it| it.name.folded == *folded || it.name.spelled == *spelled) {
                return Err(duplicate("column", &Ident { name: output.name, at: *at })
                    .hint("give it another name with \"as\""));
            }
            outputs.push(output);
        }
    }
    Ok(outputs)
}

impl Scope<'_> {
    /// Without a `return`, they are the query's named variables.
    pub fn columns(
        &mut self,
        written: &[ast::Output],
        query: &Query,
        at: usize,
    ) -> Located<Vec<Returned>> {
        if !written.is_empty() {
            return written.iter().enumerate().map(|(index, it)| self.column(index, it)).collect();
        }
        let declared = query.atoms.iter().filter_map(|atom| match *atom {
            Atom::Element(it) | Atom::Value(it) => Some((it, self.name_of(it)?.clone())),
            _ => None,
        });
        Ok(declared.map(|(id, name)| self.variable_column(id, Ident { name, at })).collect())
    }

    pub fn column(&mut self, index: usize, written: &ast::Output) -> Located<Returned> {
        let ast::Output { value: expr, name, .. } = written;
        limits::OUTPUTS.check(index + 1, expr.at)?;
        let ident = name.clone().unwrap_or_else(|| {
            let numbered = || Name::unquoted(&format!("column{}", index + 1));
            Ident { name: self.implied_name(expr).unwrap_or_else(numbered), at: expr.at }
        });
        if let Form::Name(name) = &*expr.form
            && let Some(id) = self.variable(name)
        {
            return Ok(self.variable_column(id, ident));
        }
        let typed = self.lower(expr)?;
        let (value, ty) = (OutputValue::Scalar(typed.expr), typed.ty);
        Ok(Returned { ident, value, types: Vec::new(), shows_type: false, ty })
    }

    pub fn variable_column(&self, id: VarId, ident: Ident) -> Returned {
        let Variable { types, shows_type, value_type, .. } = self.variables[id.index()].clone();
        let value = match value_type {
            Some(_) => OutputValue::Scalar(Expr::Value(id)),
            None => OutputValue::Element(id),
        };
        Returned { ident, value, types, shows_type, ty: value_type }
    }

    /// The name that SQL would give the column, spelled as it is declared.
    pub fn implied_name(&self, expr: &ast::Expr) -> Option<Name> {
        match &*expr.form {
            Form::Name(name) | Form::Keyword(name) => {
                let variable =
                    self.variable(name).or(self.value(name)).and_then(|id| self.name_of(id));
                let parameter = self.parameter(name).map(|id| &self.parameters[id.index()].name);
                Some(variable.or(parameter).unwrap_or(name).clone())
            }
            Form::Field(field) => {
                let declared = self.element(expr.operands.first()?).and_then(|variable| {
                    Some(&self.metamodel[*self.attributes(variable, field).ok()?.first()?].name)
                });
                Some(declared.unwrap_or(&field.name).clone())
            }
            Form::Call(function) => {
                Some(Name::quoted(function.rsplit('.').next()?.trim_matches('"')))
            }
            Form::Subpattern(subpattern) => {
                Some(Name::unquoted(subpattern.function.map_or("exists", |it| it.as_str())))
            }
            Form::Cast(_) | Form::Subscript { .. } => self.implied_name(expr.operands.first()?),
            _ => None,
        }
        .filter(|name| !name.folded.is_empty())
    }
}
