//! The statements of programs.

use std::cell::RefCell;
use std::rc::Rc;

use gt_core::*;

use super::callees::Callee;
use super::formulas::{Author, Context, bigint};
use super::locals::Locals;
use super::{duplicate, parameters};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Body, Declaration, Rounds};
use crate::{Checked, limits};

/// The programs whose bodies are yet to be lowered, by `ProgramId`.
#[derive(Default)]
pub struct Pending<'a> {
    written: Vec<(usize, &'a ast::Program)>,
    /// Whether what each returns is known, or is being worked out.
    results: RefCell<Vec<Progress>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Unknown,
    Begun,
    Known,
}

/// Adds all signatures before any body, since a program may call a later one, or itself.
pub fn add_all(model: &mut Checked, declarations: &[Rc<Declaration>]) -> Located<()> {
    let mut pending = Pending::default();
    for (index, declaration) in declarations.iter().enumerate() {
        let Body::Program(written) = &declaration.body else { continue };
        if model.fault(&declaration.name.name).is_some() {
            continue;
        }
        let declared = parameters::check(&model.metamodel, &written.parameters)
            .map_err(|fault| fault.within(index))?;
        let author = Author { name: declaration.name.name.clone(), origin: Some(index) };
        let (mut locals, mut defaults) = (Vec::new(), Vec::new());
        for parameters::Declared { name, ty, default, .. } in declared {
            defaults.push(match (default, &ty) {
                (Some(value), LocalType::Scalar(ty)) => Some(author.constant(model, value, ty)),
                _ => None,
            });
            locals.push(Local { name, ty });
        }
        if written.is_trigger {
            let program = ProgramId(model.programs.len() as u32);
            model.triggers.push(Trigger { program, rules: Vec::new(), origin: index });
        }
        let (name, body) = (author.name, Statement::Sequence(Vec::new()));
        model.programs.push(Rc::new(Program { name, locals, defaults, body, results: Vec::new() }));
        pending.written.push((index, written));
        pending.results.get_mut().push(Progress::Unknown);
    }
    for at in 0..model.triggers.len() {
        let origin = model.triggers[at].origin;
        model.triggers[at].rules =
            rules_of_trigger(model, &declarations[origin]).map_err(|it| it.within(origin))?;
    }
    for (&(index, written), id) in pending.written.iter().zip(0..) {
        pending.lower(model, ProgramId(id), |context| context.whole_body(written)).map_err(
            |fault| {
                // A fault in another program's `return` is that program's.
                let is_program = matches!(declarations[fault.definition].body, Body::Program(_));
                if fault.is_in_callee && is_program {
                    fault
                } else {
                    super::blame_caller(fault, index, declarations, model)
                }
            },
        )?;
        pending.results.borrow_mut()[id as usize] = Progress::Known;
        if let Some(callee) = model[ProgramId(id)].callees().find(|&it| model.trigger(it).is_some())
        {
            let message = format!("a program cannot call trigger \"{}\"", model[callee].name);
            let fault =
                Fault::new(SqlState::WRONG_OBJECT_TYPE, declarations[index].name.at, message);
            return Err(fault.hint("call its rules").within(index));
        }
    }
    Ok(())
}

fn rules_of_trigger(model: &Checked, trigger: &Declaration) -> Located<Vec<RuleId>> {
    let mut rules = Vec::new();
    if let Body::Program(ast::Program { body: ast::Statement::Repeat(choice, _), .. }) =
        &trigger.body
        && let ast::Statement::Choice(calls) = &**choice
    {
        for call in calls {
            let ast::Statement::Call(call) = call else { continue };
            let rule = triggered_rule(model, call)?;
            if rules.contains(&rule) {
                return Err(duplicate("rule", &call.name));
            }
            rules.push(rule);
        }
    }
    Ok(rules)
}

/// A trigger has no arguments to give its rules.
fn triggered_rule(model: &Checked, call: &ast::Call) -> Located<RuleId> {
    let id = match Callee::find(model, call)? {
        Callee::Rule(id) if model[id].kind == RuleKind::Rule => id,
        other => {
            let message = format!("a trigger needs rules, not {}", other.describe(model));
            return Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, call.name.at, message));
        }
    };
    let rule = &model[id];
    let open = rule.parameters.iter().filter(|it| it.default.is_none()).map(|it| &it.name);
    if let Some(name) = open.chain(rule.required.iter().flat_map(|&it| &rule[it].name)).next() {
        let message = format!(
            "rule \"{}\" cannot be in a trigger: its parameter \"{name}\" has no default",
            rule.name
        );
        return Err(Fault::new(SqlState::FEATURE_NOT_SUPPORTED, call.name.at, message));
    }
    Ok(id)
}

