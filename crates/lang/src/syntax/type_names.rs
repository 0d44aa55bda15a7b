//! PostgreSQL's type names.

use gt_core::quote;

use super::Parser;
use super::ast::{Ident, TypeName};
use super::lexer::TokenKind;
use crate::diagnostic::Located;

/// SQL's own spellings, which lose their meaning in quotes. Longer ones come first.
const KEYWORD_TYPES: &[&str] = &[
    "double precision",
    "national character varying",
    "national char varying",
    "national character",
    "national char",
    "character varying",
    "char varying",
    "nchar varying",
    "bit varying",
    "bigint",
    "bit",
    "boolean",
    "char",
    "character",
    "dec",
    "decimal",
    "float",
    "int",
    "integer",
    "interval",
    "json",
    "nchar",
    "numeric",
    "real",
    "smallint",
    "time",
    "timestamp",
    "varchar",
];

const INTERVAL_FIELDS: &[&str] = &[
    "year to month",
    "day to hour",
    "day to minute",
    "day to second",
    "hour to minute",
    "hour to second",
    "minute to second",
    "year",
    "month",
    "day",
    "hour",
    "minute",
    "second",
];

pub(super) fn dotted_sql(parts: &[Ident]) -> String {
    parts.iter().map(|part| quote::identifier(&part.name.folded)).collect::<Vec<_>>().join(".")
}

impl Parser<'_> {
    pub(super) fn type_name(&mut self) -> Located<TypeName> {
        let mut ty = self.element_type()?;
        self.interval_fields(&mut ty)?;
        ty.is_array = self.eat("array");
        // PostgreSQL ignores the number of dimensions, and their sizes.
        while self.eat("[") {
            if self.peek(0).kind == TokenKind::Number {
                self.advance(1);
            }
            self.expect("]")?;
            ty.is_array = true;
        }
        if ty.is_array {
            ty.sql += "[]";
        }
        Ok(ty)
    }

    /// As much of a type's name as can stand before a literal.
    pub(super) fn element_type(&mut self) -> Located<TypeName> {
        let (at, start) = (self.at(), self.position);
        let first = self.name("a type")?;
        self.position = start;
        let keyword = if self.is(1, ".") { None } else { self.eat_any(KEYWORD_TYPES) };
        let mut sql = match keyword {
            Some(keyword) => keyword.to_owned(),
            None => dotted_sql(&self.dotted_name("a type")?),
        };
        sql += &self.type_modifiers()?;
        if matches!(keyword, Some("time" | "timestamp"))
            && let Some(zone) = self.eat_any(&["with time zone", "without time zone"])
        {
            sql = format!("{sql} {zone}");
        }
        let word = (self.position == start + 1).then_some(first.name);
        Ok(TypeName { word, sql, is_array: false, at })
    }

    pub(super) fn interval_fields(&mut self, ty: &mut TypeName) -> Located<()> {
        if ty.sql == "interval"
            && let Some(fields) = self.eat_any(INTERVAL_FIELDS)
        {
            ty.sql = format!("interval {fields}{}", self.type_modifiers()?);
            ty.word = None;
        }
        Ok(())
    }

    pub(super) fn type_modifiers(&mut self) -> Located<String> {
        if !self.eat("(") {
            return Ok(String::new());
        }
        let modifiers = self.list(|parser| {
            if let Some(text) = parser.string() {
                return Ok(quote::literal(&text));
            }
            if parser.is_name(0) {
                return Ok(dotted_sql(&[parser.name("a type modifier")?]));
            }
            let sign = if parser.eat("-") { "-" } else { "" };
            if parser.peek(0).kind != TokenKind::Number {
                return Err(parser.expected("a type modifier"));
            }
            let number = parser.spelling(0);
            parser.advance(1);
            Ok(format!("{sign}{number}"))
        })?;
        self.expect(")")?;
        Ok(format!("({})", modifiers.join(", ")))
    }
}
