//! Where each type is stored. The compiler assumes nothing else about tables.

use std::ops::Index;

use gt_core::{AttrId, End, Expr, TypeId};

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
    /// Autovacuum analyses the table sooner or later, as it does no view or foreign table.
    pub gets_statistics: bool,
    /// Only rows that pass are elements. It reads the row as `VarId(0)`. A column edge has none:
    /// its source's applies, as the filters of both ends apply to every edge.
    pub filter: Option<Expr>,
    /// An edge kept in its source's row: the table and the key are the source type's, and so are
    /// the source end's columns. There is no edge where one of the target end's columns is NULL.
    pub is_column: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct EndMapping {
    /// They point at the element at this end. There is no edge where one of them is NULL.
    pub columns: Vec<Column>,
    /// The columns of the end type's table that they equal. Empty where that is its key.
    pub referenced: Vec<Column>,
    /// A foreign key proves that the element exists, and equal keys are identical, so its table
    /// need not be joined.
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

impl Column {
    pub(crate) fn is_integer(&self) -> bool {
        ["smallint", "integer", "bigint", "int", "int2", "int4", "int8"].contains(&&*self.ty)
    }

    /// Equal values are identical, so a foreign key holds the very key that it refers to. Not so
    /// for `numeric`, or for text, whose collation may ignore case.
    pub(crate) fn has_one_spelling(&self) -> bool {
        self.is_integer() || ["uuid", "date", "boolean", "bytea"].contains(&&*self.ty)
    }

    pub(crate) fn is_array(&self) -> bool {
        self.ty.ends_with("[]")
    }

    pub(crate) fn is_collatable(&self) -> bool {
        let name = self.ty.trim_end_matches("[]").rsplit('.').next().unwrap_or_default();
        let names =
            ["text", "character varying", "varchar", "character", "bpchar", "name", "citext"];
        names.contains(&name.trim_matches('"'))
    }
}

impl TypeMapping {
    /// `None` for a node type.
    pub fn end(&self, end: End) -> Option<&EndMapping> {
        Some(&self.ends.as_ref()?[end.index()])
    }

    /// The columns of its source and then of its target.
    pub fn end_columns(&self) -> impl Iterator<Item = &Column> {
        self.ends.iter().flatten().flat_map(|end| &end.columns)
    }
}

impl Mapping {
    /// The columns of the table of `target` that an end's columns equal.
    pub fn referenced<'a>(&'a self, end: &'a EndMapping, target: TypeId) -> &'a [Column] {
        if end.referenced.is_empty() { &self[target].key } else { &end.referenced }
    }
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
        f.write_str(&gt_core::quote::qualified(&self.schema, &self.name))
    }
}
