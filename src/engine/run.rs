//! Runs a program on the engine that `gt.engine` asks for.

use std::time::{Duration, Instant};

use gt_core::{Error, Model, ProgramId, Result, SqlState};
use gt_run::{Outcome, Trace, Traced};

use super::auto::{Changeover, Engines, SLOWER_THAN_SQL, Usage};
use super::memory::{Job, Length};
use crate::graph::Graph;
use crate::pg::settings::{self, EngineChoice};
use crate::progress::Progress;

pub struct Report {
    pub outcome: Outcome,
    pub engine: &'static str,
    /// What kept `auto` from the engine that it wanted.
    pub engine_reason: Option<String>,
    pub loading: Duration,
    pub rewriting: Duration,
    pub storing: Duration,
}

struct Run<'a> {
    graph: &'a Graph,
    model: &'a Model,
    program: ProgramId,
    trace: Option<&'a Trace>,
    progress: Progress,
}

/// How an attempt at a run ends, short of an error.
enum Ending {
    Done(Outcome),
    /// All is undone. Open marks cannot be carried out of memory, so the run starts again.
    NeedsSql(String),
    LooksQuickerInSql(String),
}

pub fn run_program(
    graph: &Graph,
    model: &Model,
    program: ProgramId,
    trace: Option<&Trace>,
) -> Result<Report> {
    let (start, mut choice) = (Instant::now(), settings::engine());
    let mut run = Run { graph, model, program, trace, progress: Progress::start("steps") };
    let (mut usage, mut wasted) = (Usage::default(), None);
    let outcome = loop {
        let reason = match run.attempt(choice, wasted, &mut usage)? {
            Ending::Done(outcome) => break outcome,
            Ending::NeedsSql(reason) => {
                choice = EngineChoice::Sql;
                reason
            }
            Ending::LooksQuickerInSql(reason) => {
                wasted = Some(start.elapsed());
                reason
            }
        };
        (usage.has_used_sql, usage.obstacle) = (true, Some(reason));
    };
    let engine = match usage {
        Usage { has_used_memory: false, .. } => "sql",
        Usage { has_used_sql: false, .. } => "memory",
        _ => "mixed",
    };
    let Usage { loading, storing, obstacle, .. } = usage;
    Ok(Report {
        outcome,
        engine,
        engine_reason: obstacle.filter(|_| settings::engine() == EngineChoice::Auto),
        loading,
        rewriting: start.elapsed().saturating_sub(loading + storing),
        storing,
    })
}

impl Run<'_> {
    /// `wasted` is what an earlier attempt has spent on finding memory slower than SQL.
    fn attempt(
        &mut self,
        choice: EngineChoice,
        wasted: Option<Duration>,
        usage: &mut Usage,
    ) -> Result<Ending> {
        let Self { graph, model, program, trace, .. } = *self;
        let mut engines = Engines::in_sql(graph, model)?;
        engines.usage = std::mem::take(usage);
        let job =
            || Job::new(graph, model, gt_run::reachable_rules(model, program), Length::Program);
        match choice {
            EngineChoice::Sql => {}
            EngineChoice::Memory => engines.load(&job())?,
            EngineChoice::Auto => {
                let (mut changeover, is_due) = Changeover::new(graph, model, program, job());
                wasted.into_iter().for_each(|wasted| changeover.postpone(wasted));
                engines.allow_changeover(changeover, is_due && wasted.is_none())?;
            }
        }
        let changes = self.interpret(&mut engines).and_then(|outcome| {
            let changes = if outcome.ok { engines.net_change()? } else { None };
            Ok((outcome, changes))
        });
        // The copy is too large, or has met what only the tables can tell.
        let needs_sql = |error: &Error| {
            choice == EngineChoice::Auto
                && engines.usage.has_used_memory
                && [SqlState::CONFIGURATION_LIMIT_EXCEEDED, SqlState::FEATURE_NOT_SUPPORTED]
                    .contains(&error.code)
        };
        let ending = match changes {
            Err(error) if error.code == SLOWER_THAN_SQL => {
                Ok(Ending::LooksQuickerInSql(error.message.clone()))
            }
            Err(error) if needs_sql(&error) => Ok(Ending::NeedsSql(error.message.clone())),
            Err(error) => Err(graph.storage.in_schema(error)),
            Ok((outcome, _)) if !outcome.ok => Ok(Ending::Done(outcome)),
            Ok((outcome, changes)) => {
                if engines.commit(changes)? {
                    *usage = engines.usage;
                    return Ok(Ending::Done(outcome));
                }
                Ok(Ending::NeedsSql(
                    "the tables would not take the run's changes all at once".to_owned(),
                ))
            }
        };
        engines.undo_all();
        trace.map(Trace::take);
        *usage = engines.usage;
        ending
    }

    fn interpret(&mut self, engines: &mut Engines) -> Result<Outcome> {
        let (model, program, max_steps) = (self.model, self.program, settings::max_steps());
        match self.trace {
            Some(trace) => {
                let mut traced = Traced::new(engines, trace.clone());
                gt_run::run(model, program, &mut traced, max_steps, &mut self.progress)
            }
            None => gt_run::run(model, program, engines, max_steps, &mut self.progress),
        }
    }
}
