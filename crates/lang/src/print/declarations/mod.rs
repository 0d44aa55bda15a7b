//! Type declarations that are yet to be defined, and their source text.

mod of;
mod source;

use gt_core::{Bounds, Name};

pub use gt_core::Enum;
pub use of::constant_default;

/// Whoever builds one has chosen names that do not clash.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schema {
    pub enums: Vec<Enum>,
    pub types: Vec<Type>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    pub name: Name,
    pub comment: Option<String>,
    pub is_abstract: bool,
    pub is_enforced: bool,
    pub supertypes: Vec<Name>,
    /// `as table`.
    pub table: Option<String>,
    pub attributes: Vec<Attribute>,
    pub shape: Shape,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Node,
    Relation(Vec<Role>),
    Edge(Edge),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Edge {
    /// The source and the target, each with the bounds that are written before it.
    pub ends: [(Name, Bounds); 2],
    pub is_unique: bool,
    pub is_undirected: bool,
    pub is_containment: bool,
    pub is_ordered: bool,
    pub is_column: bool,
    pub opposite: Option<Name>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Role {
    pub name: Name,
    pub participant: Name,
    /// `None` for exactly one participant, in a column.
    pub bounds: Option<Bounds>,
    pub is_ordered: bool,
    pub table: Option<String>,
    pub attributes: Vec<Attribute>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Attribute {
    pub name: Name,
    pub ty: AttributeType,
    pub is_not_null: bool,
    pub is_unique: bool,
    pub is_indexed: bool,
    /// A constant, as SQL text.
    pub default: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum AttributeType {
    /// A type name that is safe to print into SQL.
    Sql(String),
    Enum {
        name: Name,
        is_array: bool,
    },
}
