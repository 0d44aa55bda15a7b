//! The grammar of paths, and of the blocks that hold them.

use gt_core::Side;

use super::Parser;
use super::ast::*;
use super::lexer::TokenKind;
use crate::diagnostic::{Fault, Located};
use crate::limits;

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Located<Block> {
        let is_homomorphic = !self.is(1, "=") && self.eat("homomorphic");
        if !self.is(0, "(") && !self.is_any(1, &["(", "="]) {
            return Err(self.expected_keyword("a node in parentheses", &["homomorphic"]));
        }
        let mut block = Block { is_homomorphic, ..Block::default() };
        self.list(|parser| {
            match (parser.is_name(0), parser.is(1, "("), parser.is(1, "=")) {
                (true, true, _) => block.calls.push(parser.pattern_call()?),
                (true, _, true) => block.paths.push(parser.shortest_path()?),
                _ => block.paths.push(parser.path()?),
            }
            limits::PATTERN_ELEMENTS.check(block.calls.len(), parser.at())
        })?;
        let mut edges =
            block.paths.iter().filter(|it| it.shortest.is_none()).flat_map(|it| &it.steps);
        if let Some(cost) = edges.find_map(|step| step.edge.cost.as_ref()) {
            return Err(Fault::syntax(cost.at, "only the walk of a shortest path has a cost")
                .hint("write p = shortest (a)-[s:label* cost s.weight]->(b)"));
        }
        block.condition = if self.eat("where") { Some(self.expression()?) } else { None };
        Ok(block)
    }

    fn pattern_call(&mut self) -> Located<PatternCall> {
        let name = self.name("a pattern")?;
        let is_path = |parser: &Self, ahead| parser.is_any(ahead, &["-[", "<-["]);
        let hint = match name.name.folded.as_str() {
            "shortest" | "shortestpath" => "write p = shortest (a)-[:label*]->(b)",
            _ => "a call is no part of a path: separate them with a comma",
        };
        self.expect("(")?;
        let arguments = self.list_until(")", |parser| {
            if parser.is_name(0) && parser.is(1, ":") && !parser.is(1, "::") {
                return parser.binding().map(|(name, value)| Argument { name: Some(name), value });
            }
            Ok(Argument { name: None, value: parser.expression()? })
        })?;
        if is_path(self, 0) {
            return Err(self
                .expected("\",\"")
                .hint(hint)
                .suggest(&name.name.spelled, ["homomorphic"]));
        }
        Ok(PatternCall { name, arguments })
    }

    fn shortest_path(&mut self) -> Located<Path> {
        let name = self.name("a name")?;
        self.expect("=")?;
        let hint = "write p = shortest (a)-[:label*]->(b)";
        self.expect("shortest").map_err(|fault| fault.hint(hint))?;
        let path = self.path()?;
        if !matches!(&path.steps[..], [step] if step.edge.length.is_some()) {
            return Err(
                Fault::syntax(path.first.at, "\"shortest\" takes exactly one walk").hint(hint)
            );
        }
        Ok(Path { shortest: Some(name), ..path })
    }

    pub(super) fn path(&mut self) -> Located<Path> {
        let mut path = Path { shortest: None, first: self.element("(", ")")?, steps: Vec::new() };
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
        let early_place = self.place(is_edge)?;
        let attributes = if self.eat("{") { self.list_until("}", Self::binding)? } else { vec![] };
        let place = if early_place.is_some() { early_place } else { self.place(is_edge)? };
        let [condition, cost] = self.step_clauses(length.is_some())?;
        let text = if is_edge { self.text[at + 1..self.end()].to_owned() } else { String::new() };
        self.expect(close)?;
        Ok(Element { at, name, is_member, types, length, attributes, place, condition, cost, text })
    }

    /// The `where` and the `cost` of a walk.
    fn step_clauses(&mut self, is_walk: bool) -> Located<[Option<Expr>; 2]> {
        if !is_walk && self.is(0, "where") {
            return Err(Fault::syntax(self.at(), "only a walk has \"where\" in its brackets")
                .hint("write the condition after the pattern"));
        }
        let mut clause = |word| (is_walk && self.eat(word)).then(|| self.expression()).transpose();
        Ok([clause("where")?, clause("cost")?])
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
        let is_name = self.is_name(0) && !self.is_any(0, &["where", "cost"]);
        if self.peek(0).kind != TokenKind::Number && !is_name && !self.is(0, "-") {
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
