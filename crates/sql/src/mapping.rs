//! Where each type is stored. The compiler assumes nothing else about tables.

use std::ops::Index;

use gt_lang::model::{AttrId, TypeId};

#[derive(Clone, Debug, PartialEq)]
pub struct Mapping {
    /// The graph's schema, which holds its views and its enums' types.
    pub schema: String,
    pub types: Vec<TypeMapping>,
    /// Per attribute, a column of its owner's table.
    pub attributes: Vec<Column>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TypeMapping {
    /// Has a row for each element of the type, subtypes' too, with the type's own attributes.
    pub table: Relation,
    /// Never NULL. The types of one family have keys of the same shape.
    pub key: Vec<Column>,
    /// An edge type's source and target, indexed by `End::index`.
    pub ends: Option<[EndMapping; 2]>,
    /// Row security may hide rows, so a foreign key does not prove that the caller sees one.
    pub may_hide_rows: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct EndMapping {
    /// They hold the key of the element at this end.
    pub columns: Vec<Column>,
    /// A foreign key proves that the element exists, so its table need not be joined.
    pub is_enforced: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Relation {
    pub schema: String,
    pub name: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub name: String,
    /// Its type as SQL text, without a modifier or a domain, so that a cast to it cuts nothing off.
    pub ty: String,
}

impl Index<TypeId> for Mapping {
    type Output = TypeMapping;

    fn index(&self, ty: TypeId) -> &TypeMapping {
        &self.types[ty.index()]
    }
}

impl Index<AttrId> for Mapping {
    type Output = Column;

    fn index(&self, attribute: AttrId) -> &Column {
        &self.attributes[attribute.index()]
    }
}

impl std::fmt::Display for Relation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&gt_lang::quote::qualified(&self.schema, &self.name))
    }
}
