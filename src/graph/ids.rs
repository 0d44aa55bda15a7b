//! Ids for new elements. A plain INSERT may have given its own, which the sequence knows nothing of.

use std::ops::Range;

use gt_core::{Error, Result, SqlState, Storage, TypeId};
use serde::Deserialize;

use super::Graph;
use crate::pg::system::{self, oid_text, select};
use crate::pg::{self, Oid};

/// The sequence never gets this far by counting, so greater ids need not push it to its end.
const OUT_OF_REACH: i64 = 1 << 62;

/// For so many refills of a cache, counting is cheap. Unlike a jump, it cannot undo another
/// transaction's `nextval`.
const SHORT_GAP: i64 = 1000;

/// A graph's `gt_ids`, which its owner may have altered.
#[derive(Deserialize, PartialEq)]
pub struct Sequence {
    #[serde(skip)]
    oid: Oid,
    increment: i64,
    cache: i64,
    greatest: i64,
    cycles: bool,
}

impl Sequence {
    pub fn read(oid: Oid) -> Result<Self> {
        let sql = "SELECT s FROM (
            SELECT seqincrement AS increment, seqcache AS cache, seqmax AS greatest, seqcycle AS cycles
            FROM pg_sequence WHERE seqrelid = $1::oid) s";
        let found = pg::with_latest_snapshot(|| select::<Self>(sql, &[oid_text(oid)]))?.pop();
        let wrong = || Error::new(SqlState::WRONG_OBJECT_TYPE, "gt_ids is not a sequence");
        Ok(Self { oid, ..found.ok_or_else(wrong)? })
    }

    pub(super) fn is_unchanged(&self) -> Result<bool> {
        Ok(Self::read(self.oid)? == *self)
    }

    /// Between one and `wanted` values, all above `floor`.
    fn take_above(&self, floor: i64, wanted: u32) -> Result<Range<i64>> {
        if self.increment < 0 || (self.cycles && floor >= self.greatest - self.increment) {
            let message = "sequence gt_ids does not lead past the ids that are in use";
            return Err(Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message)
                .with_hint("Give it a positive INCREMENT and a greater MAXVALUE."));
        }
        // Other connections hold values from a cache, and another step may keep values for others.
        let wanted = if self.increment == 1 && self.cache == 1 { wanted } else { 1 };
        loop {
            let block = pg::reserve_values(self.oid, wanted, self.greatest);
            if block.end > floor + 1 {
                return Ok(block.start.max(floor + 1)..block.end);
            }
            pg::check_for_interrupts();
            if self.steps_to(floor, block.end).is_some() {
                self.jump_towards(floor);
            }
        }
    }

    fn jump_towards(&self, floor: i64) {
        pg::one_at_a_time(self.oid, || {
            let last = pg::last_value(self.oid);
            if let Some(steps) = self.steps_to(floor, last) {
                pg::advance_sequence(self.oid, last + steps * self.increment);
            }
        });
    }

    /// `None` where they are few enough to be counted.
    fn steps_to(&self, floor: i64, from: i64) -> Option<i64> {
        let steps = floor.saturating_sub(from) / self.increment;
        (steps > SHORT_GAP.saturating_mul(self.cache)).then_some(steps)
    }
}

/// Serves one call.
pub struct IdSource<'a> {
    graph: &'a Graph,
    families: Vec<TypeId>,
    /// The highest id in those families.
    floor: i64,
    block: Range<i64>,
    issued: u32,
}

impl<'a> IdSource<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, families: Vec::new(), floor: 0, block: 0..0, issued: 0 }
    }

    /// From now on, gives only ids that are free for elements of this type.
    pub fn avoid(&mut self, ty: TypeId) -> Result<()> {
        let metamodel = self.graph.metamodel();
        let family = metamodel[ty].family;
        if metamodel[ty].storage == Storage::Table && !self.families.contains(&family) {
            self.families.push(family);
            for root in metamodel.roots(family) {
                self.floor = self.floor.max(self.highest_id(root)?.unwrap_or_default());
            }
            self.block.start = self.block.start.max(self.floor + 1);
        }
        Ok(())
    }

    fn highest_id(&self, ty: TypeId) -> Result<Option<i64>> {
        let storage = &self.graph.storage;
        if let Some(id) = pg::highest_id(storage.table(ty), OUT_OF_REACH) {
            return Ok(Some(id));
        }
        system::number(&format!(
            "SELECT max(id) FROM {} WHERE id < {OUT_OF_REACH}",
            storage.mapping[ty].table
        ))
    }

    /// From now on, gives only greater ids.
    pub fn stay_above(&mut self, id: i64) {
        self.floor = self.floor.max(id.min(OUT_OF_REACH));
    }

    pub fn reserve(&mut self, wanted: u32) -> Result<Range<i64>> {
        self.graph.storage.sequence.take_above(self.floor, wanted)
    }

    /// Small jobs leave no gaps in the ids, and large ones take them in blocks.
    pub fn next(&mut self, ty: TypeId) -> Result<i64> {
        self.avoid(ty)?;
        if self.block.is_empty() {
            self.block = self.reserve((self.issued / 64).max(1))?;
        }
        self.issued = self.issued.saturating_add(1);
        self.block.start += 1;
        Ok(self.block.start - 1)
    }

    /// Moves the sequence past every id in the graph, so that plain INSERTs do not collide either.
    pub fn catch_up(graph: &'a Graph) -> Result<()> {
        let mut source = Self::new(graph);
        graph.metamodel().type_ids().try_for_each(|ty| source.avoid(ty))?;
        match source.floor {
            0 => Ok(()),
            floor => graph.storage.sequence.take_above(floor - 1, 1).map(drop),
        }
    }
}
