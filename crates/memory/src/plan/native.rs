//! Decides which expressions are native, by the part of PostgreSQL's type rules that is certain.

use gt_core::{Expr, Result};
use gt_run::Value;

use super::{Compiler, Hosted, Term};
use crate::arithmetic::{Comparison, Operator};
use crate::{Native, ValueType};

/// A native expression, or a literal that waits for its context to give it a type.
pub(super) enum Operand {
    Typed(Term, ValueType),
    Null,
    String(Value),
    /// A `numeric` literal, which is native only where it is converted to `float8`.
    Decimal(f64),
}

impl Operand {
    /// As an explicit cast or an assignment converts it, which here is the same.
    pub fn cast(self, to: ValueType) -> Option<Term> {
        match self {
            Operand::Typed(term, from) if from == to => Some(term),
            operand => operand.convert(to.native).filter(|_| to.is_plain),
        }
    }

    pub fn convert(self, to: Native) -> Option<Term> {
        match (self, to) {
            (_, Native::Other) => None,
            (Operand::Null, _) => Some(Term::Constant(Value::Null)),
            (Operand::String(text), Native::Text) => Some(Term::Constant(text)),
            (Operand::Decimal(value), Native::Float8) => Some(Term::Constant(Value::Float(value))),
            (Operand::Typed(term, from), _) if from.native == to => Some(term),
            (Operand::Typed(term, from), _) => {
                let is_widened = rank(from.native)? < rank(to)? && to != Native::Float8;
                Some(if is_widened { term } else { Term::Convert(to, Box::new(term)) })
            }
            _ => None,
        }
    }
}

/// Numbers convert by themselves to those of a higher rank.
pub(super) fn rank(kind: Native) -> Option<u8> {
    match kind {
        Native::Int2 => Some(0),
        Native::Int4 => Some(1),
        Native::Int8 => Some(2),
        Native::Float8 => Some(3),
        Native::Bool | Native::Text | Native::Other => None,
    }
}

