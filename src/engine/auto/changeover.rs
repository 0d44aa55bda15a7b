//! When a run leaves SQL: once the time that it has spent there would have paid for loading.

use std::time::{Duration, Instant};

use gt_core::{Call, Model, ProgramId, Result, RuleId};
use gt_run::Arguments;

use crate::engine::memory::{Job, Patience, WorkingCopy};
use crate::graph::Graph;
use crate::query::Estimates;

/// A program that loops over a graph that loads this quickly starts in memory.
const QUICK_LOAD: Duration = Duration::from_millis(2);

/// About what a step takes in SQL.
pub const SQL_STEP: Duration = Duration::from_micros(50);

/// A job is small below any of these, and a small job must not lock an application out of its tables.
const ADOPTED_SHORTEST_STAY: Duration = Duration::from_millis(200);
const ADOPTED_FEWEST_STEPS: u64 = 1000;
const ADOPTED_FEWEST_CALLS: u32 = 3;

/// A search in SQL gets at least this long, which covers planning on a cold connection. It gets
/// longer in a program of a few single steps, which should hardly ever take the locks.
const SHORTEST_SEARCH: Duration = Duration::from_millis(12);
const SHORTEST_SINGLE_SEARCH: Duration = Duration::from_millis(100);

/// A shorter run leaves an autovacuum alone.
const WORTH_AN_AUTOVACUUM: Duration = Duration::from_millis(100);

pub struct Changeover<'a> {
    graph: &'a Graph,
    job: Job<'a>,
    since: Instant,
    /// How long after `since` loading is next considered.
    after: Duration,
    /// What must be done in SQL first, however long it takes.
    steps_left: u64,
    calls_left: u32,
    may_loop: bool,
    /// A search in SQL that takes longer is given up.
    search_limit: Duration,
    /// The rules whose application to all matches has been weighed against loading.
    weighed: Vec<RuleId>,
    /// The run has been too slow in memory once, and is not taken back from there again.
    is_final: bool,
}

impl<'a> Changeover<'a> {
    /// Also returns whether the run should start in memory.
    pub fn new(graph: &'a Graph, model: &Model, program: ProgramId, job: Job<'a>) -> (Self, bool) {
        let (may_loop, searches) =
            (gt_run::may_loop(model, program), gt_run::exhaustive_calls(model, program));
        let (estimates, is_adopted) = (Estimates::new(graph), job.locks_adopted_tables());
        let (load_time, is_short) =
            (job.estimated_load_time(&estimates), !may_loop && searches.is_empty());
        let is_due = !is_adopted && !is_short && {
            let in_sql = least_time_in_sql(model, program, &searches, &estimates);
            load_time <= if may_loop { in_sql.max(QUICK_LOAD) } else { in_sql }
        };
        let this = Self {
            graph,
            job,
            since: Instant::now(),
            after: load_time.max(if is_adopted { ADOPTED_SHORTEST_STAY } else { QUICK_LOAD }),
            steps_left: if is_adopted { ADOPTED_FEWEST_STEPS } else { 0 },
            calls_left: if is_adopted { ADOPTED_FEWEST_CALLS } else { 0 },
            may_loop,
            search_limit: load_time.max(if is_short {
                SHORTEST_SINGLE_SEARCH
            } else {
                SHORTEST_SEARCH
            }),
            weighed: Vec::new(),
            is_final: false,
        };
        (this, is_due)
    }

    /// For a run that starts again, having spent this long in memory where SQL looked quicker.
    pub fn postpone(&mut self, wasted: Duration) {
        self.after = self.after.max(4 * wasted);
        self.search_limit = self.search_limit.max(4 * wasted);
        self.is_final = true;
    }

    pub fn is_final(&self) -> bool {
        self.is_final
    }

    pub fn restart_clock(&mut self) {
        self.since = Instant::now();
    }

    /// To be called after each call in SQL. Outside a loop, a call is one step however large.
    pub fn count(&mut self, steps: u64) {
        self.steps_left =
            self.steps_left.saturating_sub(if self.may_loop { steps.max(1) } else { 1 });
        self.calls_left = self.calls_left.saturating_sub(1);
    }

    fn is_allowed(&self) -> bool {
        self.steps_left == 0 && self.calls_left == 0
    }

    fn time_left_to_stay(&self) -> Duration {
        let stay =
            if self.job.locks_adopted_tables() { ADOPTED_SHORTEST_STAY } else { Duration::ZERO };
        stay.saturating_sub(self.since.elapsed())
    }

    /// `None` while the run must stay in SQL.
    pub fn search_limit(&self) -> Option<Duration> {
        let is_limited = self.is_allowed() && !self.graph.storage.has_distributed_tables();
        is_limited.then(|| self.search_limit.max(self.time_left_to_stay()))
    }

    /// For a search that has run out of time, so that few do if the run has to stay in SQL.
    pub fn extend_search_limit(&mut self) {
        self.search_limit *= 4;
    }

    /// The tables may have grown since their size was last estimated.
    pub fn is_due(&mut self) -> bool {
        let spent = self.since.elapsed();
        if spent < self.after || !self.is_allowed() {
            return false;
        }
        let load_time = self.job.estimated_load_time(&Estimates::new(self.graph));
        self.after = load_time.max(spent * 5 / 4);
        spent >= load_time
    }

    /// Writing the matches of one such call can take longer than loading.
    pub fn is_due_before_all(&mut self, id: RuleId, arguments: &Arguments) -> bool {
        if self.is_final
            || !self.is_allowed()
            || self.weighed.contains(&id)
            || !self.time_left_to_stay().is_zero()
        {
            return false;
        }
        self.weighed.push(id);
        let (rule, estimates) = (self.job.rule(id), Estimates::new(self.graph));
        let creations = rule.action.parts().creations();
        let rows = creations.map(|it| self.graph.metamodel()[it.ty].ancestors.len()).sum();
        let bound: Vec<_> = arguments.variables.iter().map(|(variable, _)| *variable).collect();
        estimates.time_in_sql(rule, &bound, rows) > self.job.estimated_load_time(&estimates)
    }

    /// `None` where it would have to wait for a lock.
    pub fn try_load(&self) -> Result<Option<WorkingCopy<'a>>> {
        let is_long = self.since.elapsed() >= WORTH_AN_AUTOVACUUM;
        self.job.try_load(if is_long { Patience::ForAutovacuum } else { Patience::None })
    }
}

fn least_time_in_sql(
    model: &Model,
    program: ProgramId,
    searches: &[&Call],
    estimates: &Estimates,
) -> Duration {
    let certain_steps = u32::try_from(gt_run::least_steps(model, program)).unwrap_or(u32::MAX);
    let searching = searches.iter().map(|call| {
        let bound: Vec<_> = call.variables.iter().map(|(variable, _)| *variable).collect();
        estimates.time_in_sql(&model[call.rule], &bound, 0)
    });
    searching.fold(SQL_STEP * certain_steps, Duration::saturating_add)
}
