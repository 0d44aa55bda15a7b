//! Aggregates over the matches of a query.

use gt_core::{AggregateFunction, Error, Result};
use gt_run::Value;

use super::Search;
use crate::arithmetic::in_range;
use crate::budget::{heap_bytes, total_bytes};
use crate::plan::{Fold, Term};
use crate::{Native, Ranking};

/// Below this, neither a sum nor the sum of squares that PostgreSQL's `avg` keeps can overflow.
const MODERATE: f64 = 1e100;

impl Search<'_> {
    /// NULLs are passed over, and without any other value all but `count` are NULL.
    #[inline(never)]
    pub(super) fn aggregate(&mut self, query: usize) -> Result<Value> {
        let queries = self.queries;
        let Some((fold, _)) = &queries[query].fold else {
            return Err(Error::internal("an aggregate has no function"));
        };
        let add = |a, b| a + b;
        match fold {
            Fold::Count => {
                let mut count = 0;
                self.for_each_match(query, |_| {
                    count += 1;
                    Ok(())
                })?;
                Ok(Value::Int(count))
            }
            Fold::Sum(value) => as_bigint(self.reduce(query, value, add)?),
            Fold::Extreme(value, choose) => as_bigint(self.reduce(query, value, *choose)?),
            Fold::WideSum(value, read) => match self.reduce(query, value, add)? {
                Some(total) => self.host.evaluate(*read, &[Value::Text(total.to_string().into())]),
                None => Ok(Value::Null),
            },
            Fold::Float(value, function, compiled) => {
                let values = self.collect(query, value)?;
                fold_floats(*function, &values)
                    .map_or_else(|| self.host.evaluate(*compiled, &values), Ok)
            }
            Fold::Listing(value, compiled) => {
                let (mut values, mut bytes) = (Vec::new(), self.graph.bytes());
                self.for_each_match(query, |search| {
                    values.push(search.operand(value)?);
                    bytes += total_bytes(&values[values.len() - 1..]);
                    search.limit.check(bytes)
                })?;
                self.host.evaluate(*compiled, &values)
            }
            Fold::First(value) => {
                let mut first = Value::Null;
                if let Some(order) = &queries[query].order {
                    self.for_each_in_order(query, (order, 1), &mut |search| {
                        search.operand(value).map(|it| first = it)
                    })?;
                }
                Ok(first)
            }
            Fold::Hosted(value, compiled) => match self.collect(query, value)?.as_slice() {
                [] => Ok(Value::Null),
                values => self.host.evaluate(*compiled, values),
            },
        }
    }

    /// Where an index yields the best match for a `min` or `max` first, the rest are left out.
    fn for_each_that_counts(
        &mut self,
        query: usize,
        mut visit: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let ((machine, frame), indexing) = (&self.machines[query], &self.queries[query].indexing);
        let Some((step, order)) = machine.sorting_step.zip(indexing.order) else {
            return self.for_each_match(query, visit);
        };
        let rank = || frame.places[step].rank();
        frame.places[step].is_indexed.set(false);
        let mut has_match = self.has_match(query)?;
        let best = rank();
        let is_first_best =
            best.is_some() && indexing.sides[order.side].ranking == Some(Ranking::Exact);
        while has_match && rank() == best {
            visit(self)?;
            has_match = !is_first_best && self.has_another_match(query)?;
        }
        Ok(())
    }

    fn reduce(
        &mut self,
        query: usize,
        value: &Term,
        combine: impl Fn(i128, i128) -> i128,
    ) -> Result<Option<i128>> {
        let mut result = None;
        self.for_each_that_counts(query, |search| {
            if let Value::Int(next) = search.operand(value)? {
                result = Some(result.map_or(next.into(), |so_far| combine(so_far, next.into())));
            }
            Ok(())
        })?;
        Ok(result)
    }

    fn collect(&mut self, query: usize, value: &Term) -> Result<Vec<Value>> {
        let (mut values, mut bytes) = (Vec::new(), self.graph.bytes());
        self.for_each_that_counts(query, |search| {
            let value = search.operand(value)?;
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
        AggregateFunction::Count
        | AggregateFunction::CountDistinct
        | AggregateFunction::Collect
        | AggregateFunction::First => return None,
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
