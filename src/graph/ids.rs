//! Ids for new elements. A plain INSERT may have given its own, which the sequence knows nothing of.

use std::ops::Range;

use gt_lang::Result;
use gt_lang::model::{Storage, TypeId};

use super::Graph;
use crate::pg::{self, Placement};
use crate::system;

/// The sequence never gets this far by counting, so greater ids need not push it to its end.
const OUT_OF_REACH: i64 = 1 << 62;

/// Up to here, counting is cheap, and unlike a jump it cannot undo another transaction's `nextval`.
const SHORT_GAP: i64 = 1000;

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
        if storage.placement(ty) == Placement::Local {
            return Ok(pg::highest_id(storage.table(ty), OUT_OF_REACH));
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

    pub fn reserve(&mut self, wanted: u32) -> Range<i64> {
        let sequence = self.graph.storage.sequence;
        loop {
            let block = pg::reserve_values(sequence, wanted);
            if block.end > self.floor + 1 {
                return block.start.max(self.floor + 1)..block.end;
            }
            if self.floor.saturating_sub(block.end) > SHORT_GAP {
                pg::advance_sequence(sequence, self.floor);
            }
        }
    }

    /// Small jobs leave no gaps in the ids, and large ones take them in blocks.
    pub fn next(&mut self, ty: TypeId) -> Result<i64> {
        self.avoid(ty)?;
        if self.block.is_empty() {
            self.block = self.reserve((self.issued / 64).max(1));
        }
        self.issued = self.issued.saturating_add(1);
        self.block.start += 1;
        Ok(self.block.start - 1)
    }

    /// Moves the sequence past every id in the graph, so that plain INSERTs do not collide either.
    pub fn catch_up(graph: &'a Graph) -> Result<()> {
        let mut source = Self::new(graph);
        graph.metamodel().type_ids().try_for_each(|ty| source.avoid(ty))?;
        if source.floor > 0 && pg::next_value(graph.storage.sequence) < source.floor {
            pg::advance_sequence(graph.storage.sequence, source.floor);
        }
        Ok(())
    }
}
