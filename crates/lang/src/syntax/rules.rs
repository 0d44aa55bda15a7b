//! The grammar of rules and patterns.

use super::Parser;
use super::ast::*;
use crate::diagnostic::{Fault, Located};

const EFFECTS: &[&str] = &["delete", "create", "set"];
const CLAUSES: &[&str] = &["match", "where", "forbid", "delete", "create", "set", "return"];

impl Parser<'_> {
    /// What stands between the braces of a rule or a pattern.
    pub fn rule_body(&mut self, is_pattern: bool) -> Located<Rule> {
        let mut rule = Rule { is_pattern, ..Rule::default() };
        if self.eat("match") {
            rule.lhs = self.block()?;
        }
        while self.eat("forbid") {
            rule.nacs.push(self.block()?);
        }
        if !is_pattern {
            rule.effects = self.effects()?;
        } else if self.eat("return") {
            let is_name = self.is_any(1, &[".", ",", "}", "as"]);
            rule.is_distinct = !is_name && self.eat("distinct");
            rule.outputs = self.list(Self::output)?;
        }
        if self.is(0, ";") {
            self.advance(1);
            if !self.is_at_close() {
                self.position -= 1;
            }
        }
        if self.is_at_close() { Ok(rule) } else { Err(self.misplaced_clause(is_pattern)) }
    }

    fn misplaced_clause(&self, is_pattern: bool) -> Fault {
        let at = self.at();
        match self.which(0, CLAUSES) {
            Some("return") if !is_pattern => Fault::syntax(at, "a rule cannot have \"return\"")
                .hint("a rule gives back its match; to return values, write a pattern"),
            Some(effect) if is_pattern && EFFECTS.contains(&effect) => {
                Fault::syntax(at, format!("a pattern cannot have \"{effect}\""))
                    .hint("to change the graph, write a rule, or call gt_execute")
            }
            Some(clause) => Fault::syntax(at, format!("\"{clause}\" is out of place")).hint(
                "one match comes first, then each forbid, each with one where at most, then the \
                 effects or return; commas separate the paths of a pattern",
            ),
            None if self.is(0, "(") => self.expected("\",\"").hint("commas separate paths"),
            None if is_pattern => self.expected_keyword("match, forbid or return", CLAUSES),
            None => self.expected_keyword("match, forbid, delete, create or set", CLAUSES),
        }
    }

    pub fn output(&mut self) -> Located<Output> {
        let value = self.expression()?;
        let name = if self.eat("as") { Some(self.name("a name")?) } else { None };
        Ok(Output { value, name })
    }

    fn effects(&mut self) -> Located<Effects> {
        let mut effects = Effects::default();
        loop {
            self.refuse(&[
                ("retype", "retype effects"),
                ("merge", "merge effects"),
                ("foreach", "foreach blocks"),
            ])?;
            match self.eat_any(EFFECTS) {
                Some("delete") => effects.deletions.extend(self.list(|p| p.name("a variable"))?),
                Some("create") => effects.creations.extend(self.list(Self::path)?),
                Some(_) => effects.assignments.extend(self.list(Self::assignment)?),
                None => return Ok(effects),
            }
        }
    }

    fn assignment(&mut self) -> Located<Assignment> {
        let variable = self.name("a variable")?;
        self.expect(".")?;
        let attribute = self.name("an attribute's name")?;
        self.expect("=")?;
        Ok(Assignment { variable, attribute, value: self.expression()? })
    }

    fn block(&mut self) -> Located<Block> {
        let is_homomorphic = self.eat("homomorphic");
        if !self.is(0, "(") {
            return Err(self.expected_keyword("a node in parentheses", &["homomorphic"]));
        }
        let paths = self.list(Self::path)?;
        let condition = if self.eat("where") { Some(self.expression()?) } else { None };
        Ok(Block { is_homomorphic, paths, condition })
    }

    fn path(&mut self) -> Located<Path> {
        let mut path = Path { first: self.element("(", ")")?, steps: Vec::new() };
        while let Some(tail) = self.eat_any(&["<-", "-"]) {
            let (at, points_back) = (self.at(), tail == "<-");
            if !self.is(0, "[") {
                return Err(Fault::syntax(at, "an edge needs a label in brackets")
                    .hint("write -[:label]-> or <-[:label]-"));
            }
            let edge = self.element("[", "]")?;
            let points_on = self.eat("->");
            if !points_on {
                self.expect("-")?;
            }
            match (points_back, points_on) {
                (true, true) => return Err(Fault::syntax(at, "an edge cannot point both ways")),
                (false, false) => {
                    return Err(Fault::unsupported(at, "edges without a direction")
                        .hint("write -[:label]-> or <-[:label]-"));
                }
                _ => path.steps.push(Step { edge, points_back, node: self.element("(", ")")? }),
            }
        }
        Ok(path)
    }

    fn element(&mut self, open: &str, close: &str) -> Located<Element> {
        let at = self.at();
        self.expect(open)?;
        let is_edge = open == "[";
        let name = if self.is_name(0) { Some(self.name("a variable")?) } else { None };
        let what = if is_edge { "a label" } else { "a node type" };
        let ty = if self.eat(":") { Some(self.name(what)?) } else { None };
        if is_edge {
            self.refuse(&[("|", "label alternatives"), ("*", "walks")])?;
        }
        let attributes = if self.eat("{") { self.list_until("}", Self::binding)? } else { vec![] };
        self.expect(close)?;
        Ok(Element { at, name, ty, attributes })
    }

    /// `name: value`.
    pub(super) fn binding(&mut self) -> Located<(Ident, Expr)> {
        if !self.is_name(0) || !self.is(1, ":") {
            self.advance(usize::from(self.is_name(0)));
            return Err(self.expected("a name, a colon and a value"));
        }
        let name = self.name("a name")?;
        self.advance(1);
        Ok((name, self.expression()?))
    }
}
