//! Partitions bring rows and take them away without firing a trigger. An event trigger tells of them.

use std::cell::RefCell;

use gt_core::{Error, Result, SqlState, quote};
use gt_plan::TouchKind;

use super::breakage::refuse_if_broken;
use crate::graph::{Home, catalog};
use crate::pg::{self, Oid, PartitionChange, Partitioning, TransactionScope};
use crate::watch::duties::duty;
use crate::watch::opening::{self, Opened};
use crate::watch::owner::as_owner;
use crate::watch::{as_one_change, firing, triggers};

thread_local! {
    /// The partitions that the commands under way are dropping, as their parents cannot be found afterwards.
    static DROPPING: RefCell<Vec<(TransactionScope, Partitioning)>> = const { RefCell::new(Vec::new()) };
}

pub fn before_partitioning(all: Vec<Partitioning>) -> Result<()> {
    for it in all {
        match it.change {
            PartitionChange::Dropped => {
                DROPPING.with_borrow_mut(|all| all.push((TransactionScope::current(), it)))
            }
            // It commits before it ends, so what it breaks could not be undone.
            PartitionChange::DetachedConcurrently => each_reader(&it, |opened, table| {
                if !is_heeded(opened, table, TouchKind::Went) {
                    return Ok(());
                }
                let message = format!(
                    "cannot detach a partition concurrently while a constraint or trigger of graph \"{}\" reads its rows",
                    opened.graph.home.name
                );
                Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, message)
                    .with_hint("Leave out CONCURRENTLY."))
            })?,
            _ => {}
        }
    }
    Ok(())
}

pub fn after_partitioning(mut all: Vec<Partitioning>) -> Result<()> {
    all.extend(DROPPING.take().into_iter().filter(|(scope, _)| scope.is_open()).map(|it| it.1));
    if all.is_empty() {
        return Ok(());
    }
    as_one_change(|| {
        all.iter()
            .try_for_each(|it| each_reader(it, |opened, table| follow(opened, table, it.change)))
    })
}

/// Visits each graph in which a constraint or a trigger reads one of the parents.
fn each_reader(command: &Partitioning, visit: impl Fn(&Opened, Oid) -> Result<()>) -> Result<()> {
    for schema in triggers::schemas_following(&command.parents)? {
        let Some(home) = Home::at(schema)? else { continue };
        let entries = as_owner(&home, || pg::in_latest_state(|| catalog::read(&home)))?;
        if !entries.iter().any(|it| it.definition.is_invariant()) {
            continue;
        }
        let Some(opened) = opening::open(&home)? else { continue };
        refuse_if_broken(&opened, |table| command.parents.contains(&table))?;
        for &table in &command.parents {
            if opened.roster.invariants.iter().any(|it| it.tables.contains(&table)) {
                visit(&opened, table)?;
            }
        }
    }
    Ok(())
}

fn is_heeded(Opened { graph, roster, .. }: &Opened, table: Oid, kind: TouchKind) -> bool {
    let mut types = graph.metamodel().type_ids().filter(|&ty| graph.storage.table(ty) == table);
    types.any(|ty| roster.all().any(|it| it.heeds(graph, ty, kind)))
}

fn follow(opened: &Opened, table: Oid, change: PartitionChange) -> Result<()> {
    let home = &opened.graph.home;
    if matches!(change, PartitionChange::Created | PartitionChange::Attached(_)) {
        match pg::attempt(|| as_owner(home, || triggers::arrange(home, &[table], true))) {
            Err(error) if error.code == SqlState::INSUFFICIENT_PRIVILEGE => pg::warning(
                format!(
                    "graph \"{}\" will not hear of a TRUNCATE of the new partition: {}",
                    home.name, error.message
                ),
                "gt_check says how to mend it.",
            ),
            arranged => arranged?,
        }
    }
    let has_changed = match change {
        PartitionChange::Created | PartitionChange::DetachedConcurrently => false,
        PartitionChange::Attached(it) => is_heeded(opened, table, TouchKind::Came) && has_rows(it)?,
        PartitionChange::Detached(it) => is_heeded(opened, table, TouchKind::Went) && has_rows(it)?,
        PartitionChange::Dropped => is_heeded(opened, table, TouchKind::Went),
    };
    if has_changed {
        duty(home.oid).has_uncounted_rows.set(true);
        firing::note_untraced(opened, table)?;
    }
    Ok(())
}

fn has_rows(table: Oid) -> Result<bool> {
    let Some(it) = pg::describe(table)? else { return Ok(false) };
    let sql = format!("SELECT 1 FROM {} LIMIT 1", quote::qualified(&it.schema, &it.name));
    Ok(pg::seeing_every_row(table, || pg::with_latest_snapshot(|| pg::system::number(&sql)))?
        .is_some())
}
