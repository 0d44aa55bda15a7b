//! Mutual exclusion on a token ring.

use std::collections::HashMap;

use anyhow::{Result, ensure};

use super::program::{Program, add_best_of_three, database_for, expect_steps};
use crate::baseline;
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::grgen::RuleSet;
use crate::measurement::{Measurement, Target};

pub const SOURCE: &str = include_str!("../../../examples/mutex/mutex.gt");

const STS: Program = Program {
    name: "sts",
    small: 10_000,
    large: 100_000,
    is_set_at_a_time: false,
    measure: |engine, n| sts_in_gt(database_for(SOURCE, engine)?, n),
};
const ALAP: Program = Program { name: "alap", measure: alap, ..STS };
const LTS: Program = Program { name: "lts", small: 1_000, large: 10_000, measure: lts, ..STS };

pub fn benchmarks() -> Vec<Benchmark> {
    let [alap, lts] = [ALAP, LTS].map(|it| it.benchmark_against_grgen(grgen_rules()));
    vec![sts(), sts_in_sql(1_000, 3), sts_in_sql(20_000, 1), alap, lts]
}

fn grgen_rules() -> RuleSet {
    RuleSet {
        name: "mutex",
        model: include_str!("../../grgen/mutex.gm"),
        rules: include_str!("../../grgen/mutex.grg").into(),
    }
}

fn sts() -> Benchmark {
    let mut benchmark = STS.benchmark_against_grgen(grgen_rules());
    let [auto, memory, plpgsql, plain] =
        ["auto", "memory", "plpgsql", "store-only"].map(|it| STS.label(STS.large, it));
    benchmark.add(&plpgsql, 1, || sts_in_plpgsql(STS.large));
    for n in [STS.small, STS.large] {
        add_best_of_three(&mut benchmark, &STS.label(n, "store-only"), move || sts_store_only(n));
    }
    benchmark.compare(&auto, &[&plpgsql], Target::TimesFaster(10.0));
    benchmark.compare(&memory, &[&plpgsql], Target::RewritesTimesFaster(200.0));
    benchmark.compare(&auto, &[&plain], Target::TimesAsLong(1.0));
    STS.compare_with_grgen(&mut benchmark, "auto", Target::TimesAsLong(1.0));
    benchmark
}

fn sts_in_sql(n: u64, repeats: usize) -> Benchmark {
    let mut benchmark = Benchmark::new(&format!("sts/sql/{n}"));
    benchmark.add("gt_run", repeats, move || {
        sts_in_gt(Database::with_graph(SOURCE, "sql")?, n).map(Some)
    });
    benchmark.add("plpgsql", repeats, move || sts_in_plpgsql(n));
    benchmark.compare("gt_run", &["plpgsql"], Target::TimesAsLong(1.5));
    benchmark
}

fn sts_steps(n: u64) -> u64 {
    5 * n - 1
}

fn sts_in_gt(mut database: Database, n: u64) -> Result<Measurement> {
    database.client.batch_execute("SELECT gt_run('RingOfTwo')")?;
    let measurement = database.run(&format!("Sts(n: {n})"))?;
    expect_steps(&measurement, sts_steps(n))?;
    check_sts(&mut database, n)?;
    database.expect_rows("blocked", 0)?;
    Ok(measurement)
}

fn sts_in_plpgsql(n: u64) -> Result<Option<Measurement>> {
    sts_by_hand("sts", n, check_sts)
}

fn sts_store_only(n: u64) -> Result<Option<Measurement>> {
    sts_by_hand("store_only", n, check_ring)
}

fn sts_by_hand(
    function: &str,
    n: u64,
    check: fn(&mut Database, u64) -> Result<()>,
) -> Result<Option<Measurement>> {
    let Some(script) = baseline::read("mutex_sts.sql")? else { return Ok(None) };
    let mut database = Database::empty()?;
    database.client.batch_execute(&script)?;
    database.client.batch_execute("SET search_path = hand")?;
    let call = format!("SELECT {function}({n})");
    let ((), time) = database.time(|client| client.batch_execute(&call))?;
    check(&mut database, n)?;
    Ok(Some(Measurement::plain(sts_steps(n), time)))
}

fn alap(engine: &str, n: u64) -> Result<Measurement> {
    let measurement = move_resources("Alap", engine, n)?;
    expect_steps(&measurement, 4 * n)?;
    Ok(measurement)
}

fn lts(engine: &str, n: u64) -> Result<Measurement> {
    let measurement = move_resources(&format!("Lts(n: {n})"), engine, n)?;
    let (steps, expected) = (measurement.steps, 5 * n + 2..=6 * n);
    ensure!(expected.contains(&steps), "took {steps} steps, not {expected:?}");
    Ok(measurement)
}

/// Runs a program that must move each resource of a ring one process forward.
fn move_resources(program: &str, engine: &str, n: u64) -> Result<Measurement> {
    let mut database = database_for(SOURCE, engine)?;
    database.populate(&format!("HeldRing(n: {n})"))?;
    database.client.batch_execute(
        "CREATE UNLOGGED TABLE moved AS
         SELECT held_by.src, next.trg FROM held_by JOIN next ON next.src = held_by.trg",
    )?;
    let measurement = database.run(program)?;
    for table in ["resource", "held_by", "held_by JOIN moved USING (src, trg)"] {
        database.expect_rows(table, n)?;
    }
    for table in ["token", "request", "release", "blocked"] {
        database.expect_rows(table, 0)?;
    }
    check_ring(&mut database, n)?;
    Ok(measurement)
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
pub fn check_ring(database: &mut Database, n: u64) -> Result<()> {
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
