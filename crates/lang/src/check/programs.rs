//! The statements of programs.

use std::rc::Rc;

use gt_core::*;

use super::callees::Callee;
use super::formulas::{Author, Context, bigint};
use super::locals::Locals;
use super::{duplicate, parameters};
use crate::Checked;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Body, Declaration, Rounds};

/// Adds all signatures before any body, since a program may call a later one, or itself.
pub fn add_all(model: &mut Checked, declarations: &[Rc<Declaration>]) -> Located<()> {
    let mut bodies = Vec::new();
    for (index, declaration) in declarations.iter().enumerate() {
        let Body::Program(written) = &declaration.body else { continue };
        if model.fault(&declaration.name.name).is_some() {
            continue;
        }
        let declared = parameters::check(&model.metamodel, &written.parameters)
            .map_err(|fault| fault.within(index))?;
        let author = Author { name: declaration.name.name.clone(), origin: Some(index) };
        let (mut locals, mut defaults) = (Locals::default(), Vec::new());
        for parameters::Declared { name, ty, default, .. } in declared {
            defaults.push(match (default, &ty) {
                (Some(value), LocalType::Scalar(ty)) => Some(author.constant(model, value, ty)),
                _ => None,
            });
            locals.bind(Local { name, ty });
        }
        let (name, body) = (author.name.clone(), Statement::Sequence(Vec::new()));
        let signature = Program { name, locals: locals.declared.clone(), defaults, body };
        bodies.push((index, author, locals, model.programs.len(), &written.body));
        model.programs.push(Rc::new(signature));
    }
    for (index, author, locals, position, body) in bodies {
        let mut context = Context { model, author, arguments: None, locals };
        let body = context.statement(body).map_err(|fault| fault.within(index))?;
        let locals = context.locals.declared;
        let program = Rc::make_mut(&mut model.programs[position]);
        (program.body, program.locals) = (body, locals);
    }
    Ok(())
}

impl Context<'_> {
    pub fn statement(&mut self, written: &ast::Statement) -> Located<Statement> {
        gt_core::checkpoint();
        use ast::Statement as Written;
        match written {
            Written::Call(call) => self.call(Callee::find(self.model, call)?, call),
            Written::Sequence(parts) => self.sequence(parts),
            Written::Choice(parts) => {
                let parts = parts.iter().map(|part| self.statement(part));
                parts.collect::<Located<_>>().map(Statement::Choice)
            }
            Written::Repeat(body, rounds) => self.repetition(body, rounds),
            Written::Not(body) => self.boxed(body).map(Statement::Not),
            Written::If(parts) => self.conditional(parts),
            Written::Let(binding) => {
                let call = self.bind_match(binding, "let");
                call.map(|call| Statement::Let(call, self.locals.unbind()))
            }
            Written::ForRange(count, body) => self.for_range(count, body),
            Written::ForMatches(binding, body) => self.over_matches(binding, body, "for"),
            Written::Backtrack(binding, body) => self.over_matches(binding, body, "backtrack"),
        }
    }

    fn boxed(&mut self, written: &ast::Statement) -> Located<Box<Statement>> {
        self.statement(written).map(Box::new)
    }

    fn sequence(&mut self, written: &[ast::Statement]) -> Located<Statement> {
        let mut parts = Vec::new();
        for part in written {
            parts.push(match part {
                ast::Statement::Let(binding) => {
                    Statement::Let(self.bind_match(binding, "let")?, Vec::new())
                }
                _ => self.statement(part)?,
            });
        }
        for part in parts.iter_mut().rev() {
            if let Statement::Let(_, captures) = part {
                *captures = self.locals.unbind();
            }
        }
        Ok(Statement::Sequence(parts))
    }

    fn repetition(&mut self, body: &ast::Statement, rounds: &Rounds) -> Located<Statement> {
        let body = self.boxed(body)?;
        let mut count = |written| self.operand(written, &bigint());
        let (min, max) = match rounds {
            Rounds::Any => (Operand::Integer(0), Limit::Unbounded),
            Rounds::AtLeastOne => (Operand::Integer(1), Limit::Unbounded),
            Rounds::AtMostOne => (Operand::Integer(0), Limit::AtMost(Operand::Integer(1))),
            Rounds::Exactly(n) => (count(n)?, Limit::SameAsMin),
            Rounds::Between(min, max) => (count(min)?, Limit::AtMost(count(max)?)),
        };
        Ok(Statement::Repeat { body, min, max })
    }

    fn conditional(&mut self, parts: &[ast::Statement; 3]) -> Located<Statement> {
        let [condition, then, otherwise] = parts;
        Ok(Statement::If {
            condition: self.boxed(condition)?,
            then: self.boxed(then)?,
            otherwise: self.boxed(otherwise)?,
        })
    }

    fn for_range(&mut self, count: &ast::Count, body: &ast::Statement) -> Located<Statement> {
        let from = self.operand(&count.from, &bigint())?;
        let to = self.operand(&count.to, &bigint())?;
        let name = count.counter.name.clone();
        let counter = self.locals.bind(Local { name, ty: LocalType::Scalar(bigint()) });
        let body = self.boxed(body)?;
        self.locals.unbind();
        Ok(Statement::ForRange { counter, from, to, body })
    }

    fn over_matches(
        &mut self,
        binding: &ast::Binding,
        body: &ast::Statement,
        keyword: &str,
    ) -> Located<Statement> {
        let call = self.bind_match(binding, keyword)?;
        let body = self.boxed(body)?;
        let captures = self.locals.unbind();
        Ok(match keyword {
            "for" => Statement::ForMatches { call, captures, body },
            _ => Statement::Backtrack { call, captures, body },
        })
    }

    /// Checks the call, and brings its match into scope.
    fn bind_match(&mut self, binding: &ast::Binding, keyword: &str) -> Located<Call> {
        let ast::Binding { name, call } = binding;
        let callee = Callee::find(self.model, call)?;
        let Statement::Apply(checked) = self.call(callee, call)? else {
            let found =
                if call.is_all { "\"all\"".to_owned() } else { callee.describe(self.model) };
            let message = format!("\"{keyword}\" needs a rule or a pattern, not {found}");
            return Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, call.name.at, message)
                .hint(format!("\"{}\" stands for one match", name.name)));
        };
        self.locals.bind_match(&name.name, self.model, checked.rule, keyword != "for");
        Ok(checked)
    }

    fn call(&mut self, callee: Callee, call: &ast::Call) -> Located<Statement> {
        let places = callee.places(self.model);
        let mut given = vec![None; places.len()];
        for (ident, value) in &call.arguments {
            let index = places.iter().position(|place| place.name.folded == ident.name.folded);
            let index = index.ok_or_else(|| callee.unknown_place(self.model, ident))?;
            if given[index].replace(self.argument(value, &places[index])?).is_some() {
                return Err(duplicate("argument", ident));
            }
        }
        callee.call(self.model, call, given)
    }
}
