//! Runs a program on the engine that `gt.engine` asks for.

use std::time::{Duration, Instant};

use gt_core::{Error, Model, ProgramId, Result, SqlState};
use gt_run::{Outcome, Trace, Traced};

use super::auto::{Engines, Usage};
use super::memory::{Job, Length};
use super::sql::SqlEngine;
use crate::graph::Graph;
use crate::pg::settings::{self, EngineChoice};
use crate::progress::Progress;
use crate::query::Estimates;

/// A program that loops over a graph that loads this quickly starts in memory.
const QUICK_LOAD: Duration = Duration::from_millis(2);

/// About what a step takes in SQL.
const SQL_STEP: Duration = Duration::from_micros(50);

pub struct Report {
    pub outcome: Outcome,
    pub engine: &'static str,
    pub loading: Duration,
    pub rewriting: Duration,
    pub storing: Duration,
}

pub fn run_program(
    graph: &Graph,
    model: &Model,
    program: ProgramId,
    trace: Option<&Trace>,
) -> Result<Report> {
    let start = Instant::now();
    let (outcome, usage) =
        run_on(settings::engine(), graph, model, program, trace, &mut Progress::start("steps"))?;
    let engine = match usage {
        Usage { has_used_memory: false, .. } => "sql",
        Usage { has_used_sql: false, .. } => "memory",
        _ => "mixed",
    };
    let Usage { loading, storing, .. } = usage;
    Ok(Report {
        outcome,
        engine,
        loading,
        rewriting: start.elapsed().saturating_sub(loading + storing),
        storing,
    })
}

fn run_on(
    choice: EngineChoice,
    graph: &Graph,
    model: &Model,
    program: ProgramId,
    trace: Option<&Trace>,
    progress: &mut Progress,
) -> Result<(Outcome, Usage)> {
    let mut engines = Engines::in_sql(graph, SqlEngine::new(graph, model))?;
    let job = || Job::new(graph, model, gt_run::reachable_rules(model, program), Length::Program);
    match choice {
        EngineChoice::Sql => {}
        EngineChoice::Memory => engines.load(&job())?,
        EngineChoice::Auto => {
            let job = job();
            let is_plain = is_loading_plainly_worth_it(graph, model, program, &job);
            engines.allow_changeover(job, is_plain)?;
        }
    }
    let max_steps = settings::max_steps();
    let outcome = match trace {
        Some(trace) => gt_run::run(
            model,
            program,
            &mut Traced::new(&mut engines, trace.clone()),
            max_steps,
            progress,
        ),
        None => gt_run::run(model, program, &mut engines, max_steps, progress),
    };
    let changes = outcome.and_then(|outcome| {
        let changes = if outcome.ok { engines.net_change()? } else { None };
        Ok((outcome, changes))
    });
    let is_given_over = |error: &Error| {
        choice == EngineChoice::Auto
            && engines.usage.has_used_memory
            && [SqlState::CONFIGURATION_LIMIT_EXCEEDED, SqlState::FEATURE_NOT_SUPPORTED]
                .contains(&error.code)
    };
    let ending = match changes {
        Err(error) if is_given_over(&error) => None,
        Err(error) => Some(Err(graph.storage.in_schema(error))),
        Ok((outcome, _)) if !outcome.ok => Some(Ok(outcome)),
        Ok((outcome, changes)) => match engines.commit(changes)? {
            true => return Ok((outcome, engines.usage)),
            false => None,
        },
    };
    engines.undo_all();
    trace.map(Trace::take);
    if let Some(ending) = ending {
        return ending.map(|outcome| (outcome, engines.usage));
    }
    // The copy is too large, or has met what only the tables can tell. Its open marks cannot be
    // carried into SQL, so the run starts again there.
    let (outcome, _) = run_on(EngineChoice::Sql, graph, model, program, trace, progress)?;
    Ok((outcome, Usage { has_used_sql: true, ..engines.usage }))
}

fn is_loading_plainly_worth_it(
    graph: &Graph,
    model: &Model,
    program: ProgramId,
    job: &Job,
) -> bool {
    let (may_loop, searches) =
        (gt_run::may_loop(model, program), gt_run::exhaustive_calls(model, program));
    if !may_loop && searches.is_empty() {
        return false;
    }
    let estimates = Estimates::new(graph);
    let certain_steps = u32::try_from(gt_run::least_steps(model, program)).unwrap_or(u32::MAX);
    let searching = searches.into_iter().map(|call| {
        let bound: Vec<_> = call.variables.iter().map(|(variable, _)| *variable).collect();
        estimates.time_in_sql(&model[call.rule], &bound, 0)
    });
    let in_sql = searching.fold(SQL_STEP * certain_steps, Duration::saturating_add);
    job.estimated_load_time(&estimates) <= if may_loop { in_sql.max(QUICK_LOAD) } else { in_sql }
}
