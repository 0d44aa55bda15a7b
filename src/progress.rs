//! Notices from long runs and imports.

use std::time::{Duration, Instant};

use gt_core::Result;
use gt_run::Observer;

use crate::pg::{self, budget, settings};

pub struct Progress {
    /// What it counts, in the plural.
    unit: &'static str,
    start: Instant,
    interval: Option<Duration>,
    last_notice: Duration,
}

impl Progress {
    pub fn start(unit: &'static str) -> Self {
        let interval = settings::progress_interval();
        Self { unit, start: Instant::now(), interval, last_notice: Duration::ZERO }
    }

    pub fn note(&mut self, count: u64) -> Result<()> {
        budget::check()?;
        let elapsed = self.start.elapsed();
        if self.interval.is_some_and(|interval| elapsed >= self.last_notice + interval) {
            self.last_notice = elapsed;
            let (unit, seconds) = (self.unit, elapsed.as_secs_f64());
            let rate = count as f64 / seconds;
            pg::notice(format!("gt: {count} {unit} in {seconds:.1} s, {rate:.0} {unit}/s"));
        }
        Ok(())
    }
}

impl Observer for Progress {
    fn tick(&mut self, steps: u64) -> Result<()> {
        self.note(steps)
    }
}
