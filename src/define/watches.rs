//! Marks definitions as watched, and carries watches, constraints and triggers through changes of the definitions.

use gt_core::{Error, Name, Result, SqlState};
use gt_lang::Kind;

use super::Change;
use super::invariants::{needed_definitions, replace_tolerated};
use super::views::Views;
use crate::graph::catalog::{self, CATALOG_TABLE, Entry};
use crate::graph::{self, Home, Timing};
use crate::pg;
use crate::watch::{self, Renewal, relation_names};

pub fn require_owner(home: &Home) -> Result<()> {
    if pg::has_rights_of(pg::owner_of(home.relation(CATALOG_TABLE)?)) {
        return Ok(());
    }
    let message = format!("must be owner of graph \"{}\"", home.name);
    Err(Error::new(SqlState::INSUFFICIENT_PRIVILEGE, message))
}

/// Watching what is watched already makes its tables and triggers right again. Without a timing, it
/// keeps the one that it has.
pub fn set_watched(
    home: &Home,
    name: &str,
    is_watched: bool,
    timing: Option<Timing>,
) -> Result<()> {
    require_owner(home)?;
    let mut tables = Vec::new();
    if is_watched {
        let graph = graph::open(home)?;
        if graph.watch_list.is_suspended {
            let message = format!("graph \"{}\" is suspended", home.name);
            return Err(Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message)
                .with_hint("gt_resume brings its watches back."));
        }
        let rule = graph.checked.find_rule(name)?;
        if graph.model.constraint(rule).is_some() {
            let message =
                format!("\"{}\" is a constraint, not a rule or pattern", graph.model[rule].name);
            return Err(Error::new(SqlState::WRONG_OBJECT_TYPE, message)
                .with_hint("Its view lists its violations."));
        }
        tables = watch::tables_read(&graph, rule)?;
    }
    watch::lock_to_change(home, &tables)?;
    let stored = catalog::read(home)?;
    let is_rule = |entry: &&Entry| matches!(entry.definition.kind, Kind::Rule | Kind::Pattern);
    let rules: Vec<Entry> = stored.iter().filter(is_rule).cloned().collect();
    let chosen = &rules[gt_lang::find_definition(&catalog::definitions(&rules), name)?];
    let name = &chosen.definition.name;
    if !chosen.is_watched && !is_watched {
        return Err(Error::new(
            SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE,
            format!("\"{name}\" is not watched"),
        ));
    }
    let [table, ..] = relation_names(name);
    if !chosen.is_watched && pg::find_relation(home.oid, &table)?.is_some() {
        let message = format!("relation \"{table}\" already exists in schema \"{}\"", home.name);
        return Err(Error::new(SqlState::DUPLICATE_TABLE, message));
    }
    let timing = if is_watched { timing.unwrap_or(chosen.timing) } else { Timing::default() };
    let set = |entry: &Entry| match entry == chosen {
        true => Entry { is_watched, timing, ..entry.clone() },
        false => entry.clone(),
    };
    let entries: Vec<Entry> = stored.iter().map(set).collect();
    catalog::write(home, &stored, &entries)?;
    if !is_watched {
        watch::drop_watch(home, name)?;
    }
    watch::establish(
        home,
        are_at_work(&entries),
        &Renewal { stale: vec![name.clone()], tolerating: Vec::new() },
    )
}

fn are_at_work(entries: &[Entry]) -> bool {
    entries.iter().any(Entry::is_followed) && !catalog::is_suspended(entries)
}

/// The name of each watch, constraint and trigger, with the position of its definition.
fn followed(entries: &[Entry]) -> Vec<(Name, usize)> {
    let positions = (0..entries.len()).filter(|&at| entries[at].is_followed());
    let definitions = catalog::definitions(entries);
    positions.map(|at| (gt_lang::invariant_name(&definitions, at), at)).collect()
}

/// Starts all watches, constraints and triggers afresh.
pub fn renew_all(home: &Home, entries: &[Entry], tolerating: Vec<Name>) -> Result<()> {
    let stale = followed(entries).into_iter().map(|(name, _)| name).collect();
    watch::establish(home, are_at_work(entries), &Renewal { stale, tolerating })
}

/// For a new copy of a graph.
pub fn establish_all(home: &Home) -> Result<()> {
    let graph = graph::open(home)?;
    let not_valid = graph.model.constraints.iter().filter(|it| it.is_not_valid);
    renew_all(
        home,
        &graph.entries,
        not_valid.map(|it| graph.model[it.shown].name.clone()).collect(),
    )
}

impl Change<'_> {
    /// Carries the change out, and renews the watches, constraints and triggers that it concerns.
    pub(super) fn around_watches(&mut self, views: &mut Views) -> Result<()> {
        let (home, stored) = (self.home, self.stored.clone());
        let is_new = |entry: &Entry| stored.iter().all(|old| old.definition != entry.definition);
        if self.entries.iter().any(|it| it.definition.is_invariant() && is_new(it)) {
            require_owner(home)?;
        }
        // First, for they may have columns of an enum that is about to go.
        for old in stored.iter().filter(|entry| entry.is_watched) {
            let name = &old.definition.name;
            if !self
                .entries
                .iter()
                .any(|it| it.is_watched && it.definition.name.folded == name.folded)
            {
                watch::drop_watch(home, name)?;
            }
        }
        let tolerating = replace_tolerated(self)?;
        let (mut meant, mut unsound) = (Vec::new(), Vec::new());
        if are_at_work(&stored) {
            meant = watch::meanings(home)?;
            let problems = self.before.as_deref().map(watch::problems).transpose()?;
            unsound.extend(problems.into_iter().flatten().map(|(it, _)| it.name.clone()));
        }
        let ((), written) = watch::unheeded(home, || self.change_all_but_watches(views))?;
        if !are_at_work(&self.entries) {
            watch::tolerate(home, &tolerating)?;
            return watch::establish(home, false, &Renewal::default());
        }
        let (means, new_views) = (watch::meanings(home)?, views.new_ones());
        let is_stale = |(name, position): &(Name, usize)| {
            let [old, new] = [&meant, &means]
                .map(|all| Vec::from_iter(all.iter().filter(|it| it.0 == *name).map(|it| &it.1)));
            let needed = needed_definitions(&self.model, *position).unwrap_or_default();
            let has_new_view = |&at: &usize| {
                self.entries[at].views.first().is_some_and(|it| new_views.contains(it))
            };
            old != new
                || self.has_changed(*position)
                || new.iter().any(|it| it.tables.iter().any(|table| written.contains(table)))
                || !new.is_empty() && (unsound.contains(name) || needed.iter().any(|&at| self.has_changed(at)))
                // Without its view, nothing kept a column's type or values from being altered.
                || new_views.contains(&name.folded)
                || self.entries[*position].definition.kind == Kind::Trigger && needed.iter().any(has_new_view)
        };
        let stale = followed(&self.entries).into_iter().filter(is_stale).map(|(name, _)| name);
        watch::establish(home, true, &Renewal { stale: stale.collect(), tolerating })
    }

    fn has_changed(&self, position: usize) -> bool {
        let new = &self.entries[position];
        let old = self.stored.iter().find(|old| old.definition.is_same_as(&new.definition));
        old.is_none_or(|old| old.fixed_definition() != new.fixed_definition())
    }
}
