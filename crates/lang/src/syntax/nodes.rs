//! Builds the nodes of an expression's tree, within the limits on its size.

use super::ast::{Expr, Form};
use crate::diagnostic::Located;
use crate::limits;

pub(super) fn node(form: Form, operands: Vec<Expr>, at: usize) -> Located<Expr> {
    let height = 1 + operands.iter().map(|operand| operand.height).max().unwrap_or(0);
    limits::HEIGHT.check(height, at)?;
    let copies = match form {
        Form::Between { is_symmetric: true } => 3,
        Form::Between { .. } | Form::In { .. } => operands.len().saturating_sub(2),
        _ => 0,
    };
    let subject = operands.first().map_or(0, |it| it.repeated + it.height.saturating_sub(2));
    let repeated = copies * subject + operands.iter().map(|it| it.repeated).sum::<usize>();
    limits::REPEATED.check(repeated, at)?;
    Ok(Expr { form: Box::new(form), operands, at, height, repeated })
}

/// Collects the texts and operands of a form that is passed on as it is.
pub(super) struct Template {
    pub texts: Vec<String>,
    pub operands: Vec<Expr>,
}

impl Template {
    pub fn new(text: &str) -> Self {
        Self { texts: vec![text.to_owned()], operands: Vec::new() }
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        if let Some(last) = self.texts.last_mut() {
            last.push_str(text);
        }
        self
    }

    pub fn operand(&mut self, operand: Expr) -> &mut Self {
        self.operands.push(operand);
        self.texts.push(String::new());
        self
    }

    pub fn finish(&mut self, at: usize) -> Located<Expr> {
        node(Form::Sql(std::mem::take(&mut self.texts)), std::mem::take(&mut self.operands), at)
    }
}

pub(super) fn postfix(operand: Expr, text: &str) -> Located<Expr> {
    let at = operand.at;
    Template::new("").operand(operand).text(text).finish(at)
}

pub(super) fn negate_if(is_negated: bool, expr: Expr) -> Located<Expr> {
    let at = expr.at;
    if is_negated { node(Form::Not, vec![expr], at) } else { Ok(expr) }
}
