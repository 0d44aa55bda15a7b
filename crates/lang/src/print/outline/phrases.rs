//! Expressions, with parentheses only where they are needed.

use std::fmt;

use gt_core::{Name, quote};

use super::{Pattern, member, name};

/// The text of an expression. It is always one line.
#[derive(Clone, Debug, PartialEq)]
pub struct Phrase {
    text: String,
    strength: Strength,
}

/// How tightly an operator binds.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Strength {
    Or,
    And,
    Not,
    Comparison,
    Concatenation,
    Sum,
    Product,
    Sign,
    Atom,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    NotDistinct,
    Distinct,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Concatenate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    fn spelling(self) -> (&'static str, Strength) {
        match self {
            Self::Or => ("or", Strength::Or),
            Self::And => ("and", Strength::And),
            Self::Equal => ("=", Strength::Comparison),
            Self::Unequal => ("<>", Strength::Comparison),
            Self::NotDistinct => ("is not distinct from", Strength::Comparison),
            Self::Distinct => ("is distinct from", Strength::Comparison),
            Self::Less => ("<", Strength::Comparison),
            Self::AtMost => ("<=", Strength::Comparison),
            Self::Greater => (">", Strength::Comparison),
            Self::AtLeast => (">=", Strength::Comparison),
            Self::Concatenate => ("||", Strength::Concatenation),
            Self::Add => ("+", Strength::Sum),
            Self::Subtract => ("-", Strength::Sum),
            Self::Multiply => ("*", Strength::Product),
            Self::Divide => ("/", Strength::Product),
            Self::Remainder => ("%", Strength::Product),
        }
    }
}

impl Phrase {
    fn atom(text: String) -> Self {
        Self { text, strength: Strength::Atom }
    }

    pub fn null() -> Self {
        Self::atom("null".to_owned())
    }

    pub fn boolean(value: bool) -> Self {
        Self::atom(value.to_string())
    }

    pub fn integer(value: i64) -> Self {
        let digits = Self::atom(value.unsigned_abs().to_string());
        if value < 0 { digits.negative() } else { digits }
    }

    /// SQL reads it as `numeric`. `None` if it is not finite.
    pub fn decimal(value: f64) -> Option<Self> {
        let digits = value.is_finite().then(|| Self::atom(format!("{:?}", value.abs())))?;
        Some(if value < 0.0 { digits.negative() } else { digits })
    }

    /// `None` if it has a NUL, which no text of PostgreSQL's can.
    pub fn string(text: &str) -> Option<Self> {
        if !text.contains(char::is_control) {
            return Some(Self::atom(quote::literal(text)));
        }
        let escape = |c: char| match c {
            '\n' => "\\n".to_owned(),
            '\'' | '\\' => format!("{c}{c}"),
            _ if c.is_control() => format!("\\u{:04x}", u32::from(c)),
            _ => c.to_string(),
        };
        let escaped = String::from_iter(text.chars().map(escape));
        (!text.contains('\0')).then(|| Self::atom(format!("E'{escaped}'")))
    }

    pub fn array(items: &[Self]) -> Self {
        Self::atom(if items.is_empty() { "'{}'".into() } else { format!("array[{}]", list(items)) })
    }

    pub fn variable(variable: &Name) -> Self {
        Self::atom(name(variable))
    }

    /// An attribute of an element, or a part of a program's match.
    pub fn member(owner: &Name, part: &Name) -> Self {
        Self::atom(format!("{}.{}", name(owner), member(part)))
    }

    pub fn call(function: &'static str, arguments: &[Self]) -> Self {
        Self::atom(format!("{function}({})", list(arguments)))
    }

    pub fn case(condition: &Self, then: &Self, otherwise: &Self) -> Self {
        Self::atom(format!("case when {condition} then {then} else {otherwise} end"))
    }

    /// `exists { … }` or `count { … }`.
    pub fn over(function: &'static str, pattern: &Pattern) -> Self {
        Self::atom(format!("{function} {{ {} }}", pattern.line()))
    }

    /// `sum { … return value }` and its kin.
    pub fn aggregate(function: &'static str, pattern: &Pattern, value: &Self) -> Self {
        Self::atom(format!("{function} {{ {} return {value} }}", pattern.line()))
    }

    pub fn cast(&self, ty: &'static str) -> Self {
        Self::atom(format!("{}::{ty}", self.operand(Strength::Atom)))
    }

    /// So that it compares by code points.
    pub fn collated(&self) -> Self {
        let text = format!("{} collate \"C\"", self.operand(Strength::Atom));
        Self { text, strength: Strength::Sign }
    }

    pub fn negative(&self) -> Self {
        Self { text: format!("-{}", self.operand(Strength::Atom)), strength: Strength::Sign }
    }

    pub fn negated(&self) -> Self {
        Self { text: format!("not {}", self.operand(Strength::Atom)), strength: Strength::Not }
    }

    /// `what` is `null`, `not null`, `true` or `not true`.
    pub fn is(&self, what: &'static str) -> Self {
        let text = format!("{} is {what}", self.operand(Strength::Concatenation));
        Self { text, strength: Strength::Comparison }
    }

    pub fn join(&self, operator: Operator, right: &Self) -> Self {
        let (symbol, strength) = operator.spelling();
        let is_chained = self.strength == strength && strength != Strength::Comparison;
        let side = |it: &Self, is_chained: bool| match it.strength > strength || is_chained {
            true => it.text.clone(),
            false => format!("({it})"),
        };
        let is_associative = right.strength == strength && strength <= Strength::And;
        let text = format!("{} {symbol} {}", side(self, is_chained), side(right, is_associative));
        Self { text, strength }
    }

    /// All of them, joined by `and`.
    pub fn all(conditions: &[Self]) -> Self {
        match conditions {
            [] => Self::boolean(true),
            [only] => only.clone(),
            _ => {
                let parts = Vec::from_iter(conditions.iter().map(Self::conjunct));
                Self { text: parts.join(" and "), strength: Strength::And }
            }
        }
    }

    /// The length of its text.
    pub fn size(&self) -> usize {
        self.text.len()
    }

    pub(super) fn conjunct(&self) -> String {
        self.operand(Strength::And)
    }

    fn operand(&self, least: Strength) -> String {
        if self.strength >= least { self.text.clone() } else { format!("({self})") }
    }
}

impl fmt::Display for Phrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

fn list(items: &[Phrase]) -> String {
    Vec::from_iter(items.iter().map(|it| it.text.as_str())).join(", ")
}
