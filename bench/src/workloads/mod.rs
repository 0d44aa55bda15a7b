//! The benchmarks: a file for each workload, which says who runs it and what gt must reach.

mod chinook;
mod mutex;

use anyhow::{Context, Result};

use crate::measurement::{Measurement, Target};

pub fn all() -> Vec<Benchmark> {
    [mutex::benchmarks(), chinook::benchmarks()].into_iter().flatten().collect()
}

/// gt on one workload at one size, and the others that it is compared with.
pub struct Benchmark {
    pub name: String,
    /// Each contender's best time of this many counts.
    repeats: usize,
    subject: Contender,
    references: Vec<(Contender, Target)>,
}

/// One way to run a workload.
struct Contender {
    label: String,
    /// Sets up, runs and checks the final graph. `None` where the contender is not installed.
    measure: Box<dyn Fn() -> Result<Option<Measurement>>>,
}

pub struct Outcome {
    pub benchmark: String,
    pub subject: Entry,
    pub references: Vec<(Entry, Target)>,
}

pub struct Entry {
    pub label: String,
    pub best: Option<Measurement>,
}

impl Benchmark {
    pub fn run(&self) -> Result<Outcome> {
        let mut subject = self.subject.entry()?;
        let mut references = Vec::new();
        for (reference, target) in &self.references {
            references.push((reference.entry()?, *target));
        }
        // Taking turns spreads a slow spell of the machine over all contenders.
        for _ in 1..self.repeats {
            self.subject.repeat(&mut subject)?;
            for ((reference, _), (entry, _)) in self.references.iter().zip(&mut references) {
                reference.repeat(entry)?;
            }
        }
        Ok(Outcome { benchmark: self.name.clone(), subject, references })
    }
}

impl Contender {
    fn new(label: &str, measure: impl Fn() -> Result<Option<Measurement>> + 'static) -> Self {
        Self { label: label.into(), measure: Box::new(measure) }
    }

    fn entry(&self) -> Result<Entry> {
        let best = (self.measure)().with_context(|| self.label.clone())?;
        Ok(Entry { label: self.label.clone(), best })
    }

    fn repeat(&self, entry: &mut Entry) -> Result<()> {
        if let Some(best) = &mut entry.best
            && let Some(again) = self.entry()?.best
            && again.time < best.time
        {
            *best = again;
        }
        Ok(())
    }
}
