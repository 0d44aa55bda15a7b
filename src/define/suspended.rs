//! What a suspended graph remembers of each definition, and how it finds its tables again.
//!
//! Renames are followed while a graph is suspended, as at any time. But a table is also replaced by
//! renames: the old one is moved aside, and a new one takes its name. So the names that held at the
//! suspension are kept, and a type goes back to them if they have passed to a successor.

use std::collections::BTreeMap;

use gt_core::Result;
use gt_lang::catalog::Catalog;
use gt_lang::{AfterRename, Checked, Rename, TableName};
use serde::{Deserialize, Serialize};

use super::grants::Rights;
use super::renames::Rewriting;
use crate::graph::catalog::{self, Entry};
use crate::graph::{Home, TableCatalog};
use crate::pg;

/// The value of `Entry::suspended`. It has no OID, so it survives a dump.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Kept {
    /// By the name of the view.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub views: BTreeMap<String, Rights>,
    /// The schema and the name that an adopted table had.
    #[serde(skip_serializing_if = "Option::is_none")]
    table: Option<(String, String)>,
    /// By the present name of each renamed column, the one that it had.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    columns: BTreeMap<String, String>,
    /// The table's key, if gt's own edges hold it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    key: Vec<String>,
}

impl Kept {
    /// All but the views. Without a model, the key is not known.
    pub fn new(home: &Home, entry: &Entry, model: Option<&Checked>) -> Self {
        let table = entry.definition.adopted_table(&home.name).map(|it| (it.schema, it.name));
        let key = model.filter(|_| table.is_some()).and_then(|model| {
            let (types, ty) = (&model.metamodel, model.type_of(&entry.definition)?);
            let mut own = types.type_ids().filter(|&edge| !types[edge].storage.is_adopted());
            own.find(|&edge| types.end_types(edge).any(|end| end == ty))?;
            Some(types.key(ty).iter().map(|&id| types[id].column.clone()).collect())
        });
        Self { table, key: key.unwrap_or_default(), ..Self::default() }
    }

    pub fn of(entry: &Entry) -> Option<Self> {
        Some(Self::deserialize(entry.suspended.as_ref()?).unwrap_or_default())
    }

    pub fn store_in(&self, entry: &mut Entry) {
        entry.suspended = Some(serde_json::json!(self));
    }

    /// `table` is what the definition adopts.
    fn note(&mut self, rename: &Rename, table: Option<&TableName>) {
        match rename {
            Rename::Column { old, new, .. } if table.is_some_and(|it| rename.concerns(it)) => {
                let first = self.columns.remove(old).unwrap_or_else(|| old.clone());
                self.columns.insert(new.clone(), first);
                self.key.iter_mut().filter(|it| *it == old).for_each(|it| it.clone_from(new));
            }
            Rename::Schema { old, new } => {
                self.table.iter_mut().filter(|it| it.0 == *old).for_each(|it| it.0.clone_from(new));
            }
            _ => {}
        }
    }
}

/// A type that is defined anew means the table and the key that its source says.
pub fn forget_table(entry: &mut Entry) {
    if let Some(Kept { views, .. }) = Kept::of(entry) {
        Kept { views, ..Kept::default() }.store_in(entry);
    }
}

/// Points the types at the tables and columns that have replaced theirs. Returns the stored entries.
pub fn find_successors(home: &Home) -> Result<Vec<Entry>> {
    let mut entries = catalog::read(home)?;
    for position in 0..entries.len() {
        entries = return_to_table(home, entries, position)?;
        entries = return_to_columns(home, entries, position)?;
    }
    let stored = entries.clone();
    entries.iter_mut().try_for_each(|entry| keep_key(home, entry))?;
    if entries != stored {
        catalog::write(home, &stored, &entries)?;
    }
    Ok(entries)
}

