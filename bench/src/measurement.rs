//! What is measured, and how two measurements are held against a target.

use std::fmt;
use std::time::Duration;

/// One run of a workload, whose final graph was right.
#[derive(Clone, Copy)]
pub struct Measurement {
    pub steps: u64,
    pub time: Duration,
    /// Only `gt_run` tells where its time went.
    pub phases: Option<Phases>,
}

#[derive(Clone, Copy)]
pub struct Phases {
    pub load_ms: f64,
    pub rewrite_ms: f64,
    pub store_ms: f64,
}

impl Measurement {
    pub fn micros_per_step(&self) -> f64 {
        self.time.as_secs_f64() * 1e6 / self.steps as f64
    }
}

/// How gt's time per step must compare with a reference's.
#[derive(Clone, Copy)]
pub enum Target {
    TimesFaster(f64),
    TimesAsLong(f64),
}

impl Target {
    /// The ratio, the way round that the target states it.
    pub fn ratio(self, subject: &Measurement, reference: &Measurement) -> f64 {
        match self {
            Self::TimesFaster(_) => reference.micros_per_step() / subject.micros_per_step(),
            Self::TimesAsLong(_) => subject.micros_per_step() / reference.micros_per_step(),
        }
    }

    pub fn is_met_by(self, ratio: f64) -> bool {
        match self {
            Self::TimesFaster(least) => ratio >= least,
            Self::TimesAsLong(most) => ratio <= most,
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::TimesFaster(least) => write!(f, "at least {least} times faster"),
            Self::TimesAsLong(most) => write!(f, "at most {most} times as long"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn targets_compare_time_per_step() {
        let taking = |steps, seconds| Measurement {
            steps,
            time: Duration::from_secs(seconds),
            phases: None,
        };
        let (fast, slow) = (taking(1000, 2), taking(100, 4));
        let met = |target: Target, a, b| target.is_met_by(target.ratio(a, b));

        assert_eq!(Target::TimesFaster(10.0).ratio(&fast, &slow), 20.0);
        assert!(met(Target::TimesFaster(10.0), &fast, &slow));
        assert!(!met(Target::TimesFaster(10.0), &slow, &fast));
        assert!(met(Target::TimesAsLong(1.5), &fast, &slow));
        assert!(!met(Target::TimesAsLong(1.5), &slow, &fast));
    }
}
