//! Which of a graph's rules are watched.

use gt_core::{Error, Name, RuleId, TypeId};
use gt_lang::Checked;
use serde::{Deserialize, Serialize};

use super::Home;
use super::catalog::Entry;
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

pub struct WatchList {
    pub rules: Vec<RuleId>,
    /// A watched rule that a changed table keeps from checking, and why.
    pub broken: Option<(Name, Error)>,
    /// The graph's schema, and all that the watched definitions need.
    pub path: SearchPath,
    /// The literals that were read from the clock when they were defined.
    pub moments: Vec<(Author, String)>,
}

impl WatchList {
    pub(super) fn of(entries: &[Entry], home: &Home, model: &Checked) -> Self {
        let watched = Vec::from_iter(entries.iter().filter(|entry| entry.is_watched));
        let watched = || watched.iter();
        let names = || watched().map(|entry| &entry.definition.name);
        let rules = model.named_rules().filter(|(_, rule)| names().any(|it| *it == rule.name));
        let schemas = watched().flat_map(|entry| entry.schema_names(home));
        let moments = |(position, entry): (usize, &Entry)| {
            let author =
                || model.type_of(&entry.definition).map_or(Author::Other(position), Author::Type);
            Vec::from_iter(entry.fixed_moments().into_iter().map(|(fixed, _)| (author(), fixed)))
        };
        Self {
            rules: rules.map(|(id, _)| id).collect(),
            broken: names().find_map(|it| Some((it.clone(), model.fault(it)?.clone()))),
            path: SearchPath::new([home.name.as_str()].into_iter().chain(schemas)),
            moments: entries.iter().enumerate().flat_map(moments).collect(),
        }
    }
}
