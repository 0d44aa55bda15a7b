//! The short way to make and delete *bare* elements, which have nothing but their slot.
//!
//! It serves only while the graph is *unobserved*: no mark is open, and no table of keys is kept.
//! A long loop is mostly in that state.

use gt_core::{End, Result, TypeId};

use super::{DEAD, Graph, Handle, LINKS, NONE, Slot, TouchKind};

impl Graph {
    #[inline(always)]
    pub fn is_unobserved(&self) -> bool {
        !self.journal.is_open() && self.keys.is_idle() && self.history.pinned.is_empty()
    }

    /// Whether elements of exactly this type hold values here, or more ports than a slot has room for.
    pub fn has_rows(&self, ty: TypeId) -> bool {
        self.extents[ty.index()].has_rows
    }

    /// As [`Self::create`], for a type without rows.
    #[inline(always)]
    pub fn create_bare(
        &mut self,
        ty: TypeId,
        id: i64,
        ends: Option<[Handle; 2]>,
    ) -> Result<Handle> {
        let element = match self.free.pop() {
            Some(element) => element,
            None => self.new_slot()?,
        };
        let extent = &mut self.extents[ty.index()];
        let (position, ports) = (extent.members.len() as u32, extent.port_at);
        extent.members.push(element);
        extent.version += 1;
        let mut links = [NONE; LINKS];
        if let Some([source, target]) = ends {
            let [next_out, previous_out] = self.join_ring(element, source, ports[0], End::Source);
            let [next_in, previous_in] = self.join_ring(element, target, ports[1], End::Target);
            links = [source, target, next_out, next_in, previous_out, previous_in];
        }
        self.slots[element as usize] = Slot { id, ty, position, links };
        self.touch(element, TouchKind::Came);
        Ok(element)
    }

    /// Returns false, and does nothing, for anything else. No edge can end at such an edge, so its slot
    /// is free at once.
    #[inline(always)]
    pub fn delete_if_bare_edge(&mut self, edge: Handle) -> bool {
        let slot = &mut self.slots[edge as usize];
        let extent = &mut self.extents[slot.ty.index()];
        if slot.position == DEAD || !extent.is_edge || extent.has_rows {
            return false;
        }
        let (position, links, ports) =
            (std::mem::replace(&mut slot.position, DEAD), slot.links, extent.port_at);
        extent.version += 1;
        if let Some(last) = extent.members.pop().filter(|&last| last != edge) {
            extent.members[position as usize] = last;
            self.slots[last as usize].position = position;
        }
        self.touch(edge, TouchKind::Went);
        self.leave_ring(edge, &links, ports[0], End::Source);
        self.leave_ring(edge, &links, ports[1], End::Target);
        if !self.is_stored(edge) {
            self.free.push(edge);
        }
        true
    }
}
