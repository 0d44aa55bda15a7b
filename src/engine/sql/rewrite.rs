//! One rewrite in SQL: its matches go into a batch, and the batch goes to the writer.

use std::time::Instant;

use gt_core::{Result, RuleId, Storage, TypeId, VarId};
use gt_plan::Seeds;
use gt_run::{Arguments, Batch, Element, Key, Match, OnRow, Value};
use gt_sql::{MatchQuery, Purpose};
use gt_store::{Database, NewKeys};

use super::SqlEngine;
use crate::pg::Moment;
use crate::query::{Prepared, Spool, level_of, read_elements};
use crate::store::{Connection, Origin};

/// The matches that a rewrite has found so far.
pub(super) struct Rewrite<'m> {
    rule: RuleId,
    batch: Batch<Element>,
    /// The last match.
    found: &'m mut Match,
    pub count: u64,
    /// The number of new elements whose tables will give them their keys.
    pending: u32,
    /// A variable, and its element in each of the first matches.
    pub anchors: Option<(VarId, Vec<Element>)>,
    matched_at: Moment,
}

/// A round of more matches is not worth searching around.
const MOST_ANCHORS: usize = 10_000;

impl<'m> Rewrite<'m> {
    pub fn new(rule: RuleId, found: &'m mut Match, anchor: Option<VarId>) -> Self {
        let anchors = anchor.map(|variable| (variable, Vec::new()));
        Self {
            rule,
            batch: Batch::new(),
            found,
            count: 0,
            pending: 0,
            anchors,
            matched_at: Moment::now(),
        }
    }

    fn begin_match(&mut self) {
        self.count += 1;
        self.batch.begin_match();
        if let Some((variable, anchors)) = &mut self.anchors {
            anchors.extend(self.found.elements[variable.index()].clone());
        }
        self.anchors.take_if(|(_, anchors)| anchors.len() > MOST_ANCHORS);
    }
}

