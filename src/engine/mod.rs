//! The two engines on PostgreSQL, and the choice between them.
//!
//! Invariant: no result and no SQLSTATE shows which engine has served a call. Where one could, the
//! memory engine declines the call.

mod auto;
mod locking;
mod memory;
mod rehearsal;
mod run;
mod sql;

use gt_core::{Model, OutputValue, Result, RuleId};
use gt_locking::LockPlan;
use gt_run::{Arguments, ChangeSet, Engine, Match, Value};
use gt_store::NewKeys;

pub use locking::{lock_plan, open_to_apply};
pub use run::{Report, run_program};
use rustc_hash::FxHashSet;
use serde_json::Value as Json;

pub use sql::{SqlEngine, new_rewriter};

use crate::graph::{Graph, outputs_json};
use crate::json::Encoder;
use crate::pg;
use crate::pg::settings::{self, EngineChoice};
use crate::query::{Estimates, is_large, output_types};
use crate::store::Origin;

/// A rule or pattern to use once.
pub struct Task<'a> {
    pub graph: &'a Graph,
    /// The graph's, perhaps with an unnamed rule added.
    pub model: &'a Model,
    pub rule: RuleId,
    pub arguments: Arguments,
}

impl Task<'_> {
    /// Visits each match as `gt_match` shows it.
    pub fn show(&self, visit: &mut dyn FnMut(Json) -> Result<()>) -> Result<()> {
        let rule = &self.model[self.rule];
        let sql = SqlEngine::new(self.graph, self.model);
        let mut encoder = Encoder::default();
        let Some(mut engine) = self.copy_to_read()? else {
            return sql.show(self.rule, &self.arguments, |types, row| {
                visit(outputs_json(
                    &rule.outputs,
                    types.iter().zip(row).map(|(&ty, value)| encoder.value(ty, value)),
                )?)
            });
        };
        let types = output_types(self.graph, self.model, self.rule)?;
        let mut seen = FxHashSet::default();

        let mut on_match = |found: &Match| {
            let mut values = found.values.iter();
            let fields = rule.outputs.iter().zip(&types).map(|(output, &ty)| match output.value {
                OutputValue::Element(it) => {
                    self.graph.element_json(&mut encoder, found.elements[it.index()].as_ref())
                }
                OutputValue::Scalar(_) => encoder.value(ty, values.next().unwrap_or(&Value::Null)),
            });
            let shown = outputs_json(&rule.outputs, fields)?;
            if rule.is_distinct && !seen.insert(crate::json::canonical(&shown)) {
                Ok(())
            } else {
                visit(shown)
            }
        };
        pg::with_one_snapshot(|| engine.find_all(self.rule, &self.arguments, &mut on_match))
    }

    /// Under `auto`, loading pays only for a pattern too large for PostgreSQL to plan.
    fn copy_to_read(&self) -> Result<Option<memory::WorkingCopy<'_>>> {
        let rule = &self.model[self.rule];
        let job = || memory::Job::reading(self.graph, self.model, self.rule);
        match settings::engine() {
            EngineChoice::Memory => job().load().map(Some),
            EngineChoice::Auto if is_large(rule) && self.arguments.binds_nothing() => {
                let (job, estimates) = (job(), Estimates::new(self.graph));
                if estimates.time_in_sql(rule, &[], 0) < job.estimated_load_time(&estimates) {
                    return Ok(None);
                }
                job.try_load(memory::Patience::None).or_else(|error| {
                    if memory::is_obstacle(&error) { Ok(None) } else { Err(error) }
                })
            }
            _ => Ok(None),
        }
    }

    pub fn apply(&self) -> Result<Option<Match>> {
        let mut found = Match::default();
        let is_found =
            self.rewrite(|engine| engine.apply(self.rule, &self.arguments, Some(&mut found)))?;
        Ok(is_found.then_some(found))
    }

    /// Under the graph's shared lock. A working copy would lock whole tables, so it is always in SQL.
    pub fn apply_locking_rows(&self, plan: &LockPlan) -> Result<Option<Match>> {
        SqlEngine::new(self.graph, self.model).apply_locking_rows(self.rule, &self.arguments, plan)
    }

    pub fn apply_all(&self) -> Result<u64> {
        self.rewrite(|engine| engine.apply_all(self.rule, &self.arguments))
    }

    fn rewrite<T>(&self, step: impl FnOnce(&mut dyn Engine) -> Result<T>) -> Result<T> {
        let job =
            || memory::Job::new(self.graph, self.model, vec![self.rule], memory::Length::OneStep);
        let job = match (settings::engine() == EngineChoice::Memory).then(job) {
            Some(job) if job.default_that_may_read_tables()?.is_none() => job,
            _ => return step(&mut SqlEngine::new(self.graph, self.model)),
        };
        let mut engine = job.load()?;
        // A stable function would otherwise see the tables as they were when the caller's statement began.
        let result = pg::with_one_snapshot(|| step(&mut engine))
            .map_err(|it| self.graph.storage.in_schema(it))?;
        memory::store(self.graph, &memory::net_change(engine)?)?;
        Ok(result)
    }
}

/// The watches see it as one change.
fn store(graph: &Graph, changes: &ChangeSet, origin: Origin) -> Result<NewKeys> {
    crate::watch::as_one_change(|| crate::store::store(graph, changes, origin))
}
