//! Brings a watch's tables up to date, and writes only the difference.

use gt_core::Result;
use gt_run::Value;

use super::comparison::{Change, Comparison, Known};
use super::copies::Copies;
use super::tables::WatchTables;
use super::tally::{Counts, Tally};
use super::watched::Watched;
use crate::graph::Graph;

/// Returns whether it wrote anything.
pub fn refresh(graph: &Graph, watched: &Watched, change: Change) -> Result<bool> {
    let tables = WatchTables::of(graph, watched);
    let matches = Comparison { graph, watched, known: &tables }.after(change)?;
    let Some(matches) = matches.filter(|it| it.len() > 0) else { return Ok(false) };
    let Stored { mut shown, may_have_own } = store(&tables, matches)?;
    let surplus = |it: Counts| it.kept - it.found;
    each_batch(&mut shown, surplus, |rows| match tables.rule.is_distinct {
        true => tables.delete_unmatched(rows),
        false if watched.is_row_local => tables.delete_copies_beside_others(rows, may_have_own),
        false => tables.delete_copies(rows),
    })?;
    each_batch(&mut shown, |it| -surplus(it), |rows| tables.insert_copies(rows))?;
    Ok(shown.len() > 0)
}

/// Trusts neither table, nor its columns.
pub fn rebuild(graph: &Graph, watched: &Watched) -> Result<()> {
    let tables = WatchTables::of(graph, watched);
    let is_shown_new = tables.create()?;
    tables.fill(is_shown_new)?;
    tables.create_indexes(is_shown_new)?;
    if is_shown_new {
        return Ok(());
    }
    let mut shown = Tally::new();
    tables.read_all(&mut |row| shown.add_found(&row[1 + watched.first_output..]))?;
    tables.read_shown(&mut |row| shown.add_kept(row, &Value::Null))?;
    let most = if tables.rule.is_distinct { 1 } else { i64::MAX };
    let surplus = |it: Counts| it.kept - it.found.min(most);
    each_batch(&mut shown, surplus, |rows| tables.delete_copies(rows))?;
    each_batch(&mut shown, |it| -surplus(it), |rows| tables.insert_copies(rows))
}

struct Stored {
    /// What the new matches show, as found, and what the lost ones showed, as kept.
    shown: Tally,
    /// This transaction may itself have added one of the lost ones.
    may_have_own: bool,
}

/// Brings the table of keys up to date.
fn store(tables: &WatchTables, mut matches: Tally) -> Result<Stored> {
    let mut stored = Stored { shown: Tally::new(), may_have_own: false };
    matches.read(Counts::differs, |entries| {
        let (mut lost, mut new) = (Vec::new(), Vec::new());
        for entry in entries {
            let shown = &entry.row[tables.watched.first_output..];
            if entry.counts.found == 0 {
                lost.push(entry.place.clone());
                stored.shown.add_kept(shown, &Value::Null)?;
            } else {
                new.push((&entry.row[..], 1));
                stored.shown.add_found(shown)?;
            }
        }
        stored.may_have_own |= tables.delete_at(&lost)?;
        tables.insert(&new)
    })?;
    Ok(stored)
}

/// Hands over the rows for which `copies` is positive.
fn each_batch(
    rows: &mut Tally,
    copies: impl Fn(Counts) -> i64,
    write: impl Fn(&Copies) -> Result<()>,
) -> Result<()> {
    rows.read(
        |counts| copies(counts) > 0,
        |entries| write(&Vec::from_iter(entries.iter().map(|it| (&it.row[..], copies(it.counts))))),
    )
}
