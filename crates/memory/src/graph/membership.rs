//! Takes elements into their extents and rings, and out again.

use gt_core::{End, TypeId};

use super::{DEAD, Graph, Handle, NONE, TouchKind};
use crate::budget::heap_bytes;

impl Graph {
    /// Brings a slot to life, once its values are at the end of its extent's.
    #[inline(always)]
    pub(super) fn attach(&mut self, element: Handle) {
        self.join_extent(element);
        self.touch(element, TouchKind::Came);
        if self.extents[self.type_of(element).index()].is_edge {
            self.link(element, End::Source);
            self.link(element, End::Target);
        }
    }

    #[inline(always)]
    pub(super) fn join_extent(&mut self, element: Handle) {
        let slot = &mut self.slots[element as usize];
        let extent = &mut self.extents[slot.ty.index()];
        slot.position = extent.members.len() as u32;
        extent.members.push(element);
        extent.version += 1;
        if extent.has_rows {
            self.add_row(element);
        }
    }

    #[inline(never)]
    fn add_row(&mut self, element: Handle) {
        let extent = &mut self.extents[self.slots[element as usize].ty.index()];
        extent.spilled.extend(std::iter::repeat_n(NONE, extent.spilled_ports));
        self.payload_bytes += extent.bytes_per_row();
    }

    /// Takes out an element that no edge meets.
    #[inline(always)]
    pub(super) fn detach(&mut self, element: Handle, saves_values: bool) {
        self.touch(element, TouchKind::Went);
        if self.extents[self.type_of(element).index()].is_edge {
            self.unlink(element, End::Source);
            self.unlink(element, End::Target);
        }
        self.leave_extent(element, saves_values);
    }

    #[inline(always)]
    pub(super) fn leave_extent(&mut self, element: Handle, saves_values: bool) {
        let ty = self.type_of(element);
        let extent = &mut self.extents[ty.index()];
        extent.version += 1;
        let position = std::mem::replace(&mut self.slots[element as usize].position, DEAD);
        extent.members.swap_remove(position as usize);
        if let Some(&moved) = extent.members.get(position as usize) {
            self.slots[moved as usize].position = position;
        }
        if extent.has_rows {
            self.remove_row(ty, position, saves_values);
        }
    }

    #[inline(never)]
    fn remove_row(&mut self, ty: TypeId, position: u32, saves_values: bool) {
        let extent = &mut self.extents[ty.index()];
        extent.move_last_row(position as usize);
        self.payload_bytes -= extent.bytes_per_row();
        for _ in 0..extent.columns.len() {
            let value = extent.values.pop().unwrap_or_default();
            self.payload_bytes -= heap_bytes(&value);
            if saves_values {
                self.journal.save(value);
            }
        }
    }
}
