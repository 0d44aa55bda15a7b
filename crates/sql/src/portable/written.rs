//! The expressions that a user wrote.

use std::collections::HashMap;
use std::ptr;

use gt_core::{Expr, Piece, Result};

use super::Printer;
use super::value::{Kind, Value};
use crate::tree::Scalar;

/// Some forms repeat their operands, so nesting them multiplies the text.
const LONGEST_EXPRESSION: usize = 1 << 18;

pub type Leaves<'t> = HashMap<*const Expr, &'t Scalar<'t>>;

impl Printer<'_> {
    pub(super) fn written(&mut self, expr: &Expr, leaves: &Leaves) -> Result<Value> {
        gt_core::checkpoint();
        let value = match leaves.get(&ptr::from_ref(expr)) {
            Some(leaf) => self.scalar(leaf)?,
            None => self.own(expr, leaves)?,
        };
        if value.sql.len() > LONGEST_EXPRESSION {
            return self.refuse(format!("an expression of over {LONGEST_EXPRESSION} bytes"));
        }
        Ok(value)
    }

    fn all_written(&mut self, all: Vec<&Expr>, leaves: &Leaves) -> Result<Vec<Value>> {
        all.into_iter().map(|expr| self.written(expr, leaves)).collect()
    }

    fn own(&mut self, expr: &Expr, leaves: &Leaves) -> Result<Value> {
        if let Some(value) = self.over_array(expr, leaves)? {
            return Ok(value);
        }
        let operands = self.all_written(expr.operands(), leaves)?;
        match (expr, &operands[..]) {
            (Expr::Null, _) => Ok(Value::null()),
            (Expr::Bool(value), _) => Ok(Value::truth(*value)),
            (Expr::Number(text), _) => self.number(text),
            (Expr::String(text), _) => Ok(self.string(text)),
            (Expr::Not(_), [a]) => Ok(self.condition(a.clone())?.negated()),
            (Expr::And(_), _) => self.junction("AND", operands),
            (Expr::Or(_), _) => self.junction("OR", operands),
            (Expr::IsNull(_), [a]) => Ok(a.followed_by("IS NULL")),
            (Expr::Prefix(sign, _), [a]) if (sign == "-" || sign == "+") && a.kind.is_number() => {
                Ok(Value::operation(format!("{sign}{}", a.operand()), a.kind.clone()))
            }
            (Expr::Prefix(operator, _), _) => self.refuse(format!("the operator {operator}")),
            (Expr::Binary(operator, ..), [a, b]) => self.binary(operator, a.clone(), b.clone()),
            (Expr::Call(name, _), _) => self.call(name, operands),
            (Expr::Cast(_, ty), [a]) => self.cast(
                a.clone(),
                &ty.to_sql(self.compiler.metamodel, &self.compiler.mapping.schema),
            ),
            (Expr::Case(..), [arms @ .., otherwise]) => {
                self.case(pairs(arms).collect(), otherwise.clone())
            }
            _ => self.form(&shape(expr), operands),
        }
    }

    fn form(&self, shape: &str, operands: Vec<Value>) -> Result<Value> {
        let between = |a: &Value, low: &Value, high: &Value| {
            let bounds = [(">=", low), ("<=", high)];
            let tests =
                bounds.map(|(operator, bound)| self.binary(operator, a.clone(), bound.clone()));
            self.junction("AND", tests.into_iter().collect::<Result<_>>()?)
        };
        match (shape, &operands[..]) {
            ("… IS NOT NULL" | "… IS NOT UNKNOWN", [a]) => Ok(a.followed_by("IS NOT NULL")),
            ("… IS UNKNOWN", [a]) => Ok(a.followed_by("IS NULL")),
            ("… IS TRUE", [a]) => self.is(a.clone(), true),
            ("… IS FALSE", [a]) => self.is(a.clone(), false),
            ("… IS NOT TRUE", [a]) => Ok(self.is(a.clone(), true)?.negated()),
            ("… IS NOT FALSE", [a]) => Ok(self.is(a.clone(), false)?.negated()),
            ("… BETWEEN … AND …", [a, low, high]) => between(a, low, high),
            ("… BETWEEN SYMMETRIC … AND …", [a, b, c]) => {
                self.junction("OR", vec![between(a, b, c)?, between(a, c, b)?])
            }
            ("… COLLATE \"C\"" | "… COLLATE \"POSIX\"", [a]) => {
                Ok(Value { is_bytewise: true, ..self.convert(a.clone(), &Kind::Text)? })
            }
            ("POSITION(… IN …)", [part, text]) => {
                self.call("strpos", vec![text.clone(), part.clone()])
            }
            (
                "… LIKE … ESCAPE …" | "… NOT LIKE … ESCAPE …",
                [text, pattern, Value { literal: Some(escape), .. }],
            ) => {
                let operator = if shape.contains("NOT") { "NOT LIKE" } else { "LIKE" };
                self.like(operator, text.clone(), pattern.clone(), escape.chars().next())
            }
            _ if shape.starts_with("… IN (") => self.membership("IN", operands),
            _ if shape.starts_with("… NOT IN (") => self.membership("NOT IN", operands),
            (_, [subject, arms @ .., otherwise]) if shape.starts_with("CASE … WHEN") => {
                self.choice(subject, pairs(arms), otherwise.clone())
            }
            _ => self.refuse(shape),
        }
    }

    pub(super) fn is(&self, test: Value, truth: bool) -> Result<Value> {
        self.binary("IS NOT DISTINCT FROM", self.condition(test)?, Value::truth(truth))
    }

    /// Forms that search or index an array that is written out. The order of an enum is one.
    fn over_array(&mut self, expr: &Expr, leaves: &Leaves) -> Result<Option<Value>> {
        let [a, b] = expr.operands()[..] else { return Ok(None) };
        let is_array = |it: &Expr| shape(it).starts_with("ARRAY[");
        if !is_array(a) && !is_array(b) {
            return Ok(None);
        }
        let (array, other) = if is_array(a) { (a, b) } else { (b, a) };
        let (items, other) =
            (self.all_written(array.operands(), leaves)?, self.written(other, leaves)?);
        let (mut items, _) = self.unify(items)?;
        let (shape, positions) = (shape(expr), (1..).map(Value::integer));
        let is_search = matches!(expr, Expr::Call(name, _) if name == "array_position")
            && array.operands().iter().all(|it| matches!(it, Expr::String(_)));
        let words: Vec<_> = shape.split(' ').collect();
        Ok(Some(match words[..] {
            _ if is_search => {
                self.choice(&other, items.into_iter().zip(positions), Value::null())?
            }
            ["(…)[…]"] if other.kind.is_integer() => {
                self.choice(&other, positions.zip(items), Value::null())?
            }
            ["…", operator, quantifier @ ("ANY" | "ALL"), "(…)"] if !operator.contains("LIKE") =>
            {
                let tests = items.drain(..).map(|item| self.binary(operator, other.clone(), item));
                let word = if quantifier == "ANY" { "OR" } else { "AND" };
                self.junction(word, tests.collect::<Result<_>>()?)?
            }
            _ => return Ok(None),
        }))
    }
}

/// The text of a form that has no node of its own, with `…` for each operand.
fn shape(expr: &Expr) -> String {
    let Expr::Sql(pieces) = expr else { return String::new() };
    let texts = pieces.iter().map(|piece| match piece {
        Piece::Text(text) => text.as_str(),
        Piece::Operand(_) => "…",
    });
    texts.collect()
}

fn pairs(values: &[Value]) -> impl Iterator<Item = (Value, Value)> {
    values.chunks_exact(2).map(|pair| (pair[0].clone(), pair[1].clone()))
}
