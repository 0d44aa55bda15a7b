//! One changed row under the Train Benchmark's watches, against the same committed write without
//! them, and under pg_ivm. A step is a transaction of one statement.

use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::faults::{FAULTS, Fault};
use super::{SEED, model};
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::{Measurement, Target};

const REPEATS: usize = 3;
const ELEMENTS: u64 = 100_000;
const ROWS: u64 = 200;

/// Fewer rows are changed where they would take longer.
const PATIENCE: Duration = Duration::from_secs(3);

/// A table, and the assignment that changes a row and, done again, changes it back. Without one, the
/// row is deleted and then put back.
const WRITES: [(&str, Option<&str>); 6] = [
    ("segment_own", Some("length = 1 - length")),
    ("route", Some("active = NOT active")),
    ("requires", None),
    ("entry", None),
    ("monitoredby", None),
    ("connectsto", None),
];

#[derive(Clone, Copy)]
enum Keeper {
    Nobody,
    /// Of all six patterns, with this timing.
    Gt(&'static str),
    /// Of the patterns that pg_ivm accepts, which are those without a NAC.
    GtWithoutNacs,
    PgIvm,
}

pub fn benchmarks() -> Vec<Benchmark> {
    let keepers = [
        ("plain", Keeper::Nobody),
        ("statement", Keeper::Gt("statement")),
        ("commit", Keeper::Gt("commit")),
        ("no-nacs", Keeper::GtWithoutNacs),
        ("no-nacs-pg_ivm", Keeper::PgIvm),
    ];
    let models = keepers.map(|(label, keeper)| (label, Fixture::new(move || kept_model(keeper))));
    let benchmark = |(table, assignment): (&'static str, Option<&'static str>)| {
        let mut benchmark = Benchmark::new(&format!("railway/one-row/{table}"));
        for (label, model) in &models {
            let model = Rc::clone(model);
            benchmark.add(label, REPEATS, move || {
                model.get()?.as_mut().map(|it| write(it, table, assignment)).transpose()
            });
        }
        ["statement", "commit"]
            .into_iter()
            .for_each(|it| benchmark.compare(it, &["plain"], Target::TimesAsLong(4.0)));
        benchmark
    };
    WRITES.map(benchmark).into()
}

struct Model {
    database: Database,
    /// The faults whose matches are kept in a table.
    kept: Vec<&'static Fault>,
}

fn kept_model(keeper: Keeper) -> Result<Option<Model>> {
    let mut database = model::generate(ELEMENTS, SEED)?;
    if matches!(keeper, Keeper::PgIvm) {
        if !database.has_extension("pg_ivm")? {
            return Ok(None);
        }
        // Its statements are planned anew each time, and JIT would compile each.
        database.client.batch_execute("CREATE EXTENSION pg_ivm; SET jit = off")?;
    }
    let is_kept = |fault: &&Fault| match keeper {
        Keeper::Nobody => false,
        Keeper::Gt(_) => true,
        Keeper::GtWithoutNacs | Keeper::PgIvm => !fault.query.contains("NOT EXISTS"),
    };
    let kept = Vec::from_iter(FAULTS.iter().filter(is_kept));
    for Fault { pattern, query, .. } in &kept {
        let client = &mut database.client;
        match keeper {
            Keeper::PgIvm => client.execute(
                "SELECT pgivm.create_immv(lower($1) || '_matches', $2)",
                &[pattern, query],
            )?,
            Keeper::Gt(timing) => {
                client.execute("SELECT gt_watch($1, timing => $2)", &[pattern, &timing])?
            }
            _ => client.execute("SELECT gt_watch($1)", &[pattern])?,
        };
    }
    database.client.batch_execute("VACUUM ANALYZE")?;
    Ok(Some(Model { database, kept }))
}

fn write(
    Model { database, kept }: &mut Model,
    table: &str,
    assignment: Option<&str>,
) -> Result<Measurement> {
    let ends = if assignment.is_some() { "id, id" } else { "src, trg" };
    let mut chosen = database.client.query(
        &format!("SELECT id, {ends} FROM {table} ORDER BY hashint8(id) LIMIT {ROWS}"),
        &[],
    )?;
    let statements = match assignment {
        Some(assignment) => {
            [0, 1].map(|_| (format!("UPDATE {table} SET {assignment} WHERE id = $1"), 1))
        }
        None => [
            (format!("DELETE FROM {table} WHERE id = $1"), 1),
            (format!("INSERT INTO {table} (id, src, trg) VALUES ($1, $2, $3)"), 3),
        ],
    };
    let mut time = Duration::ZERO;
    for (sql, width) in statements {
        let (statement, start) = (database.client.prepare(&sql)?, Instant::now());
        for (done, row) in (1..).zip(&chosen) {
            let [id, source, target]: [i64; 3] =
                [row.try_get(0)?, row.try_get(1)?, row.try_get(2)?];
            let changed = database
                .client
                .execute(&statement, &[&id as _, &source as _, &target as _][..width])?;
            ensure!(changed == 1, "{sql} changed {changed} rows");
            if time.is_zero() && start.elapsed() > PATIENCE {
                chosen.truncate(done);
                break;
            }
        }
        time += start.elapsed();
        for Fault { pattern, query, .. } in kept.iter() {
            database.expect_same_rows(&format!("TABLE {pattern}_matches"), query)?;
        }
    }
    Ok(Measurement::plain(2 * chosen.len() as u64, time))
}
