//! A database of a benchmark's own, so that none inherits another's dead rows, plans or caches.

use std::env;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use postgres::{Client, Config, NoTls};
use serde_json::Value;

use crate::measurement::{Measurement, Phases};

/// Dropped, with its contents, when it goes out of scope.
pub struct Database {
    pub client: Client,
    name: String,
    admin: Client,
}

impl Database {
    pub fn empty() -> Result<Self> {
        static MADE: AtomicU32 = AtomicU32::new(0);
        let number = MADE.fetch_add(1, Ordering::Relaxed);
        let name = format!("gt_bench_{}_{number}", std::process::id());
        let mut admin = connect(&env::var("PGDATABASE").unwrap_or_else(|_| "postgres".into()))?;
        admin.batch_execute(&format!("CREATE DATABASE {name} TEMPLATE template0"))?;
        Ok(Self { client: connect(&name)?, name, admin })
    }

    /// A database with gt and the definitions of `source`. Later connections to it use `engine`.
    pub fn with_graph(source: &str, engine: &str) -> Result<Self> {
        let mut database = Self::empty()?;
        database.client.batch_execute("CREATE EXTENSION gt")?;
        database.client.execute("SELECT gt_define($1::text)", &[&source])?;
        database.set("gt.engine", engine)?;
        Ok(database)
    }

    /// Changes a setting for later connections.
    pub fn set(&mut self, setting: &str, value: &str) -> Result<()> {
        let statement = format!("ALTER DATABASE {} SET {setting} = '{value}'", self.name);
        Ok(self.client.batch_execute(&statement)?)
    }

    /// Builds the start graph, untimed, and gathers the statistics that autovacuum soon would.
    pub fn populate(&mut self, program: &str) -> Result<()> {
        self.client.batch_execute("SET gt.engine = memory")?;
        let result: Value = self.client.query_one("SELECT gt_run($1)", &[&program])?.try_get(0)?;
        ensure!(result["ok"] == true, "{program} failed: {result}");
        let written = "SELECT oid::regclass::text FROM pg_class
            WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace AND pg_relation_size(oid) > 0";
        for row in self.client.query(written, &[])? {
            self.client.batch_execute(&format!("ANALYZE {}", row.try_get::<_, &str>(0)?))?;
        }
        Ok(())
    }

    /// Takes a new backend, whose peak memory owes nothing to the set-up, and has it load gt.
    pub fn reconnect(&mut self) -> Result<()> {
        self.reconnect_without_loading()?;
        Ok(self.client.batch_execute("SELECT FROM gt_definitions()")?)
    }

    pub fn reconnect_without_loading(&mut self) -> Result<()> {
        self.client = connect(&self.name)?;
        Ok(())
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it is installed on the server.
    pub fn has_extension(&mut self, name: &str) -> Result<bool> {
        Ok(self.count(&format!("pg_available_extensions WHERE name = '{name}'"))? > 0)
    }

    pub fn another_client(&self) -> Result<Client> {
        connect(&self.name)
    }

    /// The backend's peak resident memory, where its system tells.
    pub fn peak_kb(&mut self) -> Result<Option<u64>> {
        let query =
            "SELECT pg_read_file('/proc/' || pg_backend_pid() || '/status', 0, 65536, true)";
        let status: Option<String> = self.client.query_one(query, &[])?.try_get(0)?;
        Ok(status.and_then(|it| it.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()))
    }

    /// Times a `gt_run` on a fresh connection. It must succeed.
    pub fn run(&mut self, program: &str) -> Result<Measurement> {
        self.reconnect()?;
        let (row, time) = self.time(|client| client.query_one("SELECT gt_run($1)", &[&program]))?;
        let result: Value = row.try_get(0)?;
        ensure!(result["ok"] == true, "{program} failed: {result}");
        let ms = |phase: &str| {
            result["ms"][phase].as_f64().with_context(|| format!("no {phase} time in {result}"))
        };
        Ok(Measurement {
            steps: result["steps"].as_u64().with_context(|| format!("no steps in {result}"))?,
            time,
            peak_kb: self.peak_kb()?,
            phases: Some(Phases {
                load_ms: ms("load")?,
                rewrite_ms: ms("rewrite")?,
                store_ms: ms("store")?,
            }),
        })
    }

    /// Times statements as a client sees them, their commit included.
    pub fn time<T, E: Into<anyhow::Error>>(
        &mut self,
        statements: impl FnOnce(&mut Client) -> Result<T, E>,
    ) -> Result<(T, Duration)> {
        // Earlier writes must not be flushed at this measurement's expense.
        self.admin.batch_execute("CHECKPOINT")?;
        let start = Instant::now();
        let result = statements(&mut self.client).map_err(Into::into)?;
        Ok((result, start.elapsed()))
    }

    /// Times queries that write nothing, each from its text to its last row at the client.
    pub fn time_queries(&mut self, query: &str, times: u64) -> Result<Measurement> {
        let start = Instant::now();
        (0..times).try_for_each(|_| self.client.batch_execute(query))?;
        Ok(Measurement::plain(times, start.elapsed()))
    }

    fn check_integrity(&mut self) -> Result<()> {
        self.client = connect(&self.name)?;
        self.client.batch_execute("SET statement_timeout = 0")?;
        Ok(self.client.batch_execute(gt_tests::INTEGRITY_CHECK)?)
    }

    pub fn count(&mut self, table: &str) -> Result<u64> {
        let row = self.client.query_one(&format!("SELECT count(*) FROM {table}"), &[])?;
        Ok(row.try_get::<_, i64>(0)?.try_into()?)
    }

    pub fn expect_same_rows(&mut self, ours: &str, theirs: &str) -> Result<()> {
        let differing = self.count(&format!(
            "((({ours}) EXCEPT ALL ({theirs})) UNION ALL (({theirs}) EXCEPT ALL ({ours}))) difference"
        ))?;
        ensure!(differing == 0, "the pattern and the SQL disagree on {differing} rows");
        Ok(())
    }

    pub fn expect_rows(&mut self, table: &str, expected: u64) -> Result<()> {
        let found = self.count(table)?;
        ensure!(found == expected, "wrong final graph: {table} has {found} rows, not {expected}");
        Ok(())
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        let checked = self.check_integrity();
        if let Err(error) =
            self.admin.batch_execute(&format!("DROP DATABASE {} (FORCE)", self.name))
        {
            eprintln!("cannot drop database {}: {error}", self.name);
        }
        assert!(checked.is_ok() || std::thread::panicking(), "{checked:?}");
    }
}

/// There is no default server: a benchmark must not land on one that nobody chose for it.
fn connect(database: &str) -> Result<Client> {
    let variable = |name: &str| {
        env::var(name).with_context(|| format!("{name} is not set; `make bench` starts a server"))
    };
    let (host, port, user) = (variable("PGHOST")?, variable("PGPORT")?, variable("PGUSER")?);
    Config::new()
        .host(&host)
        .port(port.parse().context("PGPORT is not a port number")?)
        .user(&user)
        .dbname(database)
        .connect(NoTls)
        .with_context(|| format!("cannot connect to {host}"))
}
