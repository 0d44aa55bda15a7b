//! The grammar of programs.

use super::Parser;
use super::ast::{Binding, Call, Count, Ident, Program, Rounds, Statement};
use crate::diagnostic::{Fault, Located};
use crate::limits;

const RETURN_IS_LAST: &str = "return is the last item of a program's outermost sequence";

/// A statement, and the height of its tree.
type Measured = (Statement, usize);

impl Parser<'_> {
    /// What stands between the braces of a program.
    pub fn program_body(&mut self) -> Located<Program> {
        let mut parts = Vec::new();
        while !self.is_at_close() && !self.is_at_return() {
            parts.push(self.choice()?);
            if !self.eat(";") && !self.is_at_close() {
                return Err(self.expected("\";\" or \"|\""));
            }
        }
        let results = if self.eat("return") { self.list(Self::output)? } else { Vec::new() };
        if !results.is_empty() {
            self.eat(";");
        }
        if !self.is_at_close() {
            return Err(self.expected("\",\" or the end of the program").hint(RETURN_IS_LAST));
        }
        // `return` reads the outermost sequence, for which a lone one in parentheses must not pass.
        let body = match results.is_empty() {
            true => combine(parts, Statement::Sequence).0,
            false => Statement::Sequence(parts.into_iter().map(|it| it.0).collect()),
        };
        Ok(Program { is_trigger: false, parameters: Vec::new(), body, results })
    }

    /// Tells `return` with its values from a call of a rule that has this name.
    fn is_at_return(&self) -> bool {
        let has_argument = self.is_name(2) && self.is(3, ":") && !self.is(3, "::");
        let is_call = self
            .is_any(1, &[";", "}", ")", "|", "*", "+", "?", "{", "then", "else", "end"])
            || self.is(1, "(") && (has_argument || self.is(2, ")"))
            || self.spelling(1).is_empty();
        self.is(0, "return") && !is_call
    }

    /// A `;` may stand before any of the `closers`.
    fn sequence(&mut self, closers: &[&'static str]) -> Located<Measured> {
        let mut parts = vec![self.choice()?];
        while self.eat(";") && !self.is_at_close() && !self.is_any(0, closers) {
            parts.push(self.choice()?);
        }
        Ok(combine(parts, Statement::Sequence))
    }

    /// A sequence, and the one of the `closers` that ends it.
    fn enclosed(&mut self, closers: &[&'static str]) -> Located<(Measured, &'static str)> {
        if self.is_any(0, closers) {
            return Err(self.expected("a statement").hint("to do nothing, write skip"));
        }
        let inner = self.nested(|parser| parser.sequence(closers))?;
        match self.eat_any(closers) {
            Some(closer) => Ok((inner, closer)),
            None => Err(self.expected(&format!("\";\" or \"{}\"", closers.join("\" or \"")))),
        }
    }

    fn choice(&mut self) -> Located<Measured> {
        let mut parts = vec![self.negation()?];
        while self.eat("|") {
            parts.push(self.negation()?);
        }
        Ok(combine(parts, Statement::Choice))
    }

    fn negation(&mut self) -> Located<Measured> {
        if !((self.is_name(1) || self.is(1, "(")) && self.eat("not")) {
            return self.repetition();
        }
        let (statement, height) = self.nested(Self::negation)?;
        Ok((Statement::Not(Box::new(statement)), height + 1))
    }

    fn repetition(&mut self) -> Located<Measured> {
        let (mut statement, mut height) = self.unit()?;
        loop {
            limits::HEIGHT.check(height, self.at())?;
            let rounds = match self.eat_any(&["*", "+", "?", "{"]) {
                None => return Ok((statement, height)),
                Some("*") => Rounds::Any,
                Some("+") => Rounds::AtLeastOne,
                Some("?") => Rounds::AtMostOne,
                Some(_) => {
                    let least = self.expression()?;
                    let rounds = match self.eat(",") {
                        true => Rounds::Between(least, self.expression()?),
                        false => Rounds::Exactly(least),
                    };
                    self.expect("}")?;
                    rounds
                }
            };
            statement = Statement::Repeat(Box::new(statement), Box::new(rounds));
            height += 1;
        }
    }

    fn unit(&mut self) -> Located<Measured> {
        let keywords: &[_] = match self.is_name(1) {
            true => &["(", "skip", "fail", "if", "let", "for", "backtrack"],
            false if self.is(1, "(") => &["(", "skip", "fail", "if"],
            false => &["(", "skip", "fail"],
        };
        match self.eat_any(keywords) {
            Some("skip") => Ok((Statement::Sequence(Vec::new()), 1)),
            Some("fail") => Ok((Statement::Choice(Vec::new()), 1)),
            Some("(") => Ok(self.enclosed(&[")"])?.0),
            Some("if") => self.conditional(),
            Some("let") => {
                let name = self.name("a name")?;
                if self.eat(":=") {
                    return Ok((Statement::Assign(Box::new((name, self.expression()?))), 1));
                }
                self.expect("=")?;
                if !self.is_name(0) || self.is(1, ".") {
                    let hint = format!("to name a value, write let {} := value", name.name);
                    return Err(self.expected("a rule or a pattern").hint(hint));
                }
                Ok((Statement::Let(self.bound_call(name)?), 1))
            }
            Some(keyword) => self.iteration(keyword == "backtrack"),
            None if self.is_at_return() => {
                Err(Fault::syntax(self.at(), "\"return\" is out of place").hint(RETURN_IS_LAST))
            }
            None => Ok((Statement::Call(self.invocation()?), 1)),
        }
    }

    fn invocation(&mut self) -> Located<Call> {
        let is_all = self.is_name(1) && self.eat("all");
        let name = self.name("a statement")?;
        let arguments = if self.eat("(") { self.list_until(")", Self::binding)? } else { vec![] };
        Ok(Call { name, is_all, arguments })
    }

    fn bound_call(&mut self, name: Ident) -> Located<Box<Binding>> {
        if !self.is_name(0) {
            return Err(self.expected("a rule or a pattern"));
        }
        Ok(Box::new(Binding { name, call: self.invocation()? }))
    }

    fn conditional(&mut self) -> Located<Measured> {
        let (condition, _) = self.enclosed(&["then"])?;
        let (then, closer) = self.enclosed(&["else", "end"])?;
        let otherwise = match closer {
            "else" => self.enclosed(&["end"])?.0,
            _ => (Statement::Sequence(Vec::new()), 1),
        };
        let height = 1 + condition.1.max(then.1).max(otherwise.1);
        Ok((Statement::If(Box::new([condition.0, then.0, otherwise.0])), height))
    }

    fn iteration(&mut self, backtracks: bool) -> Located<Measured> {
        let name = self.name("a name")?;
        self.expect("in")?;
        if backtracks || self.is_at_call() {
            let binding = self.bound_call(name)?;
            let (body, height) = self.loop_body()?;
            let form = if backtracks { Statement::Backtrack } else { Statement::ForMatches };
            return Ok((form(binding, body), height));
        }
        let from = self.expression()?;
        if !self.eat("..") {
            return Err(self
                .expected("\"..\"")
                .hint("write for i in 1..n do, or for m in Rule do"));
        }
        let count = Box::new(Count { counter: name, from, to: self.expression()? });
        let (body, height) = self.loop_body()?;
        Ok((Statement::ForRange(count, body), height))
    }

    /// Tells `R(x: 1) do` from the start of a range, such as `f(x)..9 do`.
    fn is_at_call(&self) -> bool {
        let has_argument = self.is_name(2) && self.is(3, ":") && !self.is_any(3, &["::", ":="]);
        let has_list = self.is(1, "(") && (has_argument || (self.is(2, ")") && self.is(3, "do")));
        self.is_name(0) && (self.is(1, "do") || has_list || (self.is(0, "all") && self.is_name(1)))
    }

    fn loop_body(&mut self) -> Located<(Box<Statement>, usize)> {
        self.expect("do")?;
        let ((body, height), _) = self.enclosed(&["end"])?;
        Ok((Box::new(body), height + 1))
    }
}

fn combine(parts: Vec<Measured>, join: fn(Vec<Statement>) -> Statement) -> Measured {
    match <[Measured; 1]>::try_from(parts) {
        Ok([only]) => only,
        Err(parts) => {
            let height = parts.iter().map(|(_, height)| height + 1).max().unwrap_or(1);
            (join(parts.into_iter().map(|(statement, _)| statement).collect()), height)
        }
    }
}
