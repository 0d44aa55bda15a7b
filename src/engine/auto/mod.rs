//! Both engines behind one front.
//!
//! A run starts in SQL, and a `Changeover` says when to load it into memory. There a `Referee` may
//! send it back.

mod changeover;
mod referee;

use std::time::{Duration, Instant};

use gt_core::{Model, Result, RuleId};
use gt_run::{Arguments, Engine, Match, Streak, Trace};

pub use changeover::Changeover;
pub use referee::{Referee, SLOWER_THAN_SQL};

use super::memory::{self, Job, NetChange, WorkingCopy};
use super::sql::SqlEngine;
use crate::graph::Graph;
use crate::pg::budget;
use crate::query::OUT_OF_TIME;

pub struct Engines<'a> {
    graph: &'a Graph,
    model: &'a Model,
    sql: SqlEngine<'a>,
    memory: Option<WorkingCopy<'a>>,
    /// The innermost marks are the working copy's; those from before it was loaded are SQL's.
    memory_marks: usize,
    changeover: Option<Changeover<'a>>,
    trace: Option<Trace>,
    pub usage: Usage,
}

#[derive(Clone, Default)]
pub struct Usage {
    pub has_used_sql: bool,
    pub has_used_memory: bool,
    pub loading: Duration,
    pub storing: Duration,
    /// What has kept `auto` from the memory engine.
    pub obstacle: Option<String>,
}

/// A call of a rule, on whichever engine. It yields its number of steps.
struct Step<'c, F> {
    rule: RuleId,
    arguments: &'c Arguments,
    first_only: bool,
    take: F,
}

type Take<'t> = &'t mut dyn FnMut(&mut dyn Engine) -> Result<u64>;

impl<'a> Engines<'a> {
    /// Opens the mark that undoes a run as a whole.
    pub fn in_sql(graph: &'a Graph, model: &'a Model) -> Result<Self> {
        let mut sql = SqlEngine::new(graph, model);
        sql.mark()?;
        let (memory, memory_marks, changeover, trace, usage) = Default::default();
        Ok(Self { graph, model, sql, memory, memory_marks, changeover, trace, usage })
    }

    pub fn load(&mut self, job: &Job<'a>) -> Result<()> {
        let start = Instant::now();
        self.memory = Some(job.load()?);
        self.usage.loading += start.elapsed();
        self.usage.has_used_memory = true;
        Ok(())
    }

    pub fn allow_changeover(&mut self, changeover: Changeover<'a>, is_due: bool) -> Result<()> {
        self.changeover = Some(changeover);
        if is_due { self.change_over() } else { Ok(()) }
    }

    fn change_over(&mut self) -> Result<()> {
        let Some(changeover) = &self.changeover else { return Ok(()) };
        let start = Instant::now();
        match changeover.try_load() {
            Ok(Some(mut copy)) => {
                let referee = Referee::new(self.graph, self.model, start.elapsed(), copy.bytes());
                copy.host().referee = Some(referee).filter(|_| !changeover.is_final());
                self.trace.iter().for_each(|trace| copy.record_into(trace.clone()));
                (self.memory, self.usage.obstacle) = (Some(copy), None);
            }
            Ok(None) => {
                let obstacle = "another transaction holds a lock that the memory engine would have to wait for";
                self.usage.obstacle = Some(obstacle.to_owned());
            }
            Err(error) if memory::is_obstacle(&error) => {
                (self.changeover, self.usage.obstacle) = (None, Some(error.message.clone()));
            }
            Err(error) => return Err(error),
        }
        self.usage.loading += start.elapsed();
        self.usage.has_used_memory |= self.memory.is_some();
        Ok(())
    }

    #[inline(always)]
    fn step(
        &mut self,
        mut step: Step<'_, impl FnMut(&mut dyn Engine) -> Result<u64>>,
    ) -> Result<u64> {
        if let Some(memory) = &mut self.memory
            && memory.host().referee.is_none()
        {
            return (step.take)(memory);
        }
        let Step { rule, arguments, first_only, mut take } = step;
        self.step_with_care(Step { rule, arguments, first_only, take: &mut take })
    }

