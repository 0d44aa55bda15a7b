//! What every workload that is a gt program is measured for: two sizes, and at each the engines,
//! GrGen, and `COPY` of what the run stores.

use std::cell::Cell;
use std::time::Duration;

use anyhow::{Result, ensure};
use postgres::error::SqlState;

use super::net_change::NetChange;
use crate::benchmark::{Benchmark, Mean};
use crate::database::Database;
use crate::fixture::Fixture;
use crate::grgen::{RuleSet, Work};
use crate::measurement::{Measurement, Target};

/// Ten times the steps in at most 15 times the time.
const SCALING: Target = Target::TimesAsLong(1.5);
const CHOICE_OF_ENGINE: Target = Target::TimesAsLong(2.0);
const REWRITING: Target = Target::RewritesTimesFaster(1.5);
const MEAN_REWRITING: Mean = Mean { against: "grgen", target: Target::RewritesTimesFaster(3.0) };
const WHOLE_RUN: Target = Target::TimesFaster(1.0);
const STORING: Target = Target::StoresTimesAsLong(1.2);

/// A measurement that is shorter is noisy enough, and cheap enough, to repeat.
const SHORT: Duration = Duration::from_secs(2);
/// By then the SQL engine is not the better one on any workload.
const SQL_LIMIT_SECONDS: u64 = 60;

const ENGINES: &[&str] = &["memory"];
const ENGINES_WITH_SQL: &[&str] = &["memory", "sql"];

#[derive(Clone, Copy)]
pub struct Program {
    /// GrGen's driver knows the workload by this name too.
    pub name: &'static str,
    /// The workload's parameter, for two runs whose steps are about a factor of ten apart.
    pub small: u64,
    pub large: u64,
    /// Then SQL may be the better engine, and is measured at the large size too.
    pub is_set_at_a_time: bool,
    /// Otherwise there is nothing to store.
    pub changes_graph: bool,
    /// Takes the engine and the size, and always builds the same graph with the same ids.
    pub start: fn(&str, u64) -> Result<Database>,
    /// What `gt_run` is given at a size.
    pub call: fn(u64) -> String,
    /// Takes the size and the run, and checks its steps and the final graph.
    pub check: fn(&mut Database, u64, &Measurement) -> Result<()>,
}

impl Program {
    pub fn benchmark(&self, rules: &RuleSet) -> Benchmark {
        let mut benchmark = Benchmark::new(self.name);
        let forced = if self.is_set_at_a_time { ENGINES_WITH_SQL } else { ENGINES };
        self.add_engines(&mut benchmark, self.small, ENGINES_WITH_SQL);
        self.add_engines(&mut benchmark, self.large, forced);
        for engine in ["auto", "memory"] {
            let (large, small) = (self.label(self.large, engine), self.label(self.small, engine));
            benchmark.compare(&large, &[small], SCALING);
        }
        self.add_grgen(&mut benchmark, rules);
        if self.changes_graph {
            self.add_copy(&mut benchmark);
        }
        benchmark
    }

    pub fn measure(&self, mut database: Database, size: u64) -> Result<Measurement> {
        let measurement = database.run(&(self.call)(size))?;
        (self.check)(&mut database, size, &measurement)?;
        Ok(measurement)
    }

    pub fn label(&self, size: u64, contender: &str) -> String {
        let scale = if size == self.small { "small" } else { "large" };
        format!("{scale}-{size}/{contender}")
    }

    fn add_engines(&self, benchmark: &mut Benchmark, size: u64, forced: &[&'static str]) {
        let program = *self;
        for &engine in ["auto"].iter().chain(forced) {
            add_best_of_three(benchmark, &self.label(size, engine), move || {
                match program.measure((program.start)(engine, size)?, size) {
                    Err(error) if engine == "sql" && is_cancelled(&error) => {
                        eprintln!("skipped: over the limit of {SQL_LIMIT_SECONDS} s");
                        Ok(None)
                    }
                    result => result.map(Some),
                }
            });
        }
        let forced: Vec<_> = forced.iter().map(|engine| self.label(size, engine)).collect();
        benchmark.compare(&self.label(size, "auto"), &forced, CHOICE_OF_ENGINE);
    }

    fn add_grgen(&self, benchmark: &mut Benchmark, rules: &RuleSet) {
        for size in [self.small, self.large] {
            for (contender, work) in [("grgen", Work::Rewriting), ("grgen-files", Work::FileToFile)]
            {
                let (rules, workload) = (rules.clone(), self.name);
                let label = self.label(size, contender);
                add_best_of_three(benchmark, &label, move || rules.measure(workload, size, work));
            }
        }
        let large = |contender| self.label(self.large, contender);
        benchmark.compare_in_mean(&large("memory"), &large("grgen"), REWRITING, MEAN_REWRITING);
        benchmark.compare(&large("auto"), &[large("grgen-files")], WHOLE_RUN);
    }

    fn add_copy(&self, benchmark: &mut Benchmark) {
        let Self { start, call, .. } = *self;
        for size in [self.small, self.large] {
            let change = Fixture::new(move || NetChange::of(start("memory", size)?, &call(size)));
            add_best_of_three(benchmark, &self.label(size, "copy"), move || {
                change.get()?.store_by_copy(start("memory", size)?).map(Some)
            });
        }
        let large = |contender| self.label(self.large, contender);
        benchmark.compare(&large("memory"), &[large("copy")], STORING);
    }
}

/// Adds a contender that runs three times, or only once if that takes long.
fn add_best_of_three(
    benchmark: &mut Benchmark,
    label: &str,
    measure: impl Fn() -> Result<Option<Measurement>> + 'static,
) {
    let is_short = Cell::new(None);
    benchmark.add(label, 3, move || {
        if is_short.get() == Some(false) {
            return Ok(None);
        }
        let measurement = measure()?;
        is_short.set(is_short.get().or(measurement.map(|it| it.time < SHORT)));
        Ok(measurement)
    });
}

/// A database for a `Program`'s measurement, in which a run of the SQL engine has a time limit.
pub fn database_for(source: &str, engine: &str) -> Result<Database> {
    let mut database = Database::with_graph(source, engine)?;
    if engine == "sql" {
        let row = database.client.query_one("SELECT quote_ident(current_database())", &[])?;
        let name: &str = row.try_get(0)?;
        database.client.batch_execute(&format!(
            "ALTER DATABASE {name} SET statement_timeout = '{SQL_LIMIT_SECONDS}s'"
        ))?;
    }
    Ok(database)
}

/// The same, with the start graph that `program` builds.
pub fn populated(source: &str, engine: &str, program: &str) -> Result<Database> {
    let mut database = database_for(source, engine)?;
    database.populate(program)?;
    Ok(database)
}

fn is_cancelled(error: &anyhow::Error) -> bool {
    error.downcast_ref().and_then(postgres::Error::code) == Some(&SqlState::QUERY_CANCELED)
}

pub fn expect_steps(measurement: &Measurement, expected: u64) -> Result<()> {
    let steps = measurement.steps;
    ensure!(steps == expected, "took {steps} steps, not {expected}");
    Ok(())
}
