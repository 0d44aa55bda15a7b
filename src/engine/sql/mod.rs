//! The SQL engine: one query finds the matches and the values to write, and `store` writes them.

mod retry;

mod touches;

use std::rc::Rc;
use std::time::Instant;

use gt_core::{Model, OutputValue, Result, RuleId, Storage};
use gt_plan::Advice;
use gt_run::{Arguments, Batch, Element, Engine, Key, Match, Trace, Value};
use gt_sql::{MatchQuery, Purpose};
use gt_store::Database;

use retry::Retries;

use crate::graph::{Graph, IdSource};
use crate::pg::{Moment, SqlType, Subtransaction};
use crate::query::{Prepared, Queries, Question, level_of, read_elements};
use crate::store::{Connection, Origin};
use crate::watch::{self, Kept};

pub struct SqlEngine<'a> {
    graph: &'a Graph,
    model: &'a Model,
    queries: Queries,
    ids: IdSource<'a>,
    /// A mark gets its subtransaction only when something is about to be written.
    marks: Vec<Option<Subtransaction>>,
    retries: Retries<'a>,
    trace: Option<Trace>,
}

impl<'a> SqlEngine<'a> {
    pub fn new(graph: &'a Graph, model: &'a Model) -> Self {
        Self {
            graph,
            model,
            queries: Queries::default(),
            ids: IdSource::new(graph),
            marks: Vec::new(),
            retries: Retries::new(graph, model),
            trace: None,
        }
    }

