//! Makes and drops a watch's tables.

use gt_core::quote::literal;
use gt_core::{Name, Result, derived_name};

use super::columns::{adapt, columns_of};
use super::tables::{WatchTables, column_list, numbered, table_names};
use crate::graph::Home;
use crate::pg::{self, SearchPath};

/// The shown table, the one with the keys, and the one with a `manual` watch's notes.
pub fn relation_names(rule: &Name) -> [String; 3] {
    let [shown, keyed] = table_names(rule);
    [shown, keyed, derived_name(&format!("gt_notes_{}", rule.folded), "")]
}

pub fn drop_tables(home: &Home, names: &[String]) -> Result<()> {
    for name in names {
        if pg::find_relation(home.oid, name)?.is_some() {
            pg::execute(&format!("DROP TABLE {}", home.qualify(name)), &SearchPath::system())?;
        }
    }
    Ok(())
}

impl WatchTables<'_> {
    /// Makes the table of keys anew, and empty. The shown one stays if its columns can be made right.
    /// Returns whether that is new too. New tables lack their indexes, which are quicker to make last.
    pub fn create(&self) -> Result<bool> {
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
        drop_tables(&graph.home, &names[1..])?;
        create(
            keyed,
            &numbered(0..watched.types.len()),
            &watched.query,
            format!("gt: the keys behind {}", names[0]),
        )?;
        if let Some(table) = pg::find_relation(graph.home.oid, &names[0])? {
            let mut wanted =
                columns_of(graph.home.relation(&names[1])?)?.split_off(watched.first_output);
            wanted
                .iter_mut()
                .zip(&self.rule.outputs)
                .for_each(|(it, output)| it.name.clone_from(&output.name.folded));
            if adapt(table, shown, &wanted, &self.hash(&self.shown_columns()))? {
                return Ok(false);
            }
            drop_tables(&graph.home, &names[..1])?;
            pg::warning(
                format!("table \"{}\" was made anew, since it has had too many columns", names[0]),
                "Make your indexes, triggers, policies and grants on it again.",
            );
        }
        let query = format!("SELECT {} FROM {keyed}", self.shown_columns_of_keyed().join(", "));
        create(
            shown,
            &self.shown_columns(),
            &query,
            format!("gt: the current matches of {}", self.rule.name),
        )?;
        Ok(true)
    }

    pub fn create_indexes(&self, is_shown_new: bool) -> Result<()> {
        let path = self.graph.search_path(self.rule);
        let index = |table: &str, columns: &str| {
            pg::execute(&format!("CREATE INDEX ON {table} ({columns})"), &path)
        };
        let keys = self.watched.keys.iter().flat_map(|(_, key)| &key.families);
        for key in indexmap::IndexSet::<_>::from_iter(keys.map(|(_, columns)| columns.clone())) {
            index(&self.keyed, &numbered(key).join(", "))?;
        }
        if self.rule.is_distinct {
            index(&self.keyed, &self.hash(&self.shown_columns_of_keyed()))?;
        }
        if is_shown_new {
            index(&self.shown, &self.hash(&self.shown_columns()))?;
        }
        Ok(())
    }

    fn hash(&self, columns: &[String]) -> String {
        format!("hash_record({})", self.record("", columns, true))
    }
}
