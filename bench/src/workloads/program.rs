//! What every workload that is a gt program is measured for: two sizes, and the engines at each.

use anyhow::{Result, ensure};

use crate::benchmark::Benchmark;
use crate::measurement::{Measurement, Target};

/// Ten times the steps in at most 15 times the time.
const SCALING: Target = Target::TimesAsLong(1.5);
const CHOICE_OF_ENGINE: Target = Target::TimesAsLong(2.0);

const ENGINES: &[&str] = &["memory"];
const ENGINES_WITH_SQL: &[&str] = &["memory", "sql"];

pub struct Program {
    pub name: &'static str,
    /// The workload's parameter, for two runs whose steps are about a factor of ten apart.
    pub small: u64,
    pub large: u64,
    /// Then SQL may be the better engine, and is measured too at the small size.
    pub is_set_at_a_time: bool,
    /// Takes the engine and the size.
    pub measure: fn(&str, u64) -> Result<Measurement>,
}

impl Program {
    pub fn benchmark(&self) -> Benchmark {
        let mut benchmark = Benchmark::new(self.name);
        let forced = if self.is_set_at_a_time { ENGINES_WITH_SQL } else { ENGINES };
        self.add_size(&mut benchmark, self.small, forced);
        self.add_size(&mut benchmark, self.large, ENGINES);
        for engine in ["auto", "memory"] {
            let (large, small) = (self.label(self.large, engine), self.label(self.small, engine));
            benchmark.compare(&large, &[small], SCALING);
        }
        benchmark
    }

    pub fn label(&self, size: u64, contender: &str) -> String {
        let scale = if size == self.small { "small" } else { "large" };
        format!("{scale}-{size}/{contender}")
    }

    fn add_size(&self, benchmark: &mut Benchmark, size: u64, forced: &[&'static str]) {
        let measure = self.measure;
        for &engine in ["auto"].iter().chain(forced) {
            benchmark.add(&self.label(size, engine), 1, move || measure(engine, size).map(Some));
        }
        let forced: Vec<_> = forced.iter().map(|engine| self.label(size, engine)).collect();
        benchmark.compare(&self.label(size, "auto"), &forced, CHOICE_OF_ENGINE);
    }
}

pub fn expect_steps(measurement: &Measurement, expected: u64) -> Result<()> {
    let steps = measurement.steps;
    ensure!(steps == expected, "took {steps} steps, not {expected}");
    Ok(())
}
