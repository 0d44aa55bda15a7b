//! Answers gt-why's questions about parts of a pattern.

use gt_core::{Model, Result, Rule, RuleId};
use gt_run::{Arguments, Element, Engine, Match, Value};
use gt_why::Probe;

use crate::engine::{SqlEngine, Task};
use crate::graph::Graph;
use crate::json::Encoder;
use crate::pg;
use crate::query::output_types;

pub fn why_not(task: &Task) -> Result<Vec<String>> {
    let mut probe = SqlProbe { graph: task.graph, encoder: Encoder::default() };
    pg::with_one_snapshot(|| {
        gt_why::why_not(&task.graph.checked, task.rule, &task.arguments, &mut probe)
    })
}

struct SqlProbe<'a> {
    graph: &'a Graph,
    encoder: Encoder,
}

impl SqlProbe<'_> {
    fn model_with(&self, rule: &Rule) -> (Model, RuleId) {
        let mut model = self.graph.model.clone();
        model.rules.push(rule.clone().into());
        (model, RuleId(self.graph.model.rules.len() as u32))
    }
}

impl Probe for SqlProbe<'_> {
    fn find(&mut self, rule: &Rule, arguments: &Arguments) -> Result<Option<Match>> {
        let (model, rule) = self.model_with(rule);
        let mut found = Match::default();
        Ok(SqlEngine::new(self.graph, &model)
            .find(rule, arguments, Some(&mut found))?
            .then_some(found))
    }

    fn show(&mut self, element: &Element) -> Result<String> {
        Ok(self.graph.element_json(&mut self.encoder, Some(element))?.to_string())
    }

    fn show_value(&mut self, rule: &Rule, output: usize, value: &Value) -> Result<String> {
        let (model, rule) = self.model_with(rule);
        let ty = output_types(self.graph, &model, rule)?[output];
        Ok(match (value, ty.print(value)?) {
            (_, None) => "NULL".to_owned(),
            (Value::Bool(truth), _) => truth.to_string(),
            (_, Some(number))
                if !matches!(value, Value::Text(_)) && number.parse::<f64>().is_ok() =>
            {
                number
            }
            (_, Some(text)) => gt_core::quote::literal(&text),
        })
    }
}
