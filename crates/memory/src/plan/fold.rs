//! How an aggregate is computed.

use gt_core::{Aggregate, AggregateFunction, Result};

use super::{Compiler, Term};
use crate::{Compiled, Native, ValueType};

/// What is made of a query's matches.
pub(crate) enum Fold {
    Count,
    /// Of `smallint` or `integer`, as a `bigint`.
    Sum(Term),
    /// Of `bigint`. The host reads the digits of the total as a `numeric`.
    WideSum(Term, Compiled),
    /// `min` or `max` of integers.
    Extreme(Term, fn(i128, i128) -> i128),
    /// Of `float8`. The host takes over where a value is so large that a total might overflow.
    Float(Term, AggregateFunction, Compiled),
    Hosted(Term, Compiled),
    /// `collect` and the count of different values, which take NULLs and have a result without a match.
    Listing(Term, Compiled),
    First(Term),
}

impl Compiler<'_> {
    pub(super) fn fold(&mut self, aggregate: &Aggregate) -> Result<(Fold, ValueType)> {
        let Some(value) = &aggregate.value else { return Ok((Fold::Count, self.builtins.int8)) };
        let (value, ty) = self.typed(value)?;
        let is_integer = matches!(ty.native, Native::Int2 | Native::Int4 | Native::Int8);
        Ok(match (aggregate.function, self.builtin(ty.native).filter(|_| is_integer)) {
            (AggregateFunction::Sum, Some(_)) if ty.native == Native::Int8 => {
                let sql = "CAST($1 AS numeric)";
                let read = self.host.compile(Some(self.rule), sql, &[self.builtins.text], None)?;
                (Fold::WideSum(value, read), read.result)
            }
            (AggregateFunction::Sum, Some(_)) => (Fold::Sum(value), self.builtins.int8),
            (AggregateFunction::Min, Some(ty)) => (Fold::Extreme(value, i128::min), ty),
            (AggregateFunction::Max, Some(ty)) => (Fold::Extreme(value, i128::max), ty),
            (AggregateFunction::First, _) => (Fold::First(value), ty),
            (function @ (AggregateFunction::Collect | AggregateFunction::CountDistinct), _) => {
                let compiled = self.host.compile_aggregate(self.rule, function, ty)?;
                (Fold::Listing(value, compiled), compiled.result)
            }
            (function, _) => {
                let compiled = self.host.compile_aggregate(self.rule, function, ty)?;
                let fold = match ty.native {
                    Native::Float8 => Fold::Float(value, function, compiled),
                    _ => Fold::Hosted(value, compiled),
                };
                (fold, compiled.result)
            }
        })
    }
}