impl SqlEngine<'_> {
    pub(super) fn rewrite_first(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        found: &mut Match,
    ) -> Result<bool> {
        let search = self.prepare(rule, arguments, Purpose::Rewrite, true)?;
        let mut rewrite = Rewrite::new(rule, found, None);
        self.gather(&mut rewrite, &search, arguments, None)?;
        self.note_search(rule, arguments, &search, rewrite.count)?;
        Ok(self.finish(rewrite)? > 0)
    }

    /// Rewrites the one match that these rows hold.
    pub(super) fn rewrite_rows(
        &mut self,
        rule: RuleId,
        query: &MatchQuery,
        rows: &Spool,
    ) -> Result<Match> {
        let mut found = Match::default();
        let mut rewrite = Rewrite::new(rule, &mut found, None);
        self.gather_rows(&mut rewrite, query, None, |on_row| rows.read(on_row))?;
        self.finish(rewrite)?;
        Ok(found)
    }

    pub(super) fn rewrite_all(&mut self, rule: RuleId, arguments: &Arguments) -> Result<u64> {
        let (mut found, parameters) = (Match::default(), &arguments.parameters);
        // Searches around changes would give the matches in another order.
        let is_whole = arguments.binds_nothing() && self.model[rule].query.order().is_none();
        let anchor = is_whole.then(|| self.retries.anchor(rule)).flatten();
        let mut rewrite = Rewrite::new(rule, &mut found, anchor);
        if anchor.is_some() && self.gather_around_changes(&mut rewrite, parameters)? {
            return self.finish(rewrite);
        }
        let search = self.prepare(rule, arguments, Purpose::Rewrite, false)?;
        let rows = search.spool(self.graph, arguments, self.search_limit)?;
        self.retries.note_query(&search);
        if self.needs_slices(rule, &rows) {
            return self.rewrite_in_slices(rule, &search.query, &rows, &rewrite.matched_at);
        }
        self.gather_rows(&mut rewrite, &search.query, None, |on_row| rows.read(on_row))?;
        drop(rows);
        if is_whole {
            self.retries.note_round(rule, parameters, &search, rewrite.anchors.take())?;
        }
        self.finish(rewrite)
    }

    /// Returns false, with no match gathered, where the whole graph must be searched.
    fn gather_around_changes(
        &mut self,
        rewrite: &mut Rewrite,
        parameters: &[Value],
    ) -> Result<bool> {
        let (rule, start) = (rewrite.rule, Instant::now());
        let Some(seeds) = self.retries.take_seeds(rule, parameters)? else { return Ok(false) };
        for (position, seed) in seeds.iter().enumerate() {
            let around = Arguments::new(parameters.to_vec(), vec![seed.clone()]);
            let search = self.prepare(rule, &around, Purpose::Rewrite, false)?;
            let gathered = self.gather(rewrite, &search, &around, Some((&seeds, position)));
            gathered.inspect_err(|_| self.retries.forget())?;
        }
        if rewrite.count == 0 && !self.retries.knows_all(rule) {
            return Ok(false);
        }
        self.retries.note_seeded_round(rule, rewrite.anchors.take(), start.elapsed());
        Ok(true)
    }

    /// A search from a seed leaves out the matches that an earlier seed has led to.
    fn gather(
        &mut self,
        rewrite: &mut Rewrite,
        search: &Prepared,
        arguments: &Arguments,
        seed: Option<(&Seeds<Element>, usize)>,
    ) -> Result<()> {
        let (graph, limit) = (self.graph, self.search_limit);
        self.gather_rows(rewrite, &search.query, seed, |on_row| {
            search.run_guarded(graph, arguments, limit, on_row)
        })
    }

    fn gather_rows(
        &mut self,
        rewrite: &mut Rewrite,
        query: &MatchQuery,
        seed: Option<(&Seeds<Element>, usize)>,
        read: impl FnOnce(OnRow) -> Result<()>,
    ) -> Result<()> {
        let (id, rule) = (rewrite.rule, &self.model[rewrite.rule]);
        let (levels, mut is_new) = (rule.action.levels(), true);
        read(&mut |row| {
            let level = level_of(query, row);
            if level == 0 {
                self.read_match(id, query, row, rewrite.found);
                let elements = (0..).map(VarId).zip(&rewrite.found.elements);
                let elements = elements.filter_map(|(variable, it)| Some((variable, it.clone()?)));
                is_new = seed.is_none_or(|(seeds, position)| seeds.is_first(position, elements));
            } else {
                read_elements(&query.levels[level], row, &mut rewrite.found.elements);
            }
            if !is_new {
                return Ok(());
            }
            if level == 0 {
                rewrite.begin_match();
                self.trace.iter().for_each(|trace| trace.begin_match(id));
                self.trace.iter().for_each(|trace| trace.show_values(&rewrite.found.values));
            }
            let (values, elements) =
                (&row[query.levels[level].values.clone()], &mut rewrite.found.elements);
            let new_element = &mut |ty| self.new_element(ty, &mut rewrite.pending);
            rewrite.batch.add(
                rule,
                levels[level],
                elements,
                values.iter().cloned(),
                new_element,
            )?;
            self.trace.iter().for_each(|trace| trace.add(rule, levels[level], elements, values));
            Ok(())
        })
    }

    /// Returns the number of matches.
    fn finish(&mut self, rewrite: Rewrite) -> Result<u64> {
        let Rewrite { rule, batch, found, count, pending, matched_at, .. } = rewrite;
        if count == 0 || self.model[rule].action.is_empty() {
            return Ok(count);
        }
        let keys = self.store_batch(batch, &mut found.elements, &matched_at)?;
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
        Ok(count)
    }

    /// Those of `elements` that are retyped get their new families.
    pub(super) fn store_batch(
        &mut self,
        mut batch: Batch<Element>,
        elements: &mut [Option<Element>],
        matched_at: &Moment,
    ) -> Result<NewKeys> {
        let graph = self.graph;
        batch.resolve(graph.metamodel(), &mut Connection::new(graph))?;
        batch.update_families(graph.metamodel(), elements);
        self.trace.iter().for_each(|trace| trace.abandon(batch.abandoned()));
        self.trace.iter().for_each(|it| it.add_implied(graph.metamodel(), &batch, Element::clone));
        let changes = batch.into_changes(graph.metamodel(), &mut |family, keys| {
            Connection::new(graph).describe(family, keys)
        })?;
        let touches = self.retries.foresee(&changes)?;
        self.open_marks();
        let keys = crate::engine::store(graph, &changes, Origin::Matches(matched_at))?;
        self.retries.note_touches(touches, &keys);
        Ok(keys)
    }

    /// `pending` counts the new elements whose tables will give them their keys.
    pub(super) fn new_element(&mut self, ty: TypeId, pending: &mut u32) -> Result<Element> {
        let declared = &self.graph.metamodel()[ty];
        if declared.storage == Storage::Table {
            return Ok(Element { family: declared.family, key: Key::Int(self.ids.next(ty)?) });
        }
        *pending += 1;
        Ok(Element { family: declared.family, key: Key::Pending(*pending) })
    }
}
