//! The SQL engine: one query finds the matches and the values to write, and `store` writes them.

mod explain;
mod prepared;

use std::rc::Rc;

pub use explain::explain;
use gt_lang::Result;
use gt_lang::model::{Model, OutputValue, RuleId};
use gt_run::{Arguments, Batch, Element, Engine, Key, Match, Value};
use gt_sql::{Purpose, Query};
pub use prepared::Queries;
use prepared::{Prepared, Question};

use crate::graph::{Graph, IdSource};
use crate::pg::{SqlType, Subtransaction};
use crate::store::store;

pub struct SqlEngine<'a> {
    graph: &'a Graph,
    model: &'a Model,
    /// For unnamed rules, which last one call.
    own_queries: Queries,
    ids: IdSource<'a>,
    /// A mark gets its subtransaction only when something is about to be written.
    marks: Vec<Option<Subtransaction>>,
}

impl<'a> SqlEngine<'a> {
    pub fn new(graph: &'a Graph, model: &'a Model) -> Self {
        Self {
            graph,
            model,
            own_queries: Queries::default(),
            ids: IdSource::new(graph),
            marks: Vec::new(),
        }
    }

    fn prepare(
        &self,
        rule: RuleId,
        arguments: &Arguments,
        purpose: Purpose,
        first_only: bool,
    ) -> Result<Rc<Prepared>> {
        let is_stored = rule.index() < self.graph.model.rules.len();
        let queries = if is_stored { &self.graph.queries } else { &self.own_queries };
        queries.get(self.graph, self.model, Question::new(rule, arguments, purpose, first_only))
    }

    /// Visits the rows that the rule's view would show, with their columns' types.
    pub fn show(
        &self,
        rule: RuleId,
        arguments: &Arguments,
        mut visit: impl FnMut(&[SqlType], &[Value]) -> Result<()>,
    ) -> Result<()> {
        let prepared = self.prepare(rule, arguments, Purpose::Show, false)?;
        prepared.run(arguments, &mut |row| visit(&prepared.result_types, row)).map(drop)
    }

    pub fn output_types(&self, rule: RuleId) -> Result<Vec<SqlType>> {
        Ok(self.prepare(rule, &Arguments::default(), Purpose::Show, false)?.result_types.clone())
    }

    fn read_match(&self, rule: RuleId, query: &Query, row: &[Value], found: &mut Match) {
        let rule = &self.model[rule];
        found.elements.clear();
        found.elements.resize(rule.variables.len(), None);
        for (variable, columns) in &query.keys {
            let family = self.model.metamodel[rule[*variable].types[0]].family;
            found.elements[variable.index()] =
                Some(Element { family, key: Key::new(&row[columns.clone()]) });
        }
        let outputs = rule.outputs.iter().zip(&query.outputs);
        let scalars = outputs.filter(|(output, _)| matches!(output.value, OutputValue::Scalar(_)));
        found.values.clear();
        found.values.extend(scalars.map(|(_, columns)| row[columns.start].clone()));
    }

    /// Leaves the last match in `found`.
    fn rewrite(
        &mut self,
        id: RuleId,
        arguments: &Arguments,
        first_only: bool,
        found: &mut Match,
    ) -> Result<u64> {
        let (graph, rule) = (self.graph, &self.model[id]);
        let prepared = self.prepare(id, arguments, Purpose::Rewrite, first_only)?;
        let mut batch = Batch::new();
        let count = prepared.run(arguments, &mut |row| {
            self.read_match(id, &prepared.query, row, found);
            let values = row[prepared.query.values.clone()].iter().cloned();
            batch.add(rule, &rule.effects, &mut found.elements, values, &mut |ty| {
                Ok(Element {
                    family: graph.metamodel()[ty].family,
                    key: Key::Int(self.ids.next(ty)),
                })
            })
        })?;
        if count > 0 && !rule.effects.is_empty() {
            batch.resolve(graph.metamodel(), &mut |attribute, a, b| {
                graph.storage.attribute_type(attribute).are_equal(a, b)
            })?;
            self.open_marks();
            store(graph, &batch.into_changes(graph.metamodel()))?;
        }
        Ok(count)
    }

    /// To be called before anything is written.
    fn open_marks(&mut self) {
        let open = self.marks.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        self.marks[open..].fill_with(|| Some(Subtransaction::begin()));
    }

    fn close_mark(&mut self, keep: bool) {
        if let Some(Some(subtransaction)) = self.marks.pop() {
            subtransaction.end(keep);
        }
    }

    pub fn undo_all(&mut self) {
        while !self.marks.is_empty() {
            self.close_mark(false);
        }
    }
}

impl Engine for SqlEngine<'_> {
    fn find(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        mut found: Option<&mut Match>,
    ) -> Result<bool> {
        let prepared = self.prepare(rule, arguments, Purpose::Match, true)?;
        let count = prepared.run(arguments, &mut |row| {
            if let Some(found) = &mut found {
                self.read_match(rule, &prepared.query, row, found);
            }
            Ok(())
        })?;
        Ok(count > 0)
    }

    fn apply(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        found: Option<&mut Match>,
    ) -> Result<bool> {
        Ok(self.rewrite(rule, arguments, true, found.unwrap_or(&mut Match::default()))? > 0)
    }

    fn apply_all(&mut self, rule: RuleId, arguments: &Arguments) -> Result<u64> {
        self.rewrite(rule, arguments, false, &mut Match::default())
    }

    fn mark(&mut self) -> Result<()> {
        self.marks.push(None);
        Ok(())
    }

    fn undo(&mut self) -> Result<()> {
        self.close_mark(false);
        Ok(())
    }

    fn keep(&mut self) -> Result<()> {
        self.close_mark(true);
        Ok(())
    }
}