/// The table that a definition adopted at the suspension, from the value of `Entry::suspended`.
pub fn table_at_suspension(kept: &serde_json::Value) -> Option<TableName> {
    Kept::deserialize(kept).ok()?.table.map(|(schema, name)| TableName { schema, name })
}

/// As `find_successors`, for the types whose successor is about to have a column renamed.
pub fn find_successors_in(home: &Home, rename: &Rename) -> Result<Vec<Entry>> {
    let mut entries = catalog::read(home)?;
    for position in 0..entries.len() {
        let Some((_, table)) = kept_and_table(home, &entries[position]) else { continue };
        let first = entries[position].suspended.as_ref().and_then(table_at_suspension);
        if first.is_some_and(|it| it != table && rename.concerns(&it)) {
            entries = return_to_table(home, entries, position)?;
            entries = return_to_columns(home, entries, position)?;
        }
    }
    Ok(entries)
}

fn kept_and_table(home: &Home, entry: &Entry) -> Option<(Kept, TableName)> {
    Kept::of(entry).zip(entry.definition.adopted_table(&home.name))
}

fn return_to_table(home: &Home, entries: Vec<Entry>, position: usize) -> Result<Vec<Entry>> {
    let Some((Kept { table: Some((schema, name)), .. }, old)) =
        kept_and_table(home, &entries[position])
    else {
        return Ok(entries);
    };
    let new = TableName { schema, name };
    let find = |table: &TableName| pg::find_qualified(&table.schema, &table.name);
    let (Some(successor), followed) = (find(&new)?, find(&old)?) else { return Ok(entries) };
    // Two adopted tables may have swapped names. And a view may stand in for a renamed table.
    let is_adopted =
        entries.iter().any(|it| it.definition.adopted_table(&home.name).as_ref() == Some(&new));
    if is_adopted || followed.is_some_and(|it| pg::is_table(it) != pg::is_table(successor)) {
        return Ok(entries);
    }
    Rewriting::of(home, &entries, &Rename::Table { old, new }, &TableCatalog::of(home))?.apply(home)
}

fn return_to_columns(home: &Home, mut entries: Vec<Entry>, position: usize) -> Result<Vec<Entry>> {
    let Some((kept, table)) = kept_and_table(home, &entries[position]) else { return Ok(entries) };
    let real = TableCatalog::of(home);
    let found = real.table(Some(&table.schema), &table.name)?;
    let exists = |name: &String| found.iter().flat_map(|it| &it.columns).any(|it| it.name == *name);
    for (old, new) in kept.columns.into_iter().filter(|(old, new)| !exists(old) && exists(new)) {
        let rename = Rename::Column { tables: vec![table.clone()], old, new };
        let before = AfterRename { rename: &rename.reversed(), before: &real };
        entries = Rewriting::of(home, &entries, &rename, &before)?.apply(home)?;
    }
    Ok(entries)
}

pub fn note_rename(home: &Home, entries: &mut [Entry], rename: &Rename) {
    for entry in entries {
        if let Some(mut kept) = Kept::of(entry) {
            kept.note(rename, entry.definition.adopted_table(&home.name).as_ref());
            kept.store_in(entry);
        }
    }
}

/// Partitioning a table adds a column to its primary key, and stored edges do not have that one.
fn keep_key(home: &Home, entry: &mut Entry) -> Result<()> {
    let Some((Kept { key, .. }, table)) = kept_and_table(home, entry) else { return Ok(()) };
    let found = TableCatalog::of(home).table(Some(&table.schema), &table.name)?;
    let Some(table) = found.filter(|it| !key.is_empty() && !it.primary_key.is_empty()) else {
        return Ok(());
    };
    if table.primary_key != key
        && key.iter().all(|name| table.columns.iter().any(|it| it.name == *name))
    {
        let fixed = gt_lang::with_key(&entry.fixed_definition(), &key)?;
        entry.definition = gt_lang::with_key(&entry.definition, &key)?;
        entry.set_fixed_source(fixed.source);
    }
    Ok(())
}
