//! The rings of edges around each element.

use gt_core::{End, TypeId};

use super::{Graph, Handle, LINKS, NONE};

/// Where an edge's `links` keep its neighbours in the ring at its source. The target's come next.
const SUCCESSOR: usize = 2;
const PREDECESSOR: usize = 4;

/// Searching a ring of this many edges is quicker than looking for a shorter one.
const SHORT_RING: usize = 4;

impl Graph {
    #[inline]
    pub fn end(&self, edge: Handle, end: End) -> Handle {
        self.slots[edge as usize].links[end.index()]
    }

    /// An edge of exactly this type that has the element at this end, or [`NONE`].
    #[inline(always)]
    pub fn first_edge(&self, element: Handle, ty: TypeId, end: End) -> Handle {
        let port = self.extents[ty.index()].port(end, self.type_of(element));
        let Some(port) = port else { return NONE };
        self.port(element, port)
    }

    /// The next edge of the same type with the same element at this end. After the last, the first.
    #[inline]
    pub fn next_edge(&self, edge: Handle, end: End) -> Handle {
        self.slots[edge as usize].links[SUCCESSOR + end.index()]
    }

    #[inline]
    pub fn edges(&self, element: Handle, ty: TypeId, end: End) -> impl Iterator<Item = Handle> {
        let first = self.first_edge(element, ty, end);
        std::iter::successors((first != NONE).then_some(first), move |&edge| {
            Some(self.next_edge(edge, end)).filter(|&next| next != first)
        })
    }

    /// The end to search from for the edges between two elements: the one with the shorter ring,
    /// give or take [`SHORT_RING`]. It takes as many steps as that ring has edges.
    #[inline]
    pub fn quieter_end(&self, ty: TypeId, end: End, here: Handle, there: Handle) -> End {
        let first_here = self.first_edge(here, ty, end);
        let mut edge_here = first_here;
        let mut comes_round = || {
            edge_here = self.next_edge(edge_here, end);
            edge_here == first_here
        };
        if first_here == NONE || (0..SHORT_RING).any(|_| comes_round()) {
            return end;
        }
        let is_busier_there = self.edges(there, ty, end.other()).any(|_| comes_round());
        if is_busier_there { end } else { end.other() }
    }

    #[inline(always)]
    pub(super) fn any_edge_at(&self, element: Handle) -> Option<Handle> {
        let ports = self.extents[self.type_of(element).index()].ports.clone();
        ports.map(|port| self.port(element, port)).find(|&edge| edge != NONE)
    }

    #[inline(always)]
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

    #[inline(always)]
    pub(super) fn unlink(&mut self, edge: Handle, end: End) {
        let (successor, predecessor) = (SUCCESSOR + end.index(), PREDECESSOR + end.index());
        let links = &self.slots[edge as usize].links;
        let (next, previous) = (links[successor], links[predecessor]);
        if next != edge {
            self.slots[previous as usize].links[successor] = next;
            self.slots[next as usize].links[predecessor] = previous;
        }
        if let Some(port) = self.port_of(edge, end).filter(|port| **port == edge) {
            *port = if next == edge { NONE } else { next };
        }
    }

    #[inline(always)]
    fn port(&self, element: Handle, port: usize) -> Handle {
        let slot = &self.slots[element as usize];
        if port < LINKS {
            return slot.links[port];
        }
        let extent = &self.extents[slot.ty.index()];
        extent.spilled[extent.spill(slot.position, port)]
    }

    /// The port by which the edge hangs on the element at this end.
    #[inline(always)]
    fn port_of(&mut self, edge: Handle, end: End) -> Option<&mut Handle> {
        let (ty, element) = (self.type_of(edge), self.end(edge, end));
        let slot = &mut self.slots[element as usize];
        let port = self.extents[ty.index()].port(end, slot.ty)?;
        if port < LINKS {
            return Some(&mut slot.links[port]);
        }
        let extent = &mut self.extents[slot.ty.index()];
        let spill = extent.spill(slot.position, port);
        Some(&mut extent.spilled[spill])
    }

    /// Whether the element is of a type that can stand at this end of such an edge.
    pub fn fits(&self, element: Handle, ty: TypeId, end: End) -> bool {
        self.admits(ty, end, self.type_of(element))
    }
}
