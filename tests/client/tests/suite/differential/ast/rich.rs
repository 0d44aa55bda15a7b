//! Relations, and the kinds of edge beyond the plain one.

use super::{AttributeId, EdgeType, Metamodel, Storage, TypeId};

/// The attribute of an ordered edge.
pub const POSITION: &str = "position";

/// A subtype has the kind of its supertypes.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct EdgeKind {
    pub is_role: bool,
    pub is_containment: bool,
    pub is_undirected: bool,
    pub is_ordered: bool,
}

/// `[min..max]`
#[derive(Clone, Copy)]
pub struct Bounds {
    pub min: usize,
    pub max: Option<usize>,
}

impl Metamodel {
    /// The default for a node type.
    pub fn kind(&self, ty: TypeId) -> EdgeKind {
        self.types[ty].edge.map(|edge| edge.kind).unwrap_or_default()
    }

    /// Whether `ty` is an edge type, in whose family some edge type ends.
    pub fn bears_edges(&self, ty: TypeId) -> bool {
        let is_edge = |ty: TypeId| self.types[ty].edge.is_some();
        let mut ends = self.edge_types().flat_map(|(_, edge)| edge.ends);
        is_edge(ty) && ends.any(|end| is_edge(end) && self.family(end) == self.family(ty))
    }

    pub fn roles(&self, relation: TypeId) -> impl Iterator<Item = (TypeId, EdgeType)> {
        self.edge_types().filter(move |(_, edge)| edge.kind.is_role && edge.ends[0] == relation)
    }

    pub fn mandatory_roles(&self, relation: TypeId) -> impl Iterator<Item = (TypeId, EdgeType)> {
        self.roles(relation).filter(|&(role, _)| self.storage(role) == Storage::Role)
    }

    pub fn position(&self, ty: TypeId) -> Option<AttributeId> {
        self.attributes_of(ty).find(|&id| self.attributes[id].name == POSITION)
    }
}
