//! Which of a graph's rules follow the writes to its tables: as watches, constraints or triggers.

use gt_core::{Constraint, Error, Name, ProgramId, Result, RuleId, RuleKind, SqlState, TypeId};
use gt_lang::{Checked, Kind};
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::Home;
use super::catalog::{Entry, definitions, is_suspended};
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

/// What is done with the matches that a write brings about.
#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    /// They are stored.
    Watch,
    /// They are refused.
    Constraint(Constraint),
    /// They are rewritten.
    Trigger(ProgramId),
}

impl Role {
    /// The loop of a trigger.
    pub fn program(&self) -> Option<ProgramId> {
        if let Role::Trigger(id) = self { Some(*id) } else { None }
    }
}

/// A constraint or a trigger.
pub struct Invariant {
    pub name: Name,
    /// Its kind and its name, for a message.
    pub title: String,
    /// That of its definition.
    pub position: usize,
    /// Or why a changed table keeps it from checking.
    pub rules: Result<Vec<Listed>>,
}

pub struct Listed {
    pub name: Name,
    pub role: Role,
    pub timing: Timing,
    /// Or why a changed table keeps it from checking.
    pub rule: Result<RuleId>,
}

pub struct WatchList {
    pub watches: Vec<Listed>,
    pub invariants: Vec<Invariant>,
    pub is_suspended: bool,
    /// The graph's schema, and all that these definitions need.
    pub path: SearchPath,
    /// The literals that were read from the clock when they were defined.
    pub moments: Vec<(Author, String)>,
}

impl Invariant {
    fn of(entries: &[Entry], position: usize, model: &Checked) -> Self {
        let definition = &entries[position].definition;
        let constraint = model.rule_defined_at(position).and_then(|id| model.constraint(id));
        let name = match constraint {
            Some(it) => model[it.shown].name.clone(),
            None if definition.kind.is_type() => {
                gt_lang::invariant_name(&definitions(entries), position)
            }
            None => definition.name.clone(),
        };
        let listed =
            |role, timing, rule| Listed { name: name.clone(), role, timing, rule: Ok(rule) };
        let rules = match (constraint, model.triggers.iter().find(|it| it.origin == position)) {
            (Some(it), _) => {
                let timing = if it.is_immediate { Timing::Statement } else { Timing::Commit };
                Ok(vec![listed(Role::Constraint(it.clone()), timing, it.searched)])
            }
            (_, Some(it)) => {
                let listed = |&rule| listed(Role::Trigger(it.program), Timing::Commit, rule);
                Ok(it.rules.iter().map(listed).collect())
            }
            (None, None) => {
                let cause = model.excused.iter().find(|it| it.0 == position).map(|it| it.1.clone());
                Err(cause
                    .unwrap_or_else(|| Error::internal("an invariant is missing from its model")))
            }
        };
        let kind = if definition.kind.is_type() { Kind::Constraint } else { definition.kind };
        Self { title: format!("{} \"{name}\"", kind.as_str()), name, position, rules }
    }
}

impl WatchList {
    pub fn is_empty(&self) -> bool {
        self.watches.is_empty() && self.invariants.is_empty()
    }

    pub(super) fn of(entries: &[Entry], home: &Home, model: &Checked) -> Self {
        let watched = || entries.iter().filter(|entry| entry.is_watched);
        let listed = |entry: &Entry| {
            let name = entry.definition.name.clone();
            let mut rules = model.named_rules().filter(|(_, it)| it.kind != RuleKind::Constraint);
            let found = rules.find(|(_, rule)| rule.name == name).map(|(id, _)| id);
            let missing = || {
                Error::new(
                    SqlState::WRONG_OBJECT_TYPE,
                    format!("\"{name}\" is watched, but is no rule or pattern"),
                )
            };
            let rule = model.fault(&name).cloned().map_or_else(|| found.ok_or_else(missing), Err);
            Listed { name, role: Role::Watch, timing: entry.timing, rule }
        };
        let followed = entries.iter().filter(|entry| entry.is_followed());
        let schemas = followed.flat_map(|entry| entry.schema_names(home));
        // The user's own triggers on a table that a rule writes tend to name its neighbours.
        let types = model.metamodel.type_ids().filter(|_| !model.triggers.is_empty());
        let adopted =
            types.filter_map(|ty| Some(model.metamodel.adopted_table(ty)?.schema.as_str()));
        let schemas = IndexSet::<_>::from_iter(
            [home.name.as_str()].into_iter().chain(schemas).chain(adopted),
        );
        let invariants = (0..entries.len()).filter(|&at| entries[at].definition.is_invariant());
        let moments = |(position, entry): (usize, &Entry)| {
            let author =
                || model.type_of(&entry.definition).map_or(Author::Other(position), Author::Type);
            Vec::from_iter(entry.fixed_moments().into_iter().map(|(fixed, _)| (author(), fixed)))
        };
        Self {
            watches: watched().map(listed).collect(),
            invariants: invariants.map(|at| Invariant::of(entries, at, model)).collect(),
            is_suspended: is_suspended(entries),
            path: SearchPath::new(schemas),
            moments: entries.iter().enumerate().flat_map(moments).collect(),
        }
    }
}
