//! Beginning and ending watches.

use gt_core::{Name, Result, RuleId};
use gt_plan::TouchKind;

use super::creation::{drop_tables, relation_names};
use super::owner::{as_owner, followed_relations, with_owners_code};
use super::refresh::rebuild;
use super::roster::{self, Watch};
use super::triggers::Installed;
use super::watched::Watched;
use super::{as_one_change, manual, opening, triggers};
use crate::graph::catalog::GRAPH_TABLE;
use crate::graph::{self, Graph, Home, Timing};
use crate::pg::{self, Oid, OwnLock, Privilege, SqlType};

/// Takes the graph's lock and its turn, and keeps writers out of these tables and the watched ones.
pub fn lock_to_change(home: &Home, tables: &[Oid]) -> Result<()> {
    home.hold_names();
    let tables = [tables, &Installed::read(home)?.tables()].concat();
    if tables.is_empty()
        || !pg::has_column_privilege(home.relation(GRAPH_TABLE)?, "writer", Privilege::Update)?
    {
        return home.lock();
    }
    as_owner(home, || home.lock_with(&tables))?;
    OwnLock::Turn(home.oid).take(true);
    Ok(())
}

/// Puts the triggers where the watches need them, and fills the tables of the stale ones. Fails if
/// one of those cannot work.
pub fn establish(home: &Home, has_watches: bool, stale: &[Name]) -> Result<()> {
    opening::forget();
    if !has_watches {
        return as_owner(home, || triggers::arrange(home, &[], false));
    }
    let (graph, mut watches) = (as_owner(home, || graph::open(home))?, Vec::new());
    for listed in &graph.watch_list.watches {
        match roster::compile(&graph, listed)? {
            Ok(watch) => watches.push(watch),
            Err(cause) if stale.contains(&listed.name) => return Err(cause),
            Err(_) => {}
        }
    }
    let rebuild_stale = || {
        watches.iter().try_for_each(|watch| {
            match stale.contains(&watch.name) || watch.needs_rebuild(&graph)? {
                true => start_afresh(&graph, watch),
                false => Ok(()),
            }
        })
    };
    with_owners_code(&graph, || {
        let has_stopped = watches.len() < graph.watch_list.watches.len();
        triggers::arrange(home, &followed_relations(&graph, &watches)?, has_stopped)?;
        graph.watch_list.path.apply(|| as_one_change(|| pg::in_latest_state(rebuild_stale)))?
    })?;
    opening::forget();
    Ok(())
}

fn start_afresh(graph: &Graph, watch: &Watch) -> Result<()> {
    drop_tables(&graph.home, &watch.relations[2..])?;
    if watch.timing == Timing::Manual {
        manual::create_table(graph, watch)?;
    }
    rebuild(graph, watch)
}

/// The tables that a watch on the rule would follow. Fails if the rule cannot be watched.
pub fn tables_read(graph: &Graph, rule: RuleId) -> Result<Vec<Oid>> {
    Ok(Watched::compile(graph, rule)?.tables)
}

pub fn drop_watch(home: &Home, rule: &Name) -> Result<()> {
    as_owner(home, || drop_tables(home, &relation_names(rule)))
}

/// While this stays the same and its tables are not written, a change of the types leaves a watch right.
#[derive(PartialEq)]
pub struct Meaning {
    query: String,
    pub tables: Vec<Oid>,
    /// Of the attributes that it reads.
    types: Vec<SqlType>,
}

/// For each watch that works.
pub fn meanings(home: &Home) -> Result<Vec<(Name, Meaning)>> {
    let graph = match as_owner(home, || graph::open(home)) {
        Err(cause) if roster::is_breakage(&cause) => return Ok(Vec::new()),
        graph => graph?,
    };
    let (metamodel, mut all) = (graph.metamodel(), Vec::new());
    for listed in &graph.watch_list.watches {
        let Ok(watch) = roster::compile(&graph, listed)? else { continue };
        let read = |ty| {
            let (graph, watch) = (&graph, &watch);
            metamodel
                .own_attributes(ty)
                .filter(move |&it| watch.heeds(graph, ty, TouchKind::Set(it)))
        };
        let types = metamodel.type_ids().flat_map(read).map(|it| graph.storage.attribute_type(it));
        let (query, tables) = (watch.query.clone(), watch.tables.clone());
        all.push((listed.name.clone(), Meaning { query, tables, types: types.collect() }));
    }
    Ok(all)
}
