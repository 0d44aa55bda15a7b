//! Both engines behind one front. A run starts in SQL, and changes over once the time that it has
//! spent there would have paid for loading.

use std::time::{Duration, Instant};

use gt_core::{Result, RuleId};
use gt_run::{Arguments, Engine, Match, Trace};

use super::memory::{self, Job, NetChange, WorkingCopy};
use super::sql::SqlEngine;
use crate::graph::Graph;
use crate::pg::budget;
use crate::query::Estimates;

pub struct Engines<'a> {
    graph: &'a Graph,
    sql: SqlEngine<'a>,
    memory: Option<WorkingCopy<'a>>,
    /// The innermost marks are the working copy's; those from before it was loaded are SQL's.
    memory_marks: usize,
    changeover: Option<Changeover<'a>>,
    trace: Option<Trace>,
    pub usage: Usage,
}

struct Changeover<'a> {
    job: Job<'a>,
    since: Instant,
    /// How long after `since` loading is next considered.
    after: Duration,
    /// The calls to make in SQL first, however long they take.
    calls_left: u32,
    /// The rules whose application to all matches has been weighed against loading.
    weighed: Vec<RuleId>,
}

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub has_used_sql: bool,
    pub has_used_memory: bool,
    pub loading: Duration,
    pub storing: Duration,
}

/// Shorter runs do not even ask how large the graph is.
const SHORTEST_STAY: Duration = Duration::from_millis(2);

/// A job is small below either, and a small job must not lock an application out of its tables.
const ADOPTED_SHORTEST_STAY: Duration = Duration::from_millis(200);
const ADOPTED_FEWEST_CALLS: u32 = 1000;

impl<'a> Engines<'a> {
    /// Opens the mark that undoes a run as a whole.
    pub fn in_sql(graph: &'a Graph, mut sql: SqlEngine<'a>) -> Result<Self> {
        sql.mark()?;
        Ok(Self {
            graph,
            sql,
            memory: None,
            memory_marks: 0,
            changeover: None,
            trace: None,
            usage: Usage::default(),
        })
    }

    pub fn load(&mut self, job: &Job<'a>) -> Result<()> {
        let start = Instant::now();
        self.memory = Some(job.load()?);
        self.usage.loading += start.elapsed();
        self.usage.has_used_memory = true;
        Ok(())
    }

    pub fn allow_changeover(&mut self, job: Job<'a>, is_due: bool) -> Result<()> {
        let (after, calls_left) = if job.locks_adopted_tables() {
            (ADOPTED_SHORTEST_STAY, ADOPTED_FEWEST_CALLS)
        } else {
            (SHORTEST_STAY, 0)
        };
        self.changeover =
            Some(Changeover { job, since: Instant::now(), after, calls_left, weighed: Vec::new() });
        if is_due && calls_left == 0 { self.change_over() } else { Ok(()) }
    }

    #[cold]
    fn consider_changeover(&mut self) -> Result<()> {
        let Some(changeover) = &mut self.changeover else { return Ok(()) };
        let spent = changeover.since.elapsed();
        changeover.calls_left = changeover.calls_left.saturating_sub(1);
        if spent < changeover.after || changeover.calls_left > 0 {
            return Ok(());
        }
        let load_time = changeover.job.estimated_load_time(&Estimates::new(self.graph));
        changeover.after = load_time.max(spent * 5 / 4);
        if spent < load_time { Ok(()) } else { self.change_over() }
    }

    /// One such call can take longer than loading, so it is not left to the clock.
    fn weigh_application_to_all(&mut self, id: RuleId, arguments: &Arguments) -> Result<()> {
        let is_open = |it: &&mut Changeover| it.calls_left == 0 && !it.weighed.contains(&id);
        let Some(Changeover { job, weighed, .. }) = self.changeover.as_mut().filter(is_open) else {
            return Ok(());
        };
        weighed.push(id);
        let (rule, estimates) = (job.rule(id), Estimates::new(self.graph));
        let creations = rule.action.parts().creations();
        let rows = creations.map(|it| self.graph.metamodel()[it.ty].ancestors.len()).sum();
        let bound: Vec<_> = arguments.variables.iter().map(|(variable, _)| *variable).collect();
        let is_worth_it =
            estimates.time_in_sql(rule, &bound, rows) > job.estimated_load_time(&estimates);
        if is_worth_it { self.change_over() } else { Ok(()) }
    }

    fn change_over(&mut self) -> Result<()> {
        let Some(changeover) = &self.changeover else { return Ok(()) };
        let start = Instant::now();
        match changeover.job.try_load() {
            Ok(copy) => self.memory = copy,
            Err(error) if memory::is_obstacle(&error) => self.changeover = None,
            Err(error) => return Err(error),
        }
        if let Some((copy, trace)) = self.memory.as_mut().zip(self.trace.clone()) {
            copy.record_into(trace);
        }
        self.usage.loading += start.elapsed();
        self.usage.has_used_memory |= self.memory.is_some();
        Ok(())
    }

    #[inline]
    fn choose_engine(&mut self) -> Result<()> {
        if self.memory.is_none() {
            self.consider_changeover()?;
            self.usage.has_used_sql |= self.memory.is_none();
        }
        Ok(())
    }

    #[inline]
    fn step<T>(&mut self, step: impl FnOnce(&mut dyn Engine) -> Result<T>) -> Result<T> {
        self.choose_engine()?;
        match &mut self.memory {
            Some(memory) => step(memory),
            None => step(&mut self.sql),
        }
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
        found: Option<&mut Match>,
    ) -> Result<bool> {
        self.step(|engine| engine.find(rule, arguments, found))
    }

    #[inline]
    fn apply(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        found: Option<&mut Match>,
    ) -> Result<bool> {
        self.step(|engine| engine.apply(rule, arguments, found))
    }

    fn apply_all(&mut self, rule: RuleId, arguments: &Arguments) -> Result<u64> {
        if self.memory.is_none() {
            self.weigh_application_to_all(rule, arguments)?;
        }
        self.choose_engine()?;
        match &mut self.memory {
            Some(memory) => budget::caught(|| memory.apply_all(rule, arguments)),
            None => self.sql.apply_all(rule, arguments),
        }
    }

    fn find_all(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        visit: &mut dyn FnMut(&Match) -> Result<()>,
    ) -> Result<()> {
        self.step(|engine| engine.find_all(rule, arguments, visit))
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
            changeover.since = Instant::now();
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
