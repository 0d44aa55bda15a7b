//! The rings of edges around each element.

use gt_core::{End, TypeId};

use super::{Graph, Handle, LINKS, NONE, Slot};

/// Where an edge's `links` keep its neighbours in the ring at its source. The target's come next.
const SUCCESSOR: usize = 2;
const PREDECESSOR: usize = 4;

/// Searching a ring of this many edges is quicker than looking for a shorter one.
const SHORT_RING: usize = 4;

/// What a search reads most, in a form that it can keep in registers.
#[derive(Clone, Copy)]
pub(crate) struct Rings<'a> {
    slots: &'a [Slot],
    graph: &'a Graph,
}

impl Rings<'_> {
    /// An edge of the ring at a port that the element has, or [`NONE`].
    #[inline(always)]
    pub fn port(self, element: Handle, port: usize) -> Handle {
        let slot = &self.slots[element as usize];
        if port < LINKS {
            return slot.links[port];
        }
        let extent = &self.graph.extents[slot.ty.index()];
        extent.spilled[extent.spill(slot.position, port)]
    }

    /// The next edge in the ring at this end, and the element at the other.
    #[inline(always)]
    pub fn across(self, edge: Handle, near: End) -> (Handle, Handle) {
        let links = &self.slots[edge as usize].links;
        (links[SUCCESSOR + near.index()], links[near.other().index()])
    }

    /// The element at this end of the edge, and the one at the other.
    #[inline(always)]
    pub fn ends(self, edge: Handle, near: End) -> (Handle, Handle) {
        let links = &self.slots[edge as usize].links;
        (links[near.index()], links[near.other().index()])
    }
}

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

    #[inline(always)]
    pub fn rings(&self) -> Rings<'_> {
        Rings { slots: &self.slots, graph: self }
    }

    #[inline]
    pub fn edges(&self, element: Handle, ty: TypeId, end: End) -> impl Iterator<Item = Handle> {
        self.ring(self.first_edge(element, ty, end), end)
    }

    /// All edges of the ring at this end of `first`, which may be [`NONE`].
    #[inline(always)]
    pub fn ring(&self, first: Handle, end: End) -> impl Iterator<Item = Handle> {
        std::iter::successors((first != NONE).then_some(first), move |&edge| {
            Some(self.next_edge(edge, end)).filter(|&next| next != first)
        })
    }

    /// The port that edges of exactly this type use at this end.
    pub fn port_for(&self, ty: TypeId, end: End) -> usize {
        self.extents[ty.index()].port_at[end.index()]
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

    /// The edge must fit the element at this end.
    #[inline(always)]
    pub(super) fn link(&mut self, edge: Handle, end: End) {
        let (element, ty) = (self.end(edge, end), self.type_of(edge));
        debug_assert!(self.fits(element, ty, end));
        let [successor, predecessor] = self.join_ring(edge, element, self.port_for(ty, end), end);
        let links = &mut self.slots[edge as usize].links;
        (links[SUCCESSOR + end.index()], links[PREDECESSOR + end.index()]) =
            (successor, predecessor);
    }

    /// Makes the edge the last of a ring, and returns the successor and predecessor that it must be given.
    #[inline(always)]
    pub(super) fn join_ring(
        &mut self,
        edge: Handle,
        element: Handle,
        port: usize,
        end: End,
    ) -> [Handle; 2] {
        let port = self.port_mut(element, port);
        let first = *port;
        if first == NONE {
            *port = edge;
            return [edge; 2];
        }
        let last = std::mem::replace(
            &mut self.slots[first as usize].links[PREDECESSOR + end.index()],
            edge,
        );
        self.slots[last as usize].links[SUCCESSOR + end.index()] = edge;
        [first, last]
    }

    #[inline(always)]
    pub(super) fn unlink(&mut self, edge: Handle, end: End) {
        let Slot { ty, links, .. } = self.slots[edge as usize];
        debug_assert!(self.fits(links[end.index()], ty, end));
        self.leave_ring(edge, &links, self.port_for(ty, end), end);
    }

    /// `links` are the edge's.
    #[inline(always)]
    pub(super) fn leave_ring(
        &mut self,
        edge: Handle,
        links: &[Handle; LINKS],
        port: usize,
        end: End,
    ) {
        let (successor, predecessor) = (SUCCESSOR + end.index(), PREDECESSOR + end.index());
        let (next, previous) = (links[successor], links[predecessor]);
        let port = self.port_mut(links[end.index()], port);
        if next == edge {
            *port = NONE;
            return;
        }
        if *port == edge {
            *port = next;
        }
        self.slots[previous as usize].links[successor] = next;
        self.slots[next as usize].links[predecessor] = previous;
    }

    #[inline(always)]
    fn port(&self, element: Handle, port: usize) -> Handle {
        self.rings().port(element, port)
    }

    #[inline(always)]
    fn port_mut(&mut self, element: Handle, port: usize) -> &mut Handle {
        let slot = &mut self.slots[element as usize];
        if port < LINKS {
            return &mut slot.links[port];
        }
        let extent = &mut self.extents[slot.ty.index()];
        let spill = extent.spill(slot.position, port);
        &mut extent.spilled[spill]
    }

    /// Whether the element is of a type that can stand at this end of such an edge.
    pub fn fits(&self, element: Handle, ty: TypeId, end: End) -> bool {
        self.admits(ty, end, self.type_of(element))
    }
}
