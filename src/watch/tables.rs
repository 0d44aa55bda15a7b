//! Reads and writes a watch's two tables: the one that is shown, and the one with each match's keys.

use std::ops::Range;

use gt_core::quote::identifier;
use gt_core::{Name, Result, Rule, VarId, derived_name};
use gt_run::{Element, Value};
use gt_sql::KeyColumns;
use indexmap::IndexMap;
use pgrx::pg_sys::TIDOID;
use std::rc::Rc;

use super::watched::Watched;
use crate::graph::Graph;
use crate::pg::{self, Planning, Signature, SqlType};
use crate::query::read_element;
use crate::store::{Rows, Size};

/// The shown one, and the one with the keys.
pub fn table_names(rule: &Name) -> [String; 2] {
    [derived_name(&rule.folded, "_matches"), derived_name(&format!("gt_watch_{}", rule.folded), "")]
}

type Counts = IndexMap<Vec<Value>, i64>;
type Visit<'v> = &'v mut dyn FnMut(&Value, &[Value]);

pub struct WatchTables<'a> {
    pub(super) graph: &'a Graph,
    pub(super) watched: &'a Watched,
    pub(super) rule: &'a Rule,
    pub(super) shown: String,
    pub(super) keyed: String,
}

pub(super) fn numbered(positions: Range<usize>) -> Vec<String> {
    positions.map(|at| format!("c{}", at + 1)).collect()
}

/// For a statement that may have no column at all.
pub(super) fn column_list(columns: &[String]) -> String {
    if columns.is_empty() { String::new() } else { format!("({})", columns.join(", ")) }
}

impl<'a> WatchTables<'a> {
    pub fn of(graph: &'a Graph, watched: &'a Watched) -> Self {
        let rule = &graph.model[watched.rule];
        let [shown, keyed] = table_names(&rule.name).map(|name| graph.home.qualify(&name));
        Self { graph, watched, rule, shown, keyed }
    }

    fn shown_types(&self) -> &[SqlType] {
        &self.watched.types[self.watched.first_output..]
    }

    pub(super) fn shown_columns(&self) -> Vec<String> {
        self.rule.outputs.iter().map(|output| identifier(&output.name.folded)).collect()
    }

    pub(super) fn shown_columns_of_keyed(&self) -> Vec<String> {
        numbered(self.watched.first_output..self.watched.types.len())
    }

    /// A shown row as one value, of all its columns or of those that can be hashed.
    pub(super) fn record(&self, alias: &str, columns: &[String], is_for_hash: bool) -> String {
        let columns = columns
            .iter()
            .zip(self.shown_types())
            .filter(|(_, ty)| !is_for_hash || ty.is_hashable());
        let fields: Vec<_> =
            columns.map(|(name, ty)| format!("{alias}{name}::{}", ty.plain().name())).collect();
        format!("ROW({})", fields.join(", "))
    }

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

    fn statement(&self, sql: &str, inputs: Vec<SqlType>) -> Result<Rc<pg::Statement>> {
        let signature = Signature::new(self.graph.tables_path(), inputs);
        self.graph.statement(sql, signature, Planning::AsWritten)
    }

    /// Runs a statement on a FROM item `given`, whose columns are `c1`, `c2`…
    fn over(
        &self,
        rows: &Rows,
        text: impl Fn(&str) -> String,
        on_row: &mut dyn FnMut(&[Value]),
    ) -> Result<()> {
        rows.parts(self.graph).try_for_each(|part| {
            let size = if part.len() == 1 { Size::One } else { Size::Few };
            let statement = self.statement(&text(&rows.source(size)), rows.inputs(size))?;
            let mut on_row = |row: &[Value]| {
                on_row(row);
                Ok(())
            };
            statement.run(rows.arguments(part), &mut on_row).map(drop)
        })
    }

    fn read(&self, sql: &str, on_row: &mut dyn FnMut(&[Value])) -> Result<()> {
        let mut on_row = |row: &[Value]| {
            on_row(row);
            Ok(())
        };
        self.graph.query(sql)?.run([], &mut on_row).map(drop)
    }

    /// Visits each kept match, with its place.
    pub fn read_all(&self, visit: Visit) -> Result<()> {
        self.read(&format!("SELECT ctid, * FROM {}", self.keyed), &mut |row| {
            visit(&row[0], &row[1..])
        })
    }

    /// The same for those in which a variable stands for one of the elements.
    pub fn read_with(&self, key: &KeyColumns, elements: &[&Element], visit: Visit) -> Result<()> {
        for (family, columns) in &key.families {
            let keys: Vec<_> = elements
                .iter()
                .filter(|it| it.family == *family)
                .map(|it| it.key.clone())
                .collect();
            let text = |given: &str| {
                let pairs = numbered(columns.clone()).into_iter().zip(numbered(0..columns.len()));
                let same_key =
                    pairs.map(|(stored, given)| format!("stored.{stored} = given.{given}"));
                let same_family = key.family.map(|at| format!("stored.c{} = {}", at + 1, family.0));
                let tests = same_key.chain(same_family).collect::<Vec<_>>().join(" AND ");
                format!(
                    "SELECT stored.ctid, stored.* FROM {given}, {} AS stored WHERE {tests}",
                    self.keyed
                )
            };
            self.over(&Rows::of_keys(self.graph, *family, &keys), text, &mut |row| {
                visit(&row[0], &row[1..])
            })?;
        }
        Ok(())
    }

