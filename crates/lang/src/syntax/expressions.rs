//! PostgreSQL's operators, with its precedence.

use gt_core::{MAX_NAME_BYTES, quote};

use super::Parser;
use super::ast::{Expr, Form};
use super::lexer::TokenKind;
use super::nodes::{Template, negate_if, node, postfix};
use super::type_names::dotted_sql;
use crate::diagnostic::{Fault, Located};

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Level {
    Top,
    Or,
    And,
    Not,
    Is,
    Comparison,
    /// `BETWEEN`, `IN`, `LIKE` and their kin.
    Membership,
    Other,
    Sum,
    Product,
    Power,
    TimeZone,
    Collate,
    Sign,
}

const OPERATOR_CHARACTERS: &[u8] = b"+-*/<>=~!@#%^&|`?";
const MEMBERSHIP: &[&str] = &["between", "in", "like", "ilike", "similar to"];

impl<'a> Parser<'a> {
    pub fn expression(&mut self) -> Located<Expr> {
        self.tighter_than(Level::Top)
    }

    /// An attribute's default, which `not null` may follow.
    pub(super) fn default_value(&mut self) -> Located<Expr> {
        let value = self.tighter_than(Level::Is)?;
        if self.is_any(0, &["and", "or", "is"]) {
            let message = format!("a default with \"{}\" needs parentheses", self.spelling(0));
            return Err(Fault::syntax(self.at(), message));
        }
        Ok(value)
    }

    /// An expression whose outermost infix operators bind more tightly than `floor`.
    pub(super) fn tighter_than(&mut self, floor: Level) -> Located<Expr> {
        self.nested(|parser| {
            let mut left = parser.prefixed()?;
            while let Some(level) = parser.infix_level()?.filter(|&level| level > floor) {
                left = parser.infix(left, level)?;
            }
            Ok(left)
        })
    }

