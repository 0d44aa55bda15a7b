//! Explanations in words: why a rule has no match (`gt_why_not`), and how it is searched (`gt_explain`).
//!
//! To find out why not, the pattern is grown one edge at a time, and then one condition at a time.
//! Each step is a small derived pattern, which a [`Probe`] looks for. So the probes are linear in the
//! pattern's size, plus one per type for a given id that does not fit.
//!
//! Invariant: nothing here decides whether something matches. An engine does, from the same core.

mod conditions;
mod given;
mod inquiry;
mod search_plan;
mod structure;

use gt_core::{Result, Rule, RuleId};
use gt_lang::Checked;
use gt_run::{Arguments, Element, Match, Value};

use inquiry::Inquiry;
pub use search_plan::describe_plan;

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
    model: &Checked,
    id: RuleId,
    arguments: &Arguments,
    probe: &mut dyn Probe,
) -> Result<Vec<String>> {
    let rule = &*model[id];
    let whole = &rule.query;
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
        reasons = conditions::grow(&mut inquiry, &mut part, model.dpo_rules.contains(&id))?;
    }
    if part.query.variables().next().is_some() {
        lines.push(format!("The largest part that matches: {}", inquiry.text.query(&part.query)));
        lines.extend(inquiry.example(&part.query, &part.example)?);
    }
    if reasons.is_empty() {
        reasons.push("Asked again, it matches: the graph or a condition's value changed.".into());
    }
    lines.extend(reasons);
    Ok(lines)
}