impl Pending<'_> {
    fn lower(
        &self,
        model: &mut Checked,
        id: ProgramId,
        body: impl FnOnce(&mut Context) -> Located<(Statement, Vec<LocalId>)>,
    ) -> Located<()> {
        let (program, mut locals) = (&model[id], Locals::default());
        program.locals[..program.defaults.len()].iter().for_each(|it| _ = locals.bind(it.clone()));
        let author =
            Author { name: program.name.clone(), origin: Some(self.written[id.index()].0) };
        let mut context = Context { model, author, arguments: None, locals, programs: self };
        let (body, results) = body(&mut context)?;
        let locals = context.locals.declared;
        let program = Rc::make_mut(&mut model.programs[id.index()]);
        (program.body, program.locals, program.results) = (body, locals, results);
        Ok(())
    }

    /// Sees to it that the model says what the program returns. Only its `let`s can bear on that.
    pub fn find_results(&self, model: &mut Checked, id: ProgramId, at: usize) -> Located<()> {
        let progress = self.results.borrow().get(id.index()).copied();
        let begun = self.results.borrow().iter().filter(|&&it| it == Progress::Begun).count();
        match progress {
            None | Some(Progress::Known) => Ok(()),
            Some(Progress::Begun) => {
                let message =
                    format!("program \"{}\" always calls itself before it returns", model[id].name);
                Err(Fault::new(SqlState::INVALID_RECURSION, at, message)
                    .hint("put the call under an if"))
            }
            Some(Progress::Unknown) => {
                limits::CALL_DEPTH.check(begun, at)?;
                let (index, written) = self.written[id.index()];
                self.results.borrow_mut()[id.index()] = Progress::Begun;
                self.lower(model, id, |context| context.lets_and_results(written))
                    .map_err(|fault| fault.within_callee(index))?;
                self.results.borrow_mut()[id.index()] = Progress::Known;
                Ok(())
            }
        }
    }
}

impl Context<'_> {
    pub fn statement(&mut self, written: &ast::Statement) -> Located<Statement> {
        gt_core::checkpoint();
        use ast::Statement as Written;
        match written {
            Written::Call(call) => self.call(Callee::find(self.model, call)?, call),
            Written::Sequence(parts) => Ok(self.sequence(parts, |_, _| Ok(()))?.0),
            Written::Choice(parts) => {
                let parts = parts.iter().map(|part| self.statement(part));
                parts.collect::<Located<_>>().map(Statement::Choice)
            }
            Written::Repeat(body, rounds) => self.repetition(body, rounds),
            Written::Not(body) => self.boxed(body).map(Statement::Not),
            Written::If(parts) => self.conditional(parts),
            Written::Let(_) | Written::Assign(_) => Ok(self.sequence([written], |_, _| Ok(()))?.0),
            Written::ForRange(count, body) => self.for_range(count, body),
            Written::ForMatches(binding, body) => self.over_matches(binding, body, "for"),
            Written::Backtrack(binding, body) => self.over_matches(binding, body, "backtrack"),
        }
    }

    fn boxed(&mut self, written: &ast::Statement) -> Located<Box<Statement>> {
        self.statement(written).map(Box::new)
    }

    /// `last` is lowered while the sequence's names are still in scope.
    pub fn sequence<'w, T>(
        &mut self,
        written: impl IntoIterator<Item = &'w ast::Statement>,
        last: impl FnOnce(&mut Self, &mut Vec<Statement>) -> Located<T>,
    ) -> Located<(Statement, T)> {
        let (mut parts, mut lets) = (Vec::new(), Vec::new());
        for part in written {
            match part {
                ast::Statement::Let(binding) => parts.extend(self.bind_outcome(binding)?),
                ast::Statement::Assign(assignment) => {
                    parts.push(self.assign(&assignment.0.name, &assignment.1)?)
                }
                _ => {
                    parts.push(self.statement(part)?);
                    continue;
                }
            }
            lets.push(parts.len() - 1);
        }
        let ending = last(self, &mut parts)?;
        for at in lets.into_iter().rev() {
            let captures = self.locals.unbind();
            if let Statement::Let(_, own) = &mut parts[at] {
                *own = captures;
            } else if let Statement::Receive(own) = &mut parts[at] {
                own.extend(captures.into_iter().filter_map(|it| match it.part {
                    MatchPart::Value(position) => Some((position, it.local)),
                    MatchPart::Element(_) => None,
                }));
            }
        }
        Ok((Statement::Sequence(parts), ending))
    }

    /// Checks the call of a `let`, and brings its match, or a program's results, into scope.
    fn bind_outcome(&mut self, binding: &ast::Binding) -> Located<Vec<Statement>> {
        let callee @ Callee::Program(id) = Callee::find(self.model, &binding.call)? else {
            return Ok(vec![Statement::Let(self.bind_match(binding, "let")?, Vec::new())]);
        };
        self.programs.find_results(self.model, id, binding.call.name.at)?;
        if self.model[id].results.is_empty() {
            let message =
                format!("\"let\" needs a rule or a pattern, not {}", callee.describe(self.model));
            return Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, binding.call.name.at, message)
                .hint("a program can be named only if it ends with return"));
        }
        let call = self.call(callee, &binding.call)?;
        self.locals.bind_results(&binding.name.name, &self.model[id]);
        Ok(vec![call, Statement::Receive(Vec::new())])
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
