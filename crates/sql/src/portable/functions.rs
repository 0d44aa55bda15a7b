//! The functions and aggregates that can be given PostgreSQL's meaning.

use gt_core::{AggregateFunction, Result};

use super::Printer;
use super::value::{Kind, Value};

/// `greatest` is written in a size that is the square of this.
const MOST_EXTREME_ARGUMENTS: usize = 16;

impl Printer<'_> {
    pub(super) fn call(&self, name: &str, arguments: Vec<Value>) -> Result<Value> {
        let are_texts = arguments.iter().all(|it| matches!(it.kind, Kind::Text | Kind::Null));
        let native = |sqlite, mysql, kind| {
            Ok(Value::call(self.dialect.either(sqlite, mysql), &arguments, kind))
        };
        match (name.trim_matches('"'), &arguments[..]) {
            ("coalesce", [_, ..]) => self.coalesce(arguments),
            ("nullif", [a, b])
                if a.kind == b.kind
                    || b.literal.is_some()
                    || a.kind.is_whole() && b.kind.is_whole() =>
            {
                let same = self.binary("=", a.clone(), b.clone())?;
                let kind = if a.kind.is_integer() && b.kind.is_integer() {
                    a.kind.clone()
                } else {
                    self.unify(arguments.clone())?.1
                };
                Ok(self.case(vec![(same, Value::null())], a.clone())?.of_kind(kind))
            }
            ("greatest", [_, ..]) => {
                self.extreme(self.dialect.either("max", "greatest"), arguments)
            }
            ("least", [_, ..]) => self.extreme(self.dialect.either("min", "least"), arguments),
            ("abs", [a]) if a.kind.is_number() => native("abs", "abs", a.kind.clone()),
            ("mod", [a, b]) => self.arithmetic("%", a.clone(), b.clone()),
            ("length" | "char_length" | "character_length", [_]) if are_texts => {
                native("length", "char_length", Kind::Integer)
            }
            ("btrim", [_]) if are_texts => native("trim", "trim", Kind::Text),
            ("ltrim", [_]) if are_texts => native("ltrim", "ltrim", Kind::Text),
            ("rtrim", [_]) if are_texts => native("rtrim", "rtrim", Kind::Text),
            ("replace", [_, _, with]) if are_texts => {
                // SQLite overlooks a NULL replacement where there is nothing to look for.
                let replaced = native("replace", "replace", Kind::Text)?;
                self.case(vec![(with.followed_by("IS NULL"), Value::null())], replaced)
            }
            ("strpos", [_, _]) if are_texts => native("instr", "instr", Kind::Integer),
            ("starts_with", [_, _]) if are_texts => {
                Ok(native("instr", "instr", Kind::Integer)?.followed_by("= 1"))
            }
            // Both count a start below 1 from the end.
            ("substr" | "substring", [text, bounds @ ..])
                if text.kind == Kind::Text
                    && (1..=2).contains(&bounds.len())
                    && bounds.iter().all(is_positive_constant) =>
            {
                native("substr", "substr", Kind::Text)
            }
            ("left", [text, count]) if text.kind == Kind::Text && is_positive_constant(count) => {
                Ok(Value::call(
                    "substr",
                    &[text.clone(), Value::integer(1), count.clone()],
                    Kind::Text,
                ))
            }
            ("concat", [_, ..]) if arguments.iter().all(|it| it.kind != Kind::Bool) => {
                let part =
                    |it| self.coalesce(vec![self.convert(it, &Kind::Text)?, self.string("")]);
                self.concatenate(arguments.into_iter().map(part).collect::<Result<_>>()?)
            }
            _ => {
                let kinds: Vec<_> = arguments.iter().map(|it| it.kind.to_string()).collect();
                self.refuse(format!("this call of {name}({})", kinds.join(", ")))
            }
        }
    }

    /// PostgreSQL skips NULLs, so each argument falls back on the others.
    fn extreme(&self, name: &str, arguments: Vec<Value>) -> Result<Value> {
        if arguments.len() > MOST_EXTREME_ARGUMENTS {
            return self
                .refuse(format!("greatest or least of over {MOST_EXTREME_ARGUMENTS} values"));
        }
        let (mut values, kind) = self.comparable(arguments, true)?;
        if values.len() == 1 {
            return Ok(values.remove(0));
        }
        let count = values.len();
        let rotation = |_| {
            values.rotate_left(1);
            Value::call("coalesce", &values, kind.clone())
        };
        let rotations: Vec<_> = (0..count).map(rotation).collect();
        Ok(Value::call(name, &rotations, kind))
    }

    pub(super) fn aggregate(
        &self,
        function: AggregateFunction,
        value: Option<Value>,
    ) -> Result<Value> {
        let name = function.as_str();
        let Some(value) = value else { return Ok(Value::atom("count(*)", Kind::Bigint)) };
        let (value, kind) = match (function, value.kind.clone()) {
            (AggregateFunction::Count, _) => (value, Kind::Bigint),
            (AggregateFunction::Min | AggregateFunction::Max, _) => {
                let (mut values, kind) = self.comparable(vec![value], true)?;
                (values.remove(0), kind)
            }
            (_, Kind::Float) => (value, Kind::Float),
            (AggregateFunction::Sum, Kind::Integer) => (value, Kind::Bigint),
            (AggregateFunction::Sum, Kind::Bigint | Kind::Whole) => (value, Kind::Whole),
            (AggregateFunction::Sum, Kind::Decimal) if !self.is_sqlite() => (value, Kind::Decimal),
            // MySQL would keep four decimals of an average of integers.
            (AggregateFunction::Avg, kind) if kind.is_whole() => {
                (self.convert(value, &Kind::Float)?, Kind::Mean)
            }
            (_, kind) => return self.refuse(format!("{name} of {kind}")),
        };
        Ok(Value::call(name, &[value], kind))
    }
}

fn is_positive_constant(value: &Value) -> bool {
    value.kind == Kind::Integer && value.sql.parse().is_ok_and(|number: i32| number > 0)
}
