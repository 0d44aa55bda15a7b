//! Why a rule needs the graph's lock.

use std::fmt;

/// Each holds the names that its text shows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Obstacle {
    Walk,
    Call,
    /// A variable of an inner pattern that no edge joins to the match.
    FarElement(String),
    /// The label of an inner pattern's edge that has no end in the match.
    FarEdge(String),
    Merge,
    /// The variable of an edge that it changes.
    UnknownEnds(String),
    /// A column that identifies rows.
    ChangedKey(String),
    /// A label.
    ResetByDeletion(String),
    /// It deletes rows that are elements of this other type too.
    SharedTable(String),
    /// It changes edges at an element that it cannot lock, and a rule reads them there.
    HiddenEdges {
        label: String,
        reader: String,
    },
    UsersFunction(String),
    /// A table whose trigger takes the graph's lock to check a new edge.
    CheckedTable(String),
    WatchedTable(String),
    /// A view, or a table on another server.
    NoRowsHere(String),
    RowSecurity(String),
    /// The caller may not lock the table's rows, or read their keys.
    Privilege {
        needed: &'static str,
        table: String,
    },
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Walk => write!(f, "a walk can reach any part of the graph"),
            Self::Call => write!(f, "a called pattern can reach any part of the graph"),
            Self::FarElement(name) => write!(f, "no edge joins {name} to the match"),
            Self::FarEdge(label) => {
                write!(f, "an edge \"{label}\" is more than one edge from the match")
            }
            Self::Merge => write!(f, "a merge moves edges that are not in the match"),
            Self::UnknownEnds(name) => write!(f, "it changes {name} without matching its ends"),
            Self::ChangedKey(column) => {
                write!(f, "it changes column \"{column}\", by which rows are referred to")
            }
            Self::ResetByDeletion(label) => {
                write!(f, "a deletion gives an edge \"{label}\" its default target")
            }
            Self::SharedTable(other) => {
                write!(f, "the rows that it deletes are also elements of \"{other}\"")
            }
            Self::HiddenEdges { label, reader } => write!(
                f,
                "it can change the edges \"{label}\" of an element outside its match, and rule \
                 \"{reader}\" reads those"
            ),
            Self::UsersFunction(name) => {
                write!(f, "function {name} is not IMMUTABLE, and so may read any table")
            }
            Self::CheckedTable(table) => {
                write!(f, "a new edge in table \"{table}\" is checked against other edges")
            }
            Self::WatchedTable(table) => {
                write!(f, "a watch with the timing statement reads what it writes to \"{table}\"")
            }
            Self::NoRowsHere(table) => {
                write!(f, "\"{table}\" is a view, or has its rows on another server")
            }
            Self::RowSecurity(table) => write!(f, "table \"{table}\" has row security"),
            Self::Privilege { needed, table } => {
                write!(f, "locking rows takes the {needed} privilege on table \"{table}\"")
            }
        }
    }
}
