//! From a cell to a value that PostgreSQL reads under any settings.

use std::borrow::Cow;

use gt_core::{Metamodel, ScalarType};

use super::records::Cell;
use super::{dates, numbers};
use crate::{Options, Raw, date_order};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Class<'a> {
    #[default]
    Text,
    Boolean,
    Integer,
    Decimal,
    Date,
    Timestamp,
    Time,
    Enum(&'a [String]),
    /// Left to PostgreSQL.
    Other,
}

/// How a column's cells are read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Format<'a> {
    pub class: Class<'a>,
    pub is_array: bool,
    /// Numbers have a decimal comma, and dates have the day first.
    pub is_european: bool,
}

impl<'a> Format<'a> {
    pub const fn plain(class: Class<'a>) -> Self {
        Self { class, is_array: false, is_european: false }
    }

    pub fn of(ty: &ScalarType, metamodel: &'a Metamodel) -> Self {
        match ty {
            ScalarType::Enum { id, is_array } => {
                Self { is_array: *is_array, ..Self::plain(Class::Enum(&metamodel[*id].values)) }
            }
            _ => Self::of_sql(ty.canonical()),
        }
    }

    pub fn of_sql(name: &str) -> Self {
        let class = match name.split([' ', '(', '[']).next().unwrap_or_default() {
            "text" | "varchar" | "character" | "char" | "bpchar" | "name" | "citext" => Class::Text,
            "boolean" | "bool" => Class::Boolean,
            "smallint" | "integer" | "bigint" | "int" | "int2" | "int4" | "int8" => Class::Integer,
            "numeric" | "decimal" | "real" | "double" | "float" | "float4" | "float8" => {
                Class::Decimal
            }
            "date" => Class::Date,
            "timestamp" | "timestamptz" => Class::Timestamp,
            "time" | "timetz" => Class::Time,
            _ => Class::Other,
        };
        Self { is_array: name.ends_with("[]"), ..Self::plain(class) }
    }

    /// `None` if the cell holds no value of the class.
    pub fn read<'c>(self, cell: &'c Cell, options: &Options) -> Option<Raw<'c>> {
        let text = &*cell.text;
        if options.is_null(text) {
            return Some(Raw::Null);
        }
        if !self.is_array {
            let is_null = text.is_empty() && !cell.is_quoted;
            return if is_null { Some(Raw::Null) } else { self.scalar(text, options) };
        }
        match text.trim() {
            "" | "NULL" | "\\N" => Some(Raw::Null),
            literal if is_array_literal(literal) => Some(Raw::Text(literal.into())),
            list => {
                let items = list.split(';').map(|it| self.scalar(it.trim(), options));
                items.collect::<Option<_>>().map(Raw::List)
            }
        }
    }

    fn scalar<'c>(self, text: &'c str, options: &Options) -> Option<Raw<'c>> {
        let trimmed = text.trim();
        let value = match self.class {
            Class::Text => Some(text.into()),
            Class::Other if matches!(trimmed, "" | "NULL" | "\\N") => return Some(Raw::Null),
            class => class.read(trimmed, self.is_european, options),
        };
        value.map(Raw::Text).or_else(|| stands_for_null(trimmed, options).then_some(Raw::Null))
    }
}

impl Class<'_> {
    /// As `clean`, but with the order of day and month that the user has given.
    pub fn read<'t>(
        self,
        text: &'t str,
        is_european: bool,
        options: &Options,
    ) -> Option<Cow<'t, str>> {
        let (Class::Date | Class::Timestamp, Some(order)) = (self, options.date_order) else {
            return self.clean(text, is_european);
        };
        let ordered = date_order::rewrite(text, |date| date.read(order).ok_or(())).ok()?;
        self.clean(&ordered, is_european).map(|it| it.into_owned().into())
    }

    pub fn clean(self, text: &str, is_european: bool) -> Option<Cow<'_, str>> {
        let point = if is_european { ',' } else { '.' };
        match self {
            Class::Text | Class::Other => Some(text.into()),
            Class::Boolean if is_among(text, &["true", "t", "yes", "y", "on", "1", "1.0"]) => {
                Some("true".into())
            }
            Class::Boolean => is_among(text, &["false", "f", "no", "n", "off", "0", "0.0"])
                .then_some("false".into()),
            Class::Integer => numbers::integer(numbers::decimal(text, point)?),
            Class::Decimal => numbers::decimal(text, point),
            Class::Date => dates::date(text, is_european).map(Cow::Owned),
            Class::Timestamp => dates::timestamp(text, is_european).map(Cow::Owned),
            Class::Time => dates::time(text).map(Cow::Owned),
            Class::Enum(values) if values.iter().any(|it| it == text) => Some(text.into()),
            Class::Enum(values) => {
                let folded = text.to_lowercase();
                let mut alike = values.iter().filter(|it| it.to_lowercase() == folded);
                alike.next().filter(|_| alike.next().is_none()).map(|it| it.clone().into())
            }
        }
    }

    /// What a value must be, and how to write one.
    pub fn expectation(self) -> (&'static str, String) {
        let (noun, example) = match self {
            Class::Enum(values) => {
                return ("a value of its enum", format!("The values are {}.", values.join(", ")));
            }
            Class::Boolean => ("a boolean", "true or false"),
            Class::Integer => ("an integer", "1234"),
            Class::Decimal => ("a number", "1234.5"),
            Class::Date => ("a date", "2024-01-31"),
            Class::Timestamp => ("a date and time", "2024-01-31 14:30:00"),
            Class::Time => ("a time", "14:30:00"),
            Class::Text | Class::Other => ("a value", "PostgreSQL does"),
        };
        (noun, format!("Write it as {example}."))
    }
}

pub fn is_among(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// Outside text columns.
pub fn stands_for_null(text: &str, options: &Options) -> bool {
    match &options.nulls {
        Some(_) => text.is_empty() || options.is_null(text),
        None => is_null_marker(text),
    }
}

pub fn is_null_marker(text: &str) -> bool {
    is_among(text, &["", "null", "\\N", "na", "n/a", "#n/a", "<na>", "none", "nan", "nat", "-"])
}

/// PostgreSQL's or JSON's.
pub fn is_array_literal(text: &str) -> bool {
    matches!(text.as_bytes(), [b'{' | b'[', .., b'}'] | [b'[', .., b']'])
}
