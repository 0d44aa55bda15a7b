//! The rows that a run stores, and the time that `DELETE` and `COPY` take to store them.

use std::io::{Read, Write};

use anyhow::{Result, ensure};
use postgres::Client;

use crate::database::Database;
use crate::measurement::Measurement;

/// The tables that hold elements. gt's own bookkeeping has no column `id`.
const TABLES: &str = "
    SELECT quote_ident(relname) FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
    WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace AND attname = 'id' ORDER BY 1";

const BYTES_PER_MESSAGE: usize = 1 << 16;

pub struct NetChange {
    steps: u64,
    tables: Vec<TableChange>,
}

/// A row that the run has updated is both deleted and inserted.
struct TableChange {
    table: String,
    deleted_ids: Vec<i64>,
    /// In the binary format of `COPY`, and in the order in which gt has stored them.
    inserted_rows: Option<Vec<u8>>,
    final_digest: String,
}

impl NetChange {
    /// Runs the program on the start graph, and compares the tables before and after.
    pub fn of(mut start: Database, program: &str) -> Result<Self> {
        let tables: Vec<String> =
            start.client.query(TABLES, &[])?.iter().map(|row| row.get(0)).collect();
        start.client.batch_execute("CREATE SCHEMA before")?;
        for table in &tables {
            let keep = format!("CREATE UNLOGGED TABLE before.{table} AS TABLE {table}");
            start.client.batch_execute(&keep)?;
        }
        let steps = start.run(program)?.steps;
        let tables = tables.into_iter().map(|table| TableChange::of(&mut start.client, table));
        Ok(Self { steps, tables: tables.collect::<Result<_>>()? })
    }

    /// Makes the change to another copy of the start graph, and checks no foreign key.
    ///
    /// The time leaves out the commit, as that of gt's store phase does.
    pub fn store_by_copy(&self, mut start: Database) -> Result<Measurement> {
        start.reconnect()?;
        start.client.batch_execute("SET session_replication_role = replica; BEGIN")?;
        let ((), time) =
            start.time(|client| self.tables.iter().try_for_each(|change| change.store(client)))?;
        start.client.batch_execute("COMMIT")?;
        for TableChange { table, final_digest, .. } in &self.tables {
            let found = digest(&mut start.client, table)?;
            ensure!(found == *final_digest, "COPY has left other rows in {table} than gt has");
        }
        Ok(Measurement::plain(self.steps, time))
    }
}

impl TableChange {
    fn of(client: &mut Client, table: String) -> Result<Self> {
        let only_in = |one: &str, other: &str| {
            format!(
                "FROM {one}.{table} one WHERE NOT EXISTS (SELECT FROM {other}.{table} other
                     WHERE other.id = one.id AND other::text = one::text)"
            )
        };
        let (deleted, inserted) = (only_in("before", "public"), only_in("public", "before"));
        let deleted_ids = client.query(&format!("SELECT id {deleted} ORDER BY id"), &[])?;
        let has_inserted: bool =
            client.query_one(&format!("SELECT EXISTS (SELECT {inserted})"), &[])?.try_get(0)?;
        let mut rows = Vec::new();
        let copy = format!("COPY (SELECT * {inserted} ORDER BY ctid) TO STDOUT (FORMAT binary)");
        client.copy_out(&copy)?.read_to_end(&mut rows)?;
        Ok(Self {
            deleted_ids: deleted_ids.iter().map(|row| row.get(0)).collect(),
            inserted_rows: has_inserted.then_some(rows),
            final_digest: digest(client, &table)?,
            table,
        })
    }

    fn store(&self, client: &mut Client) -> Result<()> {
        let table = &self.table;
        if !self.deleted_ids.is_empty() {
            client.execute(
                &format!("DELETE FROM {table} WHERE id = ANY($1)"),
                &[&self.deleted_ids],
            )?;
        }
        if let Some(rows) = &self.inserted_rows {
            let mut writer = client.copy_in(&format!("COPY {table} FROM STDIN (FORMAT binary)"))?;
            rows.chunks(BYTES_PER_MESSAGE).try_for_each(|chunk| writer.write_all(chunk))?;
            writer.finish()?;
        }
        Ok(())
    }
}

fn digest(client: &mut Client, table: &str) -> Result<String> {
    let query = format!("SELECT concat(count(*), ' ', sum(hashtext(one::text))) FROM {table} one");
    Ok(client.query_one(&query, &[])?.try_get(0)?)
}
