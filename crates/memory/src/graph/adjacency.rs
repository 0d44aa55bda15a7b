//! The rings of edges around each element.

use gt_lang::model::{End, TypeId};

use super::{Graph, Handle, NONE};

/// Where an edge's `links` keep its neighbours in the ring at its source. The target's come next.
const SUCCESSOR: usize = 2;
const PREDECESSOR: usize = 4;

impl Graph {
    #[inline]
    pub fn end(&self, edge: Handle, end: End) -> Handle {
        self.slots[edge as usize].links[end.index()]
    }

    /// An edge of exactly this type that has the element at this end, or [`NONE`].
    #[inline]
    pub fn first_edge(&self, element: Handle, ty: TypeId, end: End) -> Handle {
        let port = self.extents[ty.index()].port(end, self.type_of(element));
        port.map_or(NONE, |port| self.port(element, port))
    }

    /// The next edge of the same type with the same element at this end. After the last, the first.
    #[inline]
    pub fn next_edge(&self, edge: Handle, end: End) -> Handle {
        self.slots[edge as usize].links[SUCCESSOR + end.index()]
    }

    pub fn edges(&self, element: Handle, ty: TypeId, end: End) -> impl Iterator<Item = Handle> {
        let first = self.first_edge(element, ty, end);
        std::iter::successors((first != NONE).then_some(first), move |&edge| {
            Some(self.next_edge(edge, end)).filter(|&next| next != first)
        })
    }

    /// The end to search from for the edges between two elements: the one with the shorter ring.
    /// It takes as many steps as that ring has edges.
    #[inline]
    pub fn quieter_end(&self, ty: TypeId, end: End, here: Handle, there: Handle) -> End {
        let first_here = self.first_edge(here, ty, end);
        if first_here == NONE || self.next_edge(first_here, end) == first_here {
            return end;
        }
        let mut edges_here = self.edges(here, ty, end);
        let is_busier_there =
            self.edges(there, ty, end.other()).any(|_| edges_here.next().is_none());
        if is_busier_there { end } else { end.other() }
    }

    #[inline]
    pub(super) fn any_edge_at(&self, element: Handle) -> Option<Handle> {
        let ports = self.extents[self.type_of(element).index()].port_kinds.len();
        (0..ports).map(|port| self.port(element, port)).find(|&edge| edge != NONE)
    }

    #[inline]
    pub(super) fn link(&mut self, edge: Handle, end: End) {
        let (successor, predecessor) = (SUCCESSOR + end.index(), PREDECESSOR + end.index());
        let Some(port) = self.port_of(edge, end) else { return };
        if *port == NONE {
            *port = edge;
            let links = &mut self.slots[edge as usize].links;
            (links[successor], links[predecessor]) = (edge, edge);
            return;
        }
        let first = *port;
        let last = std::mem::replace(&mut self.slots[first as usize].links[predecessor], edge);
        self.slots[last as usize].links[successor] = edge;
        let links = &mut self.slots[edge as usize].links;
        (links[successor], links[predecessor]) = (first, last);
    }

    #[inline]
    pub(super) fn unlink(&mut self, edge: Handle, end: End) {
        let (successor, predecessor) = (SUCCESSOR + end.index(), PREDECESSOR + end.index());
        let links = &self.slots[edge as usize].links;
        let (next, previous) = (links[successor], links[predecessor]);
        self.slots[previous as usize].links[successor] = next;
        self.slots[next as usize].links[predecessor] = previous;
        if let Some(port) = self.port_of(edge, end).filter(|port| **port == edge) {
            *port = if next == edge { NONE } else { next };
        }
    }

    #[inline]
    fn port(&self, element: Handle, port: usize) -> Handle {
        let slot = &self.slots[element as usize];
        let extent = &self.extents[slot.ty.index()];
        if port < extent.inline_ports {
            slot.links[port]
        } else {
            extent.spilled[extent.spill(slot.position, port)]
        }
    }

    /// The port by which the edge hangs on the element at this end.
    #[inline]
    fn port_of(&mut self, edge: Handle, end: End) -> Option<&mut Handle> {
        let (ty, element) = (self.type_of(edge), self.end(edge, end));
        let slot = &mut self.slots[element as usize];
        let port = self.extents[ty.index()].port(end, slot.ty)?;
        let extent = &mut self.extents[slot.ty.index()];
        if port < extent.inline_ports {
            return Some(&mut slot.links[port]);
        }
        let spill = extent.spill(slot.position, port);
        Some(&mut extent.spilled[spill])
    }

    /// Whether the element is of a type that can stand at this end of such an edge.
    pub fn fits(&self, element: Handle, ty: TypeId, end: End) -> bool {
        self.admits(ty, end, self.type_of(element))
    }
}
