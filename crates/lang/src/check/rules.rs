//! Rules and patterns as a whole.

use gt_core::*;

use super::duplicate;
use super::parameters::{self, Declared};
use super::scope::{Arguments, Scope};
use crate::diagnostic::Located;
use crate::syntax::ast::{self, Form, Ident};
use crate::{DeclaredTypes, limits};

pub fn check(
    metamodel: &DeclaredTypes,
    name: &Name,
    written: &ast::Rule,
    arguments: Option<&Arguments>,
) -> Located<Rule> {
    let mut scope = Scope::new(metamodel, arguments);
    let mut required = Vec::new();
    for Declared { name, at, ty, default } in parameters::check(metamodel, &written.parameters)? {
        match ty {
            LocalType::Scalar(ty) => scope.parameters.push(Parameter { name, ty, default }),
            LocalType::Element(types) => {
                required.push(scope.declare_as(Some(&name), &types, at)?)
            }
        }
    }
    let mut query = scope.precondition(&written.lhs, &written.nacs, 0)?;
    let at = written.parameters.first().map_or(0, |first| first.name.at);
    scope.require(&required, &mut query, at)?;
    let at = written.lhs.paths.first().map_or(at, |path| path.first.at);
    let outputs = scope.outputs(&written.outputs, &query, at)?;
    let action = scope.enclose(|scope| scope.effects(&written.effects))?;
    scope.check_places(&query, &action, &written.effects)?;
    if written.is_dpo {
        query.atoms.push(Atom::Test(scope.nothing_dangles(&written.effects)?));
    }
    let rule = Rule {
        kind: if written.is_pattern { RuleKind::Pattern } else { RuleKind::Rule },
        parameters: scope.parameters,
        required,
        action,
        outputs,
        is_distinct: written.is_distinct,
        ..Rule::pattern(name.clone(), scope.variables, query)
    };
    Ok(rule.validated(metamodel))
}

impl Scope<'_> {
    fn outputs(
        &mut self,
        written: &[ast::Output],
        query: &Query,
        at: usize,
    ) -> Located<Vec<Output>> {
        let mut outputs = Vec::new();
        if written.is_empty() {
            for id in query.variables() {
                let Some(name) = self.name_of(id).cloned() else { continue };
                self.add_output(&mut outputs, Ident { name, at }, OutputValue::Element(id))?;
            }
        }
        for (index, ast::Output { value: expr, name }) in written.iter().enumerate() {
            limits::OUTPUTS.check(index + 1, expr.at)?;
            let value = match &*expr.form {
                Form::Name(name) if let Some(id) = self.variable(name) => OutputValue::Element(id),
                _ => OutputValue::Scalar(self.lower(expr)?.expr),
            };
            let ident = name.clone().unwrap_or_else(|| {
                let numbered = || Name::unquoted(&format!("column{}", index + 1));
                Ident { name: self.implied_name(expr).unwrap_or_else(numbered), at: expr.at }
            });
            self.add_output(&mut outputs, ident, value)?;
        }
        Ok(outputs)
    }

    /// A wildcard's output is followed by its type's name.
    fn add_output(
        &self,
        outputs: &mut Vec<Output>,
        ident: Ident,
        value: OutputValue,
    ) -> Located<()> {
        let Ident { name, at } = ident;
        let type_output = match value {
            OutputValue::Element(id) if self.variables[id.index()].shows_type => {
                Some(Output::type_of(&name, id))
            }
            _ => None,
        };
        for output in [Output::new(name, value)].into_iter().chain(type_output) {
            let Name { spelled, folded } = &output.name;
            if outputs.iter().any(|it| it.name.folded == *folded || it.name.spelled == *spelled) {
                return Err(duplicate("column", &Ident { name: output.name, at })
                    .hint("give it another name with \"as\""));
            }
            outputs.push(output);
        }
        Ok(())
    }

    /// The name that SQL would give the column, spelled as it is declared.
    fn implied_name(&self, expr: &ast::Expr) -> Option<Name> {
        match &*expr.form {
            Form::Name(name) | Form::Keyword(name) => {
                let variable = self.variable(name).and_then(|id| self.name_of(id));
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
