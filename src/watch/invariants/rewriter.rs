//! What triggers need of an engine. The engines lie above this layer, and hand it one at the start.

use std::cell::OnceCell;
use std::time::Duration;

use gt_core::{Error, ProgramId, Result, RuleId};
use gt_run::{Arguments, Engine};

use crate::graph::Graph;

/// An engine for the rules of triggers, which run beside the application's writers.
pub trait Rewriter: Engine {
    /// As `apply`, and no other transaction's update of a row that it writes is lost.
    fn rewrite(&mut self, rule: RuleId, arguments: &Arguments) -> Result<bool>;

    /// Of the matches that agree with one of these, the first in the rule's order.
    fn first_of(&mut self, rule: RuleId, among: &[Arguments]) -> Result<Option<Arguments>>;

    /// Whether running these in turn would take more steps, as far as that can be foreseen. `None` if
    /// finding out would take longer than what has been `spent`.
    fn would_exceed(&self, triggers: &[ProgramId], steps: u64, spent: Duration) -> Option<bool>;
}

pub type NewRewriter = for<'a> fn(&'a Graph) -> Box<dyn Rewriter + 'a>;

thread_local! {
    static NEW_REWRITER: OnceCell<NewRewriter> = const { OnceCell::new() };
}

pub fn set_rewriter(new_rewriter: NewRewriter) {
    NEW_REWRITER.with(|it| _ = it.set(new_rewriter));
}

pub fn new_rewriter(graph: &Graph) -> Result<Box<dyn Rewriter + '_>> {
    let new = NEW_REWRITER.with(|it| it.get().copied());
    new.map(|new| new(graph)).ok_or_else(|| Error::internal("triggers have no engine"))
}
