//! What every workload that is a gt program is measured for: two sizes, and the engines at each.

use std::cell::Cell;
use std::time::Duration;

use anyhow::{Result, ensure};
use postgres::error::SqlState;

use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::grgen::RuleSet;
use crate::measurement::{Measurement, Target};

/// Ten times the steps in at most 15 times the time.
const SCALING: Target = Target::TimesAsLong(1.5);
const CHOICE_OF_ENGINE: Target = Target::TimesAsLong(2.0);
const AGAINST_GRGEN: Target = Target::RewritesTimesFaster(3.0);

/// A measurement that is shorter is noisy enough, and cheap enough, to repeat.
const SHORT: Duration = Duration::from_secs(2);
/// By then the SQL engine is not the better one on any workload.
const SQL_LIMIT_SECONDS: u64 = 60;

const ENGINES: &[&str] = &["memory"];
const ENGINES_WITH_SQL: &[&str] = &["memory", "sql"];

pub struct Program {
    pub name: &'static str,
    /// The workload's parameter, for two runs whose steps are about a factor of ten apart.
    pub small: u64,
    pub large: u64,
    /// Then SQL may be the better engine, and is measured at the large size too.
    pub is_set_at_a_time: bool,
    /// Takes the engine and the size.
    pub measure: fn(&str, u64) -> Result<Measurement>,
}

impl Program {
    pub fn benchmark(&self) -> Benchmark {
        let mut benchmark = Benchmark::new(self.name);
        let forced = if self.is_set_at_a_time { ENGINES_WITH_SQL } else { ENGINES };
        self.add_size(&mut benchmark, self.small, ENGINES_WITH_SQL);
        self.add_size(&mut benchmark, self.large, forced);
        for engine in ["auto", "memory"] {
            let (large, small) = (self.label(self.large, engine), self.label(self.small, engine));
            benchmark.compare(&large, &[small], SCALING);
        }
        benchmark
    }

    /// The benchmark with GrGen as a contender, whose rate of rewriting the memory engine must beat.
    pub fn benchmark_against_grgen(&self, rules: RuleSet) -> Benchmark {
        let mut benchmark = self.benchmark_with_grgen(rules);
        self.compare_with_grgen(&mut benchmark, "memory", AGAINST_GRGEN);
        benchmark
    }

    /// The benchmark with GrGen as a contender. Its driver knows the workload by the same name.
    pub fn benchmark_with_grgen(&self, rules: RuleSet) -> Benchmark {
        let mut benchmark = self.benchmark();
        for size in [self.small, self.large] {
            let (rules, workload) = (rules.clone(), self.name);
            let label = self.label(size, "grgen");
            add_best_of_three(&mut benchmark, &label, move || rules.measure(workload, size));
        }
        benchmark
    }

    pub fn compare_with_grgen(&self, benchmark: &mut Benchmark, engine: &str, target: Target) {
        let [ours, theirs] = [engine, "grgen"].map(|it| self.label(self.large, it));
        benchmark.compare(&ours, &[theirs], target);
    }

    pub fn label(&self, size: u64, contender: &str) -> String {
        let scale = if size == self.small { "small" } else { "large" };
        format!("{scale}-{size}/{contender}")
    }

    fn add_size(&self, benchmark: &mut Benchmark, size: u64, forced: &[&'static str]) {
        let measure = self.measure;
        for &engine in ["auto"].iter().chain(forced) {
            add_best_of_three(benchmark, &self.label(size, engine), move || {
                match measure(engine, size) {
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
}

/// Adds a contender that runs three times, or only once if that takes long.
pub fn add_best_of_three(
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

fn is_cancelled(error: &anyhow::Error) -> bool {
    error.downcast_ref().and_then(postgres::Error::code) == Some(&SqlState::QUERY_CANCELED)
}

pub fn expect_steps(measurement: &Measurement, expected: u64) -> Result<()> {
    let steps = measurement.steps;
    ensure!(steps == expected, "took {steps} steps, not {expected}");
    Ok(())
}
