//! Builds each form of expression from operands that are already resolved.

use gt_core::*;

use super::arguments;
use super::expressions::Typed;
use super::scope::{Scope, scalar_type};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Form, Ident};

/// `texts` stand around the operands.
pub fn template<T: AsRef<str>>(texts: &[T], operands: impl IntoIterator<Item = Expr>) -> Expr {
    let mut operands = operands.into_iter();
    let mut pieces = Vec::new();
    for text in texts.iter().map(AsRef::as_ref) {
        pieces.extend((!text.is_empty()).then(|| Piece::Text(text.to_owned())));
        pieces.extend(operands.next().map(Piece::Operand));
    }
    Expr::Sql(pieces)
}

/// The texts of a list of `count` operands.
pub fn list_texts<'a>(open: &'a str, count: usize, close: &'a str) -> Vec<&'a str> {
    let commas = std::iter::repeat_n(", ", count.saturating_sub(1));
    [open].into_iter().chain(commas).chain([close]).collect()
}

pub fn binary(operator: &str, left: Expr, right: Expr) -> Expr {
    Expr::Binary(operator.to_owned(), Box::new(left), Box::new(right))
}

pub fn exprs(operands: Vec<Typed>) -> Vec<Expr> {
    operands.into_iter().map(|operand| operand.expr).collect()
}

/// The parser gives each form its number of operands.
pub fn exactly<T, const N: usize>(operands: Vec<T>) -> Located<[T; N]> {
    let broken = |_| Fault::new(SqlState::INTERNAL_ERROR, 0, "wrong number of operands");
    operands.try_into().map_err(broken)
}