    /// The operator that starts here, by PostgreSQL's rule: the longest run of operator characters,
    /// less the signs that end it unless it has a character that standard SQL's operators lack.
    fn operator(&self) -> Located<Option<&'a str>> {
        let start = self.at();
        let continues = |&ahead: &usize| {
            let token = self.peek(ahead);
            token.start == start + ahead
                && matches!(token.kind, TokenKind::Symbol(c) if OPERATOR_CHARACTERS.contains(&c))
        };
        let run = &self.text[start..start + (0..=MAX_NAME_BYTES).take_while(continues).count()];
        if run.len() > MAX_NAME_BYTES {
            return Err(Fault::syntax(start, "operator is too long"));
        }
        if run.contains(|c| "~!@#%^&|`?".contains(c)) {
            return Ok(Some(run));
        }
        Ok(run.get(..run.trim_end_matches(['+', '-']).len().max(1)))
    }

    /// Reads an operator or `OPERATOR(schema.op)`, as SQL text.
    fn operator_sql(&mut self) -> Located<String> {
        let is_wrapped = self.eat("operator");
        let mut schema = String::new();
        if is_wrapped {
            self.expect("(")?;
            if self.is_name(0) {
                schema = dotted_sql(&[self.name("a schema")?]) + ".";
                self.expect(".")?;
            }
        }
        let operator = self.operator()?.ok_or_else(|| self.expected("an operator"))?;
        self.advance(operator.len());
        let operator = if operator == "!=" { "<>" } else { operator };
        if !is_wrapped {
            return Ok(operator.to_owned());
        }
        self.expect(")")?;
        Ok(format!("OPERATOR({schema}{operator})"))
    }

    fn symbol_level(&self) -> Located<Option<Level>> {
        Ok(match self.operator()? {
            Some("=>") => None,
            Some("<" | ">" | "=" | "<=" | ">=" | "<>" | "!=") => Some(Level::Comparison),
            Some("+" | "-") => Some(Level::Sum),
            Some("*" | "/" | "%") => Some(Level::Product),
            Some("^") => Some(Level::Power),
            Some(_) => Some(Level::Other),
            None => (self.is(0, "operator") && self.is(1, "(")).then_some(Level::Other),
        })
    }

    fn infix_level(&self) -> Located<Option<Level>> {
        let keywords = ["or", "and", "is", "isnull", "notnull", "overlaps", "collate"];
        Ok(Some(match self.which(0, &keywords) {
            Some("or") => Level::Or,
            Some("and") => Level::And,
            Some("overlaps" | "collate") => Level::Collate,
            Some(_) => Level::Is,
            None if self.is_any(0, &["at time zone", "at local"]) => Level::TimeZone,
            None if self.is_any(usize::from(self.is(0, "not")), MEMBERSHIP) => Level::Membership,
            None => return self.symbol_level(),
        }))
    }

    fn prefixed(&mut self) -> Located<Expr> {
        let at = self.at();
        if !self.is(1, ".") && self.eat("not") {
            return node(Form::Not, vec![self.tighter_than(Level::Not)?], at);
        }
        let floor = match self.symbol_level()? {
            Some(Level::Sum) => Level::Sign,
            Some(Level::Other) => Level::Other,
            _ => return self.primary().and_then(|primary| self.suffixes(primary)),
        };
        let operator = self.operator_sql()?;
        let operand = self.tighter_than(floor)?;
        match &*operand.form {
            Form::Number(digits) if operator == "-" && !digits.starts_with('-') => {
                node(Form::Number(format!("-{digits}")), Vec::new(), at)
            }
            _ => node(Form::Prefix(operator), vec![operand], at),
        }
    }

    fn infix(&mut self, left: Expr, level: Level) -> Located<Expr> {
        match level {
            Level::Or => self.junction(left, "or", Form::Or, level),
            Level::And => self.junction(left, "and", Form::And, level),
            Level::Is => self.test(left),
            Level::Membership => self.membership(left),
            Level::TimeZone | Level::Collate => self.qualification(left, level),
            _ => {
                let operator = self.operator_sql()?;
                self.binary(left, operator, level)
            }
        }
    }

    fn junction(&mut self, left: Expr, word: &str, form: Form, level: Level) -> Located<Expr> {
        let (at, mut operands) = (left.at, vec![left]);
        while self.eat(word) {
            operands.push(self.tighter_than(level)?);
        }
        node(form, operands, at)
    }

    fn binary(&mut self, left: Expr, operator: String, level: Level) -> Located<Expr> {
        let at = left.at;
        if self.is(1, "(")
            && let Some(word) = self.eat_any(&["any", "some", "all"])
        {
            self.open_parenthesis()?;
            let array = self.expression()?;
            self.expect(")")?;
            let quantifier = if word == "all" { "ALL" } else { "ANY" };
            return node(Form::Quantified(operator, quantifier), vec![left, array], at);
        }
        let right = self.tighter_than(level)?;
        if level == Level::Comparison && self.symbol_level()? == Some(level) {
            return Err(Fault::syntax(self.at(), "comparisons cannot be chained")
                .hint("join them with \"and\", or use parentheses"));
        }
        if level == Level::Membership && self.eat("escape") {
            let texts = ["", &format!(" {operator} "), " ESCAPE ", ""].map(str::to_owned);
            return node(Form::Sql(texts.into()), vec![left, right, self.tighter_than(level)?], at);
        }
        node(Form::Binary(operator), vec![left, right], at)
    }

    fn qualification(&mut self, left: Expr, level: Level) -> Located<Expr> {
        let at = left.at;
        match self.eat_any(&["collate", "at local", "at time zone", "overlaps"]) {
            Some("collate") => {
                let collation = dotted_sql(&self.dotted_name("a collation")?);
                postfix(left, &format!(" COLLATE {collation}"))
            }
            Some("at local") => postfix(left, " AT LOCAL"),
            words => {
                let text = format!(" {} ", words.unwrap_or_default().to_uppercase());
                let right = self.tighter_than(level)?;
                Template::new("").operand(left).text(&text).operand(right).finish(at)
            }
        }
    }

    fn test(&mut self, left: Expr) -> Located<Expr> {
        let at = left.at;
        let word = self.eat_any(&["is not", "is", "isnull", "notnull"]);
        let is_negated = matches!(word, Some("is not" | "notnull"));
        if matches!(word, Some("isnull" | "notnull")) || self.eat("null") {
            return node(Form::IsNull { is_negated }, vec![left], at);
        }
        let is = if is_negated { "IS NOT" } else { "IS" };
        if self.eat("distinct from") {
            let right = self.tighter_than(Level::Is)?;
            return node(Form::Binary(format!("{is} DISTINCT FROM")), vec![left, right], at);
        }
        let predicates = [
            "true",
            "false",
            "unknown",
            "document",
            "normalized",
            "nfc normalized",
            "nfd normalized",
            "nfkc normalized",
            "nfkd normalized",
            "json value",
            "json scalar",
            "json array",
            "json object",
            "json",
        ];
        match self.eat_any(&predicates) {
            Some(predicate) => postfix(left, &format!(" {is} {}", predicate.to_uppercase())),
            None => {
                let ty = self.name("null, true, false, distinct from or a type")?;
                negate_if(is_negated, node(Form::IsType(ty), vec![left], at)?)
            }
        }
    }

    fn membership(&mut self, left: Expr) -> Located<Expr> {
        let (at, is_negated) = (left.at, self.eat("not"));
        match self.eat_any(MEMBERSHIP).unwrap_or_default() {
            "between" => {
                let is_symmetric = self.eat_any(&["symmetric", "asymmetric"]) == Some("symmetric");
                let low = self.tighter_than(Level::Is)?;
                self.expect("and")?;
                let operands = vec![left, low, self.tighter_than(Level::Membership)?];
                negate_if(is_negated, node(Form::Between { is_symmetric }, operands, at)?)
            }
            "in" => {
                self.open_parenthesis().map_err(|fault| match fault.error.hint {
                    Some(_) => fault,
                    None => fault.hint("to search an array, write = any(array)"),
                })?;
                let mut operands = vec![left];
                operands.extend(self.list(Self::expression)?);
                self.expect(")")?;
                node(Form::In { is_negated }, operands, at)
            }
            words => {
                let not = if is_negated { "NOT " } else { "" };
                self.binary(left, format!("{not}{}", words.to_uppercase()), Level::Membership)
            }
        }
    }

    /// Casts, fields and subscripts.
    fn suffixes(&mut self, mut base: Expr) -> Located<Expr> {
        loop {
            let at = base.at;
            base = if self.eat("::") {
                node(Form::Cast(self.type_name()?), vec![base], at)?
            } else if !self.is(0, "..") && self.eat(".") {
                node(Form::Field(self.name("an attribute's name")?), vec![base], at)?
            } else if self.is(0, "[") {
                self.subscripts(base)?
            } else {
                return Ok(base);
            };
        }
    }

    /// `a[1][2]` is one form: it differs from `(a[1])[2]`.
    fn subscripts(&mut self, array: Expr) -> Located<Expr> {
        let (at, mut is_slice) = (array.at, false);
        let mut template = Template::new("(");
        template.operand(array).text(")");
        while self.eat("[") {
            template.text("[");
            if !self.is(0, ":") {
                template.operand(self.expression()?);
            }
            if self.eat(":") {
                is_slice = true;
                template.text(":");
                if !self.is(0, "]") {
                    template.operand(self.expression()?);
                }
            }
            self.expect("]")?;
            template.text("]");
        }
        node(Form::Subscript { texts: template.texts, is_slice }, template.operands, at)
    }

    /// Reads `(`, unless a query follows it.
    pub(super) fn open_parenthesis(&mut self) -> Located<()> {
        self.expect("(")?;
        let is_name = self.is_any(1, &[".", ",", ")", "=", "<", ">", "is", "in", "and", "or"]);
        let is_query = self.is(0, "select")
            || (self.is(0, "values") && self.is(1, "("))
            || (self.is_any(0, &["with", "table"]) && self.is_name(1));
        if is_query && !is_name {
            return Err(Fault::unsupported(self.at(), "subqueries")
                .hint("put the query in a function, and call that"));
        }
        Ok(())
    }

    /// A bit string such as `B'01'` or `X'ff'`.
    pub(super) fn bit_string(&mut self) -> Option<String> {
        let radix = self.which(0, &["b", "x"])?;
        let next = self.peek(1);
        let TokenKind::String(digits) = &next.kind else { return None };
        if next.start != self.peek(0).end || !digits.bytes().all(|c| c.is_ascii_alphanumeric()) {
            return None;
        }
        let sql = format!("{}{}", radix.to_uppercase(), quote::literal(digits));
        self.advance(2);
        Some(sql)
    }
}
