//! The grammar of constraints and triggers.

use super::Parser;
use super::ast::*;
use crate::diagnostic::{Fault, Located};
use crate::limits;

const CLAUSES: &[&str] = &["match", "where", "require", "forbid", "check", "message"];
const SHAPE: &str =
    "write match, then any number of require, forbid and check, then message; or one forbid alone";

impl Parser<'_> {
    /// Whether `constraint C {` or `trigger T {` stands here.
    pub(super) fn starts_invariant(&self, ahead: usize) -> bool {
        self.is_any(ahead, &["constraint", "trigger"])
            && self.is_name(ahead + 1)
            && self.is(ahead + 2, "{")
    }

    /// Whether a declaration starts here with one of the words that 0.1 took for a name.
    pub(super) fn starts_later_modifier(&self, ahead: usize) -> bool {
        let enforceable =
            ["as", "edge", "relation", "abstract", "unique", "ordered", "containment"];
        self.is_any(ahead, &["immediate constraint", "immediate not valid", "not valid"])
            || self.is(ahead, "enforced") && self.is_any(ahead + 1, &enforceable)
    }

    /// What stands between the braces of a constraint.
    pub(super) fn constraint_body(&mut self, modifiers: &[&str]) -> Located<Constraint> {
        let Some(first) = self.eat_any(&["match", "forbid"]) else {
            return Err(self.expected("\"match\" or \"forbid\"").hint(SHAPE));
        };
        let (block, mut demands) = (self.block()?, Vec::new());
        while first == "match"
            && let Some(demand) = self.demand()?
        {
            demands.push(demand);
            limits::DEMANDS.check(demands.len(), self.at())?;
        }
        if first == "match" && demands.is_empty() {
            return Err(self.misplaced_in_constraint("require, forbid or check"));
        }
        let message = if self.eat("message") { Some(self.expression()?) } else { None };
        self.eat(";");
        if !self.is_at_close() {
            return Err(self.misplaced_in_constraint("the end of the constraint"));
        }
        let [is_immediate, is_not_valid] =
            ["immediate", "not valid"].map(|it| modifiers.contains(&it));
        Ok(Constraint { is_immediate, is_not_valid, block, demands, message })
    }

    fn demand(&mut self) -> Located<Option<Demand>> {
        Ok(match self.eat_any(&["require", "forbid", "check"]) {
            Some("require") => Some(Demand::Require(self.block()?)),
            Some("forbid") => Some(Demand::Forbid(self.block()?)),
            Some(_) => Some(Demand::Check(self.expression()?)),
            None => None,
        })
    }

    fn misplaced_in_constraint(&self, wanted: &str) -> Fault {
        let fault = self.expected_keyword(wanted, CLAUSES);
        if fault.error.hint.is_some() { fault } else { fault.hint(SHAPE) }
    }

    /// What stands between the braces of a trigger, as the program that it runs.
    pub(super) fn trigger_body(&mut self) -> Located<Program> {
        let hint = "a trigger lists the names of rules, as in { A | B }, and gt repeats them";
        let mut calls = Vec::new();
        while calls.is_empty() || self.eat("|") {
            let name = self.name("a rule's name").map_err(|fault| fault.hint(hint))?;
            calls.push(Statement::Call(Call { name, is_all: false, arguments: Vec::new() }));
        }
        if !self.is_at_close() {
            return Err(self.expected("\"|\" or \"}\"").hint(hint));
        }
        let body = Statement::Repeat(Box::new(Statement::Choice(calls)), Box::new(Rounds::Any));
        Ok(Program { is_trigger: true, parameters: Vec::new(), body, results: Vec::new() })
    }

    /// What follows the word `enforced`, which starts at `start`.
    pub(super) fn enforced(&mut self, start: usize) -> Located<Enforced> {
        let end = self.end();
        let name = if self.eat("as") { Some(self.name("the constraint's name")?) } else { None };
        Ok(Enforced { name, end, span: start..self.at() })
    }
}
