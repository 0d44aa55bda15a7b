//! A workload's contenders, and the targets that hold between them.

use anyhow::{Context, Result};

use crate::measurement::{Measurement, Target};

pub struct Benchmark {
    pub name: String,
    pub contenders: Vec<Contender>,
    pub comparisons: Vec<Comparison>,
}

/// Sets up, runs and checks the final graph. `None` where the contender is not installed, or runs
/// out of time.
type Measure = Box<dyn Fn() -> Result<Option<Measurement>>>;

/// One way to run a workload, at one size.
pub struct Contender {
    pub label: String,
    /// The best time of this many counts.
    repeats: usize,
    /// Given up once the benchmark has run, and with it any fixture that it holds.
    measure: Option<Measure>,
    pub best: Option<Measurement>,
}

/// One contender against the fastest of some others, all by label.
pub struct Comparison {
    pub subject: String,
    /// With one, only the time that the subject takes beyond it is compared.
    pub baseline: Option<String>,
    pub references: Vec<String>,
    pub target: Target,
    pub mean: Option<Mean>,
}

impl Comparison {
    fn new(subject: &str, references: &[impl ToString], target: Target) -> Self {
        let references = references.iter().map(ToString::to_string).collect();
        Self { subject: subject.into(), baseline: None, references, target, mean: None }
    }

    pub fn labels(&self) -> impl Iterator<Item = &String> {
        self.references.iter().chain([&self.subject]).chain(&self.baseline)
    }
}

/// A target for the geometric mean of the ratios of all comparisons that name it.
#[derive(Clone, Copy, PartialEq)]
pub struct Mean {
    pub against: &'static str,
    pub target: Target,
}

impl Benchmark {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), contenders: Vec::new(), comparisons: Vec::new() }
    }

    pub fn add(
        &mut self,
        label: &str,
        repeats: usize,
        measure: impl Fn() -> Result<Option<Measurement>> + 'static,
    ) {
        let measure: Option<Measure> = Some(Box::new(measure));
        self.contenders.push(Contender { label: label.into(), repeats, measure, best: None });
    }

    pub fn compare(&mut self, subject: &str, references: &[impl ToString], target: Target) {
        self.comparisons.push(Comparison::new(subject, references, target));
    }

    /// As `compare`, and the ratio also counts towards a mean over several benchmarks.
    pub fn compare_in_mean(&mut self, subject: &str, reference: &str, target: Target, mean: Mean) {
        let comparison = Comparison::new(subject, &[reference], target);
        self.comparisons.push(Comparison { mean: Some(mean), ..comparison });
    }

    /// As `compare`, for the time that `subject` adds to `baseline`. Both must take the same steps.
    pub fn compare_extra(
        &mut self,
        subject: &str,
        baseline: &str,
        reference: &str,
        target: Target,
    ) {
        let comparison = Comparison::new(subject, &[reference], target);
        self.comparisons.push(Comparison { baseline: Some(baseline.into()), ..comparison });
    }

    /// Keeps the contenders whose `name/label` is wanted, and the targets that need no others.
    pub fn retain(&mut self, is_wanted: impl Fn(&str) -> bool) {
        let is_kept = |label: &String| is_wanted(&format!("{}/{label}", self.name));
        self.contenders.retain(|contender| is_kept(&contender.label));
        self.comparisons.retain(|it| it.labels().all(is_kept));
    }

    pub fn run(&mut self) -> Result<()> {
        let rounds = self.contenders.iter().map(|contender| contender.repeats).max().unwrap_or(0);
        let measures: Vec<_> = self.contenders.iter_mut().map(|it| it.measure.take()).collect();
        // Taking turns spreads a slow spell of the machine over all contenders.
        for round in 0..rounds {
            for (contender, measure) in self.contenders.iter_mut().zip(&measures) {
                let Some(measure) = measure else { continue };
                let name = format!("{}/{}", self.name, contender.label);
                if round == 0 {
                    eprintln!("running {name}");
                } else if round >= contender.repeats || contender.best.is_none() {
                    continue;
                }
                let again = measure().context(name)?;
                contender.best = contender.best.into_iter().chain(again).min_by_key(|it| it.time);
            }
        }
        Ok(())
    }

    pub fn best(&self, label: &str) -> Option<Measurement> {
        self.contenders.iter().find(|contender| contender.label == label)?.best
    }
}
