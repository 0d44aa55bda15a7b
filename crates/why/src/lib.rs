//! Explains in words why a rule has no match (`gt_why_not`), and how it is searched (`gt_explain`).
//!
//! To find out why a rule has no match, its pattern is grown one edge at a time, and then one
//! condition at a time. Each step is a small pattern, which a [`Probe`] looks for. So the number of
//! probes is linear in the pattern's size, plus one per type for a given id that does not fit.
//!
//! Invariants: this crate never changes a graph, and never decides by itself whether a pattern
//! matches. Only the probe does, with patterns that are cut from the rule itself.

mod calls;
mod conditions;
mod given;
mod inquiry;
mod search_plan;
mod structure;

use gt_core::{Result, Rule, RuleId, RuleKind};
use gt_lang::Checked;
use gt_lang::print::{Printer, Style};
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
    let (metamodel, rule) = (&**model.metamodel, model.written(id));
    let text = Printer { metamodel, rule, style: Style::Sentence };
    let mut inquiry = Inquiry { metamodel, rule, arguments, probe, text, enters_calls: true };
    inquiry.explain(&rule.name.spelled, model.dpo_rules.contains(&id))
}

impl Inquiry<'_> {
    fn explain(&mut self, title: &str, is_dpo: bool) -> Result<Vec<String>> {
        let whole = &self.rule.query;
        let sought = if self.rule.kind == RuleKind::Constraint { "violation" } else { "match" };
        if let Some(found) = self.find(whole)? {
            let mut lines = vec![format!("{title} has a {sought}.")];
            lines.extend(self.example(whole, &found)?);
            return Ok(lines);
        }

        let mut lines = vec![format!("{title} has no {sought}.")];
        let unfit = self.unfit_ids()?;
        if !unfit.is_empty() {
            lines.extend(unfit);
            return Ok(lines);
        }

        let (mut part, mut reasons) = self.grow_structure()?;
        if reasons.is_empty() {
            reasons = self.grow_conditions(&mut part, is_dpo)?;
        }
        if part.query.variables().next().is_some() {
            lines.push(format!("The largest part that matches: {}", self.text.query(&part.query)));
            lines.extend(self.example(&part.query, &part.example)?);
        }
        if reasons.is_empty() {
            reasons.push(match whole.order().filter(|it| it.limit.is_some()) {
                Some(order) => format!("Its limit stops it: {}", self.text.order(order)),
                None => "Asked again, it matches: the graph or a condition's value changed.".into(),
            });
        }
        lines.extend(reasons);
        Ok(lines)
    }
}
