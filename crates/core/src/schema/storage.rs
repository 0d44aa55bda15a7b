//! Where a type's elements are kept: in what gt makes, or in tables that were there before.

use crate::{AttrId, End, Error, Expr, Metamodel, SqlState, TypeId};

#[derive(Clone, Debug, PartialEq)]
pub enum Storage {
    /// A table of gt's own, whose key is a `bigint` id.
    Table,
    /// `as column`: the column of this name in the source type's own table holds the target's key.
    /// The edge has no attributes, and its key is its source's.
    Column(String),
    /// `from table`. The type has no supertype or subtype, and every column is an attribute.
    Adopted(AdoptedTable),
    /// `from column`: as `Column`, in an adopted source type's table. The target end names them.
    AdoptedColumn,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AdoptedTable {
    pub schema: String,
    pub name: String,
    pub key: Vec<AttrId>,
    /// Only rows that pass are elements. It reads the row as `VarId(0)`.
    pub filter: Option<Expr>,
    /// The table, or a column that the declaration names, is gone. The type is then a placeholder
    /// without attributes or key, which no rule of the model uses.
    pub fault: Option<Error>,
}

/// Columns of an adopted table that point at the element at an edge's end.
#[derive(Clone, Debug, PartialEq)]
pub struct Reference {
    /// There is no edge where one of them is NULL.
    pub columns: Vec<AttrId>,
    /// The attributes that they equal. Empty where that is the key, in its order.
    pub referenced: Vec<AttrId>,
    pub foreign_key: Option<ForeignKey>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ForeignKey {
    pub name: String,
    pub on_delete: OnDelete,
    /// Validated, and not deferrable: every row keeps to it between statements.
    pub is_certain: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnDelete {
    NoAction,
    /// With the code of its error, which depends on the server's version.
    Restrict(SqlState),
    Cascade,
    SetNull,
    SetDefault,
}

impl Storage {
    pub fn is_column(&self) -> bool {
        matches!(self, Storage::Column(_) | Storage::AdoptedColumn)
    }

    pub fn is_adopted(&self) -> bool {
        matches!(self, Storage::Adopted(_) | Storage::AdoptedColumn)
    }
}

impl Metamodel {
    /// The type whose rows hold the elements: a column edge's source, or else the type itself.
    pub fn row_type(&self, ty: TypeId) -> TypeId {
        match &self[ty].edge {
            Some(edge) if self[ty].storage.is_column() => edge.ends[0].ty,
            _ => ty,
        }
    }

    pub fn reference(&self, edge: TypeId, end: End) -> Option<&Reference> {
        self[edge].edge.as_ref()?.ends[end.index()].reference.as_ref()
    }

    /// The columns of an adopted key, which for a column edge are its source's. Empty for an id.
    pub fn key(&self, ty: TypeId) -> &[AttrId] {
        self.adopted_table(ty).map_or(&[], |table| &table.key)
    }

    /// Why nothing can use the type: it is a placeholder, or an edge type that ends at one.
    pub fn fault(&self, ty: TypeId) -> Option<&Error> {
        [ty].into_iter()
            .chain(self.end_types(ty))
            .find_map(|ty| self.adopted_table(ty)?.fault.as_ref())
    }

    /// The adopted table that holds the elements, as rows or in a column.
    pub fn adopted_table(&self, ty: TypeId) -> Option<&AdoptedTable> {
        match &self[self.row_type(ty)].storage {
            Storage::Adopted(table) => Some(table),
            Storage::Table | Storage::Column(_) | Storage::AdoptedColumn => None,
        }
    }
}
