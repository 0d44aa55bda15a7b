//! Values in programs: `let n := value`, and `return`.

use gt_core::*;

use super::duplicate;
use super::formulas::Context;
use super::scope::Scope;
use crate::diagnostic::Located;
use crate::limits;
use crate::syntax::ast::{self, Ident};

fn items(body: &ast::Statement) -> &[ast::Statement] {
    if let ast::Statement::Sequence(parts) = body { parts } else { std::slice::from_ref(body) }
}

impl Context<'_> {
    /// Also returns the locals that hold the results.
    pub fn whole_body(&mut self, written: &ast::Program) -> Located<(Statement, Vec<LocalId>)> {
        if written.results.is_empty() {
            return Ok((self.statement(&written.body)?, Vec::new()));
        }
        self.sequence(items(&written.body), |context, parts| {
            context.results(&written.results, parts)
        })
    }

    /// As `whole_body`, less the statements that cannot bear on the types of the results.
    pub fn lets_and_results(
        &mut self,
        written: &ast::Program,
    ) -> Located<(Statement, Vec<LocalId>)> {
        let is_let =
            |it: &&ast::Statement| matches!(it, ast::Statement::Let(_) | ast::Statement::Assign(_));
        let lets =
            items(&written.body).iter().filter(is_let).filter(|_| !written.results.is_empty());
        self.sequence(lets, |context, parts| context.results(&written.results, parts))
    }

    fn results(
        &mut self,
        written: &[ast::Output],
        parts: &mut Vec<Statement>,
    ) -> Located<Vec<LocalId>> {
        let mut results: Vec<LocalId> = Vec::new();
        for (number, ast::Output { value, name, .. }) in (1..).zip(written) {
            limits::OUTPUTS.check(number, value.at)?;
            let implied = || Scope::new(&self.model.metamodel, None).implied_name(value);
            let name = name.as_ref().map(|it| it.name.clone()).or_else(implied);
            let name = name.unwrap_or_else(|| Name::unquoted(&format!("column{number}")));
            let is_taken = |it: &LocalId| {
                let other = &self.locals.declared[it.index()].name;
                other.folded == name.folded || other.spelled == name.spelled
            };
            if results.iter().any(is_taken) {
                return Err(duplicate("column", &Ident { name, at: value.at })
                    .hint("give it another name with \"as\""));
            }
            let (operand, ty) = self.value_of_any_type(value)?;
            results.push(self.locals.add(Local { name, ty }));
            parts.push(Statement::Assign(results[number - 1], operand));
        }
        Ok(results)
    }

    pub fn assign(&mut self, name: &Name, value: &ast::Expr) -> Located<Statement> {
        let (operand, ty) = self.value_of_any_type(value)?;
        Ok(Statement::Assign(self.locals.bind(Local { name: name.clone(), ty }), operand))
    }

    /// For a script that only calls a program: it returns what that does.
    pub fn passing_results_on(&mut self, call: Statement) -> (Statement, Vec<LocalId>) {
        let last = if let Statement::Sequence(steps) = &call { steps.last() } else { Some(&call) };
        let program = match last {
            Some(&Statement::Run(id, _)) if !self.model[id].results.is_empty() => {
                self.model[id].clone()
            }
            _ => return (call, Vec::new()),
        };
        let results =
            Vec::from_iter(program.results.iter().map(|&it| self.locals.add(program[it].clone())));
        let receive = Statement::Receive(results.iter().copied().enumerate().collect());
        (Statement::Sequence(vec![call, receive]), results)
    }
}
