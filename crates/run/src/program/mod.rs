//! Runs programs on either engine.
//!
//! ```text
//! statements ──► facts ──► instructions ──► machine ──► engine
//! ```
//!
//! A statement that fails just jumps, and may leave rewrites behind. Whoever catches the failure
//! undoes them, and opens a mark beforehand only if the facts say that there can be any.

mod code;
mod compile;
mod cursor;
mod facts;
mod machine;
mod operand;
mod reach;
mod slot;
mod tally;

use gt_core::{Model, ProgramId, Result, RuleId};

use crate::{Element, Engine, Value};
pub use reach::{exhaustive_calls, least_steps, may_loop, reachable_rules};

/// How deep calls of programs may nest.
pub const MAX_CALL_DEPTH: usize = 100_000;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    pub ok: bool,
    /// The matches that were rewritten and not undone. None, if the run failed.
    pub steps: u64,
    /// The rules that have a share in the steps, in ascending order.
    pub applied: Vec<(RuleId, u64)>,
    /// One for each of the program's, if the run succeeded.
    pub results: Vec<Returned>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Returned {
    Value(Value),
    Element(Element),
}

pub trait Observer {
    /// Called about every 256 statements, with the steps so far, undone ones included. An error
    /// ends the run.
    fn tick(&mut self, steps: u64) -> Result<()>;
}

/// Runs a program with its parameters at their defaults. It is an error to take more than
/// `max_steps` steps, undone ones included, unless that is 0.
///
/// After an error or an outcome that is not `ok`, the caller must undo the whole run.
pub fn run<E: Engine>(
    model: &Model,
    program: ProgramId,
    engine: &mut E,
    max_steps: u64,
    observer: &mut dyn Observer,
) -> Result<Outcome> {
    let mut code = compile::compile(model, program)?;
    machine::Machine::new(model, engine, max_steps, observer).run(&mut code, program)
}
