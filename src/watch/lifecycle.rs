//! Beginning and ending watches, and carrying them through changes of the definitions.

use gt_lang::{Error, Kind, Name, Result, SqlState};

use super::creation::drop_tables;
use super::owner::{as_owner, followed_relations, with_owners_code};
use super::refresh::rebuild;
use super::triggers::Installed;
use super::watched::Watched;
use super::{as_one_change, pending, table_names, triggers};
use crate::graph::catalog::{self, CATALOG_TABLE, Entry};
use crate::graph::{self, Home};
use crate::pg::{self, Oid};

/// Takes the graph's lock, and those for changing the triggers on these tables and on watched ones.
pub fn lock_to_change(home: &Home, tables: &[Oid]) -> Result<()> {
    home.lock_with(&[tables, &Installed::read(home)?.tables()].concat())
}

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
        tables = Watched::compile(&graph, graph.model.find_rule(name)?)?.tables;
    }
    lock_to_change(home, &tables)?;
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
    catalog::write(home, &entries)?;
    if !is_watched {
        as_owner(home, || drop_tables(home, &table_names(name)))?;
    }
    establish(home, &entries, std::slice::from_ref(name))
}

/// What a change of the definitions has left.
pub struct Outcome {
    pub entries: Vec<Entry>,
    pub new_views: Vec<String>,
}

/// `change` turns the stored definitions into the others.
pub fn around_change(
    home: &Home,
    stored: &[Entry],
    entries: Vec<Entry>,
    change: impl FnOnce() -> Result<Outcome>,
) -> Result<()> {
    let watched: Vec<&Entry> = stored.iter().filter(|entry| entry.is_watched).collect();
    if watched.is_empty() {
        return change().map(drop);
    }
    // First, for they may have columns of an enum that is about to go.
    for old in &watched {
        if !entries
            .iter()
            .any(|it| it.is_watched && it.definition.name.folded == old.definition.name.folded)
        {
            as_owner(home, || drop_tables(home, &table_names(&old.definition.name)))?;
        }
    }
    let Outcome { entries, new_views } = pending::suspended(home, change)?;
    let types = |entries: &[Entry]| -> Vec<_> {
        catalog::fixed_definitions(entries).into_iter().filter(|it| it.kind.is_type()).collect()
    };
    let are_all_stale = types(stored) != types(&entries);
    let is_stale = |entry: &&Entry| {
        are_all_stale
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
    establish(home, &entries, &stale)
}

/// Puts the triggers where the watches need them, and fills the tables of the stale ones.
fn establish(home: &Home, entries: &[Entry], stale: &[Name]) -> Result<()> {
    if !entries.iter().any(|entry| entry.is_watched) {
        return as_owner(home, || triggers::arrange(home, &[], false));
    }
    let graph = as_owner(home, || graph::open(home))?;
    with_owners_code(&graph, || {
        let rules = graph.model.named_rules().filter_map(|(rule, _)| graph.watch(rule).transpose());
        let watches = rules.collect::<Result<Vec<_>>>()?;
        let is_one_broken = watches.len() < graph.watches.names.len();
        triggers::arrange(home, &followed_relations(&graph, &watches)?, is_one_broken)?;
        let rebuild_stale = || {
            watches.iter().try_for_each(|watched| {
                let is_stale = stale.contains(&graph.model[watched.rule].name);
                if is_stale || watched.is_outdated(&graph)? {
                    rebuild(&graph, watched)
                } else {
                    Ok(())
                }
            })
        };
        graph.watches.path.apply(|| as_one_change(rebuild_stale))?
    })
}
