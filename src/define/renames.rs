//! Has the graphs that adopt a table follow when it, a column of it or its schema is renamed.
//!
//! An event trigger calls this before the command runs, when the old names still hold and the command
//! has no lock yet. The sources are rewritten in the command's transaction, so they are undone if it
//! fails. The renamer needs no right in the graph, and the graph's owner gains none over the renamer.

use gt_core::{Error, Result};
use gt_ddl::Migration;
use gt_lang::catalog::Catalog;
use gt_lang::{AfterRename, Rename, TableName};

use super::locks::{GraphLock, keep_users_out};
use super::renamed::Renamed;
use super::suspended::{find_successors_in, note_rename};
use super::tables;
use crate::graph::catalog::{self, CATALOG_TABLE, Entry};
use crate::graph::{Home, TableCatalog};
use crate::pg::{self, Oid, Renaming, Subtransaction, TableLock, system};

/// What a rename changes in one graph.
pub(super) struct Rewriting {
    old: Vec<Entry>,
    new: Vec<Entry>,
    /// For the columns of gt's own that are named after the renamed one.
    migration: Migration,
    /// Those that the migration may alter.
    tables: Vec<Oid>,
    /// The positions of the definitions that cannot follow, each with the cause.
    stopped: Vec<(usize, Error)>,
}

/// `command` looks its relation up anew each time.
pub fn follow_rename(command: impl Fn() -> Result<Option<Renaming>>) -> Result<()> {
    let find = || command()?.map_or(Ok(None), Renamed::find);
    let Some(mut renamed) = find()? else { return Ok(()) };
    // Whoever has the graph's lock may be waiting for what this transaction has altered already, so it
    // then takes that lock only if it must. Otherwise it takes it now, in case a later rename must.
    let is_first =
        system::select::<bool>("SELECT pg_current_xact_id_if_assigned() IS NULL", &[])? == [true];
    let mut graph_lock = if is_first { GraphLock::IfSoonFree } else { GraphLock::No };
    let mut own_tables = Vec::new();
    loop {
        if renamed.is_of_successor {
            graph_lock = GraphLock::Yes;
        }
        let attempt = Subtransaction::begin();
        let tables = [&renamed.tables[..], &own_tables].concat();
        let has_graphs =
            keep_users_out(&renamed.graphs, graph_lock, &tables, TableLock::AccessExclusive)?;
        // During a wait, the name may pass to another table, and another graph may adopt it.
        let now = find()?;
        if now.as_ref() != Some(&renamed) {
            attempt.end(false);
            let Some(now) = now else { return Ok(()) };
            renamed = now;
            continue;
        }
        let plan = |home| {
            as_owner(home, || {
                let stored = match renamed.is_of_successor {
                    true => find_successors_in(home, &renamed.rename)?,
                    false => catalog::read(home)?,
                };
                Rewriting::of(home, &stored, &renamed.rename, &TableCatalog::of(home))
            })
        };
        let plans = Vec::from_iter(renamed.graphs.iter().map(plan));
        let needs_graphs = !has_graphs && plans.iter().flatten().any(Rewriting::changes_types);
        let tables = plans.iter().flatten().flat_map(|it| it.tables.iter().copied());
        let unlocked = Vec::from_iter(tables.filter(|it| !own_tables.contains(it)));
        let has_all_locks = !needs_graphs && unlocked.is_empty();
        attempt.end(has_all_locks);
        if has_all_locks {
            for (home, plan) in renamed.graphs.iter().zip(plans) {
                if let Err(error) = plan.and_then(|plan| as_owner(home, || plan.apply(home))) {
                    warn(format!("graph \"{}\"", home.name), &error);
                }
            }
            return Ok(());
        }
        if needs_graphs {
            graph_lock = GraphLock::Yes;
        }
        own_tables.extend(unlocked);
    }
}

/// If `work` fails, it is undone and the transaction can go on.
fn as_owner<T>(home: &Home, work: impl FnOnce() -> Result<T>) -> Result<T> {
    pg::attempt(|| {
        pg::confined_to_owner(home.relation(CATALOG_TABLE)?, || pg::in_latest_state(work))
    })
}

impl Rewriting {
    /// `before` has the tables as the stored entries name them.
    pub fn of(
        home: &Home,
        stored: &[Entry],
        rename: &Rename,
        before: &dyn Catalog,
    ) -> Result<Self> {
        let (old, mut entries) = (catalog::fixed_definitions(stored), stored.to_vec());
        note_rename(home, &mut entries, rename);
        let new = rename.follow(&old, before)?;
        let shown = match stored.iter().any(|entry| entry.fixed_source.is_some()) {
            true => rename.follow(&catalog::definitions(stored), before)?,
            false => new.clone(),
        };
        for ((entry, shown), fixed) in entries.iter_mut().zip(shown).zip(&new) {
            entry.definition = shown;
            entry.set_fixed_source(fixed.source.clone());
            for schema in entry.schemas.iter_mut().flatten() {
                let anything = TableName { schema: schema.clone(), name: String::new() };
                *schema = rename.table(&anything).schema;
            }
        }
        let (migration, tables, stopped) = Default::default();
        let mut this = Self { old: stored.to_vec(), new: entries, migration, tables, stopped };
        if let Rename::Column { .. } = rename {
            let was = gt_lang::check_stored(&old, before)?;
            let is = gt_lang::check_stored(&new, &AfterRename { rename, before })?;
            this.migration = gt_ddl::rename_keys(&was.metamodel, &is.metamodel, &home.name)?;
            for table in
                gt_ddl::tables(&is.metamodel).iter().filter(|_| !this.migration.steps.is_empty())
            {
                this.tables.push(home.relation(table)?);
            }
            this.stopped = is.excused;
            this.stopped.retain(|(position, _)| was.excused.iter().all(|(it, _)| it != position));
        }
        Ok(this)
    }

    /// Their checksum is in the row that is the graph's lock.
    fn changes_types(&self) -> bool {
        let mut pairs = self.old.iter().zip(&self.new);
        pairs.any(|(old, new)| old.definition.kind.is_type() && old.definition != new.definition)
    }

    /// Returns the entries as they now are.
    pub fn apply(self, home: &Home) -> Result<Vec<Entry>> {
        tables::take_steps(&self.migration)?;
        if self.old != self.new {
            catalog::write(home, &self.old, &self.new)?;
        }
        for (position, cause) in &self.stopped {
            let definition = self.new[*position].definition.describe();
            warn(format!("{definition} of graph \"{}\"", home.name), cause);
        }
        Ok(self.new)
    }
}

fn warn(what: String, cause: &Error) {
    let message = format!("{what} cannot follow the rename: {}", cause.message);
    pg::warning(message, "gt_check lists what to mend.");
}
