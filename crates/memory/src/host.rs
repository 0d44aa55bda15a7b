//! What the memory engine asks of the database around it.

use std::ops::Range;

use gt_core::{AttrId, End, Error, Result, TypeId};
use gt_run::{Compiled, Key, Row, Scalars, Value, ValueType};

pub trait Host: Scalars {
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

    /// The most rows that a recursion which computes values may have, or 0.
    fn max_steps(&self) -> u64 {
        0
    }

    /// Lets the user cancel. Cheap enough to call every few thousand operations.
    fn check_for_interrupts(&mut self) -> Result<()>;

    fn attribute_type(&mut self, attribute: AttrId) -> Result<ValueType>;

    /// The type of `id(x)`.
    fn key_type(&mut self, family: TypeId) -> Result<ValueType>;

    /// The schema that holds the enums' types, for printing casts.
    fn schema(&self) -> &str;

    /// The column's default, which takes no inputs and is already of the column's type.
    fn compile_default(&mut self, attribute: AttrId) -> Result<Option<Compiled>>;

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
