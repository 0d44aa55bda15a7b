//! Makes and drops a watch's tables.

use gt_core::Result;
use gt_core::quote::{identifier, literal};
use serde::Deserialize;

use super::tables::{WatchTables, column_list, numbered, table_names};
use crate::graph::Home;
use crate::pg::system::{oid_text, select};
use crate::pg::{self, Oid, SearchPath, SqlType};

pub fn drop_tables(home: &Home, names: &[String]) -> Result<()> {
    for name in names {
        if pg::find_relation(home.oid, name)?.is_some() {
            pg::execute(&format!("DROP TABLE {}", home.qualify(name)), &SearchPath::system())?;
        }
    }
    Ok(())
}

#[derive(Deserialize)]
pub struct Column {
    name: String,
    ty: u32,
    modifier: i32,
    collation: u32,
    /// The same as SQL text.
    type_name: String,
    collate: String,
}

impl Column {
    pub fn ty(&self) -> SqlType {
        SqlType::of(self.ty.into()).with(self.modifier, self.collation.into())
    }
}

pub fn columns_of(table: Oid) -> Result<Vec<Column>> {
    let sql = "SELECT c FROM (
        SELECT attname AS name, atttypid::int8 AS ty, atttypmod AS modifier, attcollation::int8 AS collation,
            format_type(atttypid, atttypmod) AS type_name,
            coalesce(' COLLATE ' || nullif(attcollation, 0)::regcollation, '') AS collate
        FROM pg_attribute WHERE attrelid = $1::oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum) c";
    pg::with_latest_snapshot(|| select(sql, &[oid_text(table)]))
}

impl WatchTables<'_> {
    /// Makes the table of keys anew, and empty. The shown one stays if its columns can be made right.
    pub fn create(&self) -> Result<()> {
        let Self { graph, watched, shown, keyed, .. } = self;
        let names = table_names(&self.rule.name);
        let run = |sql: String| pg::execute(&sql, &graph.search_path(self.rule));
        let create = |table: &str, columns: &[String], query: &str, comment: String| {
            run(format!(
                "CREATE TABLE {table} {} AS {query} WITH NO DATA; ALTER TABLE {table} REPLICA IDENTITY FULL; COMMENT ON TABLE {table} IS {}",
                column_list(columns),
                literal(&comment)
            ))
        };
        let index =
            |table: &str, columns: &str| run(format!("CREATE INDEX ON {table} ({columns})"));
        let hash = |columns: &[String]| format!("hash_record({})", self.record("", columns, true));

        drop_tables(&graph.home, &names[1..])?;
        create(
            keyed,
            &numbered(0..watched.types.len()),
            &watched.query,
            format!("gt: the keys behind {}", names[0]),
        )?;
        let keys = watched
            .keys
            .iter()
            .flat_map(|(_, key)| &key.families)
            .map(|(_, columns)| columns.clone());
        indexmap::IndexSet::<_>::from_iter(keys)
            .into_iter()
            .try_for_each(|key| index(keyed, &numbered(key).join(", ")))?;
        let outputs = self.shown_columns_of_keyed();
        if self.rule.is_distinct {
            index(keyed, &hash(&outputs))?;
        }
        if pg::find_relation(graph.home.oid, &names[0])?.is_some() {
            if self.adapt_columns(&hash(&self.shown_columns()))? {
                return Ok(());
            }
            drop_tables(&graph.home, &names[..1])?;
            pg::notice(format!(
                "table \"{}\" was made anew, since its columns have changed",
                names[0]
            ));
        }
        let query = format!("SELECT {} FROM {keyed}", outputs.join(", "));
        create(
            shown,
            &self.shown_columns(),
            &query,
            format!("gt: the current matches of {}", self.rule.name),
        )?;
        index(shown, &hash(&self.shown_columns()))
    }

    /// Gives the shown table's columns the types that the table of keys has, and so keeps the user's
    /// triggers and grants. Returns whether they now agree. `hash` is what gt's index is on.
    fn adapt_columns(&self, hash: &str) -> Result<bool> {
        let [shown, keyed] =
            table_names(&self.rule.name).map(|name| self.graph.home.relation(&name));
        let (shown, mut wanted) = (shown?, columns_of(keyed?)?);
        let (present, wanted) = (columns_of(shown)?, wanted.split_off(self.watched.first_output));
        let names = self.rule.outputs.iter().map(|output| &output.name.folded);
        if !present.iter().map(|column| &column.name).eq(names) {
            return Ok(false);
        }
        let changed = present.iter().zip(&wanted).filter(|(old, new)| old.ty() != new.ty());
        let changes = changed.map(|(old, Column { type_name, collate, .. })| {
            format!(
                "ALTER {0} TYPE {type_name}{collate} USING {0}::{type_name}",
                identifier(&old.name)
            )
        });
        let changes = changes.collect::<Vec<_>>().join(", ");
        if changes.is_empty() {
            return Ok(true);
        }
        let sql = "SELECT format('DROP INDEX %s;', indexrelid::regclass) FROM pg_index
            WHERE indrelid = $1::oid AND starts_with(pg_get_expr(indexprs, indrelid), 'hash_record(')";
        let drop_index = select::<String>(sql, &[oid_text(shown)])?.concat();
        let table = &self.shown;
        let script =
            format!("{drop_index} ALTER TABLE {table} {changes}; CREATE INDEX ON {table} ({hash})");
        Ok(pg::attempt(|| pg::execute(&script, &SearchPath::system())).is_ok())
    }
}
