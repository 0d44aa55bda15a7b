//! Has the graphs that adopt a table follow when it, a column of it or its schema is renamed.
//!
//! An event trigger calls this before the command runs, when the old names still hold and the command
//! has no lock yet. The sources are rewritten in the command's transaction, so they are undone if it
//! fails. The renamer needs no right in the graph, and the graph's owner gains none over the renamer.

use gt_core::{Error, Result};
use gt_lang::catalog::Catalog;
use gt_lang::{AfterRename, Rename, TableName};

use super::renamed::Renamed;
use super::suspended::note_rename;
use super::{locks, tables};
use crate::graph::catalog::{self, CATALOG_TABLE, Entry};
use crate::graph::{Home, TableCatalog};
use crate::pg::{self, Renaming};

/// `command` looks its relation up anew each time.
pub fn follow_rename(command: impl Fn() -> Result<Option<Renaming>>) -> Result<()> {
    let find = || command()?.map_or(Ok(None), Renamed::find);
    let Some(mut renamed) = find()? else { return Ok(()) };
    // During a wait, the name may pass to another table, and another graph may adopt it.
    loop {
        locks::keep_users_out(&renamed.graphs, &renamed.tables)?;
        match find()? {
            Some(now) if now == renamed => break,
            Some(now) => renamed = now,
            None => return Ok(()),
        }
    }
    for home in &renamed.graphs {
        let catalog = home.relation(CATALOG_TABLE)?;
        let follow = || pg::in_latest_state(|| follow_in(home, &renamed.rename));
        if let Err(error) = pg::attempt(|| pg::confined_to_owner(catalog, follow)) {
            warn(format!("graph \"{}\"", home.name), &error);
        }
    }
    Ok(())
}

fn follow_in(home: &Home, rename: &Rename) -> Result<()> {
    let stored = catalog::read(home)?;
    let mut entries = stored.clone();
    note_rename(home, &mut entries, rename);
    rewrite(home, &mut entries, rename, &TableCatalog::of(home))?;
    if entries == stored { Ok(()) } else { catalog::write(home, &stored, &entries) }
}

/// `before` has the tables as the entries name them.
pub(super) fn rewrite(
    home: &Home,
    entries: &mut [Entry],
    rename: &Rename,
    before: &dyn Catalog,
) -> Result<()> {
    let old = catalog::fixed_definitions(entries);
    let new = rename.follow(&old, before)?;
    let shown = match entries.iter().any(|entry| entry.fixed_source.is_some()) {
        true => rename.follow(&catalog::definitions(entries), before)?,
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
    if let Rename::Column { .. } = rename {
        let was = gt_lang::check_stored(&old, before)?;
        let is = gt_lang::check_stored(&new, &AfterRename { rename, before })?;
        tables::take_steps(&gt_ddl::rename_keys(&was.metamodel, &is.metamodel, &home.name)?)?;
        for (position, cause) in &is.excused {
            if was.excused.iter().all(|(it, _)| it != position) {
                warn(format!("{} of graph \"{}\"", new[*position].describe(), home.name), cause);
            }
        }
    }
    Ok(())
}

fn warn(what: String, cause: &Error) {
    let message = format!("{what} cannot follow the rename: {}", cause.message);
    pg::warning(message, "gt_check lists what to mend.");
}
