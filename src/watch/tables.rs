//! A watch's two tables: the one that is shown, and the one with each match's keys.

use std::ops::Range;

use gt_core::quote::identifier;
use gt_core::{Name, Result, Rule, VarId, derived_name};
use gt_run::{Element, OnRow, Value};
use pgrx::pg_sys::TIDOID;

use super::comparison::Known;
use super::statements::Job;
use super::watched::Watched;
use crate::graph::Graph;
use crate::pg::{self, Planning, Signature, SqlType};
use crate::store::Rows;

/// The shown one, and the one with the keys.
pub fn table_names(rule: &Name) -> [String; 2] {
    [derived_name(&rule.folded, "_matches"), derived_name(&format!("gt_watch_{}", rule.folded), "")]
}

/// Holds for each row that this transaction has written, and for few others.
pub(super) const MAY_BE_OWN: &str = "age(xmin) <= 0";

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

    pub(super) fn shown_types(&self) -> &[SqlType] {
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

    /// Goes on from the last one, so as not to pass the rows that have been deleted since.
    pub fn next_match(&self) -> Result<Option<Vec<(VarId, Element)>>> {
        let place = SqlType::of(TIDOID);
        let sql = format!("SELECT ctid, * FROM {} WHERE ctid >= $1 LIMIT 1", self.keyed);
        let signature = Signature::new(self.graph.tables_path(), vec![place]);
        let statement = self.graph.statement(&sql, signature, Planning::AsWritten)?;
        let starts = [self.watched.last_place.take(), place.parse(Some("(0,1)"))?];
        for start in starts.into_iter().filter(|start| !start.is_null()) {
            if let Some(row) = statement.rows(&[start])?.pop() {
                self.watched.last_place.replace(row[0].clone());
                return Ok(Some(self.watched.elements(&row[1..])));
            }
        }
        Ok(None)
    }

    /// Returns whether this transaction may have written one of them itself.
    pub fn delete_at(&self, places: &[Value]) -> Result<bool> {
        let text = |given: &str| {
            format!(
                "DELETE FROM {} WHERE ctid = ANY (ARRAY(SELECT c1 FROM {given})) RETURNING {MAY_BE_OWN}",
                self.keyed
            )
        };
        let mut has_own = false;
        self.over(
            Job::Delete,
            &Rows::of_values(&[SqlType::of(TIDOID)], places.len(), places),
            &text,
            &mut |row| {
                has_own |= row[0] == Value::Bool(true);
                Ok(())
            },
        )?;
        Ok(has_own)
    }

    pub fn insert(&self, rows: &[(&[Value], i64)]) -> Result<()> {
        let types = &self.watched.types;
        let text = |given: &str| {
            let columns = numbered(0..types.len()).join(", ");
            format!("INSERT INTO {} SELECT {columns} FROM {given}", self.keyed)
        };
        self.over_counted(Job::Insert, types, rows, &text, &mut |_| Ok(()))
    }

    /// For new tables: puts all the matches into the one with the keys, and perhaps into the other.
    pub fn fill(&self, with_shown: bool) -> Result<()> {
        let Self { graph, watched, rule, shown, keyed } = self;
        let run = |sql: String| {
            let signature = Signature::new(graph.search_path(rule), Vec::new());
            graph.prepare(&sql, signature, Planning::EachTime)?.rows(&[]).map(drop)
        };
        run(format!("INSERT INTO {keyed} {}", watched.query))?;
        if with_shown {
            let distinct = if rule.is_distinct { "DISTINCT" } else { "" };
            let columns = self.shown_columns_of_keyed().join(", ");
            run(format!("INSERT INTO {shown} SELECT {distinct} {columns} FROM {keyed}"))?;
        }
        Ok(())
    }

    pub fn read_shown(&self, on_row: OnRow) -> Result<()> {
        let sql = format!("SELECT {} FROM {}", self.shown_columns().join(", "), self.shown);
        self.graph.query(&sql)?.run([], on_row).map(drop)
    }
}

impl Known for WatchTables<'_> {
    fn read_all(&self, on_row: OnRow) -> Result<()> {
        self.graph.query(&format!("SELECT ctid, * FROM {}", self.keyed))?.run([], on_row).map(drop)
    }

    fn read_with(&self, variable: VarId, elements: &[&Element], on_row: OnRow) -> Result<()> {
        let keys = self.watched.keys.iter().filter(|it| it.0 == variable);
        for (key, (family, columns)) in
            keys.flat_map(|(_, it)| it.families.iter().map(move |family| (it, family)))
        {
            let of_family = elements.iter().filter(|it| it.family == *family);
            let keys = Vec::from_iter(of_family.map(|it| it.key.clone()));
            let text = |given: &str| {
                let pairs = numbered(columns.clone()).into_iter().zip(numbered(0..columns.len()));
                let same_key =
                    pairs.map(|(stored, given)| format!("stored.{stored} = given.{given}"));
                let same_family = key.family.map(|at| format!("stored.c{} = {}", at + 1, family.0));
                let tests = same_key.chain(same_family).collect::<Vec<_>>().join(" AND ");
                format!(
                    "SELECT stored.* FROM {given}, LATERAL (SELECT ctid AS place, * FROM {} AS stored WHERE {tests} OFFSET 0) AS stored",
                    self.keyed
                )
            };
            let rows = Rows::of_keys(self.graph, *family, &keys);
            self.over(Job::Read(variable, *family), &rows, &text, on_row)?;
        }
        Ok(())
    }

    fn estimate_rows(&self) -> Result<f64> {
        let [_, keyed] = table_names(&self.rule.name);
        Ok(pg::estimate_rows(self.graph.home.relation(&keyed)?).unwrap_or_default())
    }
}
