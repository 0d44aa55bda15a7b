use std::collections::{BTreeMap, BTreeSet};

use super::{Bounds, EdgeKind, Storage, Value};

pub type TypeId = usize;
pub type AttributeId = usize;

#[derive(Default)]
pub struct Metamodel {
    pub enums: Vec<Enum>,
    /// A type comes after its supertypes, and an edge type after its ends.
    pub types: Vec<Type>,
    pub attributes: Vec<Attribute>,
}

pub struct Enum {
    pub name: String,
    pub values: Vec<String>,
}

#[derive(Default)]
pub struct Type {
    pub name: String,
    pub is_abstract: bool,
    pub is_relation: bool,
    pub supertypes: Vec<TypeId>,
    /// `None` for a node type.
    pub edge: Option<EdgeType>,
    pub storage: Storage,
}

#[derive(Clone, Copy, Default)]
pub struct EdgeType {
    /// Source and target.
    pub ends: [TypeId; 2],
    /// Whether `one` is written before the source, and before the target.
    pub one: [bool; 2],
    /// Written in place of `one`, which they then decide.
    pub bounds: [Option<Bounds>; 2],
    pub unique: bool,
    pub kind: EdgeKind,
    pub has_opposite: bool,
}

pub struct Attribute {
    pub name: String,
    pub owner: TypeId,
    pub domain: Domain,
    pub default: Option<Value>,
    pub not_null: bool,
    pub unique: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Domain {
    Int,
    Text,
    Bool,
    Enum(usize),
}

impl Metamodel {
    pub fn is_subtype(&self, ty: TypeId, of: TypeId) -> bool {
        ty == of || self.types[ty].supertypes.iter().any(|&parent| self.is_subtype(parent, of))
    }

    pub fn node_types(&self) -> impl Iterator<Item = TypeId> {
        (0..self.types.len()).filter(|&ty| self.types[ty].edge.is_none())
    }

    pub fn edge_types(&self) -> impl Iterator<Item = (TypeId, EdgeType)> {
        self.types.iter().enumerate().filter_map(|(id, ty)| Some((id, ty.edge?)))
    }

    /// The types that an element matched by `ty` can have.
    pub fn concrete_subtypes(&self, ty: TypeId) -> BTreeSet<TypeId> {
        let concrete = (0..self.types.len()).filter(|&sub| !self.types[sub].is_abstract);
        concrete.filter(|&sub| self.is_subtype(sub, ty)).collect()
    }

    /// Inherited ones too.
    pub fn attributes_of(&self, ty: TypeId) -> impl Iterator<Item = AttributeId> {
        (0..self.attributes.len()).filter(move |&id| self.is_subtype(ty, self.attributes[id].owner))
    }

    /// The attribute of `ty` that has the name of `attribute`, and so its domain too.
    pub fn namesake(&self, ty: TypeId, attribute: AttributeId) -> Option<AttributeId> {
        let name = &self.attributes[attribute].name;
        self.attributes_of(ty).find(|&id| self.attributes[id].name == *name)
    }

    pub fn defaults(&self, ty: TypeId) -> BTreeMap<AttributeId, Value> {
        let default = |id: AttributeId| self.attributes[id].default.clone().unwrap_or(Value::Null);
        self.attributes_of(ty).map(|id| (id, default(id))).collect()
    }

    /// The least of the types that inheritance connects `ty` with. Ids are unique within a family.
    pub fn family(&self, ty: TypeId) -> TypeId {
        let mut family = vec![ty];
        let joins = |family: &[TypeId], other: TypeId| {
            !family.contains(&other)
                && family.iter().any(|&t| self.is_subtype(t, other) || self.is_subtype(other, t))
        };
        while let Some(next) = (0..self.types.len()).find(|&other| joins(&family, other)) {
            family.push(next);
        }
        family.into_iter().fold(ty, TypeId::min)
    }
}
