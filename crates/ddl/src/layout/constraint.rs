//! Keys, indexes and foreign keys.

use crate::text::identifiers;

#[derive(Debug, PartialEq)]
pub(crate) struct Constraint {
    /// A key of [`super::Layout::tables`].
    pub table: String,
    /// The `table` of the edge type whose ends it is on.
    pub edge: Option<String>,
    pub kind: ConstraintKind,
}

#[derive(Debug, PartialEq)]
pub(crate) enum ConstraintKind {
    Unique(IndexColumns),
    Index(IndexColumns),
    /// Over expressions, which a constraint cannot be.
    UniqueIndex(String),
    /// From an edge subtype's id and ends to those in this supertype's table, a key of
    /// [`super::Layout::tables`].
    SameEdge(String),
    /// `target` is a key of [`super::Layout::tables`].
    ForeignKey {
        column: String,
        target: String,
        /// When the target is deleted. If not, the column becomes NULL.
        deletes_row: bool,
    },
}

#[derive(Debug, PartialEq)]
pub(crate) struct IndexColumns {
    pub keys: Vec<String>,
    /// Stored in the index, but not compared.
    pub included: Vec<String>,
}

impl IndexColumns {
    pub(super) fn on<'a>(keys: impl IntoIterator<Item = &'a str>) -> Self {
        Self { keys: keys.into_iter().map(str::to_owned).collect(), included: Vec::new() }
    }

    pub(super) fn including<'a>(self, included: impl IntoIterator<Item = &'a str>) -> Self {
        Self { included: Self::on(included).keys, ..self }
    }
}

impl std::fmt::Display for IndexColumns {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "({})", identifiers(&self.keys))?;
        if !self.included.is_empty() {
            write!(f, " INCLUDE ({})", identifiers(&self.included))?;
        }
        Ok(())
    }
}

impl ConstraintKind {
    /// What its name says that it is.
    pub(super) fn word(&self) -> &'static str {
        match self {
            Self::Unique(_) | Self::UniqueIndex(_) => "key",
            Self::Index(_) => "idx",
            Self::ForeignKey { .. } | Self::SameEdge(_) => "fkey",
        }
    }
}

impl Constraint {
    pub fn is_foreign_key(&self) -> bool {
        matches!(self.kind, ConstraintKind::ForeignKey { .. } | ConstraintKind::SameEdge(_))
    }

    pub fn refers_to(&self, table: &str) -> bool {
        matches!(&self.kind, ConstraintKind::ForeignKey { target, .. } if target == table)
    }
}
