//! Beginning and ending watches, constraints and triggers.

use gt_core::{Name, Result, RuleId};
use gt_plan::{Aim, TouchKind};

use super::creation::{drop_tables, relation_names};
use super::owner::{as_owner, followed_relations, with_owners_code};
use super::refresh::rebuild;
use super::roster::{self, Watch};
use super::triggers::Installed;
use super::watched::Watched;
use super::{as_one_change, invariants, manual, opening, triggers};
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

/// The watches, constraints and triggers that must start afresh from the data that is there.
#[derive(Default)]
pub struct Renewal {
    pub stale: Vec<Name>,
    /// The `not valid` constraints that tolerate what they now find.
    pub tolerating: Vec<Name>,
}

/// Puts PostgreSQL's triggers where they are needed, and then renews what is stale. Fails if one of
/// those cannot work.
pub fn establish(home: &Home, is_at_work: bool, renewal: &Renewal) -> Result<()> {
    opening::forget();
    if !is_at_work {
        return as_owner(home, || triggers::remove_all(home));
    }
    let (graph, stale) = (as_owner(home, || graph::open(home))?, &renewal.stale);
    let mut watches = Vec::new();
    for listed in &graph.watch_list.watches {
        match roster::compile(&graph, listed)? {
            Ok(watch) => watches.push(watch),
            Err(cause) if stale.contains(&listed.name) => return Err(cause),
            Err(_) => {}
        }
    }
    for invariant in graph.watch_list.invariants.iter().filter(|it| stale.contains(&it.name)) {
        roster::compile_invariant(&graph, invariant)?
            .map_err(|it| invariants::unfit(invariant, it))?;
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
        place_triggers(&graph)?;
        graph.watch_list.path.apply(|| as_one_change(|| pg::in_latest_state(rebuild_stale)))?
    })?;
    if !graph.watch_list.invariants.is_empty() {
        invariants::renew(&graph, renewal)?;
    }
    opening::forget();
    Ok(())
}

/// What has stopped keeps its triggers, though it is no longer known which those are.
pub(super) fn place_triggers(graph: &Graph) -> Result<()> {
    let (working, list) = (roster::compile_all(graph)?, &graph.watch_list);
    let mut names =
        list.watches.iter().map(|it| &it.name).chain(list.invariants.iter().map(|it| &it.name));
    let has_stopped = names.any(|name| working.iter().all(|it| it.name != *name));
    triggers::arrange(graph, &followed_relations(graph, &working)?, has_stopped)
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
    Ok(Watched::compile(graph, rule, Aim::Changes)?.tables)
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

/// For each watch and constraint that works, and for each rule of a trigger that does.
pub fn meanings(home: &Home) -> Result<Vec<(Name, Meaning)>> {
    let graph = match as_owner(home, || graph::open(home)) {
        Err(cause) if roster::is_breakage(&cause) => return Ok(Vec::new()),
        graph => graph?,
    };
    let (metamodel, mut all) = (graph.metamodel(), Vec::new());
    for watch in roster::compile_all(&graph)? {
        let read = |ty| {
            let (graph, watch) = (&graph, &watch);
            metamodel
                .own_attributes(ty)
                .filter(move |&it| watch.heeds(graph, ty, TouchKind::Set(it)))
        };
        let types = metamodel.type_ids().flat_map(read).map(|it| graph.storage.attribute_type(it));
        let (query, tables) = (watch.query.clone(), watch.tables.clone());
        all.push((watch.name.clone(), Meaning { query, tables, types: types.collect() }));
    }
    Ok(all)
}
