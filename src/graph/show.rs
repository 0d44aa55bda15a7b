//! Elements and matches as JSON.

use gt_core::{Output, OutputValue, Result, Rule};
use gt_run::{Element, Value};
use serde_json::Value as Json;

use super::Graph;
use crate::json::{Encoder, Object};
use crate::pg::SqlType;

impl Graph {
    pub fn element_json(&self, encoder: &mut Encoder, element: Option<&Element>) -> Result<Json> {
        element.map_or(Ok(Json::Null), |element| {
            encoder.key(self.storage.key_types(element.family), &element.key)
        })
    }

    /// A rewritten match as `gt_apply` shows it: its named elements, new ones too. `values` are the
    /// rule's scalar outputs, which for a rule are the types of its wildcards, and then its
    /// `match_values`, which are of `value_types`.
    pub fn match_json(
        &self,
        encoder: &mut Encoder,
        rule: &Rule,
        elements: &[Option<Element>],
        (values, value_types): (&[Value], &[SqlType]),
    ) -> Result<Json> {
        let wildcards: Vec<_> =
            rule.outputs.iter().filter_map(|output| output.is_type_of).collect();

        let mut fields = Object::new();
        for variable in rule.shown_variables() {
            let Some(name) = &rule[variable].name else { continue };
            let id = self.element_json(encoder, elements[variable.index()].as_ref())?;
            let field =
                match wildcards.iter().position(|&it| it == variable).and_then(|at| values.get(at))
                {
                    Some(Value::Text(ty)) => Json::Array(vec![(**ty).into(), id]),
                    _ => id,
                };
            fields.insert(name.spelled.clone(), field);
        }
        let own = values.iter().skip(rule.scalar_outputs().count()).zip(value_types);
        for (variable, (value, &ty)) in rule.match_values().zip(own) {
            if let Some(name) = &rule[variable].name {
                fields.insert(name.spelled.clone(), encoder.value(ty, value)?);
            }
        }
        Ok(fields.into())
    }
}

/// A match as `gt_match` shows it, from one field per output.
pub fn outputs_json(
    outputs: &[Output],
    fields: impl Iterator<Item = Result<Json>>,
) -> Result<Json> {
    let mut object = Object::new();
    let mut last_element = None;
    for (output, field) in outputs.iter().zip(fields) {
        match last_element
            .filter(|_| output.is_type_of.is_some())
            .and_then(|name| object.get_mut(name))
        {
            Some(id) => *id = Json::Array(vec![field?, id.take()]),
            None => drop(object.insert(output.name.spelled.clone(), field?)),
        }
        last_element =
            matches!(output.value, OutputValue::Element(_)).then_some(&output.name.spelled);
    }
    Ok(object.into())
}
