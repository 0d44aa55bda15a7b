//! Casts to the type of a called pattern's column, which only PostgreSQL can name.
//!
//! A program's argument has one where it binds a value, as in `Depth(d: 2 * n)`.

use std::rc::Rc;

use gt_core::{Expr, Model, OutputValue, Result, Rule, RuleKind, ScalarType};

use crate::graph::Graph;
use crate::pg::SqlType;
use crate::query::resolve_type;

/// The formula with the name of the type, if it is such a cast.
pub(super) fn named(graph: &Graph, model: &Model, rule: &Rule) -> Result<Option<Rule>> {
    let output = rule.outputs.first().filter(|_| rule.kind == RuleKind::Formula);
    let Some(OutputValue::Scalar(Expr::Cast(value, ty @ ScalarType::Column(..)))) =
        output.map(|it| &it.value)
    else {
        return Ok(None);
    };
    // A length or a precision would cut the value to fit, and a domain might refuse it.
    let name = SqlType::of(resolve_type(graph, model, None, ty)?.base).name();
    let mut formula = rule.clone();
    formula.outputs[0].value =
        OutputValue::Scalar(Expr::Cast(value.clone(), ScalarType::Sql(name)));
    Ok(Some(formula))
}

pub fn name_casts(graph: &Graph, model: &mut Model) -> Result<()> {
    for at in 0..model.rules.len() {
        if let Some(formula) = named(graph, model, &model.rules[at])? {
            model.rules[at] = Rc::new(formula);
        }
    }
    Ok(())
}
