//! The values and conditions that gt itself writes, and placeholders.

use std::ptr;

use gt_core::{Error, Result};

use super::Printer;
use super::value::{Kind, Value};
use crate::tree::{Scalar, Select};

const INPUTS: &str = "gt_arguments";

impl Printer<'_> {
    pub(super) fn scalar(&mut self, scalar: &Scalar) -> Result<Value> {
        Ok(match scalar {
            Scalar::Null => Value::null(),
            Scalar::Bool(value) => Value::truth(*value),
            Scalar::Integer(value) => Value::integer(*value),
            Scalar::Text(text) => self.string(text).of_kind(Kind::Text),
            Scalar::Column { alias, name } => self.column(alias, name)?,
            Scalar::Input(position, ty) => self.input(*position, ty.as_deref().unwrap_or_default()),
            Scalar::Cast(value, ty) => {
                let value = self.scalar(value)?;
                self.cast(value, ty)?
            }
            Scalar::Array(all) | Scalar::JsonArray(all) => {
                let parts = self.scalars(all)?;
                self.json_array(&parts)?
            }
            Scalar::Json(value) => {
                let value = self.scalar(value)?;
                let array = self.json_array(std::slice::from_ref(&value))?.sql;
                let sqlite = format!("json_quote({})", value.sql);
                let mysql = format!("json_extract({array}, '$[0]')");
                Value::atom(self.dialect.either(sqlite, mysql), Kind::Json)
            }
            Scalar::Successor(value) => {
                let value = self.scalar(value)?;
                self.arithmetic("+", value, Value::integer(1))?
            }
            Scalar::Equal(a, b) => self.relate("=", a, b)?,
            Scalar::AtLeast(a, b) => self.relate(">=", a, b)?,
            Scalar::Between(..) => return Err(gt_core::Error::internal("only views test a range")),
            Scalar::NoneOf(value, others) => self.none_of(value, others)?,
            Scalar::Not(test) => match &**test {
                Scalar::IsNull(value) => self.scalar(value)?.followed_by("IS NOT NULL"),
                test => self.test(test)?.negated(),
            },
            Scalar::IsNull(value) => self.scalar(value)?.followed_by("IS NULL"),
            Scalar::IsTrue(test) => {
                let test = self.scalar(test)?;
                self.is(test, true)?
            }
            Scalar::DefaultCollation(value) => self.scalar(value)?,
            Scalar::And(all) | Scalar::Or(all) => {
                let parts = self.scalars(all)?;
                self.junction(if matches!(scalar, Scalar::And(_)) { "AND" } else { "OR" }, parts)?
            }
            Scalar::Case(arms, otherwise) => {
                let arms =
                    arms.iter().map(|(when, then)| Ok((self.scalar(when)?, self.scalar(then)?)));
                let (arms, otherwise) = (arms.collect::<Result<_>>()?, self.scalar(otherwise)?);
                self.case(arms, otherwise)?
            }
            Scalar::Coalesce(all) => {
                let values = self.scalars(all)?;
                self.coalesce(values)?
            }
            Scalar::Exists(select) => Value::test(format!("EXISTS {}", self.subquery(select)?.sql)),
            Scalar::NotExists(select) => {
                Value::test(format!("NOT EXISTS {}", self.subquery(select)?.sql))
            }
            Scalar::Subquery(select) => self.subquery(select)?,
            Scalar::Aggregate { function, value, filter } => {
                let mut value = value.as_ref().map(|value| self.scalar(value)).transpose()?;
                if let Some(filter) = filter {
                    let arm = (self.scalar(filter)?, value.unwrap_or_else(|| Value::integer(1)));
                    value = Some(self.case(vec![arm], Value::null())?);
                }
                self.aggregate(*function, value)?
            }
            Scalar::Written(expr, leaves) => {
                let leaves = leaves.iter().map(|(part, leaf)| (ptr::from_ref(*part), leaf));
                self.written(expr, &leaves.collect())?
            }
            Scalar::ArrayOf(_)
            | Scalar::Alike(..)
            | Scalar::Qualified(..)
            | Scalar::Least(_)
            | Scalar::Record(_) => {
                return self.refuse("a call, an order or a list of values".to_owned());
            }
            Scalar::Row(_) | Scalar::RowNumber(_) => {
                return Err(Error::internal("a match query holds a part of a rewrite"));
            }
        })
    }

    pub(super) fn scalars(&mut self, all: &[Scalar]) -> Result<Vec<Value>> {
        all.iter().map(|one| self.scalar(one)).collect()
    }

    pub(super) fn test(&mut self, test: &Scalar) -> Result<Value> {
        let value = self.scalar(test)?;
        self.condition(value)
    }

    fn relate(&mut self, operator: &str, a: &Scalar, b: &Scalar) -> Result<Value> {
        if let (Scalar::Row(a), Scalar::Row(b)) = (a, b) {
            let tests = a.iter().zip(b).map(|(a, b)| self.relate(operator, a, b));
            let tests = tests.collect::<Result<_>>()?;
            return self.junction(if operator == "<>" { "OR" } else { "AND" }, tests);
        }
        let (a, b) = (self.scalar(a)?, self.scalar(b)?);
        self.binary(operator, a, b)
    }

    fn none_of(&mut self, value: &Scalar, others: &[Scalar]) -> Result<Value> {
        if others.len() == 1 || matches!(value, Scalar::Row(_)) {
            let tests = others.iter().map(|other| self.relate("<>", value, other));
            let tests = tests.collect::<Result<_>>()?;
            return self.junction("AND", tests);
        }
        let values = [vec![self.scalar(value)?], self.scalars(others)?].concat();
        self.membership("NOT IN", values)
    }

    fn json_array(&self, parts: &[Value]) -> Result<Value> {
        match parts
            .iter()
            .find(|it| matches!(it.kind, Kind::Bool | Kind::Timestamp | Kind::Other(_)))
        {
            Some(part) => self.refuse(format!("{} as a part of a key", part.kind)),
            None => Ok(Value::call("json_array", parts, Kind::Json)),
        }
    }

    fn subquery(&mut self, select: &Select) -> Result<Value> {
        let (query, values) = self.deeper(|printer| printer.select(select))?;
        let kind = values.first().map_or(Kind::Null, |value| value.kind.clone());
        Ok(Value::atom(self.indent.parenthesized(&query), kind).collated_as(&values))
    }

    /// MySQL's placeholders have no numbers, so each is written once, ahead of the query.
    pub(super) fn declare_inputs(&mut self, types: &[String]) -> Result<()> {
        let kinds: Vec<_> = types.iter().map(|ty| self.kind_of(ty)).collect();
        if let Some(kind) = kinds.iter().find(|kind| matches!(kind, Kind::Other(_))) {
            return self.refuse(format!("a parameter of type {kind}"));
        }
        if !self.is_sqlite() && !kinds.is_empty() {
            let item = |(kind, number)| format!("{} AS p{number}", self.native_cast("?", kind).sql);
            let items = self.indent.wrap(kinds.iter().zip(1..).map(item));
            self.common
                .push(format!("{} AS (SELECT {items})", self.common_name(INPUTS.to_owned())));
        }
        Ok(())
    }

    fn input(&self, position: usize, ty: &str) -> Value {
        let (number, kind) = (position + 1, self.kind_of(ty));
        if self.is_sqlite() {
            return self.native_cast(&format!("?{number}"), &kind);
        }
        Value::atom(
            format!("(SELECT p{number} FROM {})", self.common_name(INPUTS.to_owned())),
            kind,
        )
    }
}
