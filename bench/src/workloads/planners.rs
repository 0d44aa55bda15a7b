//! Object-relational mapping on the SQL engine: one match at a time or all at once, in the order of
//! gt's own search plan or in the order that PostgreSQL chooses.

use anyhow::Result;
use postgres::error::SqlState;

use super::program::expect_steps;
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::measurement::{Measurement, Target};

const SOURCE: &str = include_str!("../../../examples/orm/orm.gt");
const TIMEOUT: &str = "60s";

pub fn benchmarks() -> Vec<Benchmark> {
    vec![
        benchmark("sequential", "Transform", &[(10, 3), (30, 1)]),
        benchmark("parallel", "TransformAtOnce", &[(10, 3), (30, 3), (100, 1)]),
    ]
}

/// Each size comes with its number of repeats.
fn benchmark(name: &str, program: &'static str, sizes: &[(u64, usize)]) -> Benchmark {
    let mut benchmark = Benchmark::new(&format!("planners/{name}"));
    for &(n, repeats) in sizes {
        let [auto, own, postgres] = ["auto", "gt", "postgres"].map(|planner| {
            let label = format!("{n}/{planner}");
            benchmark.add(&label, repeats, move || measure(program, planner, n));
            label
        });
        benchmark.compare(&auto, &[own, postgres], Target::TimesAsLong(2.0));
    }
    benchmark
}

fn measure(program: &str, planner: &str, n: u64) -> Result<Option<Measurement>> {
    let mut database = Database::with_graph(SOURCE, "sql")?;
    database.populate(&format!("CompleteDiagram(n: {n})"))?;
    database.set("gt.planner", planner)?;
    database.set("statement_timeout", TIMEOUT)?;
    let measurement = match database.run(program) {
        Err(error) if is_timeout(&error) => {
            eprintln!("skipped: {program} takes over {TIMEOUT} under gt.planner = {planner}");
            return Ok(None);
        }
        result => result?,
    };

    let ends = n * (n - 1);
    let tables = n + ends / 2;
    expect_steps(&measurement, 1 + tables + ends)?;
    for (table, rows) in
        [("\"table\"", tables), ("\"column\"", tables + ends), ("fkey", ends), ("refers_to", ends)]
    {
        database.expect_rows(table, rows)?;
    }
    Ok(Some(measurement))
}

fn is_timeout(error: &anyhow::Error) -> bool {
    error.downcast_ref().and_then(postgres::Error::code) == Some(&SqlState::QUERY_CANCELED)
}
