//! The SQL engine: one query finds the matches and the values to write, and `store` writes them.

mod candidates;
mod locked;
mod ordered;
mod retry;
mod rewrite;
mod slices;
mod touches;
mod tracing;
mod triggered;

use std::rc::Rc;
use std::time::{Duration, Instant};

use gt_core::{Model, OutputValue, Result, RuleId};
use gt_plan::Advice;
use gt_run::{Arguments, Engine, Match, Trace, Value};
use gt_sql::{MatchQuery, Purpose};

use ordered::Backlog;
use retry::Retries;
use rustc_hash::FxHashMap;
pub use triggered::new_rewriter;

use crate::graph::{Graph, IdSource};
use crate::pg::{SqlType, Subtransaction};
use crate::query::{Prepared, Queries, Question, read_elements};
use crate::watch::{self, Kept};

pub struct SqlEngine<'a> {
    graph: &'a Graph,
    model: &'a Model,
    queries: Queries,
    ids: IdSource<'a>,
    /// A mark gets its subtransaction only when something is about to be written.
    marks: Vec<Option<Subtransaction>>,
    retries: Retries<'a>,
    backlogs: FxHashMap<RuleId, Backlog<'a>>,
    trace: Option<Trace>,
    /// A search that takes longer fails with `OUT_OF_TIME`, and its call has had no effect.
    pub search_limit: Option<Duration>,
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
            backlogs: FxHashMap::default(),
            trace: None,
            search_limit: None,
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
        found.values.extend_from_slice(&row[query.values.clone()]);
    }

    /// Makes attempts at one match until one succeeds: from the rule's watch, at its seeds, or in the
    /// whole graph.
    fn first_match(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        mut attempt: impl FnMut(&mut Self, &Arguments) -> Result<bool>,
    ) -> Result<bool> {
        if !arguments.binds_nothing() {
            return attempt(self, arguments);
        }
        if self.model[rule].query.order().is_some() {
            return self.first_in_order(rule, arguments, attempt);
        }
        let (start, parameters) = (Instant::now(), &arguments.parameters);
        match watch::any_match(self.graph, rule)? {
            Kept::Nothing => return Ok(false),
            Kept::Match(variables) => {
                if attempt(self, &Arguments::new(parameters.clone(), variables))? {
                    return Ok(true);
                }
            }
            Kept::Unknown => {}
        }
        loop {
            let variables = match self.retries.advise(rule, parameters, start)? {
                Advice::Try(variable, element) => vec![(variable, element)],
                Advice::NoMatch if self.retries.knows_all(rule) => return Ok(false),
                Advice::NoMatch | Advice::Search => break,
            };
            if attempt(self, &Arguments::new(parameters.clone(), variables))? {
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
        if arguments.binds_nothing() && self.model[rule].query.order().is_none() {
            self.retries.note_search(rule, &arguments.parameters, search, count > 0)?;
        }
        Ok(())
    }

    /// How long a search takes, and how many matches it finds. `None` where somebody could tell that
    /// it was done.
    pub fn time_search(
        &self,
        rule: RuleId,
        arguments: &Arguments,
        first_only: bool,
    ) -> Result<Option<(Duration, u64)>> {
        let (search, start) =
            (self.prepare(rule, arguments, Purpose::Match, first_only)?, Instant::now());
        let matches = search.is_repeatable().then(|| search.run(arguments, &mut |_| Ok(())));
        Ok(matches.transpose()?.map(|matches| (start.elapsed(), matches)))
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
            let count = prepared.run_within(this.search_limit, arguments, &mut |row| {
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
        let (mut found, mut held_back) = (Match::default(), Vec::new());
        prepared.run_within(self.search_limit, arguments, &mut |row| {
            self.read_match(rule, &prepared.query, row, &mut found);
            if self.search_limit.is_none() {
                return visit(&found);
            }
            held_back.push(found.clone());
            Ok(())
        })?;
        self.retries.note_query(&prepared);
        held_back.into_iter().try_for_each(|found| visit(&found))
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
            this.rewrite_first(rule, arguments, found)
        })
    }

    fn apply_all(&mut self, rule: RuleId, arguments: &Arguments) -> Result<u64> {
        self.rewrite_all(rule, arguments)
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
