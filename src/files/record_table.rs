//! The tables in which a graph records what imported files called its nodes.
//!
//! Each is made by the first import that needs it. Whoever may import can add to it, so it is used
//! with the rights of the graph's owner.

use gt_core::{Error, Result, SqlState};

use crate::graph::Home;
use crate::pg::{self, SearchPath, system};
use crate::watch::{as_owner, owner};

pub struct RecordTable {
    pub name: &'static str,
    /// No table of a type starts with it.
    first_column: &'static str,
    /// `{table}` stands for its qualified name.
    definition: &'static str,
}

pub const FILE_IDS: RecordTable = RecordTable {
    name: "gt_file_ids",
    first_column: "type",
    definition: "CREATE TABLE {table} (type text NOT NULL, id bigint, space text, label text, generated int8multirange);
        CREATE INDEX gt_file_ids_id ON {table} (id);
        CREATE INDEX gt_file_ids_label ON {table} USING hash (label);
        ALTER TABLE {table} REPLICA IDENTITY FULL;
        COMMENT ON TABLE {table} IS 'gt: what imported files called the nodes'",
};

pub const MODELS: RecordTable = RecordTable {
    name: "gt_models",
    first_column: "number",
    definition: "CREATE TABLE {table} (number bigint CONSTRAINT gt_models_key PRIMARY KEY, head text NOT NULL, body text NOT NULL);
        COMMENT ON TABLE {table} IS 'gt: what imported XMI files called their objects'",
};

pub const RECORD_TABLES: [RecordTable; 2] = [FILE_IDS, MODELS];

impl RecordTable {
    /// Another table of its name does not count. One of another role's could run that role's
    /// triggers with the owner's rights.
    pub fn exists(&self, home: &Home) -> Result<bool> {
        let Some(table) = pg::find_relation(home.oid, self.name)? else { return Ok(false) };
        let sql =
            "SELECT to_json(attname) FROM pg_attribute WHERE attrelid = $1::oid AND attnum = 1";
        let first = || {
            pg::with_latest_snapshot(|| system::select::<String>(sql, &[system::oid_text(table)]))
        };
        Ok(pg::owner_of(table) == owner(home)? && first()? == [self.first_column])
    }

    pub fn create(&self, home: &Home) -> Result<()> {
        if pg::find_relation(home.oid, self.name)?.is_some() {
            let message = format!(
                "the import needs table \"{}\", and the one in schema \"{}\" is not the graph's",
                self.name, home.name
            );
            return Err(Error::new(SqlState::DUPLICATE_TABLE, message).with_hint(
                "If gt made it, give it to the owner of gt_catalog. Otherwise rename it.",
            ));
        }
        self.execute(home, self.definition)
    }

    /// For a graph that has no elements any more.
    pub fn clear(&self, home: &Home) -> Result<()> {
        if self.exists(home)? { self.execute(home, "DELETE FROM {table}") } else { Ok(()) }
    }

    pub fn remove(&self, home: &Home) -> Result<()> {
        if self.exists(home)? { self.execute(home, "DROP TABLE {table}") } else { Ok(()) }
    }

    fn execute(&self, home: &Home, script: &str) -> Result<()> {
        let script = script.replace("{table}", &home.qualify(self.name));
        as_owner(home, || pg::execute(&script, &SearchPath::system()))
    }
}
