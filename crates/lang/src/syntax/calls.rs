//! The operands of expressions: literals, names, calls, and SQL's forms that look like calls.

use gt_core::quote;

use super::Parser;
use super::ast::{Expr, Form, Ident};
use super::expressions::Level;
use super::lexer::TokenKind;
use super::nodes::{Template, node};
use super::type_names::dotted_sql;
use crate::diagnostic::{Fault, Located};

const VALUE_KEYWORDS: &[&str] = &[
    "current_date",
    "current_time",
    "current_timestamp",
    "localtime",
    "localtimestamp",
    "current_user",
    "current_role",
    "session_user",
    "user",
    "current_catalog",
    "current_schema",
];

/// Reserved words that SQL calls without quotes.
const KEYWORD_FUNCTIONS: &[&str] =
    &["coalesce", "nullif", "greatest", "least", "left", "right", "xmlconcat"];

/// Functions with keywords among their arguments. PostgreSQL checks the order.
const WORDY_FUNCTIONS: &[(&str, &[&str])] = &[
    ("substring", &["from", "for", "similar", "escape"]),
    ("overlay", &["placing", "from", "for"]),
    ("normalize", &["nfc", "nfd", "nfkc", "nfkd"]),
    ("xmlelement", &["name"]),
    ("xmlpi", &["name"]),
    ("xmlattributes", &["as"]),
    ("xmlforest", &["as"]),
    ("xmlparse", &["document", "content", "preserve whitespace", "strip whitespace"]),
    ("xmlserialize", &["document", "content", "as"]),
    ("xmlexists", &["passing", "by ref", "by value"]),
    ("xmlroot", &["version", "no value", "standalone", "yes", "no"]),
];

const AGGREGATES: &str = "count sum min max avg array_agg string_agg bool_and bool_or every \
    bit_and bit_or bit_xor json_agg jsonb_agg json_object_agg jsonb_object_agg xmlagg range_agg \
    stddev stddev_pop stddev_samp variance var_pop var_samp corr covar_pop covar_samp";

