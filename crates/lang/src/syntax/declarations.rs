//! Declarations, and the grammar of enums and types.

use super::Parser;
use super::ast::*;
use crate::diagnostic::{Fault, Located};
use crate::limits;

pub(super) const STARTERS: &[&str] = &[
    "node",
    "edge",
    "relation",
    "enum",
    "rule",
    "pattern",
    "program",
    "abstract",
    "unique",
    "ordered",
    "containment",
];

/// A program for 0.1 may have these as the name of a type, just where a declaration could start.
const LATER_STARTERS: &[&str] = &["constraint", "trigger", "immediate", "enforced", "not valid"];

const KEYWORDS: &[&str] = &[
    "node",
    "edge",
    "relation",
    "enum",
    "rule",
    "dpo rule",
    "pattern",
    "program",
    "constraint",
    "trigger",
];
const MODIFIERS: &[&str] =
    &["abstract", "unique", "ordered", "containment", "enforced", "immediate", "not valid"];

fn can_modify(modifier: &str, keyword: &str) -> bool {
    match modifier {
        "abstract" => ["node", "edge", "relation"].contains(&keyword),
        "enforced" => ["edge", "relation"].contains(&keyword),
        "immediate" | "not valid" => keyword == "constraint",
        _ => keyword == "edge",
    }
}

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
        let (mut modifiers, mut enforced) = (Vec::new(), None);
        while let Some(word) = self.which(0, MODIFIERS) {
            if modifiers.contains(&word) {
                return Err(Fault::syntax(self.at(), format!("\"{word}\" is written twice")));
            }
            let at = self.at();
            self.eat(word);
            modifiers.push(word);
            if word == "enforced" {
                enforced = Some(self.enforced(at)?);
            }
        }
        let fits = |keyword: &&str| modifiers.iter().all(|it| can_modify(it, keyword));
        let keywords = &Vec::from_iter(KEYWORDS.iter().copied().filter(fits))[..];
        let quoted = Vec::from_iter(keywords.iter().map(|it| format!("\"{it}\"")));
        let what = &match &quoted[..] {
            _ if modifiers.is_empty() => "a declaration".to_owned(),
            [] => {
                let message = format!("no declaration can be {}", modifiers.join(" and "));
                return Err(Fault::syntax(self.at(), message));
            }
            [only] => only.clone(),
            [first @ .., last] => format!("{} or {last}", first.join(", ")),
        };
        let Some(keyword) = self.eat_any(keywords) else {
            return Err(match modifiers.is_empty() {
                true if self.eat("dpo") => self.expected_keyword("\"rule\"", &["rule"]),
                true => self.expected_keyword(what, &[STARTERS, LATER_STARTERS].concat()),
                false => self.expected_keyword(what, keywords),
            });
        };
        let (name, is_abstract) = (self.name("a name")?, modifiers.contains(&"abstract"));
        let mut body = match keyword {
            "node" => Body::Type(self.node_type(is_abstract)?),
            "relation" => Body::Type(self.relation(&name, is_abstract)?),
            "edge" => self.edge_type(&modifiers)?,
            "enum" => Body::Enum(self.enum_values()?),
            "constraint" | "trigger" => {
                if self.is(0, "(") {
                    let message = format!("a {keyword} cannot have parameters");
                    return Err(Fault::syntax(self.at(), message));
                }
                self.expect("{")?;
                let body = match keyword {
                    "constraint" => Body::Constraint(self.constraint_body(&modifiers)?),
                    _ => Body::Program(self.trigger_body()?),
                };
                self.expect("}")?;
                body
            }
            _ => {
                let parameters = self.parameters()?;
                self.expect("{")?;
                let body = if keyword == "program" {
                    Body::Program(Program { parameters, ..self.program_body()? })
                } else {
                    let is_dpo = keyword == "dpo rule";
                    Body::Rule(Rule { parameters, is_dpo, ..self.rule_body(keyword == "pattern")? })
                };
                self.expect("}")?;
                body
            }
        };
        if let Body::Type(ty) = &mut body {
            ty.enforced = enforced;
        }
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
        let supertypes = self.supertypes("a node type")?;
        self.storage_and_attributes(Type { is_abstract, supertypes, ..Type::default() })
    }

    pub(super) fn supertypes(&mut self, what: &str) -> Located<Vec<Ident>> {
        if self.eat("extends") { self.list(|parser| parser.name(what)) } else { Ok(Vec::new()) }
    }

    pub(super) fn storage_and_attributes(&mut self, mut ty: Type) -> Located<Type> {
        self.storage(&mut ty)?;
        ty.header_end = self.end();
        if self.eat("{") {
            ty.attributes = self.list_until("}", Self::attribute)?;
        } else if self.is_name(0) && !self.is_any(0, STARTERS) && !self.is_any(0, LATER_STARTERS) {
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
