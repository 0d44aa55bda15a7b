//! Notices from long runs.

use std::time::{Duration, Instant};

use gt_lang::Result;
use gt_run::Observer;

use crate::{pg, settings};

pub struct Progress {
    start: Instant,
    interval: Option<Duration>,
    last_notice: Duration,
}

impl Progress {
    pub fn start() -> Self {
        Self {
            start: Instant::now(),
            interval: settings::progress_interval(),
            last_notice: Duration::ZERO,
        }
    }
}

impl Observer for Progress {
    fn tick(&mut self, steps: u64) -> Result<()> {
        pg::check_for_interrupts();
        let elapsed = self.start.elapsed();
        if self.interval.is_some_and(|interval| elapsed >= self.last_notice + interval) {
            self.last_notice = elapsed;
            let seconds = elapsed.as_secs_f64();
            pg::notice(format!(
                "gt: {steps} steps in {seconds:.1} s, {:.0} steps/s",
                steps as f64 / seconds
            ));
        }
        Ok(())
    }
}
