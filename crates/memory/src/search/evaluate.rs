//! Evaluates terms over the current bindings.

use gt_core::{Error, Result};
use gt_run::{Key, Value};
use smallvec::SmallVec;

use super::Search;
use crate::arithmetic::{convert, negate};
use crate::plan::Term;

/// Longer text is left to the host, which knows the limits.
const SHORT_TEXT: usize = 4096;

impl Search<'_> {
    /// Whether a condition is true, and so neither false nor NULL.
    #[inline(never)]
    pub fn holds(&mut self, condition: &Term) -> Result<bool> {
        if let Term::Compare(comparison, operands) = condition {
            let (a, b) = (self.operand(&operands[0])?, self.operand(&operands[1])?);
            return Ok(matches!(comparison.apply(&a, &b), Value::Bool(true)));
        }
        Ok(matches!(self.evaluate(condition)?, Value::Bool(true)))
    }

    /// As `evaluate`, but the commonest terms take no call.
    #[inline(always)]
    pub(super) fn operand(&mut self, term: &Term) -> Result<Value> {
        match *term {
            Term::Constant(Value::Int(number)) => Ok(Value::Int(number)),
            Term::KeyColumn(variable, 0) if self.graph.has_only_ids() => {
                Ok(Value::Int(self.graph.id(self.bound(variable))))
            }
            Term::Attribute(variable, id) => Ok(self.graph.value(self.bound(variable), id).clone()),
            _ => self.evaluate(term),
        }
    }

    #[inline(always)]
    pub fn evaluate_into(&mut self, terms: &[Term], values: &mut Vec<Value>) -> Result<()> {
        if terms.is_empty() && values.is_empty() {
            Ok(())
        } else {
            self.replace_values(terms, values)
        }
    }

    #[inline(never)]
    fn replace_values(&mut self, terms: &[Term], values: &mut Vec<Value>) -> Result<()> {
        values.clear();
        for term in terms {
            values.push(self.operand(term)?);
        }
        Ok(())
    }

    pub fn evaluate(&mut self, term: &Term) -> Result<Value> {
        Ok(match term {
            Term::Constant(value) => value.clone(),
            Term::Parameter(id) => match self.parameters.get(id.index()) {
                Some(value) => value.clone(),
                None => return Err(Error::internal("a parameter has no argument")),
            },
            Term::Value(variable) => self.callees.value(*variable),
            Term::Attribute(variable, attribute) => {
                self.graph.value(self.bound(*variable), *attribute).clone()
            }
            Term::KeyColumn(variable, position) => match self.graph.key(self.bound(*variable)) {
                Key::Int(id) if *position == 0 => Value::Int(id),
                key => key.column(*position),
            },
            Term::ByType(variable, values) => {
                values[self.graph.type_of(self.bound(*variable)).index()].clone()
            }
            Term::Same(a, b) => Value::Bool(self.bound(*a) == self.bound(*b)),
            Term::NoMatch(query) => Value::Bool(!self.exists(*query)?),
            Term::Exists(query) => Value::Bool(self.exists(*query)?),
            Term::Aggregate(query) => self.recalling(*query, |search| search.aggregate(*query))?,

            Term::Not(operand) => match self.evaluate(operand)? {
                Value::Bool(value) => Value::Bool(!value),
                _ => Value::Null,
            },
            Term::Junction { decisive, operands } => self.junction(*decisive, operands)?,
            Term::IsNull(operand) => Value::Bool(self.evaluate(operand)?.is_null()),
            Term::Compare(comparison, operands) => {
                comparison.apply(&self.evaluate(&operands[0])?, &self.evaluate(&operands[1])?)
            }
            Term::Arithmetic(operator, kind, operands) => {
                let (a, b) = (self.operand(&operands[0])?, self.operand(&operands[1])?);
                operator.apply(*kind, &a, &b)?
            }
            Term::Negate(kind, operand) => negate(*kind, &self.evaluate(operand)?)?,
            Term::Convert(to, operand) => convert(*to, self.evaluate(operand)?)?,
            Term::Case(arms, otherwise) => {
                for (when, then) in arms {
                    if self.holds(when)? {
                        return self.evaluate(then);
                    }
                }
                self.evaluate(otherwise)?
            }
            Term::Coalesce(operands) => {
                for operand in operands {
                    let value = self.evaluate(operand)?;
                    if !value.is_null() {
                        return Ok(value);
                    }
                }
                Value::Null
            }
            Term::Concatenation(hosted, operands) => {
                match (self.operand(&operands[0])?, self.operand(&operands[1])?) {
                    (Value::Text(a), Value::Text(b)) if a.len() + b.len() <= SHORT_TEXT => {
                        Value::Text([a, b].concat().into())
                    }
                    (Value::Null, _) | (_, Value::Null) => Value::Null,
                    (a, b) => hosted.evaluate(self.host, &[a, b])?,
                }
            }
            Term::Hosted(hosted, inputs) => {
                let inputs: Result<SmallVec<[Value; 4]>> =
                    inputs.iter().map(|input| self.evaluate(input)).collect();
                hosted.evaluate(self.host, &inputs?)?
            }
        })
    }

    fn junction(&mut self, decisive: bool, operands: &[Term]) -> Result<Value> {
        let mut result = Value::Bool(!decisive);
        for operand in operands {
            match self.evaluate(operand)? {
                Value::Bool(value) if value == decisive => return Ok(Value::Bool(decisive)),
                Value::Bool(_) => {}
                _ => result = Value::Null,
            }
        }
        Ok(result)
    }
}
