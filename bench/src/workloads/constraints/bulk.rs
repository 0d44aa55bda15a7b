//! Large changes in one transaction: a `COPY` under a constraint, and an `UPDATE` under a trigger.

use std::io::{Read, Write};

use anyhow::Result;
use postgres::Client;

use super::invariant::{BUDGET, CYCLE, Check, Invariant, STATUS, expect_refusal};
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::{Measurement, Target};

const REPEATS: usize = 2;
const COPIED_ROWS: u64 = 1_000_000;

const FLIP_TASKS: &str = "UPDATE task SET is_done = NOT is_done WHERE id % 10 = 0";
const SET_STATUS: &str = "UPDATE project p SET is_done = NOT is_done
    WHERE is_done = EXISTS (SELECT FROM task WHERE project_id = p.id AND NOT is_done)";

pub fn benchmarks() -> Vec<Benchmark> {
    vec![copy(&CYCLE), copy(&BUDGET), trigger()]
}

/// A step is a row.
fn copy(invariant: &'static Invariant) -> Benchmark {
    let mut benchmark = Benchmark::new(&format!("constraints/copy/{}", invariant.name));
    benchmark
        .add("unchecked", REPEATS, move || Load::new(invariant, &Check::None)?.time().map(Some));

    let refusal = Fixture::new(move || Load::new(invariant, &Check::AtCommit)?.expect_refusal());
    benchmark.add("at-commit", REPEATS, move || {
        refusal.get()?;
        Load::new(invariant, &Check::AtCommit)?.time().map(Some)
    });

    let full = Fixture::new(move || invariant.database(COPIED_ROWS, &Check::AtCommit));
    benchmark.add("view", REPEATS, move || {
        let once = full.get()?.time_queries("TABLE Kept", 1)?;
        Ok(Some(Measurement { steps: COPIED_ROWS, ..once }))
    });
    benchmark.compare_extra("at-commit", "unchecked", "view", Target::TimesAsLong(1.0));
    benchmark
}

/// An empty table with its indexes, and the text to copy into it. The table has no foreign key,
/// whose checks would take most of the time, and hide a constraint's cost in their noise.
struct Load {
    invariant: &'static Invariant,
    database: Database,
    text: Vec<u8>,
}

impl Load {
    fn new(invariant: &'static Invariant, check: &Check) -> Result<Self> {
        let mut database = invariant.tables(COPIED_ROWS)?;
        database.client.batch_execute(&format!("{}; ANALYZE", invariant.indexes))?;
        invariant.install(&mut database, check)?;
        let mut text = Vec::new();
        let rows = format!("COPY ({}) TO STDOUT", invariant.rows(COPIED_ROWS));
        database.client.copy_out(&rows)?.read_to_end(&mut text)?;
        Ok(Self { invariant, database, text })
    }

    fn time(mut self) -> Result<Measurement> {
        let table = self.invariant.large_table;
        let (rows, time) = self.database.time(|client| copy_in(client, table, &self.text))?;
        self.database.expect_rows(table, COPIED_ROWS)?;
        Ok(Measurement::plain(rows, time))
    }

    /// A change of this size may be checked in another way than a small one.
    fn expect_refusal(mut self) -> Result<()> {
        let client = &mut self.database.client;
        client.batch_execute("BEGIN")?;
        copy_in(client, self.invariant.large_table, &self.text)?;
        client.batch_execute(self.invariant.breach)?;
        expect_refusal(client.batch_execute("COMMIT"))
    }
}

fn copy_in(client: &mut Client, table: &str, text: &[u8]) -> Result<u64> {
    let mut writer = client.copy_in(&format!("COPY {table} FROM STDIN"))?;
    text.chunks(1 << 16).try_for_each(|chunk| writer.write_all(chunk))?;
    Ok(writer.finish()?)
}

/// One `UPDATE` changes a task of each project. A step is a project whose status follows.
fn trigger() -> Benchmark {
    let mut benchmark = Benchmark::new("constraints/bulk/trigger");
    let by_hand = format!("{FLIP_TASKS}; {SET_STATUS}");
    for (label, projects, check, sql) in [
        ("unchecked", 20_000, Check::None, FLIP_TASKS.to_owned()),
        ("second-update", 20_000, Check::None, by_hand),
        ("large", 20_000, Check::AtCommit, FLIP_TASKS.to_owned()),
        ("small", 1000, Check::AtCommit, FLIP_TASKS.to_owned()),
    ] {
        let installed = check.clone();
        let database = Fixture::new(move || STATUS.database(10 * projects, &installed));
        benchmark.add(label, REPEATS, move || {
            let database = &mut *database.get()?;
            // There and back, so that each rule takes half of the steps.
            let ((), time) = database.time(|it| (0..2).try_for_each(|_| it.batch_execute(&sql)))?;
            database.client.batch_execute(&sql)?;
            STATUS.verify(database, &check)?;
            Ok(Some(Measurement::plain(2 * projects, time)))
        });
    }
    benchmark.compare("large", &["small"], Target::TimesAsLong(1.5));
    benchmark
}
