//! The order of matches, for an engine that sorts them itself.

use std::cmp::Ordering;

use gt_core::{Error, Result, SortKey, SqlState};

use crate::{Scalars, Value, ValueType};

/// A [`SortKey`] whose type is known.
#[derive(Clone, Copy)]
pub struct Direction {
    pub ty: ValueType,
    is_descending: bool,
    nulls_first: bool,
}

impl Direction {
    pub fn new(key: &SortKey, ty: ValueType) -> Self {
        Self { ty, is_descending: key.is_descending, nulls_first: key.nulls_first }
    }
}

/// Each list starts with a value for each direction.
#[inline]
pub fn compare_keys(
    directions: &[Direction],
    a: &[Value],
    b: &[Value],
    scalars: &mut dyn Scalars,
) -> Result<Ordering> {
    for (direction, (a, b)) in directions.iter().zip(a.iter().zip(b)) {
        let ordering = match (a.is_null(), b.is_null()) {
            (false, false) if direction.is_descending => direction.ty.compare(b, a, scalars)?,
            (false, false) => direction.ty.compare(a, b, scalars)?,
            (a, b) if direction.nulls_first => b.cmp(&a),
            (a, b) => a.cmp(&b),
        };
        if ordering.is_ne() {
            return Ok(ordering);
        }
    }
    Ok(Ordering::Equal)
}

/// The number of matches that a limit of this value lets through.
pub fn row_limit(limit: &Value) -> Result<usize> {
    let Value::Int(count) = *limit else { return Ok(usize::MAX) };
    usize::try_from(count)
        .map_err(|_| Error::new(SqlState::INVALID_ROW_COUNT_IN_LIMIT, "LIMIT must not be negative"))
}
