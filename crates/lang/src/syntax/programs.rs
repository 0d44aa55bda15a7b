//! The grammar of programs.

use super::Parser;
use super::ast::{Call, Rounds, Statement};
use crate::diagnostic::{Fault, Located};
use crate::limits;

/// A statement, and the height of its tree.
type Measured = (Statement, usize);

impl Parser<'_> {
    /// What stands between the braces of a program.
    pub fn program_body(&mut self) -> Located<Statement> {
        if self.is_at_close() {
            return Ok(Statement::Sequence(Vec::new()));
        }
        let (body, _) = self.sequence()?;
        if self.is_at_close() { Ok(body) } else { Err(self.expected("\";\" or \"|\"")) }
    }

    fn sequence(&mut self) -> Located<Measured> {
        let mut parts = vec![self.choice()?];
        while self.eat(";") && !self.is_at_close() && !self.is(0, ")") {
            parts.push(self.choice()?);
        }
        Ok(combine(parts, Statement::Sequence))
    }

    fn choice(&mut self) -> Located<Measured> {
        let mut parts = vec![self.repetition()?];
        while self.eat("|") {
            parts.push(self.repetition()?);
        }
        Ok(combine(parts, Statement::Choice))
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
        if let Some(keyword) = self.which(0, &["not", "if", "let", "for", "backtrack"])
            && self.is_name(1)
        {
            return Err(Fault::unsupported(self.at(), &format!("\"{keyword}\" statements")));
        }
        match self.eat_any(&["(", "skip", "fail"]) {
            Some("skip") => Ok((Statement::Sequence(Vec::new()), 1)),
            Some("fail") => Ok((Statement::Choice(Vec::new()), 1)),
            Some(_) => {
                let inner = self.nested(Self::sequence)?;
                if self.eat(")") { Ok(inner) } else { Err(self.expected("\";\", \"|\" or \")\"")) }
            }
            None => {
                let is_all = self.is_name(1) && self.eat("all");
                let name = self.name("a statement")?;
                let arguments =
                    if self.eat("(") { self.list_until(")", Self::binding)? } else { Vec::new() };
                Ok((Statement::Call(Call { name, is_all, arguments }), 1))
            }
        }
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
