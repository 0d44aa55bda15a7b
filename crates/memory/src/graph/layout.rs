//! Where the elements of each type keep their attributes and their edges.

use gt_lang::model::{AttrId, End, Metamodel, TypeId};
use gt_run::Value;

use super::{Handle, LINKS};
use crate::scope::Scope;

const NO_PORT: u32 = u32::MAX;

/// The elements of exactly one type, densely: a removal moves the last one into the gap.
#[derive(Default)]
pub(super) struct Extent {
    pub members: Vec<Handle>,
    pub columns: Vec<AttrId>,
    /// Member by member, one per column.
    pub values: Vec<Value>,
    /// Per port, the exact type of its edges and their end.
    pub port_kinds: Vec<(TypeId, End)>,
    /// How many of the ports lie in the member's slot. An edge needs that room for itself.
    pub inline_ports: usize,
    pub spilled_ports: usize,
    /// Member by member, one per port that is not inline.
    pub spilled: Vec<Handle>,
    pub is_edge: bool,
    /// Of an edge type: per end, and per type of the element there, the port that it uses.
    port_at: [Vec<u32>; 2],
}

impl Extent {
    pub fn lay_out(metamodel: &Metamodel, scope: &Scope) -> Vec<Extent> {
        let mut extents: Vec<_> = metamodel.type_ids().map(|_| Extent::default()).collect();
        for &ty in &scope.held_types {
            let held = metamodel[ty].attributes.iter().copied();
            extents[ty.index()].columns =
                held.filter(|attribute| scope.held_attributes.contains(attribute)).collect();
            let Some(edge) = &metamodel[ty].edge else { continue };
            extents[ty.index()].is_edge = true;
            for end in End::BOTH {
                let mut port_at = vec![NO_PORT; extents.len()];
                for at in &metamodel[edge.ends[end.index()].ty].descendants {
                    let ports = &mut extents[at.index()].port_kinds;
                    port_at[at.index()] = ports.len() as u32;
                    ports.push((ty, end));
                }
                extents[ty.index()].port_at[end.index()] = port_at;
            }
        }
        for extent in &mut extents {
            extent.inline_ports = if extent.is_edge { 0 } else { LINKS };
            extent.spilled_ports = extent.port_kinds.len().saturating_sub(extent.inline_ports);
        }
        extents
    }

    /// `None` where an element of that type cannot stand at that end.
    #[inline]
    pub fn port(&self, end: End, at: TypeId) -> Option<usize> {
        let port = *self.port_at[end.index()].get(at.index())?;
        (port != NO_PORT).then_some(port as usize)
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
        position as usize * self.spilled_ports + port - self.inline_ports
    }

    /// What each member takes here, apart from the text of its values.
    #[inline]
    pub fn bytes_per_member(&self) -> usize {
        (1 + self.spilled_ports) * size_of::<Handle>() + self.columns.len() * size_of::<Value>()
    }

    /// Moves the last member into the place of another, whose values end up last in `values`.
    #[inline]
    pub fn swap_remove(&mut self, position: usize) {
        self.members.swap_remove(position);
        let last = self.members.len();
        swap_rows(&mut self.values, self.columns.len(), position, last);
        swap_rows(&mut self.spilled, self.spilled_ports, position, last);
        self.spilled.truncate(last * self.spilled_ports);
    }
}

#[inline]
fn swap_rows<T>(cells: &mut [T], width: usize, a: usize, b: usize) {
    for column in 0..width {
        cells.swap(a * width + column, b * width + column);
    }
}
