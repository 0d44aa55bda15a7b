//! Takes a graph's views and triggers out of the way of a migration, and brings them back.

use gt_core::{Error, Result, SqlState, quote};

use super::faults::{fault_in_expressions, faults_in_sources};
use super::grants::Rights;
use super::invariants::followed_rules;
use super::locks::{GraphLock, keep_users_out};
use super::suspended::{Kept, find_successors};
use super::watches::{renew_all, require_owner};
use super::{tables, views};
use crate::graph::catalog::{self, CATALOG_TABLE, Entry, is_suspended};
use crate::graph::{self, Graph, Home, TableCatalog};
use crate::pg::system::{oid_text, select};
use crate::pg::{self, Oid, SearchPath, TableLock};
use crate::watch;

/// The tables with a trigger that names relation `$1`, as those of a graph's watches do.
const TABLES_WITH_TRIGGERS: &str = "SELECT DISTINCT tgrelid::int8 FROM pg_depend JOIN pg_trigger t ON t.oid = objid
    WHERE (refclassid, refobjid, classid) = ('pg_class'::regclass, $1::oid, 'pg_trigger'::regclass)";

/// The columns of table `$1` that hold values of an enum or a domain.
const COLUMNS_OF_USERS_TYPES: &str =
    "SELECT DISTINCT attname FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    JOIN pg_type e ON e.oid IN (t.oid, t.typelem, t.typbasetype)
    WHERE attrelid = $1::oid AND attnum > 0 AND e.typtype IN ('e', 'd')";

pub fn suspend(home: &Home) -> Result<()> {
    require_owner(home)?;
    lock_to_suspend(home)?;
    let stored = catalog::read(home)?;
    if is_suspended(&stored) {
        pg::notice(format!("graph \"{}\" is suspended already", home.name));
        return Ok(());
    }
    let graph = graph::open(home).ok();
    let (mut entries, mut present) = (stored.clone(), Vec::new());
    for entry in &mut entries {
        let mut kept = Kept::new(home, entry, graph.as_ref().map(|it| &it.checked));
        for view in std::mem::take(&mut entry.views) {
            kept.views.extend(Rights::on(home, &view)?.map(|rights| (view, rights)));
        }
        kept.views.keys().try_for_each(|view| warn_of_losses(home, view))?;
        present.extend(kept.views.keys().cloned());
        kept.store_in(entry);
    }
    pg::catch(|| views::drop_views(home, present)).map_err(|failure| match failure.error {
        error if error.code == SqlState::DEPENDENT_OBJECTS_STILL_EXIST => {
            error.with_hint("Drop that first, and make it again after gt_resume.")
        }
        error => error,
    })?;
    catalog::write(home, &stored, &entries)?;
    watch::establish(home, false, &watch::Renewal::default())?;
    entries.iter().filter(|it| it.is_watched).try_for_each(|it| let_go_of_types(home, it))
}

fn warn_of_losses(home: &Home, view: &str) -> Result<()> {
    let sql = "SELECT format('trigger %I', tgname) FROM pg_trigger WHERE tgrelid = $1::oid
        UNION ALL SELECT format('rule %I', rulename) FROM pg_rewrite WHERE ev_class = $1::oid AND ev_type <> '1'
        UNION ALL SELECT format('option %s', option) FROM pg_class, unnest(reloptions) AS option
            WHERE oid = $1::oid AND option <> 'security_invoker=true'";
    let oid = oid_text(home.relation(view)?);
    for what in pg::with_latest_snapshot(|| select::<String>(sql, &[oid]))? {
        pg::warning(
            format!("{what} goes with view {}", home.qualify(view)),
            "Make it again after gt_resume.",
        );
    }
    Ok(())
}

/// Dropping a view or a trigger waits for readers too, and a reader may be about to write.
fn lock_to_suspend(home: &Home) -> Result<()> {
    let catalog = home.relation(CATALOG_TABLE)?;
    let tables =
        pg::with_latest_snapshot(|| select::<u32>(TABLES_WITH_TRIGGERS, &[oid_text(catalog)]))?;
    let mut relations = Vec::new();
    // Resuming may alter a watch's table, whose readers may be waiting for the migration by then.
    for name in catalog::read(home)?.iter().flat_map(super::relations_made_for) {
        relations.extend(pg::find_relation(home.oid, &name)?);
    }
    relations.extend(tables.into_iter().map(Oid::from));
    relations.extend((!catalog::has_latest_columns(home)?).then_some(catalog));
    keep_users_out(
        std::slice::from_ref(home),
        GraphLock::Yes,
        &relations,
        TableLock::AccessExclusive,
    )?;
    watch::lock_to_change(home, &[])
}

