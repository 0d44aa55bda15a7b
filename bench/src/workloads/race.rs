//! Queries that must give the same rows, timed in turns on one database. A step is one query.

use std::rc::Rc;

use anyhow::{Result, ensure};

use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;

pub struct Race {
    pub database: Rc<Fixture<Database>>,
    /// Starts each label.
    pub size: u64,
    /// The query whose rows are right.
    pub reference: String,
    pub rounds: usize,
    /// How often a query runs in one round.
    pub times: u64,
}

/// A database with the definitions, and with the rows that the script inserts.
pub fn filled(source: &'static str, script: String) -> Rc<Fixture<Database>> {
    Fixture::new(move || -> Result<Database> {
        let mut database = Database::with_graph(source, "auto")?;
        // The scripts make no edge that dangles, and checking each would take most of the time.
        database.client.batch_execute(&format!(
            "SET session_replication_role = replica; {script}; RESET session_replication_role"
        ))?;
        database.client.batch_execute("VACUUM ANALYZE")?;
        // Compiling a recursive query takes longer than it saves, for either side.
        database.client.batch_execute("SET jit = off")?;
        Ok(database)
    })
}

impl Race {
    /// Returns the contender's label. The rows stay in the server, which makes each whole and counts it.
    pub fn enter(
        &self,
        benchmark: &mut Benchmark,
        name: &str,
        engine: &'static str,
        query: &str,
    ) -> String {
        let label = format!("{}/{name}", self.size);
        let (database, reference, times) =
            (self.database.clone(), self.reference.clone(), self.times);
        let (query, is_checked) = (query.to_owned(), std::cell::Cell::new(false));
        benchmark.add(&label, self.rounds, move || {
            let database = &mut *database.get()?;
            database.client.batch_execute(&format!("SET gt.engine = {engine}"))?;
            if !is_checked.replace(true) {
                database.expect_same_rows(&query, &reference)?;
                ensure!(database.count(&format!("({query}) answer"))? > 0, "{query} finds nothing");
            }
            database
                .time_queries(&format!("SELECT count(answer) FROM ({query}) answer"), times)
                .map(Some)
        });
        label
    }
}