impl Scope<'_> {
    pub(super) fn combine(
        &mut self,
        written: &ast::Expr,
        mut operands: Vec<Typed>,
    ) -> Located<Typed> {
        let at = written.at;
        let only = |operands| exactly(operands).map(|[it]: [Typed; 1]| Box::new(it.expr));
        let mut ty = None;
        let expr = match &*written.form {
            Form::Null => Expr::Null,
            Form::Bool(value) => Expr::Bool(*value),
            Form::Number(digits) => Expr::Number(digits.clone()),
            Form::String(text) => Expr::String(text.clone()),
            Form::Keyword(word) => template(&[word.folded.to_uppercase()], []),
            Form::Name(name) => {
                let (expr, ty) = self.named_value(name, at)?;
                return Ok(Typed { expr, ty, at });
            }
            Form::Field(Ident { name, .. }) => {
                template(&["(", &format!(").{}", quote::identifier(&name.folded))], exprs(operands))
            }
            Form::IsType(name) | Form::As(name) => {
                let message =
                    format!("only a node or an edge can be tested for type \"{}\"", name.name);
                return Err(Fault::new(SqlState::DATATYPE_MISMATCH, name.at, message)
                    .suggest(&name.name.spelled, ["null", "true", "false", "unknown"]));
            }
            Form::Not => Expr::Not(only(operands)?),
            Form::And => Expr::And(exprs(operands)),
            Form::Or => Expr::Or(exprs(operands)),
            Form::IsNull { is_negated: false } => Expr::IsNull(only(operands)?),
            // A row with some NULL fields is neither null nor not null.
            Form::IsNull { .. } if operands.iter().all(is_never_a_row) => {
                Expr::Not(Box::new(Expr::IsNull(only(operands)?)))
            }
            Form::IsNull { .. } => template(&["", " IS NOT NULL"], exprs(operands)),
            Form::Prefix(operator) => Expr::Prefix(operator.clone(), only(operands)?),
            Form::Binary(operator) => {
                self.fit_arguments(written, &mut operands);
                self.comparison(operator, exactly(operands)?)?
            }
            Form::Quantified(operator, quantifier) => {
                let [left, mut array] = exactly(operands)?;
                if let Some(json) = written.operands.last().and_then(|it| self.argument_in(it)) {
                    array.expr = arguments::inline_for_search(json, left.enumeration().is_some());
                }
                self.quantified(operator, quantifier, left, array)?
            }
            Form::In { is_negated } => {
                self.common_enum(&operands)?;
                let open = if *is_negated { " NOT IN (" } else { " IN (" };
                let texts = [vec![""], list_texts(open, operands.len() - 1, ")")].concat();
                template(&texts, exprs(operands))
            }
            Form::Between { is_symmetric } => self.between(*is_symmetric, operands)?,
            Form::Call(name) => return self.call(name, operands, at),
            Form::Cast(name) => {
                let target = scalar_type(self.metamodel, name)?;
                let [mut value] = exactly(operands)?;
                if let Some(json) = written.operands.first().and_then(|it| self.argument_in(it)) {
                    value.expr = arguments::inline(json, Some(&target));
                }
                self.check_literals(&value.expr, &target, value.at)?;
                ty = Some(target.clone());
                Expr::Cast(Box::new(value.expr), target)
            }
            Form::Case { has_subject } => return self.case(*has_subject, operands, at),
            // Unlike `ARRAY[]`, the literal takes its type from any context.
            Form::Array if operands.is_empty() => Expr::String("{}".to_owned()),
            Form::Array => {
                ty = self.common_enum(&operands)?.map(|id| ScalarType::Enum { id, is_array: true });
                template(&list_texts("ARRAY[", operands.len(), "]"), exprs(operands))
            }
            Form::Row => template(&list_texts("ROW(", operands.len(), ")"), exprs(operands)),
            Form::Subscript { texts, is_slice } => {
                if let Some(&ScalarType::Enum { id, .. }) =
                    operands.first().and_then(|it| it.ty.as_ref())
                {
                    ty = Some(ScalarType::Enum { id, is_array: *is_slice });
                }
                template(texts, exprs(operands))
            }
            Form::Sql(texts) => template(texts, exprs(operands)),
            Form::Subpattern(subpattern) => return self.subpattern(subpattern, at),
        };
        Ok(Typed { expr, ty, at })
    }

    /// An array from `args` takes the type of the operand beside it, as a string does.
    fn fit_arguments(&self, written: &ast::Expr, operands: &mut [Typed]) {
        for (index, other) in [(0, 1), (1, 0)] {
            if let Some(json) =
                self.argument_in(&written.operands[index]).filter(|it| it.is_array())
                && let Some(ty) = operands[other].ty.clone().filter(ScalarType::is_array)
            {
                operands[index].expr = arguments::inline(json, Some(&ty));
            }
        }
    }

    fn between(&self, is_symmetric: bool, operands: Vec<Typed>) -> Located<Expr> {
        let [subject, low, high] = exactly(self.in_declared_order(operands)?)?;
        if !is_symmetric && is_cheap(&subject) {
            return Ok(Expr::And(vec![
                binary(">=", subject.clone(), low),
                binary("<=", subject, high),
            ]));
        }
        let between = if is_symmetric { " BETWEEN SYMMETRIC " } else { " BETWEEN " };
        Ok(template(&["", between, " AND ", ""], [subject, low, high]))
    }

    fn case(&self, has_subject: bool, mut operands: Vec<Typed>, at: usize) -> Located<Typed> {
        let subject = has_subject.then(|| operands.remove(0));
        let otherwise = operands.pop();
        let (whens, thens): (Vec<_>, Vec<_>) =
            operands.into_iter().enumerate().partition(|(index, _)| index % 2 == 0);
        let results = thens.iter().map(|(_, then)| then).chain(&otherwise);
        let ty = self.common_enum(results)?.map(|id| ScalarType::Enum { id, is_array: false });
        if let Some(subject) = &subject {
            self.common_enum(whens.iter().map(|(_, when)| when).chain([subject]))?;
        }
        let arms =
            whens.into_iter().zip(thens).map(|((_, when), (_, then))| (when.expr, then.expr));
        let otherwise = otherwise.map_or(Expr::Null, |it| it.expr);
        let expr = match subject.map(|it| it.expr) {
            None => Expr::Case(arms.collect(), Box::new(otherwise)),
            Some(subject) if is_cheap(&subject) => {
                let arms = arms.map(|(when, then)| (binary("=", subject.clone(), when), then));
                Expr::Case(arms.collect(), Box::new(otherwise))
            }
            Some(subject) => {
                let texts =
                    [&["CASE "], &*[" WHEN ", " THEN "].repeat(arms.len()), &[" ELSE ", " END"]];
                let arms = arms.flat_map(|(when, then)| [when, then]);
                template(&texts.concat(), [subject].into_iter().chain(arms).chain([otherwise]))
            }
        };
        Ok(Typed { expr, ty, at })
    }
}

/// Whether writing it twice costs nothing and changes nothing.
fn is_cheap(expr: &Expr) -> bool {
    matches!(
        expr,
        Expr::Attribute(..) | Expr::Parameter(_) | Expr::Value(_) | Expr::Id(_) | Expr::TypeName(_)
    )
}

fn is_never_a_row(value: &Typed) -> bool {
    const PLAIN: &str = "smallint integer bigint real double numeric decimal float boolean text \
        varchar character char date time timestamp timestamptz interval uuid json jsonb bytea";
    match &value.ty {
        Some(ty @ ScalarType::Sql(_)) => {
            let base = ty.canonical().split([' ', '(']).next();
            ty.is_array() || PLAIN.split(' ').any(|plain| Some(plain) == base)
        }
        other => other.is_some(),
    }
}
