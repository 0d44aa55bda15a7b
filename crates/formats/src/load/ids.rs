//! Which elements keep their ids, and new ids for the others.

use std::ops::Range;

use gt_core::{Error, Result, TypeId};
use rustc_hash::FxHashMap;

use super::Loader;
use crate::{Item, Target};

const MOST_RESERVED: u32 = 1 << 16;

#[derive(Default)]
pub struct Ids {
    /// A bit for each kept id, 64 to an entry, per family.
    kept: FxHashMap<(TypeId, i64), u64>,
    reserved: Range<i64>,
    handed_out: u32,
}

impl Ids {
    /// False if an element of the family has it already.
    pub fn keep(&mut self, family: TypeId, id: i64) -> bool {
        let (bits, bit) = (self.kept.entry((family, id >> 6)).or_default(), 1 << (id & 63));
        let is_free = *bits & bit == 0;
        *bits |= bit;
        is_free
    }

    /// Reserves ever more at a time, so that a small file leaves only a small gap.
    pub fn fresh(&mut self, target: &mut dyn Target, floor: i64) -> Result<i64> {
        if self.reserved.is_empty() {
            self.reserved = target.reserve_ids(self.handed_out.clamp(1, MOST_RESERVED), floor)?;
        }
        self.handed_out = self.handed_out.saturating_add(1);
        self.reserved.next().ok_or_else(|| Error::internal("no ids were reserved"))
    }

    pub fn bytes(&self) -> usize {
        self.kept.capacity() * size_of::<((TypeId, i64), u64)>()
    }
}

impl Loader<'_> {
    pub(super) fn id(&mut self, item: &Item, ty: TypeId) -> Result<i64> {
        match item.id.filter(|_| self.keeps_ids) {
            Some(id) if self.ids.keep(self.metamodel[ty].family, id) => Ok(id),
            Some(_) => self.instead_of_taken_id(ty),
            None => self.new_id(),
        }
    }

    pub(super) fn instead_of_taken_id(&mut self, ty: TypeId) -> Result<i64> {
        let name = &self.metamodel[ty].name;
        self.remark_once(format!("elements of type \"{name}\" that repeat an id get new ones"));
        self.new_id()
    }

    fn new_id(&mut self) -> Result<i64> {
        let floor = if self.keeps_ids { self.survey()?.greatest_id } else { 0 };
        self.ids.fresh(self.store.target, floor)
    }
}
