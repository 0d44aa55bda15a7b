//! Expressions with their types. JavaScript converts between types by itself, and SQL does not.

use gt_core::{AttrId, EnumId, Metamodel, ScalarType};
use gt_lang::print::outline::{Operator, Phrase};

use super::syntax::Read;
use crate::model::Type;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sort {
    Null,
    Boolean,
    Integer,
    /// `double precision`, as are JavaScript's numbers.
    Double,
    /// A number that must be cast before SQL calculates with it as JavaScript does.
    Decimal,
    Text,
    Enum(EnumId),
    Element,
    /// Such as a date or a list. It can only be compared and passed on.
    Other,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub phrase: Phrase,
    pub sort: Sort,
    /// For a condition, NULL stands for false.
    pub may_be_null: bool,
}

impl Sort {
    pub fn of(ty: &ScalarType) -> Self {
        match (ty, ty.canonical()) {
            (ScalarType::Enum { id, is_array: false }, _) => Self::Enum(*id),
            (_, "boolean") => Self::Boolean,
            (_, "smallint" | "integer" | "bigint") => Self::Integer,
            (_, "double precision") => Self::Double,
            (_, "real" | "numeric") => Self::Decimal,
            (_, "text") => Self::Text,
            _ => Self::Other,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Double | Self::Decimal)
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Boolean => "a boolean",
            Self::Integer => "an integer",
            Self::Double | Self::Decimal => "a fraction",
            Self::Text => "a string",
            Self::Enum(_) => "an enum literal",
            Self::Element => "a node",
            Self::Other => "an object",
        }
    }

    /// The sort that holds values of both.
    pub fn common(self, other: Self) -> Read<Self> {
        match (self, other) {
            _ if self == other => Ok(self),
            (Self::Null, it) | (it, Self::Null) => Ok(it),
            (Self::Text, it @ Self::Enum(_)) | (it @ Self::Enum(_), Self::Text) => Ok(it),
            _ if self.is_number() && other.is_number() => Ok(Self::Decimal),
            _ => Err(format!("it mixes {} with {}", self.describe(), other.describe())),
        }
    }
}

impl Value {
    pub fn new(phrase: Phrase, sort: Sort) -> Self {
        Self { phrase, sort, may_be_null: sort == Sort::Null }
    }

    pub fn null_if(self, may_be_null: bool) -> Self {
        Self { may_be_null, ..self }
    }

    pub fn of_type(phrase: Phrase, ty: &Type) -> Self {
        Self::new(phrase, if let Type::Value(ty) = ty { Sort::of(ty) } else { Sort::Element })
    }

    /// An attribute with a default is taken to have a value, as one of Java's primitive types has.
    pub fn of_attribute(phrase: Phrase, metamodel: &Metamodel, id: AttrId) -> Self {
        let (attribute, sort) = (&metamodel[id], Sort::of(&metamodel[id].ty));
        let has_value =
            attribute.is_not_null || (attribute.default.is_some() && sort != Sort::Text);
        Self::new(phrase, sort).null_if(!has_value)
    }

    pub fn integer(value: i64) -> Self {
        Self::new(Phrase::integer(value), Sort::Integer)
    }

    pub fn number(value: f64) -> Read<Self> {
        if value.fract() == 0.0 && value.abs() < 1e15 {
            return Ok(Self::integer(value as i64));
        }
        Ok(Self::new(Phrase::decimal(value).ok_or("a number is not finite")?, Sort::Decimal))
    }

    pub fn string(text: &str) -> Read<Self> {
        Ok(Self::new(Phrase::string(text).ok_or("a string has the character U+0000")?, Sort::Text))
    }

    pub fn condition(phrase: Phrase, may_be_null: bool) -> Self {
        Self::new(phrase, Sort::Boolean).null_if(may_be_null)
    }

    pub fn expect(self, sort: Sort) -> Read<Self> {
        match self.sort == sort {
            true => Ok(self),
            false => {
                Err(format!("it has {} in place of {}", self.sort.describe(), sort.describe()))
            }
        }
    }

    /// For arithmetic, where JavaScript takes null for 0.
    pub fn as_number(&self) -> Read<Self> {
        if !self.sort.is_number() {
            return Err(format!("it has {} in place of a number", self.sort.describe()));
        }
        Ok(Self::new(self.or(Phrase::integer(0)), self.sort))
    }

    pub fn as_double(&self) -> Read<Phrase> {
        let Self { phrase, sort, .. } = self.as_number()?;
        Ok(if sort == Sort::Double { phrase } else { phrase.cast("float8") })
    }

    /// As Java's `intValue` does, it drops the fraction.
    pub fn as_integer(&self) -> Read<Phrase> {
        match self.sort {
            Sort::Integer => Ok(self.as_number()?.phrase),
            _ => Ok(Phrase::call("trunc", &[self.as_double()?]).cast("bigint")),
        }
    }

    /// As JavaScript's `+` writes it.
    pub fn as_text(&self) -> Read<Phrase> {
        let phrase = match self.sort {
            Sort::Text | Sort::Null => self.phrase.clone(),
            Sort::Boolean => return Ok(self.or(Phrase::boolean(false)).cast("text")),
            Sort::Integer | Sort::Double | Sort::Enum(_) => self.phrase.cast("text"),
            Sort::Decimal => self.phrase.cast("float8").cast("text"),
            other => return Err(format!("gt cannot write {} as Java does", other.describe())),
        };
        Ok(Self { phrase, ..*self }.or(Self::string("null")?.phrase))
    }

    pub fn or(&self, instead_of_null: Phrase) -> Phrase {
        match self.may_be_null {
            true => Phrase::call("coalesce", &[self.phrase.clone(), instead_of_null]),
            false => self.phrase.clone(),
        }
    }

    pub fn negated(&self) -> Self {
        let phrase =
            if self.may_be_null { self.phrase.is("not true") } else { self.phrase.negated() };
        Self::condition(phrase, false)
    }

    /// In Java and JavaScript, null equals null.
    pub fn equals(&self, other: &Self) -> Read<Self> {
        self.sort.common(other.sort)?;
        let join = |operator| self.phrase.join(operator, &other.phrase);
        Ok(match (self.may_be_null, other.may_be_null) {
            _ if other.sort == Sort::Null => Self::condition(self.phrase.is("null"), false),
            (true, true) => Self::condition(join(Operator::NotDistinct), false),
            (left, right) => Self::condition(join(Operator::Equal), left || right),
        })
    }

    pub fn differs_from(&self, other: &Self) -> Read<Self> {
        self.sort.common(other.sort)?;
        let phrase = match self.may_be_null || other.may_be_null {
            _ if other.sort == Sort::Null => self.phrase.is("not null"),
            true => self.phrase.join(Operator::Distinct, &other.phrase),
            false => self.phrase.join(Operator::Unequal, &other.phrase),
        };
        Ok(Self::condition(phrase, false))
    }
}
