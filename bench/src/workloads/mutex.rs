//! Mutual exclusion on a token ring.

use std::collections::HashMap;

use anyhow::{Result, ensure};

use super::program::{Program, database_for, expect_steps, populated};
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::grgen::RuleSet;
use crate::measurement::{Measurement, Target};

pub const SOURCE: &str = include_str!("../../../examples/mutex/mutex.gt");
const STS_BY_HAND: &str = include_str!("../../plpgsql/sts.sql");

const STS: Program = Program {
    name: "sts",
    small: 10_000,
    large: 100_000,
    is_set_at_a_time: false,
    changes_graph: true,
    start: |engine, _| ring_of_two(database_for(SOURCE, engine)?),
    call: |n| format!("Sts(n: {n})"),
    check: |database, n, measurement| {
        expect_steps(measurement, 5 * n - 1)?;
        check_sts(database, n)
    },
};
const ALAP: Program = Program {
    name: "alap",
    start: held_ring,
    call: |_| "Alap".into(),
    check: |database, n, measurement| {
        expect_steps(measurement, 4 * n)?;
        check_resources_moved(database, n)
    },
    ..STS
};
const LTS: Program = Program {
    name: "lts",
    small: 1_000,
    large: 10_000,
    call: |n| format!("Lts(n: {n})"),
    check: |database, n, measurement| {
        let (steps, expected) = (measurement.steps, 5 * n + 2..=6 * n);
        ensure!(expected.contains(&steps), "took {steps} steps, not {expected:?}");
        check_resources_moved(database, n)
    },
    ..ALAP
};

pub fn benchmarks() -> Vec<Benchmark> {
    let [alap, lts] = [ALAP, LTS].map(|it| it.benchmark(&grgen_rules()));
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
    let mut benchmark = STS.benchmark(&grgen_rules());
    let [auto, memory, plpgsql] = ["auto", "memory", "plpgsql"].map(|it| STS.label(STS.large, it));
    benchmark.add(&plpgsql, 1, || sts_in_plpgsql(STS.large).map(Some));
    benchmark.compare(&auto, &[&plpgsql], Target::TimesFaster(10.0));
    benchmark.compare(&memory, &[&plpgsql], Target::RewritesTimesFaster(200.0));
    benchmark
}

fn sts_in_sql(n: u64, repeats: usize) -> Benchmark {
    let mut benchmark = Benchmark::new(&format!("sts/sql/{n}"));
    benchmark.add("gt_run", repeats, move || {
        STS.measure(ring_of_two(Database::with_graph(SOURCE, "sql")?)?, n).map(Some)
    });
    benchmark.add("plpgsql", repeats, move || sts_in_plpgsql(n).map(Some));
    benchmark.compare("gt_run", &["plpgsql"], Target::TimesAsLong(1.5));
    benchmark
}

fn ring_of_two(mut database: Database) -> Result<Database> {
    database.client.batch_execute("SELECT gt_run('RingOfTwo')")?;
    Ok(database)
}

/// Works on the tables that gt has made, so that both pay for the same indexes and foreign keys.
fn sts_in_plpgsql(n: u64) -> Result<Measurement> {
    let mut database = ring_of_two(Database::with_graph(SOURCE, "sql")?)?;
    database.client.batch_execute(STS_BY_HAND)?;
    database.reconnect()?;
    let call = format!("SELECT sts_by_hand({n})");
    let (row, time) = database.time(|client| client.query_one(&call, &[]))?;
    let measurement = Measurement::plain(row.try_get::<_, i64>(0)?.try_into()?, time);
    (STS.check)(&mut database, n, &measurement)?;
    Ok(measurement)
}

/// Also notes, in `moved`, where each resource must end up: one process further on.
fn held_ring(engine: &str, n: u64) -> Result<Database> {
    let mut database = populated(SOURCE, engine, &format!("HeldRing(n: {n})"))?;
    database.client.batch_execute(
        "CREATE UNLOGGED TABLE moved AS
         SELECT held_by.src, next.trg FROM held_by JOIN next ON next.src = held_by.trg",
    )?;
    Ok(database)
}

fn check_resources_moved(database: &mut Database, n: u64) -> Result<()> {
    for table in ["resource", "held_by", "held_by JOIN moved USING (src, trg)"] {
        database.expect_rows(table, n)?;
    }
    for table in ["token", "request", "release", "blocked"] {
        database.expect_rows(table, 0)?;
    }
    check_ring(database, n)
}

fn check_sts(database: &mut Database, n: u64) -> Result<()> {
    for (table, rows) in [
        ("resource", 1),
        ("token", 1),
        ("request", 0),
        ("held_by", 0),
        ("release", 0),
        ("blocked", 0),
    ] {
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
