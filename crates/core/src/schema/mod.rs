//! Types, attributes and enums.

mod end_columns;
mod loss;
mod scalar;
mod storage;

use crate::{AttrId, Expr, Name, TypeId};

pub use end_columns::EndColumns;
pub use loss::{Entails, Loss};
pub use scalar::ScalarType;
pub use storage::*;

#[derive(Clone, Debug, Default)]
pub struct Metamodel {
    pub enums: Vec<Enum>,
    /// Node and edge types. A type comes after its supertypes and after the types at its ends.
    pub types: Vec<Type>,
    pub attributes: Vec<Attribute>,
    /// By family.
    losses: Vec<Vec<Loss>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Enum {
    pub name: Name,
    pub comment: Option<String>,
    /// As declared, in the order in which they compare.
    pub values: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Type {
    /// A node type's name, or an edge type's label.
    pub name: Name,
    pub comment: Option<String>,
    pub is_abstract: bool,

    pub supertypes: Vec<TypeId>,
    /// Itself and all its supertypes, in ascending order.
    pub ancestors: Vec<TypeId>,
    /// Itself and all its subtypes, in ascending order.
    pub descendants: Vec<TypeId>,
    /// The first of the types that inheritance connects it to. A key is unique within a family.
    pub family: TypeId,
    /// Inherited ones first.
    pub attributes: Vec<AttrId>,
    /// `None` for a node type.
    pub edge: Option<EdgeType>,
    /// The table or view that users read and write: the folded name, or what `as table` says.
    /// For an adopted type, the name of the table that holds it, which may be in another schema.
    pub table: String,
    pub storage: Storage,
}

#[derive(Clone, Debug)]
pub struct EdgeType {
    /// Indexed by [`End::index`].
    pub ends: [EndType; 2],
    /// No two edges have the same source and the same target.
    pub is_unique: bool,
    /// Nor may one edge's source and target be another's target and source.
    pub is_unique_both_ways: bool,
    /// An element stands at one edge at most, at whichever end.
    pub is_one_both_ways: bool,
    /// The edges of all such types together form a forest, in which a source contains its targets.
    pub is_containment: bool,
    /// A column edge that every source has: its column is never NULL.
    pub is_mandatory: bool,
    /// The attribute that orders the edges of a source. A new edge without a value for it gets one
    /// more than the greatest among its source's edges of the attribute's owner, or 1.
    pub position: Option<AttrId>,
}

impl EdgeType {
    /// Whether one of its constraints counts an edge in both orientations, as no plain index does.
    pub fn counts_both_ways(&self) -> bool {
        self.is_unique_both_ways || self.is_one_both_ways
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bounds {
    pub min: u32,
    pub max: Option<u32>,
}

#[derive(Clone, Debug)]
pub struct EndType {
    pub ty: TypeId,
    /// An element stands at this end of at most one edge: `one` is written at the other end.
    pub is_exclusive: bool,
    /// At how many edges an element may stand at this end; written at the other end. Only
    /// `gt_validate` looks at them, unless they are `enforced` and so make a constraint.
    pub degree: Bounds,
    /// For both ends of an adopted edge table, and for the target of an adopted column.
    pub reference: Option<Reference>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    Source,
    Target,
}

impl End {
    pub const BOTH: [End; 2] = [End::Source, End::Target];

    pub fn index(self) -> usize {
        self as usize
    }

    pub fn as_str(self) -> &'static str {
        ["source", "target"][self.index()]
    }

    #[inline]
    pub fn other(self) -> End {
        match self {
            End::Source => End::Target,
            End::Target => End::Source,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: Name,
    /// The type that declares it, and whose table holds it.
    pub owner: TypeId,
    /// The folded name, with `_` appended where that is `id`, `src`, `trg` or a system column.
    pub column: String,
    pub ty: ScalarType,
    pub is_not_null: bool,
    pub is_unique: bool,
    pub is_indexed: bool,
    pub default: Option<Expr>,
    /// An adopted column that no rule may write: generated, or an identity that is `ALWAYS`.
    pub is_generated: bool,
}

impl Metamodel {
    pub fn type_ids(&self) -> impl DoubleEndedIterator<Item = TypeId> + use<> {
        (0..self.types.len() as u32).map(TypeId)
    }

    /// Every type is a subtype of itself.
    pub fn is_subtype(&self, ty: TypeId, of: TypeId) -> bool {
        self[ty].ancestors.binary_search(&of).is_ok()
    }

    /// Whether one element can be of both types.
    pub fn overlap(&self, a: TypeId, b: TypeId) -> bool {
        self[a].family == self[b].family
            && self[a].descendants.iter().any(|&ty| self.is_subtype(ty, b))
    }

    /// Whether an element of one of the types can be of `ty` too.
    pub fn can_be(&self, types: &[TypeId], ty: TypeId) -> bool {
        types.iter().any(|&own| self.overlap(own, ty))
    }

    /// Whether an element of one of the types `a` can be of one of the types `b` too.
    pub fn can_meet(&self, a: &[TypeId], b: &[TypeId]) -> bool {
        b.iter().any(|&ty| self.can_be(a, ty))
    }

    /// Whether every element of the type is of one of the types `of`.
    pub fn is_among(&self, ty: TypeId, of: &[TypeId]) -> bool {
        of.iter().any(|&of| self.is_subtype(ty, of))
    }

    /// The type at one end of an edge type. For a node type, that type itself.
    pub fn end_type(&self, edge: TypeId, end: End) -> TypeId {
        self[edge].edge.as_ref().map_or(edge, |edge| edge.ends[end.index()].ty)
    }

    /// The types at the source and the target. None for a node type.
    pub fn end_types(&self, ty: TypeId) -> impl Iterator<Item = TypeId> + Clone {
        self[ty].edge.iter().flat_map(|edge| &edge.ends).map(|end| end.ty)
    }

    /// The attribute that orders the edges of a type.
    pub fn position(&self, ty: TypeId) -> Option<AttrId> {
        self[ty].edge.as_ref()?.position
    }

    /// The attributes that the type itself declares.
    pub fn own_attributes(&self, ty: TypeId) -> impl Iterator<Item = AttrId> {
        self[ty].attributes.iter().copied().filter(move |&id| self[id].owner == ty)
    }

    /// Whether it is the attribute that `ordered` gives an edge type.
    pub fn is_position(&self, attribute: AttrId) -> bool {
        self.position(self[attribute].owner) == Some(attribute)
    }

    pub fn is_mandatory(&self, ty: TypeId) -> bool {
        self[ty].edge.as_ref().is_some_and(|edge| edge.is_mandatory)
    }

    pub fn is_containment(&self, ty: TypeId) -> bool {
        self[ty].edge.as_ref().is_some_and(|edge| edge.is_containment)
    }

    /// The family's types that have no supertype.
    pub fn roots(&self, family: TypeId) -> impl Iterator<Item = TypeId> {
        self.type_ids()
            .filter(move |&ty| self[ty].family == family && self[ty].supertypes.is_empty())
    }

    /// Whether it is an edge type whose label another one has too.
    pub fn shares_label(&self, ty: TypeId) -> bool {
        let label = &self[ty].name.folded;
        self[ty].edge.is_some()
            && self.edge_types().any(|(other, _)| other != ty && self[other].name.folded == *label)
    }

    /// Its name, or `Source.label` where the label is shared.
    pub fn distinct_name(&self, ty: TypeId) -> String {
        match self[ty].edge.as_ref().filter(|_| self.shares_label(ty)) {
            Some(edge) => format!("{}.{}", self[edge.ends[0].ty].name, self[ty].name),
            None => self[ty].name.to_string(),
        }
    }

    pub fn edge_types(&self) -> impl Iterator<Item = (TypeId, &EdgeType)> {
        self.type_ids().filter_map(|ty| Some((ty, self[ty].edge.as_ref()?)))
    }
}
