//! Marks definitions as watched, and carries watches through changes of the definitions.

use gt_core::{Error, Name, Result, SqlState};
use gt_lang::Kind;

use crate::graph::catalog::{self, CATALOG_TABLE, Entry};
use crate::graph::{self, Home, Timing};
use crate::pg;
use crate::watch::{self, relation_names};

/// Watching what is watched already makes its tables and triggers right again. Without a timing, it
/// keeps the one that it has.
pub fn set_watched(
    home: &Home,
    name: &str,
    is_watched: bool,
    timing: Option<Timing>,
) -> Result<()> {
    if !pg::has_rights_of(pg::owner_of(home.relation(CATALOG_TABLE)?)) {
        return Err(Error::new(
            SqlState::INSUFFICIENT_PRIVILEGE,
            format!("must be owner of graph \"{}\"", home.name),
        ));
    }
    let mut tables = Vec::new();
    if is_watched {
        let graph = graph::open(home)?;
        if graph.watch_list.is_suspended {
            let message = format!("graph \"{}\" is suspended", home.name);
            return Err(Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message)
                .with_hint("gt_resume brings its watches back."));
        }
        tables = watch::tables_read(&graph, graph.checked.find_rule(name)?)?;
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
    watch::establish(home, are_at_work(&entries), std::slice::from_ref(name))
}

fn are_at_work(entries: &[Entry]) -> bool {
    entries.iter().any(|it| it.is_watched) && !catalog::is_suspended(entries)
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
    let meant = if are_at_work(stored) { watch::meanings(home)? } else { Vec::new() };
    let (Outcome { entries, new_views, callers }, written) = watch::unheeded(home, change)?;
    if !are_at_work(&entries) {
        return watch::establish(home, false, &[]);
    }
    let means = watch::meanings(home)?;
    let is_stale = |entry: &&Entry| {
        let name = &entry.definition.name;
        let [old, new] =
            [&meant, &means].map(|all| all.iter().find(|it| it.0 == *name).map(|it| &it.1));
        old != new
            || watched.iter().all(|old| old.fixed_definition() != entry.fixed_definition())
            || new.is_some_and(|it| it.tables.iter().any(|table| written.contains(table)))
            || new.is_some() && callers.contains(name)
            // Without its view, nothing kept a column's type or values from being altered.
            || new_views.contains(&name.folded)
    };
    let stale = entries.iter().filter(|it| it.is_watched).filter(is_stale);
    watch::establish(home, true, &Vec::from_iter(stale.map(|it| it.definition.name.clone())))
}