impl Compiler<'_> {
    /// `None` where the host must evaluate it.
    pub(super) fn native(&mut self, expr: &Expr) -> Result<Option<Operand>> {
        if let Some((term, ty)) = self.leaf(expr)? {
            return Ok(Some(Operand::Typed(term, ty)));
        }
        let bool = self.builtins.bool;
        let boolean = |term| Some(Operand::Typed(term, bool));
        Ok(match expr {
            Expr::Null => Some(Operand::Null),
            Expr::Bool(value) => boolean(Term::Constant(Value::Bool(*value))),
            Expr::Number(text) => self.number(text),
            Expr::String(text) => Some(Operand::String(Value::Text(text.as_str().into()))),
            Expr::Not(operand) => boolean(Term::Not(Box::new(self.condition(operand)?))),
            Expr::And(all) | Expr::Or(all) => {
                let operands = all.iter().map(|one| self.condition(one)).collect::<Result<_>>()?;
                boolean(Term::Junction { decisive: matches!(expr, Expr::Or(_)), operands })
            }
            // Another type may be a row, which is NULL when its fields are.
            Expr::IsNull(operand) => match self.native(operand)? {
                Some(Operand::Typed(term, ty)) if ty.native != Native::Other => {
                    boolean(Term::IsNull(Box::new(term)))
                }
                _ => None,
            },
            Expr::Prefix(symbol, operand) if symbol == "-" => self.negation(operand)?,
            Expr::Binary(symbol, a, b) if symbol == "||" => self.concatenation(a, b)?,
            Expr::Binary(symbol, a, b) => self.binary(symbol, a, b)?,
            Expr::Call(name, all) if name.eq_ignore_ascii_case("coalesce") => {
                self.alternatives(all)?.map(|(terms, ty)| Operand::Typed(Term::Coalesce(terms), ty))
            }
            Expr::Case(arms, otherwise) => self.case(arms, otherwise)?,
            Expr::Cast(operand, ty) => {
                let to = self.host.resolve_type(Some(self.rule), ty)?;
                let term = self.native(operand)?.and_then(|operand| operand.cast(to));
                term.map(|term| Operand::Typed(term, to))
            }
            _ => None,
        })
    }

    fn number(&self, text: &str) -> Option<Operand> {
        if let Ok(value) = text.parse::<i64>() {
            let is_small = i32::try_from(value).is_ok();
            let ty = if is_small { self.builtins.int4 } else { self.builtins.int8 };
            return Some(Operand::Typed(Term::Constant(Value::Int(value)), ty));
        }
        let value = text.parse::<f64>().ok()?;
        if value.is_normal() {
            return Some(Operand::Decimal(value));
        }
        text.chars().all(|c| "+-0.".contains(c)).then_some(Operand::Decimal(0.0))
    }

    fn negation(&mut self, operand: &Expr) -> Result<Option<Operand>> {
        // PostgreSQL folds signs into a literal before it chooses the literal's type.
        let (mut below, mut is_negative) = (operand, true);
        while let Expr::Prefix(symbol, inner) = below
            && symbol == "-"
        {
            (below, is_negative) = (inner, !is_negative);
        }
        if let Expr::Number(text) = below {
            let sign = if is_negative == text.starts_with('-') { "" } else { "-" };
            return Ok(self.number(&format!("{sign}{}", text.trim_start_matches('-'))));
        }
        let Some(Operand::Typed(term, ty)) = self.native(operand)? else { return Ok(None) };
        let result = self.builtin(ty.native).filter(|_| rank(ty.native).is_some());
        Ok(result.map(|ty| Operand::Typed(Term::Negate(ty.native, Box::new(term)), ty)))
    }

    fn binary(&mut self, symbol: &str, a: &Expr, b: &Expr) -> Result<Option<Operand>> {
        let (operator, comparison) = (Operator::parse(symbol), Comparison::parse(symbol));
        if operator.is_none() && comparison.is_none() {
            return Ok(None);
        }
        let Some((terms, ty)) = self.unify([a, b], false)? else { return Ok(None) };
        let Ok(terms) = Box::<[Term; 2]>::try_from(terms) else { return Ok(None) };
        Ok(match (operator, comparison, ty.native) {
            (Some(Operator::Remainder), _, Native::Float8) => None,
            (Some(operator), _, kind) if rank(kind).is_some() => {
                Some(Operand::Typed(Term::Arithmetic(operator, kind, terms), ty))
            }
            (_, Some(comparison), kind) if kind != Native::Text || !comparison.needs_order() => {
                Some(Operand::Typed(Term::Compare(comparison, terms), self.builtins.bool))
            }
            _ => None,
        })
    }

    fn concatenation(&mut self, a: &Expr, b: &Expr) -> Result<Option<Operand>> {
        let text = self.builtins.text;
        let Some((terms, _)) = self.alternatives([a, b])?.filter(|(_, ty)| *ty == text) else {
            return Ok(None);
        };
        let Ok(terms) = Box::<[Term; 2]>::try_from(terms) else { return Ok(None) };
        let hosted =
            Hosted::new(self.host.compile(Some(self.rule), "$1 || $2", &[text; 2], None)?);
        Ok(Some(Operand::Typed(Term::Concatenation(hosted, terms), text)))
    }

    fn case(&mut self, arms: &[(Expr, Expr)], otherwise: &Expr) -> Result<Option<Operand>> {
        let results = arms.iter().map(|(_, then)| then).chain([otherwise]);
        let Some((mut results, ty)) = self.alternatives(results)? else { return Ok(None) };
        let Some(otherwise) = results.pop() else { return Ok(None) };
        let arms =
            arms.iter().zip(results).map(|((when, _), then)| Ok((self.condition(when)?, then)));
        let arms = arms.collect::<Result<_>>()?;
        Ok(Some(Operand::Typed(Term::Case(arms, Box::new(otherwise)), ty)))
    }

    /// Expressions one of which becomes the result.
    fn alternatives<'e>(
        &mut self,
        all: impl IntoIterator<Item = &'e Expr>,
    ) -> Result<Option<(Vec<Term>, ValueType)>> {
        self.unify(all, true)
    }

    /// Converts the expressions to their common type. With `needs_builtins`, a domain or a
    /// `varchar` among them is left to the host, as it might decide that type.
    fn unify<'e>(
        &mut self,
        all: impl IntoIterator<Item = &'e Expr>,
        needs_builtins: bool,
    ) -> Result<Option<(Vec<Term>, ValueType)>> {
        let mut operands = Vec::new();
        let mut common = None;
        for expr in all {
            let Some(operand) = self.native(expr)? else { return Ok(None) };
            if let Operand::Typed(_, ty) = &operand {
                let builtin = self.builtin(ty.native);
                if builtin.is_none() || needs_builtins && builtin != Some(*ty) {
                    return Ok(None);
                }
                common = common.into_iter().chain(builtin).max_by_key(|ty| rank(ty.native));
            }
            operands.push(operand);
        }
        let Some(common) = common else { return Ok(None) };
        let terms = operands.into_iter().map(|operand| operand.convert(common.native));
        Ok(terms.collect::<Option<_>>().map(|terms| (terms, common)))
    }

    pub(super) fn builtin(&self, kind: Native) -> Option<ValueType> {
        let builtins = &self.builtins;
        match kind {
            Native::Bool => Some(builtins.bool),
            Native::Int2 => Some(builtins.int2),
            Native::Int4 => Some(builtins.int4),
            Native::Int8 => Some(builtins.int8),
            Native::Float8 => Some(builtins.float8),
            Native::Text => Some(builtins.text),
            Native::Other => None,
        }
    }
}
