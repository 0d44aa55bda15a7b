//! A constraint or trigger that no longer fits its tables refuses all writes to them.

use gt_core::{Error, Result, SqlState, TypeId};

use super::are_on;
use crate::graph::catalog::{self, Entry};
use crate::graph::{Graph, Home, Invariant};
use crate::pg::{self, Oid};
use crate::watch::duties::duty;
use crate::watch::opening::{self, Opened};
use crate::watch::owner::{as_owner, followed_relations};
use crate::watch::roster::{Roster, compile_invariant};
use crate::watch::triggers;

/// The error for one that is being defined, and cannot work.
pub fn unfit(invariant: &Invariant, mut cause: Error) -> Error {
    let reason =
        cause.message.trim_start_matches(&format!("\"{}\" cannot be watched: ", invariant.name));
    cause.message = format!("{} cannot follow writes: {reason}", invariant.title);
    if cause.code == SqlState::FEATURE_NOT_SUPPORTED {
        cause.hint = Some("Its matches may depend only on what is stored in tables.".to_owned());
    }
    cause
}

/// Notes in the definitions what each reads, since it can no longer tell that once it is broken.
pub(super) fn store_reads(graph: &Graph) -> Result<()> {
    let (metamodel, mut entries) = (graph.metamodel(), graph.entries.to_vec());
    for invariant in &graph.watch_list.invariants {
        let Ok(rules) = compile_invariant(graph, invariant)? else { continue };
        let is_read = |&ty: &TypeId| {
            metamodel.row_type(ty) == ty
                && rules.iter().any(|rule| rule.tables.contains(&graph.storage.table(ty)))
        };
        let types = metamodel.type_ids().filter(is_read);
        entries[invariant.position].reads = types.map(|ty| metamodel.distinct_name(ty)).collect();
    }
    if *entries == *graph.entries {
        return Ok(());
    }
    as_owner(&graph.home, || catalog::write(&graph.home, &graph.entries, &entries))
}

/// The tables that it read when it last worked.
pub fn tables_last_read(graph: &Graph, invariant: &Invariant) -> Result<Vec<Oid>> {
    let (metamodel, names) = (graph.metamodel(), &graph.entries[invariant.position].reads);
    let types = metamodel.type_ids().filter(|&ty| names.contains(&metamodel.distinct_name(ty)));
    let table = |ty| match (graph.storage.table(ty), metamodel.adopted_table(ty)) {
        (Oid::INVALID, Some(table)) => pg::find_qualified(&table.schema, &table.name),
        (table, _) => Ok(Some(table)),
    };
    types.filter_map(|ty| table(ty).transpose()).collect()
}

fn refusal(what: &str, cause: &Error) -> Error {
    let message = format!("cannot write while {what}: {}", cause.message);
    Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message)
        .with_hint("gt_check says how to mend it. gt_suspend lets writes through unchecked.")
}

pub fn refuse_if_broken(opened: &Opened, is_written: impl Fn(Oid) -> bool) -> Result<()> {
    for (position, cause) in &opened.roster.broken {
        let invariant = &opened.graph.watch_list.invariants[*position];
        if as_owner(&opened.graph.home, || tables_last_read(&opened.graph, invariant))?
            .into_iter()
            .any(&is_written)
        {
            let mut error = refusal(&format!("{} is broken", invariant.title), cause);
            error.constraint = Some(invariant.name.spelled.clone());
            return Err(error);
        }
    }
    Ok(())
}

/// For a transaction whose writes are still to be followed, by one that may have broken since.
pub(super) fn require_working(home: &Home) -> Result<()> {
    let Some(opened) = opening::open(home)? else { return Ok(()) };
    refuse_if_broken(&opened, |table| duty(home.oid).written.borrow().contains(&table))
}

/// For a write to a graph that does not open. Returns its definitions.
pub fn require_none_in(home: &Home, cause: &Error) -> Result<Vec<Entry>> {
    let entries = as_owner(home, || pg::in_latest_state(|| catalog::read(home)))?;
    if are_on(home)? && entries.iter().any(|it| it.definition.is_invariant()) {
        return Err(refusal(&format!("graph \"{}\" is broken", home.name), cause));
    }
    Ok(entries)
}

/// Those that refuse writes or may miss some, each with why. The hint is the cure, where it is known.
pub fn problems(graph: &Graph) -> Result<Vec<(&Invariant, Error)>> {
    let (roster, mut problems) = (Roster::of(graph)?, Vec::new());
    for (position, invariant) in graph.watch_list.invariants.iter().enumerate() {
        if let Some((_, cause)) = roster.broken.iter().find(|it| it.0 == position) {
            let mut problem = cause.clone();
            problem.message = format!("{} refuses writes: {}", invariant.title, cause.message);
            problems.push((invariant, problem));
            continue;
        }
        let rules = Vec::from_iter(
            roster.invariants.iter().filter(|it| it.name == invariant.name).cloned(),
        );
        let relations = followed_relations(graph, &rules)?;
        if let Some(fault) = as_owner(&graph.home, || triggers::fault(graph, &relations))? {
            let message = format!("{} may miss writes: {fault}", invariant.title);
            problems
                .push((invariant, Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message)));
        }
    }
    Ok(problems)
}
