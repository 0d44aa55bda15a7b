//! The grammar of paths, and of the blocks that hold them.

use std::rc::Rc;

use gt_core::AggregateFunction::{Avg, Count, Max, Min, Sum};
use gt_core::Side;

use super::Parser;
use super::ast::*;
use super::lexer::TokenKind;
use crate::diagnostic::{Fault, Located};
use crate::limits;

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Located<Block> {
        let is_homomorphic = self.eat("homomorphic");
        if !self.is(0, "(") {
            return Err(self.expected_keyword("a node in parentheses", &["homomorphic"]));
        }
        let paths = self.list(Self::path)?;
        let condition = if self.eat("where") { Some(self.expression()?) } else { None };
        Ok(Block { is_homomorphic, paths, condition })
    }

    /// `exists { … }` or an aggregate, if one starts here.
    pub(super) fn subpattern(&mut self) -> Located<Option<Expr>> {
        let at = self.at();
        let function = [Count, Sum, Min, Max, Avg].into_iter().find(|it| self.is(0, it.as_str()));
        let word = function.map_or("exists", |function| function.as_str());
        if !self.eat(word) {
            return Ok(None);
        }
        self.expect("{")?;
        self.eat("match");
        let block = self.nested(Self::block)?;
        let value = match (function.is_some_and(|it| it != Count), self.is(0, "return")) {
            (true, true) => {
                self.advance(1);
                Some(self.expression()?)
            }
            (true, false) => {
                let hint = format!("write {word} {{ pattern return value }}");
                return Err(self.expected("\"return\"").hint(hint));
            }
            (false, true) => {
                return Err(Fault::syntax(self.at(), format!("\"{word}\" cannot have \"return\""))
                    .hint("only sum, min, max and avg take a value"));
            }
            (false, false) => None,
        };
        if self.is(0, "forbid") {
            return Err(self.expected("\"}\"").hint("write where not exists { pattern }"));
        }
        self.expect("}")?;

        let steps = block.paths.iter().flat_map(|path| &path.steps);
        let elements = steps.flat_map(|step| [&step.edge, &step.node]);
        let elements = elements.chain(block.paths.iter().map(|path| &path.first));
        let listed = elements.flat_map(|element| &element.attributes).map(|(_, value)| value);
        let inside = listed.chain(&block.condition).chain(&value);
        let repeated = inside.clone().map(|expr| expr.repeated).sum();
        let height = 1 + inside.map(|expr| expr.height).max().unwrap_or(0);
        limits::HEIGHT.check(height, at)?;
        let form = Box::new(Form::Subpattern(Rc::new(Subpattern { function, block, value })));
        Ok(Some(Expr { form, operands: Vec::new(), at, height, repeated }))
    }

    pub(super) fn path(&mut self) -> Located<Path> {
        let mut path = Path { first: self.element("(", ")")?, steps: Vec::new() };
        while let Some(tail) = self.eat_any(&["<-", "-"]) {
            let at = self.at();
            if !self.is(0, "[") {
                return Err(Fault::syntax(at, "an edge needs a label in brackets")
                    .hint("write -[:label]-> or <-[:label]-"));
            }
            let edge = self.element("[", "]")?;
            let points_on = self.eat("->");
            if !points_on {
                self.expect("-")?;
            }
            let direction = match (tail == "<-", points_on) {
                (true, true) => {
                    return Err(Fault::syntax(at, "an edge cannot point both ways")
                        .hint("for either direction, write -[:label]-"));
                }
                (true, false) => Direction::Back,
                (false, true) => Direction::Forward,
                (false, false) => Direction::Either,
            };
            path.steps.push(Step { edge, direction, node: self.element("(", ")")? });
        }
        Ok(path)
    }

    fn element(&mut self, open: &str, close: &str) -> Located<Element> {
        let at = self.at();
        self.expect(open)?;
        let is_edge = open == "[";
        let mut name = if self.is_name(0) { Some(self.name("a variable")?) } else { None };
        let is_member = name.is_some() && self.eat(".");
        if is_member && let Some(Ident { name, .. }) = &mut name {
            *name = name.member(&self.name("a variable")?.name);
        }
        let types = if self.eat(":") { self.types(is_edge)? } else { Vec::new() };
        let length = if is_edge && self.is(0, "*") { Some(self.length()?) } else { None };
        if let (Some(Ident { name, at }), Some(_), false) = (&name, length, types.is_empty()) {
            return Err(Fault::syntax(*at, format!("a walk cannot have the name \"{name}\""))
                .hint("a walk binds nothing but its ends"));
        }
        let early_place = self.place(is_edge)?;
        let attributes = if self.eat("{") { self.list_until("}", Self::binding)? } else { vec![] };
        let place = if early_place.is_some() { early_place } else { self.place(is_edge)? };
        self.expect(close)?;
        Ok(Element { at, name, is_member, types, length, attributes, place })
    }

    fn place(&mut self, is_edge: bool) -> Located<Option<(Side, Ident)>> {
        let side =
            [Side::Before, Side::After].into_iter().find(|it| is_edge && self.eat(it.as_str()));
        side.map(|side| Ok((side, self.name("an edge's variable")?))).transpose()
    }

    fn types(&mut self, is_edge: bool) -> Located<Vec<Ident>> {
        let mut types = vec![self.name(if is_edge { "a label" } else { "a node type" })?];
        if !is_edge && self.is(0, "|") {
            return Err(Fault::syntax(self.at(), "only an edge's labels can have alternatives")
                .hint("write a common supertype, and test it with \"is\""));
        }
        while self.eat("|") {
            self.eat(":");
            types.push(self.name("a label")?);
        }
        Ok(types)
    }

    /// `*`, `*3`, `*2..5`, `*2..` or `*..5`.
    fn length(&mut self) -> Located<Length> {
        let at = self.at();
        self.expect("*")?;
        let first = self.bound()?;
        let max = if self.eat("..") { self.bound()? } else { first };
        let min = first.unwrap_or(1);
        if let Some(max) = max.filter(|&max| max < min) {
            let message = format!("a walk cannot have at least {min} and at most {max} edges");
            return Err(Fault::syntax(at, message));
        }
        Ok(Length { min, max })
    }

    fn bound(&mut self) -> Located<Option<u32>> {
        if self.peek(0).kind != TokenKind::Number && !self.is_name(0) && !self.is(0, "-") {
            return Ok(None);
        }
        let bound = self.spelling(0).parse().map_err(|_| {
            self.expected("a walk's length")
                .hint(format!("write a whole number from 0 to {}", u32::MAX))
        })?;
        self.advance(1);
        Ok(Some(bound))
    }
}
