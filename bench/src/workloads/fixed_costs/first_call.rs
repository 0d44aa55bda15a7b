//! One `gt_match` on one adopted table, in a graph of 3 tables and in one of 300.

use std::time::Instant;

use anyhow::{Result, ensure};

use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::{Measurement, Target};

const FEW: u64 = 3;
const MANY: u64 = 300;
const ROUNDS: usize = 5;

/// A session's first temporary table also creates a schema. The explicit one repeats that each round.
const UNRELATED_DDL: &str = "CREATE TEMP TABLE scratch (id int PRIMARY KEY); DROP TABLE scratch;
    CREATE SCHEMA unrelated; DROP SCHEMA unrelated";
/// Of a table that the pattern does not read. Other sessions hear of it only if the count has changed.
const ANALYZE: &str = "INSERT INTO app.t3 SELECT max(id) + 1 FROM app.t3; ANALYZE app.t3";

/// What comes just before the call.
type Prelude = fn(&mut Database) -> Result<()>;

const PRELUDES: [(&str, Prelude); 4] = [
    ("new-connection", Database::reconnect_without_loading),
    ("after-call", |database| call(database).map(drop)),
    ("after-ddl", |database| call_then_disturb(database, UNRELATED_DDL)),
    ("after-analyze", |database| call_then_disturb(database, ANALYZE)),
];

pub fn benchmarks() -> Vec<Benchmark> {
    let mut benchmark = Benchmark::new("fixed/first-call");
    let label = |prelude, tables| format!("{prelude}/{tables}-tables");
    for tables in [FEW, MANY] {
        let graph = Fixture::new(move || adopt(tables));
        for (name, prelude) in PRELUDES {
            let graph = graph.clone();
            benchmark.add(&label(name, tables), ROUNDS, move || {
                let database = &mut *graph.get()?;
                prelude(database)?;
                call(database).map(Some)
            });
        }
    }
    for prelude in ["new-connection", "after-ddl", "after-analyze"] {
        benchmark.compare(&label(prelude, MANY), &[label(prelude, FEW)], Target::TimesAsLong(2.0));
    }
    vec![benchmark]
}

/// Each table has a foreign key to an earlier one, or to itself.
fn adopt(tables: u64) -> Result<Database> {
    let mut database = Database::empty()?;
    let client = &mut database.client;
    client.batch_execute("CREATE EXTENSION gt; CREATE SCHEMA app")?;
    for i in 1..=tables {
        client.batch_execute(&format!(
            "CREATE TABLE app.t{i} (id int PRIMARY KEY, name text, parent_id int REFERENCES app.t{});
             CREATE INDEX ON app.t{i} (parent_id);
             INSERT INTO app.t{i} VALUES (1, 'first', 1), (2, 'second', 1)",
            i.div_ceil(2)
        ))?;
    }
    client.batch_execute(
        "SELECT gt_adopt('app');
         SELECT gt_define($$ pattern Second { match (x:t2 {name: 'second'}) } $$)",
    )?;
    database.expect_rows("gt_definitions() WHERE kind = 'node'", tables)?;
    Ok(database)
}

fn call_then_disturb(database: &mut Database, statements: &str) -> Result<()> {
    call(database)?;
    Ok(database.another_client()?.batch_execute(statements)?)
}

fn call(database: &mut Database) -> Result<Measurement> {
    let start = Instant::now();
    let matches = database.count("gt_match('Second')")?;
    let time = start.elapsed();
    ensure!(matches == 1, "found {matches} matches, not 1");
    Ok(Measurement::plain(1, time))
}
