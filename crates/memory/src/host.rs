//! What the memory engine asks of the database around it.

use std::cmp::Ordering;
use std::ops::Range;

use gt_core::{AggregateFunction, AttrId, End, Error, Result, Rule, ScalarType, TypeId};
use gt_run::{Key, Row, Value};

pub trait Host {
    /// Visits each element of the type, subtypes' too, in any order, with attributes that the type
    /// itself declares.
    fn scan(
        &mut self,
        ty: TypeId,
        attributes: &[AttrId],
        visit: &mut dyn FnMut(Row<'_>) -> Result<()>,
    ) -> Result<()>;

    /// Between one and `wanted` unused ids, above all that it gave before.
    fn reserve_ids(&mut self, wanted: u32) -> Result<Range<i64>>;

    /// Adds to a constraint's error what broke it: an edge's ends, and attributes' values.
    fn describe_violation(
        &mut self,
        violation: Error,
        _table: TypeId,
        _ends: &[(End, Key)],
        _values: &[(AttrId, &Value)],
    ) -> Error {
        violation
    }

    /// Lets the user cancel. Cheap enough to call every few thousand operations.
    fn check_for_interrupts(&mut self) -> Result<()>;

    fn attribute_type(&mut self, attribute: AttrId) -> Result<ValueType>;

    /// The type of `id(x)`.
    fn key_type(&mut self, family: TypeId) -> Result<ValueType>;

    fn resolve_type(&mut self, rule: Option<&Rule>, ty: &ScalarType) -> Result<ValueType>;

    /// The schema that holds the enums' types, for printing casts.
    fn schema(&self) -> &str;

    /// Prepares a scalar SQL expression over `$1`, `$2`…, with names as the rule sees them.
    /// With `assign_to`, the value is converted and checked as it would be for such a column.
    fn compile(
        &mut self,
        rule: Option<&Rule>,
        sql: &str,
        inputs: &[ValueType],
        assign_to: Option<ValueType>,
    ) -> Result<Compiled>;

    /// The column's default, which takes no inputs and is already of the column's type.
    fn compile_default(&mut self, attribute: AttrId) -> Result<Option<Compiled>>;

    fn evaluate(&mut self, expression: Compiled, inputs: &[Value]) -> Result<Value>;

    /// Prepares an aggregate over values of one type. [`Host::evaluate`] takes any number of them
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

    /// The type in which values of these two are compared, where that is certain. Asked only where
    /// they are not both native.
    fn common_type(&mut self, _a: ValueType, _b: ValueType) -> Option<ValueType> {
        None
    }

    /// Whether [`Host::rank`] takes the type's values.
    fn ranking(&mut self, _ty: ValueType) -> Option<Ranking> {
        None
    }

    /// A number that is no greater for a lesser value, and the same for an equal one.
    fn rank(&mut self, _ty: ValueType, _value: &Value) -> Result<Value> {
        Err(Error::internal("the type has no ranking"))
    }

    /// As [`gt_run::Resolver::compare`].
    fn compare(&mut self, _attribute: AttrId, _a: &Value, _b: &Value) -> Result<Ordering> {
        Err(Error::internal("the host cannot order values"))
    }

    /// As [`gt_run::Resolver::sum`].
    fn sum(&mut self, _attribute: AttrId, _values: &[Value]) -> Result<Value> {
        Err(Error::internal("the host cannot add values"))
    }

    /// Whether a foreign key points at one of these stored rows of an adopted edge table.
    fn is_referred_to(&mut self, _ty: TypeId, _keys: &[Key]) -> Result<bool> {
        Ok(false)
    }

    /// Tells the user, unless the call has given a warning already.
    fn warn(&mut self, _warning: Error) {}

    /// The constraints of the type's own table, gt's and the user's alike. They bind subtypes too.
    fn constraints(&mut self, ty: TypeId) -> Result<Vec<Constraint>>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ranking {
    /// Only equal values have the same rank.
    Exact,
    Coarse,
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

/// Must hold after every rewrite.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub requirement: Requirement,
    /// What PostgreSQL would report.
    pub violation: Error,
}

#[derive(Clone, Debug)]
pub enum Requirement {
    NotNull(AttrId),
    /// No two elements agree in all of these, unless one of the values is NULL.
    Unique {
        ends: Vec<End>,
        attributes: Vec<AttrId>,
    },
    /// The expression, over these attributes, is not false.
    Check(Compiled, Vec<AttrId>),
    /// The first attribute is always the expression's value over the others. It cannot be violated,
    /// and the table computes it again when the row is stored.
    Generated(AttrId, Compiled, Vec<AttrId>),
}
