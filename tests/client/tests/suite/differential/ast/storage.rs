//! Where a type's elements are kept.

use super::{AttributeId, Metamodel, TypeId};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Storage {
    /// A table that gt makes.
    #[default]
    Own,
    /// `as column`.
    OwnColumn,
    /// A role without bounds.
    Role,
    /// `from table`, for nodes. The filter is a boolean attribute.
    Nodes { key: KeyType, filter: Option<AttributeId> },
    /// `from table`, for edges. `on_delete` is `None` without foreign keys.
    Edges { key: KeyType, on_delete: Option<Action> },
    /// `from column`.
    Column { not_null: bool, on_delete: Option<Action> },
}

#[derive(Clone, Copy, PartialEq)]
pub enum KeyType {
    Bigint,
    Int,
    /// The digits of a number.
    Text,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Refuse,
    Restrict,
    Cascade,
    SetNull,
}

impl Storage {
    pub fn is_adopted(self) -> bool {
        !matches!(self, Self::Own | Self::OwnColumn | Self::Role)
    }

    pub fn is_column(self) -> bool {
        matches!(self, Self::OwnColumn | Self::Role | Self::Column { .. })
    }

    pub fn is_required(self) -> bool {
        matches!(self, Self::Role | Self::Column { not_null: true, .. })
    }

    /// The action of the user's foreign key, if there is one.
    pub fn on_delete(self) -> Option<Action> {
        match self {
            Self::Edges { on_delete, .. } | Self::Column { on_delete, .. } => on_delete,
            _ => None,
        }
    }
}

impl Metamodel {
    pub fn storage(&self, ty: TypeId) -> Storage {
        self.types[ty].storage
    }

    pub fn key_type(&self, ty: TypeId) -> KeyType {
        match (self.storage(ty), self.types[ty].edge) {
            (Storage::Nodes { key, .. } | Storage::Edges { key, .. }, _) => key,
            (Storage::Column { .. }, Some(edge)) => self.key_type(edge.ends[0]),
            _ => KeyType::Bigint,
        }
    }

    /// The other types that have the label of `ty`.
    pub fn homonyms(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        let types = 0..self.types.len();
        types.filter(move |&other| other != ty && self.types[other].name == self.types[ty].name)
    }

    pub fn shares_label(&self, ty: TypeId) -> bool {
        self.homonyms(ty).next().is_some()
    }
}
