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
    /// The most that the backend had resident, the shared buffers that it touched included.
    pub peak_kb: Option<u64>,
}

#[derive(Clone, Copy)]
pub struct Phases {
    pub load_ms: f64,
    pub rewrite_ms: f64,
    pub store_ms: f64,
}

impl Measurement {
    pub fn plain(steps: u64, time: Duration) -> Self {
        Self { steps, time, phases: None, peak_kb: None }
    }

    fn rewriting_micros_per_step(&self) -> f64 {
        self.phases.map_or(self.micros_per_step(), |it| it.rewrite_ms * 1e3 / self.steps as f64)
    }

    fn storing_micros_per_step(&self) -> f64 {
        self.phases.map_or(self.micros_per_step(), |it| it.store_ms * 1e3 / self.steps as f64)
    }

    pub fn micros_per_step(&self) -> f64 {
        self.time.as_secs_f64() * 1e6 / self.steps as f64
    }
}

/// How gt's time per step must compare with a reference's.
#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    TimesFaster(f64),
    /// Leaves out loading and storing.
    RewritesTimesFaster(f64),
    TimesAsLong(f64),
    /// Leaves out loading and rewriting.
    StoresTimesAsLong(f64),
}

impl Target {
    /// The ratio, the way round that the target states it.
    pub fn ratio(self, subject: &Measurement, reference: &Measurement) -> f64 {
        match self {
            Self::TimesFaster(_) => reference.micros_per_step() / subject.micros_per_step(),
            Self::RewritesTimesFaster(_) => {
                reference.rewriting_micros_per_step() / subject.rewriting_micros_per_step()
            }
            Self::TimesAsLong(_) => subject.micros_per_step() / reference.micros_per_step(),
            Self::StoresTimesAsLong(_) => {
                subject.storing_micros_per_step() / reference.storing_micros_per_step()
            }
        }
    }

    pub fn is_met_by(self, ratio: f64) -> bool {
        match self {
            Self::TimesFaster(least) | Self::RewritesTimesFaster(least) => ratio >= least,
            Self::TimesAsLong(most) | Self::StoresTimesAsLong(most) => ratio <= most,
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::TimesFaster(least) => write!(f, "at least {least} times faster"),
            Self::RewritesTimesFaster(least) => write!(f, "rewrites at least {least} times faster"),
            Self::TimesAsLong(most) => write!(f, "at most {most} times as long"),
            Self::StoresTimesAsLong(most) => write!(f, "stores in at most {most} times as long"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn targets_compare_time_per_step() {
        let taking = |steps, seconds| Measurement::plain(steps, Duration::from_secs(seconds));
        let (fast, slow) = (taking(1000, 2), taking(100, 4));
        let met = |target: Target, a, b| target.is_met_by(target.ratio(a, b));

        assert_eq!(Target::TimesFaster(10.0).ratio(&fast, &slow), 20.0);
        assert!(met(Target::TimesFaster(10.0), &fast, &slow));
        assert!(!met(Target::TimesFaster(10.0), &slow, &fast));
        assert!(met(Target::TimesAsLong(1.5), &fast, &slow));
        assert!(!met(Target::TimesAsLong(1.5), &slow, &fast));
    }

    #[test]
    fn a_phase_is_held_against_the_whole_of_a_reference_without_phases() {
        let reference = Measurement::plain(10, Duration::from_millis(100));
        let phases = Some(Phases { load_ms: 800.0, rewrite_ms: 50.0, store_ms: 150.0 });
        let ours = Measurement { phases, ..Measurement::plain(10, Duration::from_secs(1)) };

        assert_eq!(Target::RewritesTimesFaster(1.0).ratio(&ours, &reference), 2.0);
        assert_eq!(Target::StoresTimesAsLong(1.0).ratio(&ours, &reference), 1.5);
    }
}
