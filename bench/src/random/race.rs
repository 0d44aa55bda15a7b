//! Runs one case at one size under each engine, and checks that they agree.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use postgres::Client;
use postgres::error::SqlState;
use serde_json::Value;

use super::case::{Case, SCHEMA};
use crate::database::Database;

pub const ENGINES: [&str; 3] = ["auto", "memory", "sql"];

/// Otherwise the first engine to need PostgreSQL's JIT compiler would pay for loading it.
pub const LOAD_JIT: &str =
    "BEGIN; SET LOCAL jit_above_cost = 0; SET LOCAL jit_inline_above_cost = 0;
SELECT sum(i) FROM generate_series(1, 2) i; ROLLBACK;";

const LIMIT: Duration = Duration::from_secs(2);
/// An engine that is this many times slower than another is given up, but not before the least limit.
const HOPELESS: u32 = 3;
const LEAST_LIMIT: Duration = Duration::from_millis(300);
/// A run is repeated, up to three times in all, until this much time has gone into it.
const REPEAT_FOR: Duration = Duration::from_millis(200);

pub struct Race {
    pub elements: u64,
    pub auto: Run,
    pub memory: Run,
    pub sql: Run,
}

pub struct Run {
    pub time: Duration,
    /// `None` if the run was cancelled. Its time is then the limit.
    pub outcome: Option<Outcome>,
}

pub struct Outcome {
    /// What `gt_run` returned.
    pub result: Value,
    pub digest: String,
}

impl Race {
    pub fn run(database: &mut Database, case: &Case, elements: u64) -> Result<Self> {
        database.reconnect_without_loading()?;
        let client = &mut database.client;
        client.batch_execute(&case.set_up(elements))?;
        let tables = "SELECT string_agg(oid::regclass::text, ', ') FROM pg_class
            WHERE relkind = 'r' AND relnamespace = $1::text::regnamespace";
        let tables: String = client.query_one(tables, &[&SCHEMA])?.try_get(0)?;
        client.batch_execute(&format!("ANALYZE {tables}"))?;
        client.batch_execute(LOAD_JIT)?;
        let start = digest(client, case)?;

        let mut limit = LIMIT;
        let [auto, memory, sql] = ENGINES.map(|engine| {
            let run = best_run(client, case, &tables, engine, limit).context(engine)?;
            limit = limit.min(LEAST_LIMIT.max(run.time * HOPELESS));
            anyhow::Ok(run)
        });
        let race = Self { elements, auto: auto?, memory: memory?, sql: sql? };
        race.check(&start)?;
        Ok(race)
    }

    pub fn outcomes(&self) -> impl Iterator<Item = (&'static str, &Outcome)> {
        (ENGINES.into_iter().zip([&self.auto, &self.memory, &self.sql]))
            .filter_map(|(engine, run)| Some((engine, run.outcome.as_ref()?)))
    }

    /// Takes the digest of the start graph. Every rule changes the graph, so steps must show in it.
    fn check(&self, start: &str) -> Result<()> {
        for (engine, Outcome { result, digest }) in self.outcomes() {
            let (steps, is_changed) = (&result["steps"], digest != start);
            ensure!(
                (*steps != 0) == is_changed,
                "{engine} went from {start} to {digest} in {steps} steps"
            );
        }
        let mut summaries = self.outcomes().map(|(engine, Outcome { result, digest })| {
            (engine, format!("ok {}, {} steps, {digest}", result["ok"], result["steps"]))
        });
        let Some((first, expected)) = summaries.next() else { return Ok(()) };
        for (engine, found) in summaries {
            ensure!(found == expected, "{first} ends with {expected}, but {engine} with {found}");
        }
        Ok(())
    }
}

fn best_run(
    client: &mut Client,
    case: &Case,
    tables: &str,
    engine: &str,
    limit: Duration,
) -> Result<Run> {
    let (mut runs, mut spent) = (Vec::new(), Duration::ZERO);
    while runs.len() < 3 && spent < REPEAT_FOR {
        // No run may meet the dead rows of the one before, or pay for reading the definitions.
        client.batch_execute(&format!("VACUUM (INDEX_CLEANUP ON) {tables}"))?;
        client.batch_execute("SELECT gt_run('skip')")?;
        client.batch_execute(&format!("BEGIN; SET LOCAL gt.engine = {engine}"))?;
        let run = timed_run(client, case, limit);
        client.batch_execute("ROLLBACK")?;
        let run = run?;
        spent += run.time;
        runs.push(run);
    }
    runs.into_iter().min_by_key(|run| run.time).context("nothing ran")
}

fn timed_run(client: &mut Client, case: &Case, limit: Duration) -> Result<Run> {
    client.batch_execute(&format!("SET LOCAL statement_timeout = {}", limit.as_millis()))?;
    let start = Instant::now();
    let row = match client.query_one(&case.call(), &[]) {
        Err(error) if error.code() == Some(&SqlState::QUERY_CANCELED) => {
            return Ok(Run { time: limit, outcome: None });
        }
        row => row?,
    };
    let time = start.elapsed();
    client.batch_execute("SET LOCAL statement_timeout = 0")?;
    let digest = digest(client, case)?;
    Ok(Run { time, outcome: Some(Outcome { result: row.try_get(0)?, digest }) })
}

fn digest(client: &mut Client, case: &Case) -> Result<String> {
    Ok(client.query_one(&case.tables.digest(), &[])?.try_get(0)?)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn engines_that_finish_must_agree() {
        let run = |ending: Option<(u64, &str)>| Run {
            time: LIMIT,
            outcome: ending.map(|(steps, digest)| Outcome {
                result: json!({"ok": true, "steps": steps}),
                digest: digest.into(),
            }),
        };
        let agrees = |start, sql| {
            let (auto, memory) = (run(None), run(Some((5, "graph"))));
            Race { elements: 1, auto, memory, sql: run(sql) }.check(start).is_ok()
        };
        assert!(agrees("start", Some((5, "graph"))) && agrees("start", None));
        assert!(!agrees("start", Some((6, "graph"))) && !agrees("start", Some((5, "another"))));
        assert!(!agrees("graph", None));
    }
}