    #[inline(never)]
    fn step_with_care(&mut self, step: Step<'_, Take<'_>>) -> Result<u64> {
        if self.memory.is_none() && self.changeover.as_mut().is_some_and(Changeover::is_due) {
            self.change_over()?;
        }
        // A trace would keep the matches of a search that is given up.
        let limit = self
            .changeover
            .as_ref()
            .filter(|_| self.trace.is_none())
            .and_then(Changeover::search_limit);
        for limit in [limit, None] {
            if let Some(memory) = &mut self.memory {
                let referee = &mut memory.host().referee;
                referee
                    .iter_mut()
                    .for_each(|it| it.begin_call(step.rule, step.arguments, step.first_only));
                let steps = budget::caught(|| (step.take)(memory))?;
                memory.host().referee.take_if(|referee| !referee.end_call(steps));
                return Ok(steps);
            }
            self.sql.search_limit = limit;
            match (step.take)(&mut self.sql) {
                Err(error) if error.code == OUT_OF_TIME => {
                    self.changeover.iter_mut().for_each(Changeover::extend_search_limit);
                    self.change_over()?;
                }
                steps => {
                    let steps = steps?;
                    self.usage.has_used_sql = true;
                    self.changeover.iter_mut().for_each(|it| it.count(steps));
                    return Ok(steps);
                }
            }
        }
        Err(gt_core::Error::internal("a search without a limit ran out of time"))
    }

    /// Gives up the working copy, if there is one. Nothing is written yet.
    pub fn net_change(&mut self) -> Result<Option<NetChange>> {
        let start = Instant::now();
        let changes = self.memory.take().map(memory::net_change).transpose()?;
        self.usage.storing += changes.as_ref().map_or(Duration::ZERO, |_| start.elapsed());
        Ok(changes)
    }

    /// Stores and keeps the whole run. Returns false, with all undone, if the tables refuse the net
    /// change, which they can do though they would have taken each step.
    pub fn commit(&mut self, changes: Option<NetChange>) -> Result<bool> {
        if let Some(changes) = changes {
            let start = Instant::now();
            self.sql.open_marks();
            if crate::pg::breaks_constraint(|| memory::store(self.graph, &changes))? {
                self.undo_all();
                return Ok(false);
            }
            self.usage.storing += start.elapsed();
        }
        self.sql.keep().map(|()| true)
    }

    pub fn undo_all(&mut self) {
        self.memory = None;
        self.sql.undo_all();
    }
}

impl Engine for Engines<'_> {
    #[inline]
    fn find(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        mut found: Option<&mut Match>,
    ) -> Result<bool> {
        let take = |engine: &mut dyn Engine| {
            engine.find(rule, arguments, found.as_deref_mut()).map(u64::from)
        };
        Ok(self.step(Step { rule, arguments, first_only: true, take })? > 0)
    }

    #[inline]
    fn apply(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        mut found: Option<&mut Match>,
    ) -> Result<bool> {
        let take = |engine: &mut dyn Engine| {
            engine.apply(rule, arguments, found.as_deref_mut()).map(u64::from)
        };
        Ok(self.step(Step { rule, arguments, first_only: true, take })? > 0)
    }

    fn apply_repeatedly(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        most: u64,
    ) -> Result<Streak> {
        if let Some(memory) = &mut self.memory
            && memory.host().referee.is_none()
        {
            return memory.apply_repeatedly(rule, arguments, most);
        }
        self.apply(rule, arguments, None).map(Streak::of_one)
    }

    fn apply_all(&mut self, rule: RuleId, arguments: &Arguments) -> Result<u64> {
        if self.memory.is_none()
            && self.changeover.as_mut().is_some_and(|it| it.is_due_before_all(rule, arguments))
        {
            self.change_over()?;
        }
        let take = &mut |engine: &mut dyn Engine| engine.apply_all(rule, arguments);
        self.step_with_care(Step { rule, arguments, first_only: false, take })
    }

    fn find_all(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        visit: &mut dyn FnMut(&Match) -> Result<()>,
    ) -> Result<()> {
        let take = |engine: &mut dyn Engine| engine.find_all(rule, arguments, visit).map(|()| 0);
        self.step(Step { rule, arguments, first_only: false, take }).map(drop)
    }

    fn record_into(&mut self, trace: Trace) {
        self.memory.iter_mut().for_each(|memory| memory.record_into(trace.clone()));
        self.sql.record_into(trace.clone());
        self.trace = Some(trace);
    }

    fn mark(&mut self) -> Result<()> {
        let Some(memory) = &mut self.memory else { return self.sql.mark() };
        self.memory_marks += 1;
        memory.mark()
    }

    fn undo(&mut self) -> Result<()> {
        if let Some(memory) = self.memory.as_mut().filter(|_| self.memory_marks > 0) {
            self.memory_marks -= 1;
            return memory.undo();
        }
        // The mark is older than the working copy, so all that the copy has changed is undone too.
        if let Some((_, changeover)) = self.memory.take().zip(self.changeover.as_mut()) {
            changeover.restart_clock();
        }
        self.sql.undo()
    }

    fn keep(&mut self) -> Result<()> {
        if let Some(memory) = self.memory.as_mut().filter(|_| self.memory_marks > 0) {
            self.memory_marks -= 1;
            return memory.keep();
        }
        self.sql.keep()
    }
}
