//! Casts to the type of a called pattern's column, which only PostgreSQL can name.
//!
//! A program's argument has one where it binds a value, as in `Depth(d: 2 * n)`.

use std::rc::Rc;

use gt_core::{
    Expr, Model, Operand, OutputValue, Result, Rule, RuleId, RuleKind, ScalarType, Statement,
};
use rustc_hash::FxHashMap;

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

/// The named formulas are added as new rules, since the graph keeps the queries of its own by id.
pub fn name_casts(graph: &Graph, model: &mut Model) -> Result<()> {
    let mut new_ids = FxHashMap::default();
    for at in 0..model.rules.len() {
        if let Some(formula) = named(graph, model, &model.rules[at])? {
            new_ids.insert(RuleId(at as u32), RuleId(model.rules.len() as u32));
            model.rules.push(Rc::new(formula));
        }
    }
    for program in model.programs.iter_mut().filter(|_| !new_ids.is_empty()) {
        redirect(&mut Rc::make_mut(program).body, &new_ids);
    }
    Ok(())
}

fn redirect(statement: &mut Statement, new_ids: &FxHashMap<RuleId, RuleId>) {
    use Statement::*;
    let (call, parts): (_, Vec<&mut Statement>) = match statement {
        Apply(call) | ApplyAll(call) | Let(call, _) => (Some(call), vec![]),
        ForMatches { call, body, .. } | Backtrack { call, body, .. } => (Some(call), vec![body]),
        Sequence(parts) | Choice(parts) => (None, parts.iter_mut().collect()),
        Repeat { body, .. } | ForRange { body, .. } | Not(body) => (None, vec![body]),
        If { condition, then, otherwise } => (None, vec![condition, then, otherwise]),
        Run(..) | Receive(_) | Assign(..) => (None, vec![]),
    };
    for (_, operand) in call.into_iter().flat_map(|call| &mut call.variables) {
        if let Operand::Formula(formula) = operand {
            formula.rule = new_ids.get(&formula.rule).copied().unwrap_or(formula.rule);
        }
    }
    parts.into_iter().for_each(|part| redirect(part, new_ids));
}
