//! The grammar of rules and named patterns.

use gt_core::Combiner;

use super::Parser;
use super::ast::*;
use crate::diagnostic::{Fault, Located};
use crate::limits;

const EFFECTS: &[&str] = &["delete", "create", "set", "retype", "merge", "foreach"];
const CLAUSES: &[&str] = &[
    "match", "where", "forbid", "delete", "create", "set", "retype", "merge", "foreach", "return",
    "union", "order by", "limit",
];

impl Parser<'_> {
    /// What stands between the braces of a rule or a pattern.
    pub fn rule_body(&mut self, is_pattern: bool) -> Located<Rule> {
        let mut rule = Rule { is_pattern, first: self.branch(is_pattern)?, ..Rule::default() };
        while is_pattern && self.eat("union") {
            if !self.is_any(0, &["match", "forbid", "return"]) {
                let fault = self.expected("\"match\"");
                return Err(match self.is(0, "all") {
                    true => fault.hint(
                        "union always drops duplicates: return a column that tells them apart",
                    ),
                    false => fault,
                });
            }
            rule.others.push(self.branch(true)?);
            limits::BRANCHES.check(rule.others.len() + 1, self.at())?;
        }
        rule.order = self.order()?;
        if !is_pattern {
            rule.effects = self.effects()?;
        }
        if self.is(0, ";") {
            self.advance(1);
            if !self.is_at_close() {
                self.position -= 1;
            }
        }
        if self.is_at_close() { Ok(rule) } else { Err(self.misplaced_clause(is_pattern)) }
    }

    fn branch(&mut self, is_pattern: bool) -> Located<Branch> {
        let (at, (lhs, nacs)) = (self.at(), self.precondition()?);
        let mut branch = Branch { at, lhs, nacs, ..Branch::default() };
        if is_pattern && self.eat("return") {
            branch.is_distinct = self.eat_distinct();
            branch.outputs = self.list(Self::output)?;
        }
        Ok(branch)
    }

    fn precondition(&mut self) -> Located<(Block, Vec<Block>)> {
        let lhs = if self.eat("match") { self.block()? } else { Block::default() };
        let mut nacs = Vec::new();
        while self.eat("forbid") {
            nacs.push(self.block()?);
        }
        Ok((lhs, nacs))
    }

    fn misplaced_clause(&self, is_pattern: bool) -> Fault {
        let at = self.at();
        match self.which(0, CLAUSES) {
            Some("return") if !is_pattern => Fault::syntax(at, "a rule cannot have \"return\"")
                .hint("a rule gives back its match; to return values, write a pattern"),
            Some("union") if !is_pattern => Fault::syntax(at, "a rule cannot have \"union\"")
                .hint("write the union in a pattern, and call that in match"),
            Some(clause @ ("union" | "order by" | "limit")) => {
                Fault::syntax(at, format!("\"{clause}\" is out of place")).hint(
                    "order by and then limit come last in a pattern, after any union, and before \
                     the effects in a rule",
                )
            }
            Some(effect) if is_pattern && EFFECTS.contains(&effect) => {
                Fault::syntax(at, format!("a pattern cannot have \"{effect}\""))
                    .hint("to change the graph, write a rule, or call gt_execute")
            }
            Some(clause) => Fault::syntax(at, format!("\"{clause}\" is out of place")).hint(
                "one match comes first, then each forbid, each with one where at most, then the \
                 effects or return; commas separate the paths of a pattern",
            ),
            None if self.is(0, "(") && self.habit().is_none() => {
                self.expected("\",\"").hint("commas separate paths")
            }
            None if is_pattern => self.expected_keyword("match, forbid or return", CLAUSES),
            None => self.expected_keyword("match, forbid or an effect", CLAUSES),
        }
    }

    pub fn output(&mut self) -> Located<Output> {
        let (value, end) = (self.expression()?, self.end());
        let name = if self.eat("as") { Some(self.name("a name")?) } else { None };
        Ok(Output { value, end, name })
    }

    fn effects(&mut self) -> Located<Effects> {
        let mut effects = Effects::default();
        loop {
            match self.eat_any(EFFECTS) {
                Some("delete") => effects.deletions.extend(self.list(|p| p.name("a variable"))?),
                Some("create") => effects.creations.extend(self.list(Self::path)?),
                Some("retype") => effects.retypings.extend(self.list(|p| p.pair("to", "a type"))?),
                Some("merge") => effects.merges.extend(self.list(Self::merge)?),
                Some("foreach") => effects.foreach.push(self.nested(Self::foreach)?),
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

    /// A variable, the keyword, and a name.
    fn pair(&mut self, keyword: &str, what: &str) -> Located<(Ident, Ident)> {
        let variable = self.name("a variable")?;
        self.expect(keyword)?;
        Ok((variable, self.name(what)?))
    }

    fn merge(&mut self) -> Located<Merge> {
        let (node, into) = self.pair("into", "a variable")?;
        let mut combined = Vec::new();
        let mut has_more = self.eat("combine");
        while has_more {
            combined.push(self.combination()?);
            // A comma may also start the next merge.
            has_more = !self.is(2, "into") && self.is_name(1) && self.eat(",");
        }
        let (drops_conflicts, retains) =
            (self.is(0, "on") && self.on_conflict()?, self.eat("retain"));
        if let Some(clause) = self.which(0, &["combine", "on conflict", "retain"]) {
            return Err(Fault::syntax(self.at(), format!("\"{clause}\" is out of place"))
                .hint("write merge x into y, then combine, then on conflict drop, then retain"));
        }
        Ok(Merge { node, into, combined, drops_conflicts, retains })
    }

    fn combination(&mut self) -> Located<(Ident, Combiner)> {
        let attribute = self.name("an attribute's name")?;
        self.expect("by")?;
        match Combiner::ALL.into_iter().find(|it| self.eat(it.as_str())) {
            Some(combiner) => Ok((attribute, combiner)),
            None => Err(self.expected_keyword(
                "sum, min, max or coalesce",
                &Combiner::ALL.map(Combiner::as_str),
            )),
        }
    }

    fn on_conflict(&mut self) -> Located<bool> {
        ["on", "conflict", "drop"].into_iter().try_for_each(|word| self.expect(word)).map(|()| true)
    }

    fn foreach(&mut self) -> Located<Foreach> {
        self.expect("{")?;
        if !self.is_any(0, &["match", "forbid"]) {
            return Err(self.expected_keyword("\"match\"", &["match"]));
        }
        let (lhs, nacs) = self.precondition()?;
        let (order, effects) = (self.order()?, self.effects()?);
        if !self.is_at_close() {
            return Err(self.misplaced_clause(false));
        }
        self.expect("}")?;
        Ok(Foreach { lhs, nacs, order, effects })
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
