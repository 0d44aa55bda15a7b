//! Adds and removes copies of rows in the table that a watch shows.

use gt_core::Result;
use gt_run::Value;
use indexmap::IndexMap;
use pgrx::pg_sys::TIDOID;

use super::statements::Job;
use super::tables::{MAY_BE_OWN, WatchTables, column_list, numbered};
use crate::pg::{self, SqlType};
use crate::store::Rows;

/// Rows, each with a number of copies.
pub type Copies<'a> = [(&'a [Value], i64)];

/// The copies that are still to be deleted.
struct Due<'a>(IndexMap<&'a [Value], i64>);

impl<'a> Due<'a> {
    fn rows(&self) -> Vec<(&'a [Value], i64)> {
        self.0.iter().filter(|it| *it.1 > 0).map(|(row, count)| (*row, *count)).collect()
    }

    /// Counts one copy of the row as deleted, if one was due.
    fn take(&mut self, row: &[Value]) -> bool {
        self.0.get_mut(row).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
    }
}

impl WatchTables<'_> {
    /// The test that `stored` shows the given row. An index on the hash serves whatever the columns are.
    fn shows_given(&self, columns: &[String], equality: &str) -> String {
        let given = numbered(0..columns.len());
        let [hashed, whole] = [true, false]
            .map(|it| [self.record("stored.", columns, it), self.record("given.", &given, it)]);
        format!(
            "hash_record({}) = hash_record({}) AND {equality}({}, {})",
            hashed[0], hashed[1], whole[0], whole[1]
        )
    }

    /// A query for the copies of each given row: their place and writer, and the row. `rest` follows
    /// the condition.
    fn copies(&self, given: &str, rest: &str) -> String {
        format!(
            "SELECT found.*, given.* FROM {given}, LATERAL (SELECT ctid AS place, xmin AS writer FROM {} AS stored WHERE {} {rest}) AS found",
            self.shown,
            self.shows_given(&self.shown_columns(), "record_image_eq")
        )
    }

    fn count_column(&self) -> String {
        format!("given.c{}", self.shown_types().len() + 1)
    }

    /// Never adds an equal row to a distinct table.
    pub fn insert_copies(&self, rows: &Copies) -> Result<()> {
        let text = |given: &str| {
            let (shown, columns) = (&self.shown, self.shown_columns());
            let values = numbered(0..columns.len()).join(", ");
            let query = match self.rule.is_distinct {
                true => format!(
                    "DISTINCT {values} FROM {given} WHERE NOT EXISTS (SELECT FROM {shown} AS stored WHERE {} OFFSET 0)",
                    self.shows_given(&columns, "record_eq")
                ),
                false => {
                    format!("{values} FROM {given}, generate_series(1, {})", self.count_column())
                }
            };
            format!("INSERT INTO {shown} {} SELECT {query}", column_list(&columns))
        };
        self.over_counted(Job::InsertShown, self.shown_types(), rows, &text, &mut |_| Ok(()))
    }

    pub fn delete_copies(&self, rows: &Copies) -> Result<()> {
        let text = |given: &str| {
            let copies = self.copies(given, &format!("LIMIT {}", self.count_column()));
            format!(
                "DELETE FROM {} WHERE ctid = ANY (ARRAY(SELECT place FROM ({copies}) AS copies))",
                self.shown
            )
        };
        self.over_counted(Job::DeleteShown, self.shown_types(), rows, &text, &mut |_| Ok(()))
    }

    /// For a distinct table: deletes those of the rows that no match shows any more.
    pub fn delete_unmatched(&self, rows: &Copies) -> Result<()> {
        let text = |given: &str| {
            let (shown, keyed) = (&self.shown, &self.keyed);
            let is_shown = self.shows_given(&self.shown_columns(), "record_eq");
            let is_matched = self.shows_given(&self.shown_columns_of_keyed(), "record_eq");
            format!(
                "DELETE FROM {shown} AS stored USING {given} WHERE {is_shown} AND NOT EXISTS (SELECT FROM {keyed} AS stored WHERE {is_matched} OFFSET 0)"
            )
        };
        self.over_counted(Job::DeleteUnmatched, self.shown_types(), rows, &text, &mut |_| Ok(()))
    }

    /// As `delete_copies`, while other transactions do the same.
    ///
    /// Each committed match has a committed copy, and the writer of a row holds its match. So there
    /// is a copy for everyone, as long as nobody takes a committed one in place of their own.
    pub fn delete_copies_beside_others(&self, rows: &Copies, may_have_own: bool) -> Result<()> {
        let mut due = Due(rows.iter().copied().collect());
        if may_have_own {
            self.delete_own_copies(&mut due)?;
        }
        let mut waits = false;
        while !due.rows().is_empty() && (!waits || self.has_copies(&due)?) {
            pg::check_for_interrupts();
            self.take_copies(&mut due, false)?;
            if std::mem::replace(&mut waits, true) {
                self.take_copies(&mut due, true)?;
            }
        }
        Ok(())
    }

    fn delete_own_copies(&self, due: &mut Due) -> Result<()> {
        let (types, mut places) = (self.shown_types(), Vec::new());
        let text = |given: &str| self.copies(given, &format!("AND {MAY_BE_OWN} OFFSET 0"));
        self.over_counted(Job::FindOwnCopies, types, &due.rows(), &text, &mut |row| {
            if pg::is_own_write(&row[1]) && due.take(&row[2..][..types.len()]) {
                places.push(row[0].clone());
            }
            Ok(())
        })?;
        let text = |given: &str| {
            format!("DELETE FROM {} WHERE ctid = ANY (ARRAY(SELECT c1 FROM {given}))", self.shown)
        };
        let places = Rows::of_values(&[SqlType::of(TIDOID)], places.len(), &places);
        self.over(Job::DeleteShownAt, &places, &text, &mut |_| Ok(()))
    }

    /// A copy counts once it is locked, so that a trigger which keeps it cannot make this go on for ever.
    fn take_copies(&self, due: &mut Due, waits: bool) -> Result<()> {
        let text = |given: &str| {
            let skips = if waits { "" } else { "SKIP LOCKED" };
            format!(
                "WITH taken AS ({}), deleted AS (DELETE FROM {} WHERE ctid = ANY (ARRAY(SELECT place FROM taken))) SELECT * FROM taken",
                self.copies(given, &format!("LIMIT {} FOR UPDATE {skips}", self.count_column())),
                self.shown
            )
        };
        let types = self.shown_types();
        self.over_counted(Job::TakeCopies { waits }, types, &due.rows(), &text, &mut |row| {
            due.take(&row[2..][..types.len()]);
            Ok(())
        })
    }

    fn has_copies(&self, due: &Due) -> Result<bool> {
        let (text, mut has_any) = (|given: &str| self.copies(given, "LIMIT 1"), false);
        self.over_counted(Job::FindCopies, self.shown_types(), &due.rows(), &text, &mut |_| {
            has_any = true;
            Ok(())
        })?;
        Ok(has_any)
    }
}
