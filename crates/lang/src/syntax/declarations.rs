//! Declarations, and the grammar of enums and types.

use super::Parser;
use super::ast::*;
use super::storage::CLAUSES;
use crate::diagnostic::{Fault, Located};
use crate::limits;

const STARTERS: &[&str] =
    &["node", "edge", "enum", "rule", "pattern", "program", "abstract", "unique"];

impl Parser<'_> {
    pub fn declarations(&mut self) -> Located<Vec<Declaration>> {
        let mut declarations = Vec::new();
        loop {
            while self.eat(";") {}
            if self.is_at_end() {
                return Ok(declarations);
            }
            declarations.push(self.declaration()?);
        }
    }

    fn declaration(&mut self) -> Located<Declaration> {
        let (start, comment) = self.comment_above();
        self.refuse(&[
            ("relation", "relations"),
            ("ordered edge", "ordered edges"),
            ("containment edge", "containment edges"),
            ("abstract edge", "abstract edges"),
        ])?;
        let keywords = [
            "node",
            "abstract node",
            "edge",
            "unique edge",
            "enum",
            "rule",
            "dpo rule",
            "pattern",
            "program",
        ];
        let Some(keyword) = self.eat_any(&keywords) else {
            return Err(match self.eat_any(&["abstract", "unique", "dpo"]) {
                Some("dpo") => self.expected_keyword("\"rule\"", &["rule"]),
                Some("abstract") => self.expected_keyword("\"node\"", &["node"]),
                Some(_) => self.expected_keyword("\"edge\"", &["edge"]),
                None => self.expected_keyword("a declaration", STARTERS),
            });
        };
        let name = self.name("a name")?;
        let body = match keyword {
            "node" | "abstract node" => Body::Type(self.node_type(keyword != "node")?),
            "edge" | "unique edge" => Body::Type(self.edge_type(keyword != "edge")?),
            "enum" => Body::Enum(self.enum_values()?),
            _ => {
                let parameters = self.parameters()?;
                self.expect("{")?;
                let body = if keyword == "program" {
                    Body::Program(Program { parameters, body: self.program_body()? })
                } else {
                    let is_dpo = keyword == "dpo rule";
                    Body::Rule(Rule { parameters, is_dpo, ..self.rule_body(keyword == "pattern")? })
                };
                self.expect("}")?;
                body
            }
        };
        Ok(Declaration { name, comment, span: start..self.end(), body })
    }

    /// Fails at any of these phrases, each given with what it would start.
    pub(super) fn refuse(&self, phrases: &[(&str, &str)]) -> Located<()> {
        match phrases.iter().find(|(phrase, _)| self.is(0, phrase)) {
            Some((_, what)) => Err(Fault::unsupported(self.at(), what)),
            None => Ok(()),
        }
    }

    /// Where the comments just above the next token start, and their text. A blank line ends them,
    /// and a comment on the line of the token before belongs to that token.
    fn comment_above(&self) -> (usize, Option<String>) {
        let (floor, mut start) = (self.end(), self.at());
        let own_lines = match self.text[floor..start].find('\n') {
            _ if floor == 0 => 0,
            Some(offset) => floor + offset,
            None => start,
        };
        let above = &self.comments[..self.comments.partition_point(|span| span.end <= start)];
        let mut texts = Vec::new();
        for span in above.iter().rev().take_while(|span| span.start >= own_lines) {
            if self.text[span.end..start].matches('\n').count() > 1 {
                break;
            }
            start = span.start;
            texts.push(comment_text(&self.text[span.clone()]));
        }
        texts.reverse();
        let text = texts.join("\n").trim().to_owned();
        (start, Some(text).filter(|text| !text.is_empty()))
    }

    fn enum_values(&mut self) -> Located<Vec<Ident>> {
        self.expect("{")?;
        if self.is(0, "}") {
            return Err(self.expected("a value's name"));
        }
        self.list_until("}", |parser| {
            parser.name("a value's name").map_err(|fault| {
                fault.hint("declare a value as a name, in double quotes if it is not one word")
            })
        })
    }

    fn node_type(&mut self, is_abstract: bool) -> Located<Type> {
        let mut ty = Type { is_abstract, ..Type::default() };
        if self.eat("extends") {
            ty.supertypes = self.list(|parser| parser.name("a node type"))?;
        }
        self.storage_and_attributes(ty)
    }

    fn edge_type(&mut self, is_unique: bool) -> Located<Type> {
        self.refuse(&[("extends", "edge subtypes")])?;
        self.expect(":")?;
        let source = self.end_type()?;
        self.refuse(&[("<->", "undirected edges")])?;
        self.expect("->")?;
        let edge = EdgeType { ends: [source, self.end_type()?], is_unique };
        self.refuse(&[("opposite", "opposite labels")])?;
        self.storage_and_attributes(Type { edge: Some(edge), ..Type::default() })
    }

    fn end_type(&mut self) -> Located<EndType> {
        self.refuse(&[("[", "multiplicity bounds")])?;
        // In `-> One node B`, `One` is the type. In `-> one Node node B`, it is the keyword.
        let starts_declaration = |ahead| self.is_any(ahead, STARTERS) && self.is_name(ahead + 1);
        let header_ends_first = self.is_any(1, CLAUSES)
            || self.is_any(1, &["abstract node", "unique edge", "dpo rule"])
            || (starts_declaration(1) && !starts_declaration(2) && !self.is_any(2, CLAUSES));
        let is_one = self.is_name(1) && !header_ends_first && self.eat("one");
        Ok(EndType { ty: self.name("a node type")?, is_one })
    }

    fn storage_and_attributes(&mut self, mut ty: Type) -> Located<Type> {
        self.storage(&mut ty)?;
        ty.header_end = self.end();
        if self.eat("{") {
            ty.attributes = self.list_until("}", Self::attribute)?;
        } else if self.is_name(0) && !self.is_any(0, STARTERS) {
            let fault = self.expected_keyword("\"extends\"", &["extends"]);
            if fault.error.hint.is_some() {
                return Err(fault);
            }
        }
        Ok(ty)
    }

    pub fn attribute(&mut self) -> Located<Attribute> {
        let name = self.name("an attribute's name")?;
        let mut attribute = Attribute {
            name,
            ty: self.declared_type()?,
            is_not_null: false,
            is_unique: false,
            is_indexed: false,
            default: None,
            end: 0,
        };
        loop {
            match self.eat_any(&["not null", "unique", "indexed"]) {
                Some("not null") => attribute.is_not_null = true,
                Some("unique") => attribute.is_unique = true,
                Some(_) => attribute.is_indexed = true,
                None if attribute.default.is_none() && self.eat("default") => {
                    attribute.default = Some(self.default_value()?);
                }
                None if self.is_name(0) => {
                    let fault = self.expected("\",\" or \"}\"").hint(
                        "an attribute is a name and a type, then any of not null, unique, indexed \
                         and default",
                    );
                    let keywords = ["not null", "unique", "indexed", "default"];
                    return Err(fault.suggest(self.spelling(0), keywords));
                }
                None => return Ok(Attribute { end: self.end(), ..attribute }),
            }
        }
    }

    fn declared_type(&mut self) -> Located<TypeName> {
        if self.is(0, ":") {
            return Err(self
                .expected("a type")
                .hint("write the type after the name, with no colon"));
        }
        self.type_name()
    }

    fn parameters(&mut self) -> Located<Vec<Parameter>> {
        let at = self.at();
        let parameters =
            if self.eat("(") { self.list_until(")", Self::parameter)? } else { vec![] };
        limits::PARAMETERS.check(parameters.len(), at)?;
        Ok(parameters)
    }

    pub fn parameter(&mut self) -> Located<Parameter> {
        let name = self.name("a parameter's name")?;
        let has_colon = self.eat(":");
        let ty = self.type_name()?;
        let default = if self.eat("default") { Some(self.expression()?) } else { None };
        Ok(Parameter { name, has_colon, ty, default })
    }
}

fn comment_text(comment: &str) -> String {
    match comment.strip_prefix("/*").and_then(|rest| rest.strip_suffix("*/")) {
        Some(block) => {
            let lines = block.lines().map(|line| line.trim().trim_start_matches('*').trim_start());
            lines.collect::<Vec<_>>().join("\n")
        }
        None => comment
            .trim_start_matches(if comment.starts_with('-') { '-' } else { '/' })
            .trim()
            .to_owned(),
    }
}
