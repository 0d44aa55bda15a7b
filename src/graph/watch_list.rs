//! Which of a graph's rules are watched.

use gt_core::{Error, Name, Result, RuleId, SqlState, TypeId};
use gt_lang::Checked;
use serde::{Deserialize, Serialize};

use super::Home;
use super::catalog::{Entry, is_suspended};
use crate::pg::SearchPath;

/// When a watch's table catches up with its view.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Timing {
    #[default]
    Statement,
    Commit,
    Manual,
}

/// The definition in which an expression is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Author {
    Type(TypeId),
    /// By its position among the definitions.
    Other(usize),
}

impl Timing {
    pub const ALL: [Self; 3] = [Self::Statement, Self::Commit, Self::Manual];

    pub fn as_str(self) -> &'static str {
        ["statement", "commit", "manual"][self as usize]
    }
}

pub struct Listed {
    pub name: Name,
    pub timing: Timing,
    /// Or why a changed table keeps it from checking.
    pub rule: Result<RuleId>,
}

pub struct WatchList {
    pub watches: Vec<Listed>,
    pub is_suspended: bool,
    /// The graph's schema, and all that the watched definitions need.
    pub path: SearchPath,
    /// The literals that were read from the clock when they were defined.
    pub moments: Vec<(Author, String)>,
}

impl WatchList {
    pub(super) fn of(entries: &[Entry], home: &Home, model: &Checked) -> Self {
        let watched = || entries.iter().filter(|entry| entry.is_watched);
        let listed = |entry: &Entry| {
            let name = entry.definition.name.clone();
            let found = model.named_rules().find(|(_, rule)| rule.name == name).map(|(id, _)| id);
            let missing = || {
                Error::new(
                    SqlState::WRONG_OBJECT_TYPE,
                    format!("\"{name}\" is watched, but is no rule or pattern"),
                )
            };
            let rule = model.fault(&name).cloned().map_or_else(|| found.ok_or_else(missing), Err);
            Listed { name, timing: entry.timing, rule }
        };
        let schemas = watched().flat_map(|entry| entry.schema_names(home));
        let moments = |(position, entry): (usize, &Entry)| {
            let author =
                || model.type_of(&entry.definition).map_or(Author::Other(position), Author::Type);
            Vec::from_iter(entry.fixed_moments().into_iter().map(|(fixed, _)| (author(), fixed)))
        };
        Self {
            watches: watched().map(listed).collect(),
            is_suspended: is_suspended(entries),
            path: SearchPath::new([home.name.as_str()].into_iter().chain(schemas)),
            moments: entries.iter().enumerate().flat_map(moments).collect(),
        }
    }
}
