//! Stores a rewrite that is too large for one batch.

use gt_core::{Result, RuleId, TypeId};
use gt_run::{Batch, Element, MatchRow, OnMatchRow, SliceStore, Slices, can_be_sliced};
use gt_sql::MatchQuery;

use super::SqlEngine;
use crate::pg::Moment;
use crate::query::{Spool, level_of, read_elements};

struct Store<'e, 'a> {
    engine: &'e mut SqlEngine<'a>,
    matched_at: &'e Moment,
    pending: u32,
}

impl SqlEngine<'_> {
    /// A trace holds all the matches anyway.
    pub(super) fn needs_slices(&self, rule: RuleId, rows: &Spool) -> bool {
        let is_unique = |attribute| self.graph.storage.column(attribute).is_in_unique_index;
        rows.parts() > 1
            && self.trace.is_none()
            && can_be_sliced(self.graph.metamodel(), &self.model[rule], &is_unique)
    }

    /// Returns the number of matches.
    pub(super) fn rewrite_in_slices(
        &mut self,
        rule: RuleId,
        query: &MatchQuery,
        rows: &Spool,
        matched_at: &Moment,
    ) -> Result<u64> {
        let (metamodel, rule) = (self.graph.metamodel(), &self.model[rule]);
        let read = |visit: OnMatchRow| {
            let mut elements = vec![None; rule.variables.len()];
            rows.read(&mut |row| {
                let level = level_of(query, row);
                read_elements(&query.levels[level], row, &mut elements);
                let values = &row[query.levels[level].values.clone()];
                visit(MatchRow { level, elements: &mut elements, values })
            })
        };
        let mut count = 0;
        rows.read(&mut |row| {
            count += u64::from(level_of(query, row) == 0);
            Ok(())
        })?;
        self.retries.forget();
        let slices = Slices { metamodel, rule, read: &read, rows: rows.len(), parts: rows.parts() };
        // Watches must see the slices as one change, and that must lie within the marks.
        self.open_marks();
        crate::watch::as_one_change(|| {
            slices.apply(&mut Store { engine: self, matched_at, pending: 0 })
        })?;
        Ok(count)
    }
}

impl SliceStore for Store<'_, '_> {
    fn new_element(&mut self, ty: TypeId) -> Result<Element> {
        self.engine.new_element(ty, &mut self.pending)
    }

    fn store(&mut self, batch: Batch<Element>) -> Result<()> {
        self.pending = 0;
        self.engine.store_batch(batch, &mut [], self.matched_at).map(drop)
    }
}
