//! Changes an element's type, or an edge's end, in place.

use gt_core::{End, TypeId};
use gt_run::Value;
use smallvec::SmallVec;

use super::{Change, Graph, Handle, LINKS, NONE, TouchKind};
use crate::budget::heap_bytes;

impl Graph {
    /// The exact types of the edges that can meet the element, each with the end at which they do.
    pub fn port_kinds(&self, element: Handle) -> &[(TypeId, End)] {
        &self.extents[self.type_of(element).index()].port_kinds
    }

    /// Whether an element of one exact type can stand at this end of an edge of another.
    pub fn admits(&self, edge: TypeId, end: End, at: TypeId) -> bool {
        self.extents[edge.index()].port(end, at).is_some()
    }

    /// Takes an edge out of the rings at its ends, so that its type and theirs can change at once.
    pub fn unhook(&mut self, edge: Handle) {
        End::BOTH.into_iter().for_each(|end| self.unlink(edge, end));
        self.journal.record(Change::Unhooked(edge));
    }

    pub fn hook(&mut self, edge: Handle) {
        End::BOTH.into_iter().for_each(|end| self.link(edge, end));
        self.journal.record(Change::Hooked(edge));
    }

    /// Gives a node, or an unhooked edge, another type of its family, with one value per column.
    /// All edges at it must fit that type.
    pub fn retype(&mut self, element: Handle, ty: TypeId, values: Vec<Value>) {
        let old = self.type_of(element);
        self.remember_origin(element);
        self.history.has_retyped_edges |= self.extents[old.index()].is_edge;
        if self.is_stored(element) {
            for column in 0..self.columns(old).len() {
                let attribute = self.columns(old)[column];
                if !self.columns(ty).contains(&attribute) {
                    let value = self.value(element, attribute).clone();
                    self.remember_original(element, attribute, &value);
                }
            }
        }
        self.change_extent(element, ty, values, self.journal.is_open());
        self.journal.record(Change::Retyped(element, old));
    }

    /// The edge must fit its new end.
    pub fn move_end(&mut self, edge: Handle, end: End, to: Handle) {
        self.remember_origin(edge);
        self.journal.record(Change::Moved(edge, end, self.end(edge, end)));
        self.relink(edge, end, to);
    }

    /// To be called once a node's edges have moved to the survivor.
    pub fn note_merge(&mut self, loser: Handle, survivor: Handle) {
        let family = |node| self.metamodel[self.type_of(node)].family;
        // The same rewrite may have taken the survivor to another family, where no edge could follow.
        if family(loser) == family(survivor)
            && (self.is_stored(loser) || self.history.pinned.contains(&loser))
        {
            self.history.merges.push([loser, survivor]);
            let has_pinned = !self.is_stored(survivor) && self.history.pinned.insert(survivor);
            self.journal.record(Change::Merged { has_pinned });
        }
    }

    pub(super) fn relink(&mut self, edge: Handle, end: End, to: Handle) {
        self.touch(edge, TouchKind::Reshaped);
        self.extents[self.slots[edge as usize].ty.index()].version += 1;
        self.unlink(edge, end);
        self.slots[edge as usize].links[end.index()] = to;
        self.link(edge, end);
        self.touch(edge, TouchKind::Reshaped);
    }

    /// Whole rings change ports, so the time does not depend on the number of edges.
    pub(super) fn change_extent(
        &mut self,
        element: Handle,
        ty: TypeId,
        values: Vec<Value>,
        saves_values: bool,
    ) {
        let ring = |&(edge, end): &(TypeId, End)| {
            (self.port_for(edge, end), self.first_edge(element, edge, end))
        };
        let rings: SmallVec<[(usize, Handle); 8]> =
            self.extents[ty.index()].port_kinds.iter().map(ring).collect();
        self.touch(element, TouchKind::Reshaped);
        self.leave_extent(element, saves_values);
        self.slots[element as usize].ty = ty;
        self.payload_bytes += values.iter().map(heap_bytes).sum::<usize>();
        self.extents[ty.index()].values.extend(values);
        self.join_extent(element);
        self.touch(element, TouchKind::Reshaped);

        let (slot, extent) = (&mut self.slots[element as usize], &mut self.extents[ty.index()]);
        if !extent.is_edge {
            slot.links = [NONE; LINKS];
        }
        for (port, first) in rings {
            if port < LINKS {
                slot.links[port] = first;
            } else {
                let spill = extent.spill(slot.position, port);
                extent.spilled[spill] = first;
            }
        }
    }
}
