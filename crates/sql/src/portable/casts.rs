//! Literals and conversions.

use gt_core::{EnumId, Result, ScalarType};

use super::value::{Kind, Value};
use super::{Dialect, Printer};

/// Decimals of no more digits stay apart, and in order, as doubles.
const DOUBLE_DIGITS: usize = 15;
const MYSQL_DECIMAL_DIGITS: usize = 30;

impl Printer<'_> {
    pub(super) fn kind_of(&self, ty: &str) -> Kind {
        let (metamodel, schema) = (self.compiler.metamodel, &self.compiler.mapping.schema);
        let enumeration = |id| ScalarType::Enum { id: EnumId(id as u32), is_array: false };
        let mut enums = (0..metamodel.enums.len()).map(enumeration);
        if enums.any(|it| it.to_sql(metamodel, schema) == ty) { Kind::Text } else { Kind::of(ty) }
    }

    /// `sql` must be an atom, and in MySQL of the character set utf8mb4.
    fn collated(&self, sql: String) -> Value {
        let mysql = format!("{sql} {}", Dialect::MYSQL_COLLATION);
        Value::atom(self.dialect.either(sql, mysql), Kind::Text)
    }

    pub(super) fn string(&self, text: &str) -> Value {
        Value { literal: Some(text.to_owned()), ..self.collated(self.dialect.literal(text)) }
    }

    pub(super) fn number(&self, text: &str) -> Result<Value> {
        if let Ok(integer) = text.parse() {
            return Ok(Value::integer(integer));
        }
        let digits = text.strip_prefix('-').unwrap_or(text).replacen('.', "", 1);
        let most = self.dialect.either(DOUBLE_DIGITS, MYSQL_DECIMAL_DIGITS);
        if !(1..=most).contains(&digits.len()) || !digits.bytes().all(|c| c.is_ascii_digit()) {
            return self.refuse(format!("the number {text}"));
        }
        Ok(Value::operation(text.to_owned(), Kind::Decimal))
    }

    /// Gives the value the target's own type for this kind, without regard to meaning.
    pub(super) fn native_cast(&self, sql: &str, kind: &Kind) -> Value {
        let (sqlite, mysql) = match kind {
            Kind::Integer | Kind::Bigint | Kind::Bool => ("INTEGER", "SIGNED"),
            Kind::Whole | Kind::Decimal => ("NUMERIC", "DECIMAL(65, 30)"),
            Kind::Float | Kind::Mean => ("REAL", "DOUBLE"),
            Kind::Date => ("TEXT", "DATE"),
            Kind::Timestamp => ("TEXT", "DATETIME(6)"),
            _ => {
                let ty = self.dialect.either("TEXT", "CHAR CHARACTER SET utf8mb4");
                return self.collated(format!("CAST({sql} AS {ty})")).of_kind(kind.clone());
            }
        };
        Value::atom(format!("CAST({sql} AS {})", self.dialect.either(sqlite, mysql)), kind.clone())
    }

    /// A string literal as a value of another type, if it is spelled as PostgreSQL would print it.
    fn parse(&self, text: &str, kind: &Kind) -> Result<Value> {
        let fits = |form: &str| {
            let fits = |(c, wanted): (u8, u8)| match wanted {
                b'9' => c.is_ascii_digit(),
                b'f' => matches!(c, b'0'..=b'9' | b'a'..=b'f'),
                _ => c == wanted,
            };
            text.len() == form.len() && text.bytes().zip(form.bytes()).all(fits)
        };
        let typed = |text: &str| Ok(self.native_cast(&self.dialect.literal(text), kind));
        match kind {
            Kind::Text => Ok(self.string(text).of_kind(Kind::Text)),
            Kind::Bool if ["t", "true"].contains(&text) => Ok(Value::truth(true)),
            Kind::Bool if ["f", "false"].contains(&text) => Ok(Value::truth(false)),
            Kind::Date if fits("9999-99-99") => typed(text),
            Kind::Timestamp if fits("9999-99-99") => typed(&format!("{text} 00:00:00")),
            Kind::Timestamp
                if fits("9999-99-99 99:99:99")
                    && !text.contains(" 24")
                    && !text.ends_with("60") =>
            {
                typed(text)
            }
            Kind::Uuid if fits("ffffffff-ffff-ffff-ffff-ffffffffffff") => typed(text),
            _ if kind.is_number() => {
                let number = self.number(text)?;
                let kind = if *kind == Kind::Whole { &Kind::Decimal } else { kind };
                self.convert(number, kind)
            }
            _ => self.refuse(format!("'{text}' as a value of {kind}")),
        }
    }

    pub(super) fn cast(&self, value: Value, ty: &str) -> Result<Value> {
        match self.kind_of(ty) {
            Kind::Decimal if value.kind.is_whole() => Ok(value.of_kind(Kind::Whole)),
            kind => self.convert(value, &kind),
        }
    }

    pub(super) fn convert(&self, value: Value, to: &Kind) -> Result<Value> {
        if let Some(text) = &value.literal {
            return self.parse(text, to);
        }
        Ok(match (&value.kind, to) {
            (from, _) if from == to || *from == Kind::Null => value.of_kind(to.clone()),
            (from, Kind::Float) if from.is_number() => self.native_cast(&value.sql, to),
            (from, _) if from.is_whole() && to.is_number() => value.of_kind(to.clone()),
            (Kind::Decimal, Kind::Mean) | (Kind::Bool, Kind::Integer) => value.of_kind(to.clone()),
            (Kind::Decimal, Kind::Integer | Kind::Bigint) => {
                let rounded = Value::call("round", &[value], Kind::Whole);
                self.native_cast(&rounded.sql, to)
            }
            (Kind::Integer, Kind::Bool) => value.followed_by("<> 0"),
            (Kind::Integer | Kind::Bigint | Kind::Uuid, Kind::Text) => {
                self.native_cast(&value.sql, to)
            }
            (Kind::Bool, Kind::Text) => {
                let [yes, no] = ["true", "false"].map(|text| self.string(text).sql);
                let sql =
                    format!("CASE {} WHEN 1 THEN {yes} WHEN 0 THEN {no} END", value.operand());
                Value::atom(sql, Kind::Text)
            }
            (from, _) => return self.refuse(format!("a cast from {from} to {to}")),
        })
    }

    /// Converts values to the kind that PostgreSQL would choose for them all.
    pub(super) fn unify(&self, values: Vec<Value>) -> Result<(Vec<Value>, Kind)> {
        let mut common = Kind::Null;
        for Value { kind, .. } in values.iter().filter(|value| value.literal.is_none()) {
            if common == Kind::Null || (common.is_number() && kind.is_number() && common < *kind) {
                common = kind.clone();
            } else if !(*kind == Kind::Null
                || *kind == common
                || kind.is_number() && common.is_number())
            {
                return self.refuse(format!("a mix of {common} and {kind}"));
            }
        }
        if values.iter().any(|value| value.literal.is_some()) {
            common = match common {
                Kind::Null => Kind::Text,
                Kind::Whole => Kind::Decimal,
                other => other,
            };
        }
        let values = values.into_iter().map(|value| self.convert(value, &common));
        Ok((values.collect::<Result<_>>()?, common))
    }
}
