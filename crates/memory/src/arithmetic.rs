//! PostgreSQL's operators on integers and `float8`, with its errors.

use std::cmp::Ordering;

use gt_core::{Error, Result, SqlState};
use gt_run::Value;

use crate::Native;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Operator {
    pub fn parse(symbol: &str) -> Option<Self> {
        Some(match symbol {
            "+" => Self::Add,
            "-" => Self::Subtract,
            "*" => Self::Multiply,
            "/" => Self::Divide,
            "%" => Self::Remainder,
            _ => return None,
        })
    }

    pub fn apply(self, kind: Native, a: &Value, b: &Value) -> Result<Value> {
        match (a, b) {
            (Value::Int(a), Value::Int(b)) => self.on_integers(kind, *a, *b),
            (Value::Float(a), Value::Float(b)) => self.on_floats(*a, *b).map(Value::Float),
            _ => Ok(Value::Null),
        }
    }

    fn on_integers(self, kind: Native, a: i64, b: i64) -> Result<Value> {
        let result = match self {
            Self::Divide | Self::Remainder if b == 0 => return Err(division_by_zero()),
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide => a.checked_div(b),
            Self::Remainder => Some(a.wrapping_rem(b)),
        };
        in_range(kind, result)
    }

    fn on_floats(self, a: f64, b: f64) -> Result<f64> {
        let (result, may_be_zero) = match self {
            Self::Divide if b == 0.0 && !a.is_nan() => return Err(division_by_zero()),
            Self::Add => (a + b, true),
            Self::Subtract => (a - b, true),
            Self::Multiply => (a * b, a == 0.0 || b == 0.0),
            Self::Divide => (a / b, a == 0.0 || b.is_infinite()),
            Self::Remainder => return Err(Error::internal("float8 has no remainder")),
        };
        if result.is_infinite() && a.is_finite() && b.is_finite() {
            Err(out_of_range("value out of range: overflow"))
        } else if result == 0.0 && !may_be_zero {
            Err(out_of_range("value out of range: underflow"))
        } else {
            Ok(result)
        }
    }
}

impl Comparison {
    pub fn parse(symbol: &str) -> Option<Self> {
        Some(match symbol {
            "=" => Self::Equal,
            "<>" => Self::Unequal,
            "<" => Self::Less,
            "<=" => Self::AtMost,
            ">" => Self::Greater,
            ">=" => Self::AtLeast,
            _ => return None,
        })
    }

    pub fn needs_order(self) -> bool {
        !matches!(self, Self::Equal | Self::Unequal)
    }

    #[inline(always)]
    pub fn apply(self, a: &Value, b: &Value) -> Value {
        let order = match (a, b) {
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
            (Value::Text(a), Value::Text(b)) => a.cmp(b),
            // NaN equals itself, and is above everything else.
            (Value::Float(a), Value::Float(b)) => {
                a.partial_cmp(b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()))
            }
            _ => return Value::Null,
        };
        Value::Bool(match self {
            Self::Equal => order == Ordering::Equal,
            Self::Unequal => order != Ordering::Equal,
            Self::Less => order == Ordering::Less,
            Self::AtMost => order != Ordering::Greater,
            Self::Greater => order == Ordering::Greater,
            Self::AtLeast => order != Ordering::Less,
        })
    }
}

pub(crate) fn negate(kind: Native, value: &Value) -> Result<Value> {
    match value {
        Value::Int(value) => in_range(kind, value.checked_neg()),
        Value::Float(value) => Ok(Value::Float(-value)),
        _ => Ok(Value::Null),
    }
}

/// A cast from one kind of number to another.
pub(crate) fn convert(to: Native, value: Value) -> Result<Value> {
    const TWO_TO_THE_63: f64 = -(i64::MIN as f64);
    match (value, to) {
        (Value::Int(value), Native::Float8) => Ok(Value::Float(value as f64)),
        (Value::Int(value), _) => in_range(to, Some(value)),
        (Value::Float(value), Native::Int2 | Native::Int4 | Native::Int8) => {
            let rounded = value.round_ties_even();
            let fits = (-TWO_TO_THE_63..TWO_TO_THE_63).contains(&rounded);
            in_range(to, fits.then_some(rounded as i64))
        }
        (value, _) => Ok(value),
    }
}

pub(crate) fn in_range(kind: Native, result: Option<i64>) -> Result<Value> {
    let (fitting, message) = match kind {
        Native::Int2 => (result.filter(|&n| i16::try_from(n).is_ok()), "smallint out of range"),
        Native::Int4 => (result.filter(|&n| i32::try_from(n).is_ok()), "integer out of range"),
        _ => (result, "bigint out of range"),
    };
    fitting.map(Value::Int).ok_or_else(|| out_of_range(message))
}

fn out_of_range(message: &str) -> Error {
    Error::new(SqlState::NUMERIC_VALUE_OUT_OF_RANGE, message)
}

fn division_by_zero() -> Error {
    Error::new(SqlState::DIVISION_BY_ZERO, "division by zero")
}
