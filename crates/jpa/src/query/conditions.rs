//! Expressions that are true, false or unknown. In JPQL they are not values.

use gt_core::{Aggregate, AggregateFunction, Expr, Piece, Query, Result};

use super::values::{Form, Value, refusal};
use super::{Builder, all, any, truth};
use crate::kind::Kind;
use crate::unsupported;

const COMPARISONS: [&str; 6] = ["=", "<>", "<", "<=", ">", ">="];

impl Builder<'_> {
    pub(super) fn condition(&mut self, expr: &Expr) -> Result<String> {
        gt_core::checkpoint();
        Ok(match expr {
            Expr::Bool(value) => truth(*value),
            Expr::And(operands) => all(self.conditions(operands)?),
            Expr::Or(operands) => any(self.conditions(operands)?),
            Expr::Not(operand) => format!("NOT ({})", self.condition(operand)?),
            Expr::Exists(query) => format!("EXISTS {}", self.matches(query)?),
            Expr::Is(variable, types) => self.type_test(*variable, types)?,
            Expr::Same(a, b) if self.can_meet(*a, *b) => {
                format!("{}.id = {}.id", self.alias_of(*a)?, self.alias_of(*b)?)
            }
            Expr::Same(..) => truth(false),
            Expr::IsNull(operand) => match self.value(operand)? {
                Value { form: Form::Field, text, .. } => format!("{text} IS NULL"),
                _ => return Err(unsupported("\"is null\" on anything but an attribute")),
            },
            Expr::Binary(operator, a, b) if COMPARISONS.contains(&&**operator) => {
                self.comparison(operator, a, b)?
            }
            Expr::Binary(operator, a, b) if operator == "LIKE" || operator == "NOT LIKE" => {
                let (text, pattern) = (self.text(a, operator)?, self.value(b)?);
                if pattern.kind != Kind::Text
                    || matches!(pattern.form, Form::Field | Form::Computed)
                {
                    return Err(unsupported("LIKE with a computed pattern"));
                }
                // PostgreSQL has this escape character by default, and JPQL none.
                format!("{text} {operator} {} ESCAPE '\\'", pattern.text)
            }
            Expr::Sql(pieces) => self.membership(expr, pieces)?,
            _ => format!("{} = TRUE", self.value(expr)?.text),
        })
    }

    fn conditions(&mut self, operands: &[Expr]) -> Result<Vec<String>> {
        operands.iter().map(|operand| self.condition(operand)).collect()
    }

    pub(super) fn matches(&mut self, query: &Query) -> Result<String> {
        self.subquery(|inner| {
            inner.search(query)?;
            inner.filter(query)?;
            Ok(inner.any_id())
        })
    }

    /// `IN` as equalities, which take any operands.
    fn membership(&mut self, expr: &Expr, pieces: &[Piece]) -> Result<String> {
        let [Piece::Operand(subject), Piece::Text(word), ..] = pieces else {
            return Err(refusal(expr));
        };
        let (operator, combine): (_, fn(_) -> _) = match word.as_str() {
            " IN (" => ("=", any),
            " NOT IN (" => ("<>", all),
            _ => return Err(refusal(expr)),
        };
        let members = expr.operands().into_iter().skip(1);
        let tests = members.map(|member| self.comparison(operator, subject, member));
        tests.collect::<Result<_>>().map(combine)
    }

    fn comparison(&mut self, operator: &str, a: &Expr, b: &Expr) -> Result<String> {
        if let Some(test) = self.enum_order(operator, a, b)? {
            return Ok(test);
        }
        let [a, b] = [a, b].map(|operand| match operand {
            Expr::Aggregate(aggregate) => self.aggregate(aggregate),
            _ => self.value(operand),
        });
        let [a, b] = Value::pair(a?, b?)?;
        if matches!(a.kind, Kind::Boolean | Kind::Bytes) && !["=", "<>"].contains(&operator) {
            return Err(unsupported(format!("operator {operator} on booleans or bytes")));
        }
        Ok(format!("{} {operator} {}", a.text, b.text))
    }

    /// The lowering orders an enum by positions. Against a constant, that is a list of its values.
    fn enum_order(&mut self, operator: &str, a: &Expr, b: &Expr) -> Result<Option<String>> {
        let (position, digits, is_flipped) = match (a, b) {
            (position, Expr::Number(digits)) => (position, digits, false),
            (Expr::Number(digits), position) => (position, digits, true),
            _ => return Ok(None),
        };
        let (Some((declared, subject @ Expr::Attribute(..))), Ok(bound)) =
            (gt_lang::ranked(self.metamodel, position), digits.parse::<usize>())
        else {
            return Ok(None);
        };
        let mut tests = Vec::new();
        for (position, value) in (1..).zip(&declared.values) {
            let order = if is_flipped { bound.cmp(&position) } else { position.cmp(&bound) };
            if operator.contains(['<', '=', '>'][(order as isize + 1) as usize]) {
                tests.push(self.comparison("=", subject, &Expr::String(value.clone()))?);
            }
        }
        // Unlike plain false, this is unknown for NULL.
        if tests.is_empty() {
            tests.push(self.comparison("<>", subject, subject)?);
        }
        Ok(Some(any(tests)))
    }

    fn aggregate(&mut self, Aggregate { function, query, value }: &Aggregate) -> Result<Value> {
        let (name, mut kind) = (function.as_str(), Kind::Long);
        let text = self.subquery(|inner| {
            inner.search(query)?;
            inner.filter(query)?;
            let argument = match value {
                None => inner.any_id(),
                Some(read @ (Expr::Attribute(variable, _) | Expr::Id(variable)))
                    if query.declares(*variable) =>
                {
                    let argument = inner.value(read)?;
                    kind = match function {
                        AggregateFunction::Min | AggregateFunction::Max => argument.kind,
                        _ => argument.kind.max(Kind::Decimal),
                    };
                    argument.text
                }
                Some(_) => {
                    let what = format!("{name} of anything but an attribute of its pattern");
                    return Err(unsupported(what));
                }
            };
            Ok(format!("{}({argument})", name.to_ascii_uppercase()))
        })?;
        Ok(Value { text, kind, form: Form::Computed })
    }
}