impl Parser<'_> {
    pub(super) fn primary(&mut self) -> Located<Expr> {
        let at = self.at();
        if self.is(0, "[") {
            return Err(self
                .expected("an expression")
                .hint(self.habit().unwrap_or("write an array as array[1, 2]")));
        }
        if self.is(0, "(") {
            self.open_parenthesis()?;
            let operands = self.list(Self::expression)?;
            if operands.len() == 1 && self.eat("as") {
                let ty = self.name("a type")?;
                self.expect(")")?;
                return node(Form::As(ty), operands, at);
            }
            self.expect(")")?;
            return match <[Expr; 1]>::try_from(operands) {
                Ok([only]) => Ok(only),
                Err(fields) => node(Form::Row, fields, at),
            };
        }
        if !self.is(1, ".") && self.eat("case") {
            return self.case(at);
        }
        if self.is(1, "[") && self.eat("array") {
            return self.array();
        }
        if self.is(1, "{")
            && let Some(subpattern) = self.subpattern()?
        {
            return Ok(subpattern);
        }
        if let Some(literal) = self.literal()? {
            return Ok(literal);
        }
        let start = self.position;
        let path = self.dotted_name("an expression")?;
        let is_call = self.is(0, "(");
        self.position = start;
        if is_call {
            return self.call(&path);
        }
        let Ident { name, .. } = self.name("an expression")?;
        node(Form::Name(name), Vec::new(), at)
    }

    fn literal(&mut self) -> Located<Option<Expr>> {
        let at = self.at();
        let form = if let Some(text) = self.string() {
            Form::String(text)
        } else if self.peek(0).kind == TokenKind::Number {
            let digits = self.spelling(0);
            self.advance(1);
            Form::Number(digits.to_owned())
        } else if let Some(sql) = self.bit_string() {
            Form::Sql(vec![sql])
        } else if self.is(1, ".") && !self.is(1, "..") {
            return self.typed_literal();
        } else if let Some(word) = self.eat_any(&["null", "true", "false"]) {
            if word == "null" { Form::Null } else { Form::Bool(word == "true") }
        } else if self.is_any(0, VALUE_KEYWORDS) && !self.is(1, "(") {
            Form::Keyword(self.name("a keyword")?.name)
        } else if self.is_any(0, &VALUE_KEYWORDS[1..5]) {
            let word = self.name("a keyword")?.name.folded.to_uppercase();
            Form::Sql(vec![word + &self.type_modifiers()?])
        } else {
            return self.typed_literal();
        };
        node(form, Vec::new(), at).map(Some)
    }

    /// `date '2024-01-01'`, `interval '1' day`.
    fn typed_literal(&mut self) -> Located<Option<Expr>> {
        let (at, start) = (self.at(), self.position);
        if let Ok(mut ty) = self.element_type()
            && let (text_at, Some(text)) = (self.at(), self.string())
        {
            self.interval_fields(&mut ty)?;
            // Without a length, these take the literal's, where a cast would take 1.
            match ty.sql.as_str() {
                "char" | "character" | "nchar" => ty.sql = "bpchar".to_owned(),
                "bit" => ty.sql = quote::identifier("bit"),
                _ => {}
            }
            let text = node(Form::String(text), Vec::new(), text_at)?;
            return node(Form::Cast(ty), vec![text], at).map(Some);
        }
        self.position = start;
        Ok(None)
    }

    fn case(&mut self, at: usize) -> Located<Expr> {
        let has_subject = !self.is(0, "when");
        let mut operands = if has_subject { vec![self.expression()?] } else { Vec::new() };
        self.expect("when")?;
        loop {
            operands.push(self.expression()?);
            self.expect("then")?;
            operands.push(self.expression()?);
            if !self.eat("when") {
                break;
            }
        }
        operands.push(match self.eat("else") {
            true => self.expression()?,
            false => node(Form::Null, Vec::new(), at)?,
        });
        self.expect("end")?;
        node(Form::Case { has_subject }, operands, at)
    }

    fn array(&mut self) -> Located<Expr> {
        let at = self.at();
        self.expect("[")?;
        let elements = self.list_until("]", |parser| match parser.is(0, "[") {
            true => parser.nested(Self::array),
            false => parser.expression(),
        })?;
        node(Form::Array, elements, at)
    }

    fn call(&mut self, path: &[Ident]) -> Located<Expr> {
        let at = self.at();
        let is_word = path.len() == 1 && self.peek(0).kind == TokenKind::Word;
        let word = if is_word { path[0].name.folded.as_str() } else { "" };
        self.advance(2 * path.len() - 1);
        self.open_parenthesis()?;
        if AGGREGATES.split(' ').any(|aggregate| aggregate == word) {
            let fault = Fault::unsupported(at, &format!("aggregate functions such as {word}()"));
            return Err(fault.hint(
                "write count { pattern } or sum { pattern return value }, or aggregate in SQL over \
                 the pattern's view",
            ));
        }
        let call = match WORDY_FUNCTIONS.iter().find(|(name, _)| *name == word) {
            Some((name, keywords)) => self.wordy_call(name, keywords, at),
            None => match word {
                "cast" | "extract" | "position" | "trim" => self.special_call(word, at),
                "row" => node(Form::Row, self.list_until(")", Self::expression)?, at),
                _ if KEYWORD_FUNCTIONS.contains(&word) => self.plain_call(word.to_owned(), at),
                _ => self.plain_call(dotted_sql(path), at),
            },
        }?;
        self.refuse(&[
            ("over", "window functions"),
            ("filter", "aggregate functions"),
            ("within group", "aggregate functions"),
        ])?;
        Ok(call)
    }

    fn plain_call(&mut self, name: String, at: usize) -> Located<Expr> {
        let arguments = self.list_until(")", |parser| {
            let mut prefix = String::new();
            if !parser.is_any(1, &[".", ",", ")"]) && parser.eat("variadic") {
                prefix += "VARIADIC ";
            }
            if parser.is_name(0) && parser.is_any(1, &["=>", ":="]) {
                prefix += &(dotted_sql(&[parser.name("a name")?]) + " => ");
                parser.advance(2);
            }
            Ok((prefix, parser.expression()?))
        })?;
        if arguments.iter().all(|(prefix, _)| prefix.is_empty()) {
            return node(Form::Call(name), arguments.into_iter().map(|(_, a)| a).collect(), at);
        }
        let mut template = Template::new(&name);
        for (index, (prefix, argument)) in arguments.into_iter().enumerate() {
            template.text(if index == 0 { "(" } else { ", " }).text(&prefix).operand(argument);
        }
        template.text(")").finish(at)
    }

    fn special_call(&mut self, word: &str, at: usize) -> Located<Expr> {
        let call = match word {
            "cast" => {
                let value = self.expression()?;
                self.expect("as")?;
                node(Form::Cast(self.type_name()?), vec![value], at)
            }
            "extract" => {
                let field = match self.string() {
                    Some(text) => text,
                    None => self.name("a field such as year")?.name.folded,
                };
                self.expect("from")?;
                let head = format!("EXTRACT({} FROM ", quote::literal(&field));
                Template::new(&head).operand(self.expression()?).text(")").finish(at)
            }
            "position" => {
                let needle = self.tighter_than(Level::Membership)?;
                self.expect("in")?;
                let mut template = Template::new("POSITION(");
                template.operand(needle).text(" IN ").operand(self.expression()?);
                template.text(")").finish(at)
            }
            _ => self.trim(at),
        }?;
        self.expect(")")?;
        Ok(call)
    }

    fn trim(&mut self, at: usize) -> Located<Expr> {
        let side =
            if self.is(1, ".") { None } else { self.eat_any(&["leading", "trailing", "both"]) };
        let name = match side {
            Some("leading") => "ltrim",
            Some("trailing") => "rtrim",
            _ => "btrim",
        };
        if !self.is(1, ".") {
            self.eat("from");
        }
        let mut arguments = self.list(Self::expression)?;
        if self.eat("from") {
            arguments.insert(0, self.expression()?);
        }
        node(Form::Call(name.to_owned()), arguments, at)
    }

    fn wordy_call(&mut self, name: &str, keywords: &[&'static str], at: usize) -> Located<Expr> {
        let mut template = Template::new(&format!("{name}("));
        let (mut has_keyword, mut follows_operand) = (false, false);
        while !self.eat(")") {
            // After `xmlelement(name tag`, another `name` is the user's.
            let is_variable = self.is(1, ".") || (self.is(0, "name") && has_keyword);
            let keyword = if is_variable { None } else { self.eat_any(keywords) };
            if let Some(keyword) = keyword {
                let space = if template.operands.is_empty() && !has_keyword { "" } else { " " };
                template.text(space).text(&keyword.to_uppercase()).text(" ");
                has_keyword = true;
                follows_operand = matches!(keyword, "as" | "name");
                if (name, keyword) == ("xmlserialize", "as") {
                    template.text(&self.type_name()?.sql);
                } else if follows_operand {
                    template.text(&dotted_sql(&[self.name("a name")?]));
                }
            } else if follows_operand {
                if !self.eat(",") {
                    return Err(self.expected("\",\" or \")\""));
                }
                template.text(", ");
                follows_operand = false;
            } else {
                template.operand(self.expression()?);
                follows_operand = true;
            }
        }
        if has_keyword || name.starts_with("xml") {
            return template.text(")").finish(at);
        }
        node(Form::Call(name.to_owned()), template.operands, at)
    }
}
