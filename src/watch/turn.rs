//! At commit and in `gt_refresh`: the work that is done in a graph's *turn*.
//!
//! A writer only takes notes, and locks nothing of gt's until it commits. It then waits for the turn,
//! runs the triggers, refreshes the watches and checks the constraints, all in the latest state of the
//! tables. It keeps the turn until its commit is visible. So this work is done by one transaction at a
//! time, and each sees the changes of all before it.
//!
//! Those who wait for the turn hold their row locks. That cannot deadlock, because whoever has the
//! turn at commit never waits for anything else: it undoes its work and gives the turn up first.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use gt_core::{Error, Result, SqlState};

use super::creation::drop_tables;
use super::duties::{self, Stage, duty};
use super::invariants::{self, Sight};
use super::opening::{self, open_to_refresh};
use super::owner::{as_owner, with_owners_code};
use super::round::Round;
use super::{manual, pending, table_names, triggers};
use crate::graph::catalog::GRAPH_TABLE;
use crate::graph::{self, Home, Timing};
use crate::pg::{self, Oid, OwnLock, Privilege};

/// The user's triggers on what gt writes may change the graph again, so often at most.
const MOST_ROUNDS: usize = 10_000;

thread_local! {
    static IS_AT_WORK: Cell<bool> = const { Cell::new(false) };
}

pub fn is_due() -> bool {
    pending::has_notes() || duties::has_any()
}

pub fn at_commit() -> Result<()> {
    // A graph that only a trigger writes joins these, and stays for the next attempt.
    let schemas = RefCell::new(BTreeSet::new());
    // No graph begins a stage while another has work in an earlier one, since they may share tables.
    let due = || {
        let all = Stage::ALL.map(|stage| (stage, duties::due_schemas(stage)));
        schemas.borrow_mut().extend(all.iter().flat_map(|it| &it.1).map(|schema| schema.to_u32()));
        all.into_iter().find(|(_, due)| !due.is_empty())
    };
    let take_turns =
        || schemas.borrow().iter().for_each(|&it| _ = OwnLock::Turn(it.into()).take(true));
    let follow_all = || {
        duties::start_again();
        in_rounds(|| {
            let Some((stage, due)) = due() else { return Ok(false) };
            due.into_iter().try_for_each(|schema| commit_round(schema, stage)).map(|()| true)
        })
    };
    for schema in duties::schemas_with_new_triggers() {
        Home::at(schema)?.map_or(Ok(()), |home| as_owner(&home, || triggers::enable_new(&home)))?;
    }
    duties::start_again();
    if due().is_some() {
        pg::giving_way(take_turns, || pending::as_one_call(follow_all))?;
    }
    duties::clear();
    pending::drop_notes();
    Ok(())
}

fn commit_round(schema: Oid, stage: Stage) -> Result<()> {
    OwnLock::Turn(schema).take(true);
    pg::catalog_epoch();
    let Some(home) = Home::at(schema)? else {
        // The transaction has dropped the graph.
        _ = (duty(schema)[stage].take_places(), duty(schema).take_missed());
        return Ok(());
    };
    let written_in = match stage {
        Stage::Triggers => invariants::run_triggers(&home, Sight::Latest, &[])?,
        Stage::Watches => mark_missed(&home)?
            .into_iter()
            .chain(follow_own_notes(&home)?)
            .last()
            .map(|it| it.graph),
        Stage::Immediate | Stage::Deferred => return invariants::check(&home, stage),
    };
    written_in.map_or(Ok(()), |graph| {
        with_owners_code(&graph, || {
            pg::fire_deferred_triggers();
            Ok(())
        })
    })
}

pub fn is_at_work() -> bool {
    IS_AT_WORK.get()
}

/// Whatever `work` writes counts as written by gt, and not by the application.
pub fn at_work<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_AT_WORK.set(self.0);
        }
    }
    let _outer = Restore(IS_AT_WORK.replace(true));
    work()
}

/// Repeats `round` for as long as it says that there is more to do.
fn in_rounds(mut round: impl FnMut() -> Result<bool>) -> Result<()> {
    for _ in 0..MOST_ROUNDS {
        pg::check_for_interrupts();
        if !at_work(&mut round)? {
            return Ok(());
        }
    }
    let message = format!("the watches are still changing after {MOST_ROUNDS} rounds");
    Err(Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
        .with_hint("A trigger of yours keeps changing what a watch or a trigger of gt's reads."))
}

/// Marks the watches that have missed a write as stale, and rebuilds those that work again.
fn mark_missed(home: &Home) -> Result<Option<Round>> {
    let missed = duty(home.oid).take_missed();
    if missed.is_empty() {
        return Ok(None);
    }
    let chosen = open_to_refresh(home, |_, watch| {
        let is_missed = missed.contains(&watch.name);
        // Another writer may be rebuilding it, and cannot see this one's changes.
        if is_missed && watch.timing == Timing::Statement {
            as_owner(home, || home.lock_for_watches())?;
        }
        Ok(is_missed)
    })?;
    as_owner(home, || {
        missed.iter().try_for_each(|name| drop_tables(home, &table_names(name)[1..]))
    })?;
    chosen.map(|(graph, watches)| Round::without_notes(graph, watches).run()).transpose()
}

fn follow_own_notes(home: &Home) -> Result<Option<Round>> {
    Round::take(home, Stage::Watches)?.map(Round::run).transpose()
}

/// `gt_refresh`.
pub fn refresh_now(home: &Home) -> Result<()> {
    require_writer(home)?;
    // A trigger on a watch's table has called it, so the work is under way.
    if IS_AT_WORK.get() {
        return Ok(());
    }
    OwnLock::Turn(home.oid).take(true);
    opening::forget();
    duties::start_again();
    let mut done = Vec::new();
    in_rounds(|| {
        invariants::run_triggers(home, Sight::Own, &[])?;
        let noted = manual::own_notes();
        done.extend([mark_missed(home)?, follow_own_notes(home)?].into_iter().flatten());
        let chosen = open_to_refresh(home, |graph, watch| {
            Ok(watch.timing == Timing::Manual || watch.needs_rebuild(graph)?)
        })?;
        for (graph, watches) in chosen.into_iter() {
            for watch in watches {
                done.push(manual::take_notes(graph.clone(), watch)?.run()?);
            }
        }
        let is_due = |stage| duty(home.oid).is_due(stage);
        Ok(is_due(Stage::Triggers) || is_due(Stage::Watches) || manual::own_notes() != noted)
    })?;
    invariants::check(home, Stage::Deferred)?;
    done.iter().try_for_each(Round::require_same_in_own_snapshot)
}

/// Whoever has the turn holds up all commits, as only a writer of the graph may.
fn require_writer(home: &Home) -> Result<()> {
    if pg::has_column_privilege(home.relation(GRAPH_TABLE)?, "writer", Privilege::Update)? {
        return Ok(());
    }
    let may_write = |table: Oid| {
        let writes = [Privilege::Insert, Privilege::Update, Privilege::Delete];
        writes.into_iter().any(|write| pg::has_privilege_on_some_column(table, write))
    };
    if as_owner(home, || triggers::installed(&*graph::open(home)?))?
        .tables()
        .into_iter()
        .any(may_write)
    {
        return Ok(());
    }
    let message = format!("permission denied to refresh graph \"{}\"", home.name);
    Err(Error::new(SqlState::INSUFFICIENT_PRIVILEGE, message)
        .with_hint("A role may refresh a graph if it may write one of the watched tables."))
}
