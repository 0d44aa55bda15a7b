//! Marks definitions as watched, and carries watches through changes of the definitions.

use gt_core::{Error, Name, Result, SqlState};
use gt_lang::Kind;

use crate::graph::catalog::{self, CATALOG_TABLE, Entry};
use crate::graph::{self, Home};
use crate::pg;
use crate::watch::{self, table_names};

/// Watching what is watched already makes its tables and triggers right again.
pub fn set_watched(home: &Home, name: &str, is_watched: bool) -> Result<()> {
    if !pg::has_rights_of(pg::owner_of(home.relation(CATALOG_TABLE)?)) {
        return Err(Error::new(
            SqlState::INSUFFICIENT_PRIVILEGE,
            format!("must be owner of graph \"{}\"", home.name),
        ));
    }
    let mut tables = Vec::new();
    if is_watched {
        let graph = graph::open(home)?;
        tables = watch::tables_read(&graph, graph.checked.find_rule(name)?)?;
    }
    watch::lock_to_change(home, &tables)?;
    let stored = catalog::read(home)?;
    let is_rule = |entry: &&Entry| matches!(entry.definition.kind, Kind::Rule | Kind::Pattern);
    let rules: Vec<Entry> = stored.iter().filter(is_rule).cloned().collect();
    let chosen = &rules[gt_lang::find_definition(&catalog::definitions(&rules), name)?];
    let (name, [table, _]) = (&chosen.definition.name, table_names(&chosen.definition.name));
    if !chosen.is_watched && !is_watched {
        return Err(Error::new(
            SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE,
            format!("\"{name}\" is not watched"),
        ));
    }
    if !chosen.is_watched && pg::find_relation(home.oid, &table)?.is_some() {
        let message = format!("relation \"{table}\" already exists in schema \"{}\"", home.name);
        return Err(Error::new(SqlState::DUPLICATE_TABLE, message));
    }
    let set = |entry: &Entry| Entry {
        is_watched: if entry == chosen { is_watched } else { entry.is_watched },
        ..entry.clone()
    };
    let entries: Vec<Entry> = stored.iter().map(set).collect();
    catalog::write(home, &stored, &entries)?;
    if !is_watched {
        watch::drop_watch(home, name)?;
    }
    watch::establish(home, entries.iter().any(|it| it.is_watched), std::slice::from_ref(name))
}

/// What a change of the definitions has left.
pub struct Outcome {
    pub entries: Vec<Entry>,
    pub new_views: Vec<String>,
    /// The rules and patterns that call one which has changed.
    pub callers: Vec<Name>,
}

/// `change` turns the stored definitions into the others.
pub fn around_change(
    home: &Home,
    stored: &[Entry],
    entries: Vec<Entry>,
    change: impl FnOnce() -> Result<Outcome>,
) -> Result<()> {
    let watched: Vec<&Entry> = stored.iter().filter(|entry| entry.is_watched).collect();
    // First, for they may have columns of an enum that is about to go.
    for old in &watched {
        if !entries
            .iter()
            .any(|it| it.is_watched && it.definition.name.folded == old.definition.name.folded)
        {
            watch::drop_watch(home, &old.definition.name)?;
        }
    }
    let Outcome { entries, new_views, callers } = watch::suspended(home, change)?;
    let types = |entries: &[Entry]| -> Vec<_> {
        catalog::fixed_definitions(entries).into_iter().filter(|it| it.kind.is_type()).collect()
    };
    let are_all_stale = types(stored) != types(&entries);
    let is_stale = |entry: &&Entry| {
        are_all_stale
 || callers.contains(&entry.definition.name)
            || watched.iter().all(|old| old.fixed_definition() != entry.fixed_definition())
            // Without its view, nothing kept a column's type or values from being altered.
            || new_views.contains(&entry.definition.name.folded)
    };
    let stale: Vec<Name> = entries
        .iter()
        .filter(|it| it.is_watched)
        .filter(is_stale)
        .map(|it| it.definition.name.clone())
        .collect();
    watch::establish(home, entries.iter().any(|it| it.is_watched), &stale)
}
