//! Gathers the effects of matches, with those of their `foreach` queries, before any is applied.

use gt_core::{Action, Error, Metamodel, Result, Rule, RuleId, SqlState};
use gt_run::{Batch, Element, Trace, Value};

use crate::budget::total_bytes;
use crate::graph::{Graph, Handle, NONE};
use crate::plan::{CompiledAction, CompiledRule};
use crate::rewrite::Subject;
use crate::search::Search;

/// The effects of some matches of one rule.
pub(crate) struct Gathered<'a> {
    pub batch: Batch<Subject>,
    pub new_elements: u32,
    rule: &'a Rule,
    /// By variable.
    subjects: Vec<Option<Subject>>,
    values: Vec<Value>,
    /// Kept only for a trace, which must wait for the ids of new elements.
    instances: Option<Vec<Instance<'a>>>,
    /// For a trace, each match's scalar outputs.
    outputs: Vec<Vec<Value>>,
    /// Of the working copy and the instances.
    other_bytes: usize,
}

/// One match of the rule, or of a `foreach` in it.
struct Instance<'a> {
    action: &'a Action,
    subjects: Vec<Option<Subject>>,
    values: Vec<Value>,
}

impl<'a> Gathered<'a> {
    pub fn new(rule: &'a Rule, is_traced: bool, other_bytes: usize) -> Self {
        Self {
            batch: Batch::new(),
            new_elements: 0,
            rule,
            subjects: vec![None; rule.variables.len()],
            values: Vec::new(),
            instances: is_traced.then(Vec::new),
            outputs: Vec::new(),
            other_bytes,
        }
    }

    /// Adds the match at which the search stands.
    pub fn add_match(&mut self, search: &mut Search<'_>, compiled: &CompiledRule) -> Result<()> {
        self.batch.begin_match();
        if self.instances.is_some() {
            let mut outputs = Vec::new();
            search.evaluate_into(&compiled.outputs, &mut outputs)?;
            self.other_bytes += total_bytes(&outputs);
            self.outputs.push(outputs);
        }
        self.add(search, compiled.query, &self.rule.action, &compiled.action)
    }

    fn add(
        &mut self,
        search: &mut Search<'_>,
        query: usize,
        action: &'a Action,
        level: &CompiledAction,
    ) -> Result<()> {
        for &variable in &search.queries[query].variables {
            self.subjects[variable.index()] = Some(Subject::Matched(search.bound(variable)));
        }
        search.evaluate_into(&level.written, &mut self.values)?;
        let traced_values = self.instances.is_some().then(|| self.values.clone());
        self.batch.add(
            self.rule,
            action,
            &mut self.subjects,
            self.values.drain(..),
            &mut |_| {
                let number = self.new_elements;
                self.new_elements = number.checked_add(1).ok_or_else(too_many)?;
                Ok(Subject::New(number))
            },
        )?;
        if let (Some(instances), Some(values)) = (&mut self.instances, traced_values) {
            self.other_bytes += size_of_val(self.subjects.as_slice()) + total_bytes(&values);
            instances.push(Instance { action, subjects: self.subjects.clone(), values });
        }
        search.limit.check(self.other_bytes + self.batch.bytes())?;
        for ((_, action), &(query, ref level)) in action.for_each().zip(&level.for_each) {
            search.for_each_match(query, |search| self.add(search, query, action, level))?;
        }
        Ok(())
    }

    /// The handles of what the last match created outside any `foreach`.
    pub fn bind_created(&self, created: &[Handle], bindings: &mut [Handle]) {
        for variable in self.rule.action.creations().map(|it| it.variable.index()) {
            bindings[variable] = self.subjects[variable].map_or(NONE, |it| it.handle(created));
        }
    }

    /// Gives the last match's retyped elements their new families.
    pub fn update_families(&self, metamodel: &Metamodel, elements: &mut [Option<Element>]) {
        for (subject, element) in self.subjects.iter().zip(elements) {
            if let (Some(ty), Some(element)) =
                (subject.and_then(|it| self.batch.new_type(&it)), element)
            {
                element.family = metamodel[ty].family;
            }
        }
    }

    /// To be called once the batch is applied, while the handles of deleted elements still hold.
    pub fn record(self, id: RuleId, created: &[Handle], graph: &Graph, trace: &Trace) {
        let mut outputs = self.outputs.into_iter();
        for Instance { action, subjects, values } in self.instances.into_iter().flatten() {
            if std::ptr::eq(action, &self.rule.action) {
                trace.begin_match(id);
                trace.show_values(&outputs.next().unwrap_or_default());
            }
            let element = |subject: Option<Subject>| {
                Some(subject?.handle(created)).filter(|&it| it != NONE).map(|it| graph.element(it))
            };
            let elements: Vec<_> = subjects.into_iter().map(element).collect();
            trace.add(self.rule, action, &elements, &values);
        }
        trace.add_implied(graph.metamodel(), &self.batch, |it| graph.element(it.handle(created)));
    }
}

pub(crate) fn too_many() -> Error {
    let message = "one rewrite creates more elements than the working copy can hold";
    Error::new(SqlState::CONFIGURATION_LIMIT_EXCEEDED, message)
}
