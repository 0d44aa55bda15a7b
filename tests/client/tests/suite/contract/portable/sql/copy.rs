//! A graph's copy in another system, and the comparison of its matches with the views'.

use gt_tests::{Connection, DbError, literal};
use serde_json::Value;

use super::target::{Row, json_row};
use super::{QUICK_PLANS, Target};

/// The schema in which tests keep the tables that they adopt.
const ADOPTED: &str = "app";

pub struct Copy<'a> {
    db: &'a Connection,
    graph: &'a str,
    target: &'a Target,
}

impl<'a> Copy<'a> {
    /// Makes the tables by `gt_sql`, and fills them with the rows that PostgreSQL's have.
    pub fn of(db: &'a Connection, graph: &'a str, target: &'a Target) -> Self {
        let copy = Self { db, graph, target };
        db.run(QUICK_PLANS);
        let mut script: String =
            db.one(&format!("SELECT gt_sql(NULL, '{}', '{graph}')", target.dialect));
        script += target.either(
            "BEGIN; PRAGMA defer_foreign_keys = ON;\n",
            "SET foreign_key_checks = 0; BEGIN;\n",
        );
        let tables = db.json(&format!(
            "SELECT coalesce(jsonb_object_agg(relname, oid::regclass::text), '{{}}') FROM pg_class
             WHERE relkind = 'r' AND relnamespace::regnamespace::text IN ('{graph}', '{ADOPTED}')
               AND relname NOT IN ('gt_graph', 'gt_catalog')"
        ));
        for (name, table) in tables.as_object().unwrap() {
            for row in copy.rows(table.as_str().unwrap()) {
                let columns = Vec::from_iter(row.iter().map(|(name, _)| target.identifier(name)));
                let values = Vec::from_iter(row.iter().map(|(_, value)| copy.constant(value)));
                let (name, columns) = (target.identifier(name), columns.join(", "));
                script +=
                    &format!("INSERT INTO {name} ({columns}) VALUES ({});\n", values.join(", "));
            }
        }
        target.start_with(&(script + "COMMIT;\n"));
        copy
    }

    fn constant(&self, value: &Option<String>) -> String {
        let Some(text) = value else { return "NULL".to_owned() };
        let hex: String = text.bytes().map(|byte| format!("{byte:02x}")).collect();
        format!("CAST(X'{hex}' AS {})", self.target.either("TEXT", "CHAR"))
    }

    fn rows(&self, from: &str) -> Vec<Row> {
        let rows = self
            .db
            .json(&format!("SELECT coalesce(jsonb_agg(gt_row), '[]') FROM {from} AS gt_row"));
        rows.as_array().unwrap().iter().map(json_row).collect()
    }

    pub fn rules_with_views(&self) -> Vec<String> {
        let graph = self.graph;
        self.db.rows(&format!("SELECT views[1] FROM {graph}.gt_catalog WHERE views[1] IS NOT NULL"))
    }

    pub fn try_query(&self, rule: &str) -> Result<String, Box<DbError>> {
        let (name, dialect) = (literal(rule), self.target.dialect);
        let rows =
            self.db.try_rows(&format!("SELECT gt_sql({name}, '{dialect}', '{}')", self.graph))?;
        Ok(rows.concat())
    }

    pub fn query(&self, rule: &str) -> String {
        self.try_query(rule).unwrap_or_else(|error| panic!("{rule}: {error}"))
    }

    /// Each rule's query must give what its view does. Returns the numbers of matches.
    pub fn compare(&self, rules: &[String]) -> Vec<usize> {
        let view = |rule: &String| format!("{}.\"{}\"", self.graph, rule.replace('"', "\"\""));
        self.compare_queries(rules.iter().map(|rule| (view(rule), self.query(rule))).collect())
    }

    /// Each pair is a source of rows in PostgreSQL, and a query for the other system.
    pub fn compare_queries(&self, pairs: Vec<(String, String)>) -> Vec<usize> {
        let (sources, queries): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
        let compare = |((source, query), mut found): ((&String, &String), Vec<Row>)| {
            let expected = self.rows(source);
            // Only PostgreSQL has rows without columns.
            if expected.first().is_some_and(Vec::is_empty) {
                found.iter_mut().for_each(Vec::clear);
            }
            let (count, dialect) = (expected.len(), self.target.dialect);
            assert_eq!(multiset(found), multiset(expected), "{source} in {dialect}:\n{query}");
            count
        };
        sources.iter().zip(&queries).zip(self.target.results(&queries)).map(compare).collect()
    }
}

fn multiset(mut rows: Vec<Row>) -> Vec<Row> {
    for row in &mut rows {
        row.iter_mut().for_each(|(_, value)| *value = value.take().map(canonical));
        row.sort();
    }
    rows.sort();
    rows
}

/// The systems spell numbers and JSON differently.
fn canonical(text: String) -> String {
    match serde_json::from_str(&text) {
        _ if text.trim() != text => text,
        Ok(Value::Number(number)) if number.is_f64() => {
            let rounded: f64 = format!("{:.13e}", number.as_f64().unwrap()).parse().unwrap();
            (rounded + 0.0).to_string()
        }
        Ok(Value::String(key)) => key,
        Ok(array @ Value::Array(_)) => array.to_string(),
        _ => text,
    }
}
