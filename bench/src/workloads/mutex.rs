//! Mutual exclusion on a token ring.

use std::collections::HashMap;

use anyhow::{Result, ensure};

use super::{Benchmark, Contender};
use crate::baseline;
use crate::database::Database;
use crate::measurement::{Measurement, Target};

const SOURCE: &str = include_str!("../../../examples/mutex/mutex.gt");

pub fn benchmarks() -> Vec<Benchmark> {
    vec![
        sts("auto", 100_000, 1, Target::TimesFaster(10.0)),
        sts("sql", 1_000, 5, Target::TimesAsLong(1.5)),
        sts("sql", 20_000, 2, Target::TimesAsLong(1.5)),
    ]
}

fn sts(engine: &'static str, n: u64, repeats: usize, target: Target) -> Benchmark {
    Benchmark {
        name: format!("sts/{engine}/{n}"),
        repeats,
        subject: Contender::new("gt_run", move || sts_in_gt(engine, n).map(Some)),
        references: vec![(Contender::new("PL/pgSQL", move || sts_in_plpgsql(n)), target)],
    }
}

fn sts_steps(n: u64) -> u64 {
    5 * n - 1
}

fn sts_in_gt(engine: &str, n: u64) -> Result<Measurement> {
    let mut database = Database::with_graph(SOURCE, engine)?;
    database.run("RingOfTwo")?;
    let measurement = database.run(&format!("Sts(n: {n})"))?;
    let (steps, expected) = (measurement.steps, sts_steps(n));
    ensure!(steps == expected, "took {steps} steps, not {expected}");
    check_sts(&mut database, n)?;
    database.expect_rows("blocked", 0)?;
    Ok(measurement)
}

fn sts_in_plpgsql(n: u64) -> Result<Option<Measurement>> {
    let Some(script) = baseline::read("mutex_sts.sql")? else { return Ok(None) };
    let mut database = Database::empty()?;
    database.client.batch_execute(&script)?;
    database.client.batch_execute("SET search_path = hand")?;
    let ((), time) = database.time(|client| client.batch_execute(&format!("SELECT sts({n})")))?;
    check_sts(&mut database, n)?;
    Ok(Some(Measurement { steps: sts_steps(n), time, phases: None }))
}

fn check_sts(database: &mut Database, n: u64) -> Result<()> {
    for (table, rows) in
        [("resource", 1), ("token", 1), ("request", 0), ("held_by", 0), ("release", 0)]
    {
        database.expect_rows(table, rows)?;
    }
    check_ring(database, n)
}

/// The processes must form one cycle of length `n`.
fn check_ring(database: &mut Database, n: u64) -> Result<()> {
    database.expect_rows("process", n)?;
    database.expect_rows("next", n)?;
    let query = "SELECT src, trg FROM next JOIN process ON process.id = src";
    let rows = database.client.query(query, &[])?;
    let mut next: HashMap<i64, i64> = rows.iter().map(|row| (row.get(0), row.get(1))).collect();
    let start = next.keys().next().copied();
    let (mut at, mut length) = (start, 0);
    while let Some(successor) = at.and_then(|process| next.remove(&process)) {
        (at, length) = (Some(successor), length + 1);
    }
    ensure!(at == start && length == n, "wrong final graph: the processes are not one ring");
    Ok(())
}
