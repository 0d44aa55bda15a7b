//! Views on a few rows that were never analysed. PostgreSQL guesses thousands of rows for such a
//! table, and compiles a query with JIT if its estimated cost is then high. A step is one query.

use anyhow::Result;

use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::{Measurement, Target};

const SOURCE: &str = "
    node Task { hours int }
    edge needs: Task -> Task

    pattern Walk { match (a:Task)-[:needs*]->(b) }

    pattern Joins {
      match (a:Task)-[:needs]->(b)-[:needs]->(c), (other:Task)
      forbid (other)-[:needs]->(a)
    }

    pattern Aggregates {
      match (a:Task), (b:Task)
      where sum { (a)-[:needs*]->(x) return x.hours } > b.hours
        and count { (y)-[:needs]->(b) where not exists { (y)-[:needs*]->(a) } } = 0
    }";

const CHAIN_OF_FOUR: &str = "
    INSERT INTO task (id, hours) VALUES (1, 1), (2, 2), (3, 3), (4, 4);
    INSERT INTO needs (src, trg) VALUES (1, 2), (2, 3), (3, 4)";

/// Each view, and its rows on that chain.
const VIEWS: [(&str, u64); 3] = [("walk", 6), ("joins", 1), ("aggregates", 3)];
const ROUNDS: usize = 10;

pub fn benchmarks() -> Vec<Benchmark> {
    let graph = Fixture::new(chain);
    let benchmark = |(view, rows)| {
        let mut benchmark = Benchmark::new(&format!("fixed/fresh-view/{view}"));
        for (label, jit) in [("default", "DEFAULT"), ("without-jit", "off")] {
            let graph = graph.clone();
            benchmark.add(label, ROUNDS, move || {
                graph.get()?.as_mut().map(|database| measure(database, jit, view, rows)).transpose()
            });
        }
        benchmark.compare("default", &["without-jit"], Target::TimesAsLong(1.5));
        benchmark
    };
    VIEWS.map(benchmark).into()
}

/// `None`, with a message, on a server where the two contenders could not differ.
fn chain() -> Result<Option<Database>> {
    let mut database = Database::with_graph(SOURCE, "auto")?;
    database.client.batch_execute(CHAIN_OF_FOUR)?;
    let has_jit: bool = database.client.query_one("SELECT pg_jit_available()", &[])?.try_get(0)?;
    if !has_jit {
        eprintln!("skipped: this server has no JIT");
    }
    Ok(has_jit.then_some(database))
}

fn measure(database: &mut Database, jit: &str, view: &str, rows: u64) -> Result<Measurement> {
    database.client.batch_execute(&format!("SET jit = {jit}"))?;
    let measurement = database.time_queries(&format!("SELECT * FROM {view}"), 1)?;
    database.client.batch_execute("SET jit = off")?;
    database.expect_rows(view, rows)?;
    Ok(measurement)
}
