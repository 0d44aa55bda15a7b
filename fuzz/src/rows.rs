//! A stand-in for a graph's tables, which holds the loader to the terms of `Target`.

use std::collections::BTreeMap;
use std::ops::Range;

use gt_core::{AttrId, Error, Metamodel, Result, SqlState, TypeId};
use gt_formats::{Batch, Document, FileId, Options, Origins, Target};
use gt_lang::DeclaredTypes;

/// What outlasts one file.
#[derive(Default)]
pub struct Stored {
    pub batches: Vec<Batch>,
    origins: BTreeMap<TypeId, Origins>,
    file_ids: BTreeMap<TypeId, Vec<FileId>>,
}

pub struct Rows<'a> {
    metamodel: &'a Metamodel,
    stored: &'a mut Stored,
    was_empty: bool,
    last_id: i64,
}

impl<'a> Rows<'a> {
    pub fn new(metamodel: &'a DeclaredTypes, stored: &'a mut Stored) -> Self {
        Self { metamodel, was_empty: stored.batches.is_empty(), stored, last_id: 0 }
    }

    pub fn load(
        document: &dyn Document,
        metamodel: &'a DeclaredTypes,
        options: &Options,
        stored: &'a mut Stored,
    ) -> Result<()> {
        gt_formats::load(document, metamodel, options, &mut Self::new(metamodel, stored)).map(drop)
    }
}

impl Target for Rows<'_> {
    fn is_empty(&mut self) -> Result<bool> {
        Ok(self.was_empty)
    }

    fn has_readable(&mut self, ty: TypeId) -> Result<bool> {
        Ok(self.stored.batches.iter().any(|it| self.metamodel.is_subtype(it.ty, ty)))
    }

    fn reserve_ids(&mut self, wanted: u32, floor: i64) -> Result<Range<i64>> {
        assert!(wanted > 0);
        let stored = self.stored.batches.iter().flat_map(|batch| &batch.ids).copied();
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
        self.stored.batches.extend_from_slice(batches);
        Ok(())
    }

    fn find(&mut self, ty: TypeId, by: Option<AttrId>, labels: &[&str]) -> Result<Vec<Vec<i64>>> {
        let has = |batch: &Batch, row: usize, label: &str| match by {
            None => label.parse() == Ok(batch.ids[row]),
            Some(by) => (batch.attributes.iter().position(|&it| it == by))
                .is_some_and(|column| batch.values[row * batch.attributes.len() + column] == label),
        };
        let find = |label: &&str| {
            let batches =
                self.stored.batches.iter().filter(|it| self.metamodel.is_subtype(it.ty, ty));
            let rows = batches.flat_map(|batch| (0..batch.ids.len()).map(move |row| (batch, row)));
            rows.filter(|&(batch, row)| has(batch, row, label))
                .map(|(it, row)| it.ids[row])
                .collect()
        };
        Ok(labels.iter().map(find).collect())
    }

    fn lacking(
        &mut self,
        ty: TypeId,
        subtypes: &[TypeId],
        attributes: &[AttrId],
        ids: &[i64],
    ) -> Result<Vec<i64>> {
        let fits = |it: &&Batch| {
            self.metamodel.is_subtype(it.ty, ty)
                && !subtypes.contains(&it.ty)
                && !it.attributes.iter().any(|it| attributes.contains(it))
        };
        let stored = self.stored.batches.iter().filter(fits).flat_map(|it| &it.ids);
        Ok(stored.copied().filter(|it| ids.contains(it)).collect())
    }

    fn complete(&mut self, from: TypeId, batch: &Batch) -> Result<()> {
        assert!(self.metamodel.is_subtype(batch.ty, from) && batch.ends.is_empty(), "{batch:?}");
        self.insert(std::slice::from_ref(batch))
    }

    fn origins(&mut self, family: TypeId) -> Result<Origins> {
        Ok(self.stored.origins.get(&family).cloned().unwrap_or_default())
    }

    fn remember_origins(&mut self, family: TypeId, origins: &Origins) -> Result<()> {
        let known = self.stored.origins.entry(family).or_default();
        known.generated.extend_from_slice(&origins.generated);
        known.has_given |= origins.has_given;
        Ok(())
    }

    fn file_ids(&mut self, family: TypeId, labels: &[&str]) -> Result<Vec<FileId>> {
        let all = self.stored.file_ids.get(&family).into_iter().flatten();
        Ok(all.filter(|it| labels.contains(&&*it.label)).cloned().collect())
    }

    fn remember_file_ids(&mut self, family: TypeId, ids: &[FileId]) -> Result<()> {
        self.stored.file_ids.entry(family).or_default().extend_from_slice(ids);
        Ok(())
    }

    fn holds_dates(&self, attribute: AttrId) -> bool {
        ["date", "timestamp"]
            .iter()
            .any(|it| self.metamodel[attribute].ty.canonical().starts_with(it))
    }

    fn tick(&mut self, _: u64, _: usize) -> Result<()> {
        Ok(())
    }

    fn remark(&mut self, _: String) {}
}
