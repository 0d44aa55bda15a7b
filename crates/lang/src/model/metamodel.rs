//! Types, attributes and enums.

use super::{AttrId, EnumId, Expr, Reference, RuleId, Storage, TypeId};
use crate::Name;

#[derive(Clone, Debug, Default)]
pub struct Metamodel {
    pub enums: Vec<Enum>,
    /// Node and edge types. A type comes after its supertypes and after the types at its ends.
    pub types: Vec<Type>,
    pub attributes: Vec<Attribute>,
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
    /// A hyperedge. It is a node type, whose roles are edge types with it as their source.
    pub is_relation: bool,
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
    /// No parallel edges.
    pub is_unique: bool,
    /// It is undirected, and `ends` are the declared ones in reverse, to fit its supertypes.
    pub is_turned: bool,
    pub kind: EdgeKind,
}

/// A subtype has its supertypes' direction, containment and position.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct EdgeKind {
    /// It is stored in one orientation, and patterns read it in both. Where both ends are of one
    /// type, `unique`, `one` and bounds count both orientations.
    pub is_undirected: bool,
    /// The source contains the target.
    pub is_containment: bool,
    /// Of an ordered edge. A new one without a position gets one more than the greatest among its
    /// source's edges of the attribute's owner, or 1.
    pub position: Option<AttrId>,
    /// A second label, which reads the same edges backwards.
    pub opposite: Option<Name>,
    /// Declared inside its source, a relation.
    pub is_role: bool,
    /// A role without bounds: a column that is never NULL. Deleting the target deletes the source.
    pub is_mandatory: bool,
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
    /// `gt_validate` looks at them.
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

    pub fn other(self) -> End {
        End::BOTH[1 - self.index()]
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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ScalarType {
    /// A type name that is safe to print into SQL, such as `numeric(2, 1)`.
    Sql(String),
    Enum {
        id: EnumId,
        is_array: bool,
    },
    /// Whatever type PostgreSQL finds for this output of a stored pattern. Only a formula's parameter
    /// or a program's local has it, and it is never printed.
    Output {
        rule: RuleId,
        /// A position among all its outputs.
        output: usize,
    },
}

impl ScalarType {
    pub fn is_array(&self) -> bool {
        match self {
            ScalarType::Sql(name) => name.ends_with("[]"),
            ScalarType::Enum { is_array, .. } => *is_array,
            ScalarType::Output { .. } => false,
        }
    }

    /// If so, its name does not say all about how a column's values compare.
    pub fn may_have_collation(&self) -> bool {
        const WITHOUT: [&str; 9] = [
            "bigint",
            "boolean",
            "date",
            "double precision",
            "integer",
            "json",
            "jsonb",
            "real",
            "smallint",
        ];
        matches!(self, ScalarType::Sql(_)) && !WITHOUT.contains(&self.canonical())
    }

    /// Its SQL name, with the common aliases resolved. Empty for an enum.
    pub fn canonical(&self) -> &str {
        let ScalarType::Sql(name) = self else { return "" };
        Self::resolve_alias(name)
    }

    /// The standard name for a common alias of a SQL type. Any other name stays as it is.
    pub fn resolve_alias(name: &str) -> &str {
        match name {
            "int2" => "smallint",
            "int" | "int4" => "integer",
            "int8" => "bigint",
            "float4" => "real",
            "float" | "float8" => "double precision",
            "bool" => "boolean",
            other => other,
        }
    }

    /// False also for two spellings of a type that only PostgreSQL knows to be one.
    pub fn is_same_as(&self, other: &ScalarType) -> bool {
        self == other || (!self.canonical().is_empty() && self.canonical() == other.canonical())
    }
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

    /// The attributes that the type itself declares.
    pub fn own_attributes(&self, ty: TypeId) -> impl Iterator<Item = AttrId> {
        self[ty].attributes.iter().copied().filter(move |&id| self[id].owner == ty)
    }

    /// Whether it is the attribute that `ordered` gives an edge type.
    pub fn is_position(&self, attribute: AttrId) -> bool {
        let owner = &self[self[attribute].owner];
        owner.edge.as_ref().is_some_and(|edge| edge.kind.position == Some(attribute))
    }

    /// Whether it is a role without which its relation cannot exist.
    pub fn is_mandatory(&self, ty: TypeId) -> bool {
        self[ty].edge.as_ref().is_some_and(|edge| edge.kind.is_mandatory)
    }

    /// Whether it is an edge type whose sources contain their targets.
    pub fn is_containment(&self, ty: TypeId) -> bool {
        self[ty].edge.as_ref().is_some_and(|edge| edge.kind.is_containment)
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
