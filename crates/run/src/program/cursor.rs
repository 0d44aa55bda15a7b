//! The matches that a `for` or a `backtrack` goes through, all found beforehand.

use gt_core::{Capture, Error, MatchPart, OutputValue, Result, Rule, RuleId, VarId};
use rustc_hash::FxHashMap;

use super::slot::Slot;
use crate::{Arguments, Element, Match, Value};

pub(super) struct Cursor<'a> {
    pub rule: RuleId,
    definition: &'a Rule,
    variables: Vec<VarId>,
    /// The call's parameters, and the whole of the current match.
    pub arguments: Arguments,
    /// The rewrites so far, as the matches were found.
    pub rewrites: u64,
    /// Match by match: one per variable of the precondition, and the values of each.
    elements: Vec<Element>,
    values: Vec<Value>,
    values_per_match: usize,
    /// Per match, the number of its row, which matches share under `return distinct`.
    rows: Vec<usize>,
    row_numbers: FxHashMap<(Vec<Option<Element>>, Vec<Value>), usize>,
    is_row_done: Vec<bool>,
    /// The matches that have been taken up. The last of them is the current one.
    taken: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(rule: RuleId, definition: &'a Rule, parameters: &[Value], rewrites: u64) -> Self {
        Self {
            rule,
            definition,
            variables: definition
                .query
                .variables()
                .filter(|&it| !definition[it].is_hidden)
                .collect(),
            arguments: Arguments::new(parameters.to_vec(), Vec::new()),
            rewrites,
            elements: Vec::new(),
            values: Vec::new(),
            values_per_match: 0,
            rows: Vec::new(),
            row_numbers: FxHashMap::default(),
            is_row_done: Vec::new(),
            taken: 0,
        }
    }

    pub fn push(&mut self, found: &Match) -> Result<()> {
        for &variable in &self.variables {
            let element = element(found, variable);
            self.elements.push(element.ok_or_else(|| Error::internal("a match lacks a variable"))?);
        }
        self.values.extend_from_slice(&found.values);
        self.values_per_match = found.values.len();
        let mut row = self.is_row_done.len();
        if self.definition.is_distinct {
            let shown = self.definition.outputs.iter().filter_map(|output| match output.value {
                OutputValue::Element(variable) => Some(element(found, variable)),
                OutputValue::Scalar(_) => None,
            });
            let values = found
                .values
                .iter()
                .take(self.definition.scalar_outputs().count())
                .map(canonical)
                .collect();
            row = *self.row_numbers.entry((shown.collect(), values)).or_insert(row);
        }
        self.is_row_done.resize(self.is_row_done.len().max(row + 1), false);
        self.rows.push(row);
        Ok(())
    }

    /// Moves on to the next match whose row is not done. Returns false if there is none.
    pub fn advance(&mut self) -> bool {
        let rest = &self.rows[self.taken..];
        let Some(skipped) = rest.iter().position(|&row| !self.is_row_done[row]) else {
            return false;
        };
        let variables = &self.variables;
        let elements = &self.elements[(self.taken + skipped) * variables.len()..];
        self.arguments.variables.clear();
        self.arguments.variables.extend(variables.iter().copied().zip(elements.iter().cloned()));
        let values =
            &self.values[(self.taken + skipped) * self.values_per_match..][..self.values_per_match];
        let values = values.iter().skip(self.definition.scalar_outputs().count()).cloned();
        self.arguments.values = self.definition.match_values().zip(values).collect();
        self.taken += skipped + 1;
        true
    }

    /// Marks the current match's row as done, and describes the match as it was found.
    pub fn accept(&mut self, found: &mut Match) {
        let current = self.taken - 1;
        self.is_row_done[self.rows[current]] = true;
        found.elements.clear();
        found.elements.resize(self.definition.variables.len(), None);
        for (variable, element) in &self.arguments.variables {
            found.elements[variable.index()] = Some(element.clone());
        }
        let values = &self.values[current * self.values_per_match..][..self.values_per_match];
        values.clone_into(&mut found.values);
    }
}

pub(super) fn capture(captures: &[Capture], found: &Match, locals: &mut [Slot]) {
    for Capture { local, part } in captures {
        let slot = match *part {
            MatchPart::Element(variable) => element(found, variable).map(Slot::Element),
            MatchPart::Value(position) => found.values.get(position).cloned().map(Slot::Scalar),
        };
        locals[local.index()] = slot.unwrap_or(Slot::NULL);
    }
}

fn element(found: &Match, variable: VarId) -> Option<Element> {
    found.elements.get(variable.index())?.clone()
}

/// To `DISTINCT`, the two zeros are one value, as are all NaNs.
fn canonical(value: &Value) -> Value {
    match *value {
        Value::Float(float) if float.is_nan() => Value::Float(f64::NAN),
        Value::Float(float) => Value::Float(float + 0.0),
        _ => value.clone(),
    }
}
