//! Aggregates over the matches of a block.

use gt_lang::model::{Aggregate, AggregateFunction};
use gt_lang::{Error, Result};
use gt_run::Value;

use super::arithmetic::in_range;
use super::{Compiler, Term};
use crate::budget::heap_bytes;
use crate::matcher::Search;
use crate::{Compiled, Native, ValueType};

/// Below this, neither a sum nor the sum of squares that PostgreSQL's `avg` keeps can overflow.
const MODERATE: f64 = 1e100;

/// What is made of a block's matches.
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

impl Search<'_> {
    /// NULLs are passed over, and without any other value all but `count` are NULL.
    #[inline(never)]
    pub(super) fn aggregate(&mut self, block: usize) -> Result<Value> {
        let blocks = self.blocks;
        let Some((fold, _)) = &blocks[block].fold else {
            return Err(Error::internal("an aggregate has no function"));
        };
        let add = |a, b| a + b;
        match fold {
            Fold::Count => {
                let mut count = 0;
                self.for_each_match(block, |_| {
                    count += 1;
                    Ok(())
                })?;
                Ok(Value::Int(count))
            }
            Fold::Sum(value) => as_bigint(self.reduce(block, value, add)?),
            Fold::Extreme(value, choose) => as_bigint(self.reduce(block, value, *choose)?),
            Fold::WideSum(value, read) => match self.reduce(block, value, add)? {
                Some(total) => self.host.evaluate(*read, &[Value::Text(total.to_string().into())]),
                None => Ok(Value::Null),
            },
            Fold::Float(value, function, compiled) => {
                let values = self.collect(block, value)?;
                fold_floats(*function, &values)
                    .map_or_else(|| self.host.evaluate(*compiled, &values), Ok)
            }
            Fold::Hosted(value, compiled) => match self.collect(block, value)?.as_slice() {
                [] => Ok(Value::Null),
                values => self.host.evaluate(*compiled, values),
            },
        }
    }

    fn reduce(
        &mut self,
        block: usize,
        value: &Term,
        combine: impl Fn(i128, i128) -> i128,
    ) -> Result<Option<i128>> {
        let mut result = None;
        self.for_each_match(block, |search| {
            if let Value::Int(next) = search.evaluate(value)? {
                result = Some(result.map_or(next.into(), |so_far| combine(so_far, next.into())));
            }
            Ok(())
        })?;
        Ok(result)
    }

    fn collect(&mut self, block: usize, value: &Term) -> Result<Vec<Value>> {
        let (mut values, mut bytes) = (Vec::new(), self.graph.bytes());
        self.for_each_match(block, |search| {
            let value = search.evaluate(value)?;
            if !value.is_null() {
                bytes += size_of::<Value>() + heap_bytes(&value);
                values.push(value);
            }
            search.limit.check(bytes)
        })?;
        Ok(values)
    }
}

/// `None` unless all the values are moderate.
fn fold_floats(function: AggregateFunction, values: &[Value]) -> Option<Value> {
    let floats = values.iter().filter_map(|value| match *value {
        Value::Float(float) if float.abs() < MODERATE => Some(float),
        _ => None,
    });
    if floats.clone().count() < values.len() {
        return None;
    }
    let result = match function {
        AggregateFunction::Count => return None,
        AggregateFunction::Sum => floats.reduce(|a, b| a + b),
        AggregateFunction::Min => floats.reduce(|a, b| if a < b { a } else { b }),
        AggregateFunction::Max => floats.reduce(|a, b| if a > b { a } else { b }),
        // PostgreSQL's total starts from 0, so it is never -0.
        AggregateFunction::Avg => {
            floats.reduce(|a, b| a + b).map(|sum| (0.0 + sum) / values.len() as f64)
        }
    };
    Some(result.map_or(Value::Null, Value::Float))
}

fn as_bigint(total: Option<i128>) -> Result<Value> {
    let Some(total) = total else { return Ok(Value::Null) };
    in_range(Native::Int8, i64::try_from(total).ok())
}
