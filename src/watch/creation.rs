//! Makes and drops a watch's tables.

use gt_lang::Result;
use gt_lang::quote::literal;

use super::tables::{Tables, column_list, numbered, table_names};
use crate::graph::Home;
use crate::pg::{self, SearchPath};
use crate::system::select;

pub fn drop_tables(home: &Home, names: &[String]) -> Result<()> {
    for name in names {
        if pg::find_relation(home.oid, name)?.is_some() {
            pg::execute(&format!("DROP TABLE {}", home.qualify(name)), &SearchPath::system())?;
        }
    }
    Ok(())
}

impl Tables<'_> {
    /// Makes the table of keys anew, and empty. The shown one stays if its columns are still right.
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
            if self.has_right_columns()? {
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

    fn has_right_columns(&self) -> Result<bool> {
        let columns = |table: &String| {
            let sql = "SELECT json_build_array(attname, ARRAY[atttypid::int8, atttypmod, attcollation::int8]) FROM pg_attribute
                WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum";
            select::<(String, [i64; 3])>(sql, std::slice::from_ref(table))
        };
        let names = self.rule.outputs.iter().map(|output| output.name.folded.clone());
        let types =
            columns(&self.keyed)?.into_iter().skip(self.watched.first_output).map(|(_, ty)| ty);
        Ok(columns(&self.shown)?.into_iter().eq(names.zip(types)))
    }
}
