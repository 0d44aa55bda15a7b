//! A stand-in for a graph's tables, which holds the loader to the terms of `Target`.

use std::ops::Range;

use gt_core::{AttrId, Error, Metamodel, Result, SqlState, TypeId};
use gt_formats::{Batch, Document, Target};
use gt_lang::DeclaredTypes;

pub struct Rows<'a> {
    metamodel: &'a Metamodel,
    stored: &'a mut Vec<Batch>,
    was_empty: bool,
    last_id: i64,
}

impl<'a> Rows<'a> {
    pub fn load(
        document: &dyn Document,
        metamodel: &'a DeclaredTypes,
        stored: &'a mut Vec<Batch>,
    ) -> Result<()> {
        let was_empty = stored.is_empty();
        let mut rows = Self { metamodel, stored, was_empty, last_id: 0 };
        gt_formats::load(document, metamodel, &mut rows).map(drop)
    }
}

impl Target for Rows<'_> {
    fn is_empty(&mut self) -> Result<bool> {
        Ok(self.was_empty)
    }

    fn reserve_ids(&mut self, wanted: u32, floor: i64) -> Result<Range<i64>> {
        assert!(wanted > 0);
        let stored = self.stored.iter().flat_map(|batch| &batch.ids).copied();
        let last = stored.fold(floor.max(self.last_id), i64::max);
        let used_up = || Error::new(SqlState::NUMERIC_VALUE_OUT_OF_RANGE, "no id is left");
        // Few at a time, so that small files need a second range too.
        let end = last.checked_add(i64::from(wanted.min(3)) + 1).ok_or_else(used_up)?;
        self.last_id = end - 1;
        Ok(last + 1..end)
    }

    fn insert(&mut self, batches: &[Batch]) -> Result<()> {
        for batch @ Batch { ty, attributes, ids, ends, values } in batches {
            let is_edge = self.metamodel[*ty].edge.is_some();
            assert_eq!(ends.len(), if is_edge { ids.len() } else { 0 }, "{batch:?}");
            assert_eq!(values.len(), ids.len() * attributes.len(), "{batch:?}");
            for (position, &attribute) in attributes.iter().enumerate() {
                let owner = self.metamodel[attribute].owner;
                assert!(self.metamodel.is_subtype(*ty, owner), "a foreign attribute: {batch:?}");
                assert!(!attributes[..position].contains(&attribute), "a column twice: {batch:?}");
            }
        }
        self.stored.extend_from_slice(batches);
        Ok(())
    }

    fn find(&mut self, ty: TypeId, by: Option<AttrId>, labels: &[&str]) -> Result<Vec<Vec<i64>>> {
        let has = |batch: &Batch, row: usize, label: &str| match by {
            None => label.parse() == Ok(batch.ids[row]),
            Some(by) => (batch.attributes.iter().position(|&it| it == by))
                .is_some_and(|column| batch.values[row * batch.attributes.len() + column] == label),
        };
        let find = |label: &&str| {
            let batches = self.stored.iter().filter(|it| self.metamodel.is_subtype(it.ty, ty));
            let rows = batches.flat_map(|batch| (0..batch.ids.len()).map(move |row| (batch, row)));
            rows.filter(|&(batch, row)| has(batch, row, label))
                .map(|(it, row)| it.ids[row])
                .collect()
        };
        Ok(labels.iter().map(find).collect())
    }

    fn tick(&mut self, _: u64, _: usize) -> Result<()> {
        Ok(())
    }

    fn remark(&mut self, _: String) {}
}