/// An enum or a domain may have to be replaced, which a column of the watch's tables would prevent. So
/// that holds text for now, unless something of the user's needs the column as it is.
fn let_go_of_types(home: &Home, watched: &Entry) -> Result<()> {
    for name in super::relations_made_for(watched) {
        let Some(table) = pg::find_relation(home.oid, &name)? else { continue };
        for column in pg::with_latest_snapshot(|| {
            select::<String>(COLUMNS_OF_USERS_TYPES, &[oid_text(table)])
        })? {
            let sql = format!(
                "ALTER TABLE {} ALTER {} TYPE text",
                home.qualify(&name),
                quote::identifier(&column)
            );
            _ = pg::attempt(|| pg::execute(&sql, &SearchPath::system()));
        }
    }
    Ok(())
}

pub fn resume(home: &Home) -> Result<()> {
    require_owner(home)?;
    lock_to_resume(home)?;
    if !is_suspended(&catalog::read(home)?) {
        pg::notice(format!("graph \"{}\" is not suspended", home.name));
        return Ok(());
    }
    let stored = find_successors(home)?;
    let mut entries = stored.clone();
    make_views(home, &mut entries)?;
    catalog::write(home, &stored, &entries)?;
    renew_all(home, &entries, Vec::new())
}

/// Locks the tables that will get triggers, as far as the definitions tell that yet.
fn lock_to_resume(home: &Home) -> Result<()> {
    let watched_tables = || {
        let (graph, mut tables) = (graph::open(home)?, Vec::new());
        for (position, entry) in graph.entries.iter().enumerate() {
            let rules = followed_rules(&graph.checked, position);
            for rule in rules
                .filter(|_| entry.is_followed() && entry.suspended.is_some())
                .into_iter()
                .flatten()
            {
                let rule = graph.model.constraint(rule).map_or(rule, |it| it.searched);
                tables.extend(watch::tables_read(&graph, rule)?);
            }
        }
        Ok(tables)
    };
    let tables = pg::undone(|| pg::attempt(watched_tables));
    if let Some(tables) = tables.ok().filter(|it| !it.is_empty()) {
        keep_users_out(
            std::slice::from_ref(home),
            GraphLock::Yes,
            &tables,
            TableLock::ShareRowExclusive,
        )?;
    }
    watch::lock_to_change(home, &[])
}

/// Checks each definition, and takes it out of suspension.
fn make_views(home: &Home, entries: &mut [Entry]) -> Result<()> {
    let definitions = catalog::fixed_definitions(entries);
    let check = || gt_lang::check_stored(&definitions, &TableCatalog::of(home));
    let mut model = check()?;
    tables::take_steps(&tables::key_conversions(home, &model.metamodel)?)?;
    // A type may be adopted from one of the views, and then checks only in a later round.
    loop {
        let graph = Graph::new(home, entries, model, None)?;
        let (mut faults, mut has_new_views) = (faults_in_sources(&graph), false);
        for (position, entry) in entries.iter_mut().enumerate() {
            let is_broken = faults.iter().any(|(it, _)| *it == position);
            let Some(kept) = Kept::of(entry).filter(|_| !is_broken) else { continue };
            if let Some(fault) = fault_in_expressions(&graph, position)? {
                faults.push((position, fault));
                continue;
            }
            entry.views = views::make_anew(&graph, position)?;
            for (view, rights) in kept.views.iter().filter(|(it, _)| entry.views.contains(it)) {
                rights.give_to(home, view)?;
            }
            has_new_views |= !entry.views.is_empty();
            entry.suspended = None;
        }
        match &faults[..] {
            [] => return Ok(()),
            [first, others @ ..] if !has_new_views => return Err(refusal(&graph, first, others)),
            _ => model = check()?,
        }
    }
}

fn refusal(graph: &Graph, (position, cause): &(usize, Error), others: &[(usize, Error)]) -> Error {
    let describe = |position: usize| graph.entries[position].definition.describe();
    let (name, what) = (&graph.home.name, describe(*position));
    let message =
        format!("cannot resume graph \"{name}\": {what} no longer holds: {}", cause.message);
    let mut error = Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message);
    let others = Vec::from_iter(others.iter().map(|(position, _)| describe(*position)));
    error.detail = (!others.is_empty()).then(|| format!("Also broken: {}.", others.join(", ")));
    error.with_hint("The graph stays suspended. Mend the table, or use gt_define or gt_drop. gt_check lists all problems.")
}
