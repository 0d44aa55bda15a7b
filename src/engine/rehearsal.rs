//! Finds out in memory whether triggers will run into their limit on steps.
//!
//! A run that never ends tends to update the same few rows. In SQL each update is slower than the last,
//! since it must pass all the row's earlier versions. Reaching the limit would take minutes, during
//! which no other writer could commit.

use std::time::Duration;

use gt_core::{Limit, Name, Operand, Program, ProgramId, Result, SqlState, Statement};
use gt_run::Observer;

use super::memory::{Job, Length};
use crate::graph::Graph;
use crate::pg::{self, budget};
use crate::query::Estimates;

struct Silent;

impl Observer for Silent {
    fn tick(&mut self, _: u64) -> Result<()> {
        budget::check()
    }
}

/// Whether running these in turn would take more steps. `None` if finding out would take longer than
/// what has been `spent`. False also where the memory engine cannot tell.
pub fn would_exceed(
    graph: &Graph,
    triggers: &[ProgramId],
    steps: u64,
    spent: Duration,
) -> Option<bool> {
    let runs = triggers.iter().map(|&it| Statement::Run(it, Vec::new()));
    let round = Box::new(Statement::Sequence(runs.collect()));
    let body = Statement::Repeat { body: round, min: Operand::Integer(0), max: Limit::Unbounded };
    let (mut model, (locals, defaults, results)) = (graph.model.clone(), Default::default());
    let program = ProgramId(model.programs.len() as u32);
    model
        .programs
        .push(Program { name: Name::unquoted("triggers"), locals, defaults, body, results }.into());
    let job = Job::new(graph, &model, gt_run::reachable_rules(&model, program), Length::Program);
    if job.estimated_load_time(&Estimates::new(graph)) > spent {
        return None;
    }
    let rehearse = || {
        let outcome =
            gt_run::run(&model, program, &mut job.load_to_discard()?, steps.max(1), &mut Silent);
        Ok(outcome.is_err_and(|error| error.code == SqlState::PROGRAM_LIMIT_EXCEEDED))
    };
    Some(pg::undone(|| pg::attempt(rehearse)).unwrap_or(false))
}
