//! Why a rule has no match: the answer of `gt_why_not`.
//!
//! The pattern is grown one edge at a time, and then one condition at a time. Each step is a small
//! derived pattern, which a [`Probe`] looks for. So the probes are linear in the pattern's size,
//! plus one per type for a given id that does not fit.

mod conditions;
mod given;
mod inquiry;
mod part;
mod print;
mod structure;

use gt_lang::Result;
use gt_lang::model::{Model, Rule, RuleId};
use gt_run::{Arguments, Element, Match, Value};

use inquiry::Inquiry;

/// Looks at the graph.
pub trait Probe {
    /// One match of a derived pattern, which has the parameters of the rule in question.
    fn find(&mut self, rule: &Rule, arguments: &Arguments) -> Result<Option<Match>>;

    /// The element's id. The element need not exist.
    fn show(&mut self, element: &Element) -> Result<String>;

    /// A value that `find` gave for this output of the derived pattern.
    fn show_value(&mut self, rule: &Rule, output: usize, value: &Value) -> Result<String>;
}

/// Lines that show a match, or else the largest part that matches and what stops it.
pub fn why_not(
    model: &Model,
    rule: RuleId,
    arguments: &Arguments,
    probe: &mut dyn Probe,
) -> Result<Vec<String>> {
    let rule = &*model[rule];
    let whole = &rule.precondition;
    let mut inquiry = Inquiry::new(&model.metamodel, rule, arguments, probe);
    if let Some(found) = inquiry.find(whole)? {
        let mut lines = vec![format!("{} has a match.", rule.name)];
        lines.extend(inquiry.example(whole, &found)?);
        return Ok(lines);
    }

    let mut lines = vec![format!("{} has no match.", rule.name)];
    let unfit = given::unfit_ids(&mut inquiry)?;
    if !unfit.is_empty() {
        lines.extend(unfit);
        return Ok(lines);
    }

    let (mut part, mut reasons) = structure::grow(&mut inquiry)?;
    if reasons.is_empty() {
        reasons = conditions::grow(&mut inquiry, &mut part)?;
    }
    if !part.block.variables.is_empty() {
        lines.push(format!("The largest part that matches: {}", inquiry.text.block(&part.block)));
        lines.extend(inquiry.example(&part.block, &part.example)?);
    }
    if reasons.is_empty() {
        reasons.push("Asked again, it matches: the graph or a condition's value changed.".into());
    }
    lines.extend(reasons);
    Ok(lines)
}
