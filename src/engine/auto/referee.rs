//! Notices that memory was the worse choice, as where SQL has an index that the working copy lacks.
//!
//! While a call in memory drags on, the same search is tried in SQL for a fraction of that time. The
//! tables still hold the graph that was loaded, so this tells something only early in a run. That is
//! also when starting again costs little.

use std::time::{Duration, Instant};

use gt_core::{Error, Model, Result, RuleId, SqlState};
use gt_run::Arguments;

use super::changeover::SQL_STEP;
use crate::engine::sql::SqlEngine;
use crate::graph::Graph;
use crate::pg;

/// Never reaches a user.
pub const SLOWER_THAN_SQL: SqlState = SqlState("GT002");

/// SQL must be this many times quicker. The time between trials grows by the same factor.
const MARGIN: u32 = 4;

const EARLIEST_TRIAL: Duration = Duration::from_millis(12);

/// About what it takes SQL to write one match among many.
const SQL_WRITE: Duration = Duration::from_micros(5);

/// A run is early for these steps, and for one more per this many bytes that were loaded.
const FEW_STEPS: u64 = 256;
const BYTES_PER_STEP: usize = 256;

pub struct Referee<'a> {
    graph: &'a Graph,
    model: &'a Model,
    since: Instant,
    next_trial: Duration,
    most_steps: u64,
    steps: u64,
    calls: u32,
    call: Call,
}

/// The one that is under way.
struct Call {
    rule: RuleId,
    arguments: Arguments,
    first_only: bool,
    start: Instant,
}

impl<'a> Referee<'a> {
    pub fn new(graph: &'a Graph, model: &'a Model, load_time: Duration, bytes: usize) -> Self {
        let since = Instant::now();
        Self {
            graph,
            model,
            since,
            next_trial: EARLIEST_TRIAL.max(MARGIN * load_time),
            most_steps: FEW_STEPS + (bytes / BYTES_PER_STEP) as u64,
            steps: 0,
            calls: 0,
            call: Call {
                rule: RuleId(0),
                arguments: Arguments::default(),
                first_only: true,
                start: since,
            },
        }
    }

    pub fn begin_call(&mut self, rule: RuleId, arguments: &Arguments, first_only: bool) {
        self.calls += 1;
        self.call = Call { rule, arguments: arguments.clone(), first_only, start: Instant::now() };
    }

    /// Returns whether the run is still early.
    pub fn end_call(&mut self, steps: u64) -> bool {
        self.steps += steps.max(1);
        self.steps <= self.most_steps
    }

    /// To be called every so often. Fails with [`SLOWER_THAN_SQL`].
    pub fn check(&mut self) -> Result<()> {
        let spent = self.since.elapsed();
        if spent < self.next_trial || self.calls == 0 {
            return Ok(());
        }
        self.next_trial = MARGIN * spent;
        let redoing = SQL_STEP * self.calls + SQL_WRITE.mul_f64(self.steps as f64);
        if MARGIN * redoing > spent || !self.is_sql_quicker(spent / MARGIN)? {
            return Ok(());
        }
        Err(Error::new(SLOWER_THAN_SQL, "the memory engine was slower than SQL"))
    }

    fn is_sql_quicker(&self, limit: Duration) -> Result<bool> {
        let Call { rule, ref arguments, first_only, start } = self.call;
        let (so_far, sql) = (start.elapsed(), SqlEngine::new(self.graph, self.model));
        // The first match in the tables may be one that the run has long since rewritten.
        let usual = (start - self.since) / (self.calls - 1).max(1);
        let is_quicker = || {
            let Some((time, matches)) = sql.time_search(rule, arguments, first_only)? else {
                return Ok(false);
            };
            let to_beat = if first_only && matches > 0 && self.calls > 1 { usual } else { so_far };
            Ok(MARGIN * (time + SQL_WRITE.mul_f64(matches as f64)) <= to_beat)
        };
        // The first attempt may be mostly planning. An error may be one that only the old graph has.
        let trial = || pg::within(limit, || Ok(is_quicker()? || is_quicker()?));
        Ok(pg::attempt(trial).is_ok_and(|outcome| outcome == Some(true)))
    }
}
