//! Adds and removes copies of rows in the table that a watch shows.

use gt_core::Result;
use gt_run::Value;
use indexmap::IndexMap;
use pgrx::pg_sys::TIDOID;

use super::statements::Job;
use super::tables::{MAY_BE_OWN, WatchTables, column_list, numbered, table_names};
use crate::pg::{self, SqlType};
use crate::store::Rows;

/// Rows, each with a number of copies.
pub type Copies<'a> = [(&'a [Value], i64)];

/// How many copies of each row are still to be deleted.
type Due<'a> = IndexMap<&'a [Value], i64>;

/// Other transactions are expected to hold no more than these.
const SPARE_COPIES: i64 = 8;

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
        let mut due = Due::from_iter(rows.iter().copied());
        if may_have_own {
            let is_own = |_: &Value, writer: &Value| pg::is_own_write(writer);
            self.take_copies(&mut due, Job::FindOwnCopies, i64::from(u32::MAX), &is_own)?;
        }
        let [shown, _] = table_names(&self.rule.name);
        let (table, mut spare, mut waits) =
            (self.graph.home.relation(&shown)?, SPARE_COPIES, false);
        loop {
            pg::check_for_interrupts();
            // SQL's own FOR UPDATE would give 40001 above READ COMMITTED for a copy that has just gone.
            let lock = |place: &Value, _: &Value| pg::lock_row_version(table, place, waits);
            let missed = self.take_copies(&mut due, Job::FindCopies, spare, &lock)?;
            if missed == 0 {
                return Ok(());
            }
            // It waits only once it has seen all the copies that there are.
            waits = missed <= spare;
            spare = spare.max(4 * missed);
        }
    }

    /// Looks at `spare` more copies of each row than are due, and deletes those that `take` accepts
    /// by their place and writer. Returns how many it has refused.
    fn take_copies(
        &self,
        due: &mut Due,
        job: Job,
        spare: i64,
        take: &dyn Fn(&Value, &Value) -> bool,
    ) -> Result<i64> {
        let (types, mut places, mut missed) = (self.shown_types(), Vec::new(), 0);
        let wanted = due.iter().filter(|it| *it.1 > 0).map(|(row, count)| (*row, count + spare));
        let text = |given: &str| {
            let test = if job == Job::FindOwnCopies { MAY_BE_OWN } else { "true" };
            self.copies(given, &format!("AND {test} LIMIT {}", self.count_column()))
        };
        self.over_counted(job, types, &Vec::from_iter(wanted), &text, &mut |row| {
            if let Some(count) = due.get_mut(&row[2..][..types.len()]).filter(|it| **it > 0) {
                if take(&row[0], &row[1]) {
                    *count -= 1;
                    places.push(row[0].clone());
                } else {
                    missed += 1;
                }
            }
            Ok(())
        })?;
        let text = |given: &str| {
            format!("DELETE FROM {} WHERE ctid = ANY (ARRAY(SELECT c1 FROM {given}))", self.shown)
        };
        let places = Rows::of_values(&[SqlType::of(TIDOID)], places.len(), &places);
        self.over(Job::DeleteShownAt, &places, &text, &mut |_| Ok(()))?;
        Ok(missed)
    }
}