    fn prepare(
        &self,
        rule: RuleId,
        arguments: &Arguments,
        purpose: Purpose,
        first_only: bool,
    ) -> Result<Rc<Prepared>> {
        self.queries.get(
            self.graph,
            self.model,
            Question::new(rule, arguments, purpose, first_only),
        )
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

    fn read_match(&self, rule: RuleId, query: &MatchQuery, row: &[Value], found: &mut Match) {
        let rule = &self.model[rule];
        found.elements.clear();
        found.elements.resize(rule.variables.len(), None);
        read_elements(&query.levels[0], row, &mut found.elements);
        let outputs = rule.outputs.iter().zip(&query.outputs);
        let scalars = outputs.filter(|(output, _)| matches!(output.value, OutputValue::Scalar(_)));
        found.values.clear();
        found.values.extend(scalars.map(|(_, columns)| row[columns.start].clone()));
    }

    /// Makes attempts at one match until one succeeds: from the rule's watch, at its seeds, or in the
    /// whole graph.
    fn first_match(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        mut attempt: impl FnMut(&mut Self, &Arguments) -> Result<bool>,
    ) -> Result<bool> {
        let (start, parameters) = (Instant::now(), &arguments.parameters);
        match arguments
            .variables
            .is_empty()
            .then(|| watch::any_match(self.graph, rule))
            .transpose()?
        {
            Some(Kept::Nothing) => return Ok(false),
            Some(Kept::Match(variables)) => {
                if attempt(self, &Arguments { parameters: parameters.clone(), variables })? {
                    return Ok(true);
                }
            }
            Some(Kept::Unknown) | None => {}
        }
        while arguments.variables.is_empty() {
            let variables = match self.retries.advise(rule, parameters, start)? {
                Advice::Try(variable, element) => vec![(variable, element)],
                Advice::NoMatch => return Ok(false),
                Advice::Search => break,
            };
            if attempt(self, &Arguments { parameters: parameters.clone(), variables })? {
                return Ok(true);
            }
            self.retries.drop_seed(rule);
        }
        attempt(self, arguments)
    }

    fn note_search(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        search: &Prepared,
        count: u64,
    ) -> Result<()> {
        self.retries.note_query(search);
        if arguments.variables.is_empty() {
            self.retries.note_search(rule, &arguments.parameters, search, count > 0)?;
        }
        Ok(())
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
        let (query, levels) = (&prepared.query, rule.action.levels());
        let mut batch = Batch::new();
        let (mut count, mut pending) = (0, 0);
        let matched_at = Moment::now();
        prepared.run_guarded(graph, arguments, &mut |row| {
            let level = level_of(query, row);
            if level == 0 {
                count += 1;
                self.read_match(id, query, row, found);
                batch.begin_match();
                self.trace.iter().for_each(|trace| trace.begin_match(id));
                self.trace.iter().for_each(|trace| trace.show_values(&found.values));
            } else {
                read_elements(&query.levels[level], row, &mut found.elements);
            }
            let values = &row[query.levels[level].values.clone()];
            batch.add(
                rule,
                levels[level],
                &mut found.elements,
                values.iter().cloned(),
                &mut |ty| {
                    let key = if graph.metamodel()[ty].storage == Storage::Table {
                        Key::Int(self.ids.next(ty)?)
                    } else {
                        pending += 1;
                        Key::Pending(pending)
                    };
                    Ok(Element { family: graph.metamodel()[ty].family, key })
                },
            )?;
            self.trace
                .iter()
                .for_each(|trace| trace.add(rule, levels[level], &found.elements, values));
            Ok(())
        })?;
        if first_only {
            self.note_search(id, arguments, &prepared, count)?;
        } else {
            self.retries.note_query(&prepared);
        }
        if count > 0 && !rule.action.is_empty() {
            batch.resolve(graph.metamodel(), &mut Connection::new(graph))?;
            batch.update_families(graph.metamodel(), &mut found.elements);
            self.trace.iter().for_each(|trace| trace.abandon(batch.abandoned()));
            let changes = batch.into_changes(graph.metamodel(), &mut |family, keys| {
                Connection::new(graph).describe(family, keys)
            })?;
            self.retries.note_change(&changes)?;
            self.open_marks();
            let keys = super::store(graph, &changes, Origin::Matches(&matched_at))?;
            if pending > 0 {
                found
                    .elements
                    .iter_mut()
                    .flatten()
                    .for_each(|it| it.key = keys.resolve(&it.key).clone());
                self.trace
                    .iter()
                    .for_each(|trace| trace.resolve_keys(&|key| keys.resolve(key).clone()));
            }
        }
        Ok(count)
    }

    /// To be called before anything is written.
    pub fn open_marks(&mut self) {
        let open = self.marks.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        self.marks[open..].fill_with(|| Some(Subtransaction::begin()));
    }

    fn close_mark(&mut self, keep: bool) {
        if let Some(Some(subtransaction)) = self.marks.pop() {
            subtransaction.end(keep);
            if !keep {
                self.retries.forget();
            }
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
        self.first_match(rule, arguments, |this, arguments| {
            let prepared = this.prepare(rule, arguments, Purpose::Match, true)?;
            let count = prepared.run(arguments, &mut |row| {
                if let Some(found) = &mut found {
                    this.read_match(rule, &prepared.query, row, found);
                }
                Ok(())
            })?;
            this.note_search(rule, arguments, &prepared, count)?;
            Ok(count > 0)
        })
    }

    fn find_all(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        visit: &mut dyn FnMut(&Match) -> Result<()>,
    ) -> Result<()> {
        let prepared = self.prepare(rule, arguments, Purpose::Match, false)?;
        let mut found = Match::default();
        prepared.run(arguments, &mut |row| {
            self.read_match(rule, &prepared.query, row, &mut found);
            visit(&found)
        })?;
        self.retries.note_query(&prepared);
        Ok(())
    }

    fn record_into(&mut self, trace: Trace) {
        self.trace = Some(trace);
    }

    fn apply(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        found: Option<&mut Match>,
    ) -> Result<bool> {
        let mut unwanted = Match::default();
        let found = found.unwrap_or(&mut unwanted);
        self.first_match(rule, arguments, |this, arguments| {
            Ok(this.rewrite(rule, arguments, true, found)? > 0)
        })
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
