//! What gt leaves to PostgreSQL of the types of values, and of calculating with them.

use std::cmp::Ordering;

use gt_core::{AggregateFunction, Result, Rule, ScalarType};

use crate::Value;

pub trait Scalars {
    fn resolve_type(&mut self, rule: Option<&Rule>, ty: &ScalarType) -> Result<ValueType>;

    /// Prepares a scalar SQL expression over `$1`, `$2`…, with names as the rule sees them.
    /// With `assign_to`, the value is converted and checked as it would be for such a column.
    fn compile(
        &mut self,
        rule: Option<&Rule>,
        sql: &str,
        inputs: &[ValueType],
        assign_to: Option<ValueType>,
    ) -> Result<Compiled>;

    fn evaluate(&mut self, expression: Compiled, inputs: &[Value]) -> Result<Value>;

    /// Prepares an aggregate over values of one type. [`Scalars::evaluate`] takes any number of them
    /// as its inputs.
    fn compile_aggregate(
        &mut self,
        rule: &Rule,
        function: AggregateFunction,
        input: ValueType,
    ) -> Result<Compiled>;

    /// Whether two values that differ in representation are equal, as numeric 1.0 and 1.00 are.
    fn are_equal(&mut self, ty: ValueType, a: &Value, b: &Value) -> Result<bool>;

    /// A hash that equal values share.
    fn hash(&mut self, ty: ValueType, value: &Value) -> Result<u64>;

    /// As `ORDER BY` has it. Neither value is NULL.
    fn compare(&mut self, ty: ValueType, a: &Value, b: &Value) -> Result<Ordering>;
}

/// A PostgreSQL type with its modifier and collation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ValueType {
    /// The host's own name for it.
    pub id: u32,
    pub native: Native,
    /// Every value of the native kind is a value of this type: it has no length limit or domain.
    pub is_plain: bool,
}

/// The types whose values the engine can read. Of a domain, it is that of the base type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Native {
    Bool,
    Int2,
    Int4,
    Int8,
    Float8,
    /// `text` or `varchar` in a deterministic collation: equal exactly when the bytes are.
    Text,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Compiled {
    pub id: u32,
    pub result: ValueType,
    /// It may give another value for the same inputs within one call, as `random()` does.
    pub is_volatile: bool,
}

impl ValueType {
    /// Whether equal values have the same representation.
    pub fn has_one_spelling(self) -> bool {
        !matches!(self.native, Native::Float8 | Native::Other)
    }

    /// As [`Scalars::compare`], which is asked only where it must be.
    #[inline]
    pub fn compare(self, a: &Value, b: &Value, scalars: &mut dyn Scalars) -> Result<Ordering> {
        match (a, b) {
            (Value::Int(a), Value::Int(b)) => Ok(a.cmp(b)),
            (Value::Float(a), Value::Float(b)) => Ok(compare_floats(*a, *b)),
            _ if a == b => Ok(Ordering::Equal),
            _ => scalars.compare(self, a, b),
        }
    }
}

/// As in PostgreSQL, NaN equals itself and is above all else.
#[inline]
pub fn compare_floats(a: f64, b: f64) -> Ordering {
    a.partial_cmp(&b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()))
}