    /// Goes on from the last one, so as not to pass the rows that have been deleted since.
    pub fn next_match(&self) -> Result<Option<Vec<(VarId, Element)>>> {
        let place = SqlType::of(TIDOID);
        let sql = format!("SELECT ctid, * FROM {} WHERE ctid >= $1 LIMIT 1", self.keyed);
        let statement = self.statement(&sql, vec![place])?;
        let starts = [self.watched.last_place.take(), place.parse(Some("(0,1)"))?];
        for start in starts.into_iter().filter(|start| !start.is_null()) {
            if let Some(row) = statement.rows(&[start])?.pop() {
                self.watched.last_place.replace(row[0].clone());
                let bind = |(variable, key): &(VarId, KeyColumns)| {
                    (*variable, read_element(key, &row[1..]))
                };
                return Ok(Some(self.watched.keys.iter().map(bind).collect()));
            }
        }
        Ok(None)
    }

    pub fn delete_at(&self, places: &[Value]) -> Result<()> {
        let text = |given: &str| {
            format!("DELETE FROM {} WHERE ctid = ANY (ARRAY(SELECT c1 FROM {given}))", self.keyed)
        };
        self.over(&Rows::of_values(&[SqlType::of(TIDOID)], places.len(), places), text, &mut |_| {})
    }

    pub fn insert(&self, rows: &[&Vec<Value>]) -> Result<()> {
        let (types, columns) =
            (&self.watched.types, numbered(0..self.watched.types.len()).join(", "));
        let text =
            |given: &str| format!("INSERT INTO {} SELECT {columns} FROM {given}", self.keyed);
        self.write_counted(types, rows.iter().map(|row| (*row, 1)), text)
    }

    /// `given` has the row's columns, and then its count.
    fn write_counted<'r>(
        &self,
        types: &[SqlType],
        rows: impl Iterator<Item = (&'r Vec<Value>, i64)>,
        text: impl Fn(&str) -> String,
    ) -> Result<()> {
        let values: Vec<Value> =
            rows.flat_map(|(row, count)| row.iter().cloned().chain([Value::Int(count)])).collect();
        let types = [types, &[SqlType::BIGINT]].concat();
        self.over(&Rows::of_values(&types, values.len() / types.len(), &values), text, &mut |_| {})
    }

    pub fn read_shown(&self, visit: &mut dyn FnMut(&[Value])) -> Result<()> {
        self.read(&format!("SELECT {} FROM {}", self.shown_columns().join(", "), self.shown), visit)
    }

    /// Follows a change in the number of matches that show each row.
    pub fn change_shown(&self, mut counts: Counts) -> Result<()> {
        if self.rule.is_distinct {
            let fewer = counts.iter().filter(|(_, more)| **more < 0).map(|(row, _)| (row, 1));
            let (shown, keyed) = (&self.shown, &self.keyed);
            let is_shown = self.shows_given(&self.shown_columns(), "record_eq");
            let is_matched = self.shows_given(&self.shown_columns_of_keyed(), "record_eq");
            let text = |given: &str| {
                format!(
                    "DELETE FROM {shown} AS stored USING {given} WHERE {is_shown} AND NOT EXISTS (SELECT FROM {keyed} AS stored WHERE {is_matched} OFFSET 0)"
                )
            };
            self.write_counted(self.shown_types(), fewer, text)?;
            counts.retain(|_, more| *more > 0);
        }
        self.correct_shown(counts)
    }

    /// Deletes and inserts so many copies of each row, but never adds an equal one to a distinct table.
    pub fn correct_shown(&self, counts: Counts) -> Result<()> {
        let (shown, columns) = (&self.shown, self.shown_columns());
        let (count, values) =
            (format!("given.c{}", columns.len() + 1), numbered(0..columns.len()).join(", "));
        let delete = |given: &str| {
            format!(
                "DELETE FROM {shown} WHERE ctid = ANY (ARRAY(SELECT found.ctid FROM {given}, LATERAL (SELECT ctid FROM {shown} AS stored WHERE {} LIMIT {count}) AS found))",
                self.shows_given(&columns, "record_image_eq")
            )
        };
        let insert = |given: &str| {
            let query = match self.rule.is_distinct {
                true => format!(
                    "DISTINCT {values} FROM {given} WHERE NOT EXISTS (SELECT FROM {shown} AS stored WHERE {} OFFSET 0)",
                    self.shows_given(&columns, "record_eq")
                ),
                false => format!("{values} FROM {given}, generate_series(1, {count})"),
            };
            format!("INSERT INTO {shown} {} SELECT {query}", column_list(&columns))
        };
        let with_sign = |sign: i64| {
            counts
                .iter()
                .filter(move |(_, more)| more.signum() == sign)
                .map(|(row, more)| (row, more.abs()))
        };
        self.write_counted(self.shown_types(), with_sign(-1), delete)?;
        self.write_counted(self.shown_types(), with_sign(1), insert)
    }
}
