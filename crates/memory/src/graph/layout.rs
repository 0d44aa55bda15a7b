//! Where the elements of each type keep their attributes and their edges.

use std::ops::Range;

use gt_core::{AttrId, End, Metamodel, TypeId};
use gt_run::Value;

use super::{Handle, LINKS};
use crate::scope::Scope;

/// The elements of exactly one type, densely: a removal moves the last one into the gap.
#[derive(Default)]
pub(super) struct Extent {
    pub members: Vec<Handle>,
    pub columns: Vec<AttrId>,
    /// Member by member, one per column.
    pub values: Vec<Value>,
    /// The exact types of the edges that can meet a member, each with the end at which they do.
    pub port_kinds: Vec<(TypeId, End)>,
    /// The numbers of the ports for them. Those below [`LINKS`] lie in the member's slot.
    pub ports: Range<usize>,
    pub spilled_ports: usize,
    /// Member by member, one per port that is not inline.
    pub spilled: Vec<Handle>,
    /// How often a member has come, gone, or got another end or key.
    pub version: u64,
    pub is_edge: bool,
    /// Its members have values or spilled ports.
    pub has_rows: bool,
    /// Of an edge type, per end: the port that it uses, in all the types that can stand there.
    pub port_at: [usize; 2],
    /// Likewise, by type, whether it can.
    fits_at: [Vec<bool>; 2],
}

impl Extent {
    pub fn lay_out(metamodel: &Metamodel, scope: &Scope) -> Vec<Extent> {
        let mut extents: Vec<_> = metamodel.type_ids().map(|_| Extent::default()).collect();
        let mut kinds = Vec::new();
        for &ty in &scope.held_types {
            let held = metamodel[ty].attributes.iter().copied();
            extents[ty.index()].columns =
                held.filter(|attribute| scope.held_attributes.contains(attribute)).collect();
            extents[ty.index()].is_edge = metamodel[ty].edge.is_some();
            kinds.extend(
                End::BOTH.into_iter().zip(metamodel.end_types(ty)).map(|(end, at)| (ty, end, at)),
            );
        }
        // With supertypes first, only a type with several of them can be left with unused ports.
        kinds.sort_by_key(|&(.., at)| metamodel[at].ancestors.len());
        for (extent, ty) in extents.iter_mut().zip(&metamodel.types) {
            extent.ports = first_port(ty.edge.is_some())..first_port(ty.edge.is_some());
        }
        for (ty, end, at) in kinds {
            let (holders, mut fits) = (&metamodel[at].descendants, vec![false; extents.len()]);
            let port = holders.iter().map(|it| extents[it.index()].ports.end).max().unwrap_or(0);
            for holder in holders {
                extents[holder.index()].port_kinds.push((ty, end));
                extents[holder.index()].ports.end = port + 1;
                fits[holder.index()] = true;
            }
            let edge = &mut extents[ty.index()];
            (edge.port_at[end.index()], edge.fits_at[end.index()]) = (port, fits);
        }
        for extent in &mut extents {
            extent.spilled_ports = extent.ports.end.saturating_sub(LINKS);
            extent.has_rows = extent.spilled_ports > 0 || !extent.columns.is_empty();
        }
        extents
    }

    /// `None` where an element of that type cannot stand at that end.
    #[inline(always)]
    pub fn port(&self, end: End, at: TypeId) -> Option<usize> {
        self.fits_at[end.index()].get(at.index())?.then_some(self.port_at[end.index()])
    }

    /// The position in `values` of a member's attribute.
    #[inline]
    pub fn cell(&self, position: u32, attribute: AttrId) -> Option<usize> {
        let column = self.columns.iter().position(|&column| column == attribute)?;
        Some(position as usize * self.columns.len() + column)
    }

    /// The position in `spilled` of a member's port.
    #[inline]
    pub fn spill(&self, position: u32, port: usize) -> usize {
        position as usize * self.spilled_ports + port - LINKS
    }

    /// What each member takes in `values` and `spilled`, apart from the text of its values.
    #[inline]
    pub fn bytes_per_row(&self) -> usize {
        self.spilled_ports * size_of::<Handle>() + self.columns.len() * size_of::<Value>()
    }

    /// Follows the last member into the place of one that has left, whose values end up last.
    #[inline]
    pub fn move_last_row(&mut self, position: usize) {
        let last = self.members.len();
        swap_rows(&mut self.values, self.columns.len(), position, last);
        swap_rows(&mut self.spilled, self.spilled_ports, position, last);
        self.spilled.truncate(last * self.spilled_ports);
    }
}

/// An edge needs the room in its slot for itself.
fn first_port(is_edge: bool) -> usize {
    if is_edge { LINKS } else { 0 }
}

#[inline]
fn swap_rows<T>(cells: &mut [T], width: usize, a: usize, b: usize) {
    for column in 0..width {
        cells.swap(a * width + column, b * width + column);
    }
}
