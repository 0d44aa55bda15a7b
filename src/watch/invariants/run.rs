//! One run of the triggers. The interpreter runs each one's loop, and agendas say where its rules match.

use std::rc::Rc;
use std::time::Instant;

use gt_core::{AttrId, Effect, Error, ProgramId, Result, RuleId, SqlState};
use gt_plan::TouchKind;
use gt_run::{Arguments, Engine, Match, Trace};
use indexmap::{IndexMap, IndexSet};

use super::agenda::Agenda;
use super::rewriter::{Rewriter, new_rewriter};
use crate::graph::{Graph, Role};
use crate::pg;
use crate::progress::Progress;
use crate::watch::duties::Log;
use crate::watch::roster::Watch;

/// After so many steps that the changed rows do not explain, a run may be one that never ends.
const STEPS_BEFORE_DOUBT: u64 = 1000;

/// The steps that a run may take.
pub struct Allowance {
    pub for_rows: u64,
    pub beyond: u64,
}

pub struct Run<'a> {
    graph: &'a Rc<Graph>,
    log: &'a Log,
    rewriter: Box<dyn Rewriter + 'a>,
    agendas: Vec<Agenda>,
    /// In the order in which they come next. The first is running.
    triggers: Vec<ProgramId>,
    start: Instant,
    steps: u64,
    most_steps: u64,
    /// The step at which it is next asked whether the run will end.
    next_doubt: u64,
    /// So many of the latest steps have changed nothing that their rules read.
    idle_steps: u64,
    /// The step at which each rule last fired.
    fired: IndexMap<RuleId, u64>,
}

impl<'a> Run<'a> {
    /// The agendas are in the order of their triggers.
    pub fn new(
        graph: &'a Rc<Graph>,
        log: &'a Log,
        agendas: Vec<Agenda>,
        allowance: Allowance,
    ) -> Result<Self> {
        let programs =
            IndexSet::<_>::from_iter(agendas.iter().filter_map(|it| it.watch.role.program()));
        Ok(Self {
            graph,
            log,
            rewriter: new_rewriter(graph)?,
            triggers: Vec::from_iter(programs),
            agendas,
            start: Instant::now(),
            steps: 0,
            idle_steps: 0,
            most_steps: allowance.for_rows + allowance.beyond,
            next_doubt: allowance.for_rows + STEPS_BEFORE_DOUBT,
            fired: IndexMap::new(),
        })
    }

    /// Returns the number of steps.
    pub fn until_none_matches(mut self) -> Result<u64> {
        let (model, mut progress) = (&self.graph.model, Progress::start("steps"));
        let mut settled = 0;
        while settled < self.triggers.len() {
            let before = self.steps;
            if self.may_match()? {
                gt_run::run(model, self.triggers[0], &mut self, 0, &mut progress)?;
            }
            settled = if self.steps == before { settled + 1 } else { 0 };
            self.triggers.rotate_left(1);
        }
        Ok(self.steps)
    }

    fn may_match(&mut self) -> Result<bool> {
        let running = Role::Trigger(self.triggers[0]);
        for agenda in self.agendas.iter_mut().filter(|it| it.watch.role == running) {
            if agenda.may_match(self.graph, self.log)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_too_long(&mut self) -> bool {
        let Some(left) = self.most_steps.checked_sub(self.steps) else { return true };
        if self.idle_steps > STEPS_BEFORE_DOUBT {
            return true;
        }
        if self.steps < self.next_doubt {
            return false;
        }
        let verdict = self.rewriter.would_exceed(&self.triggers, left, self.start.elapsed());
        self.next_doubt =
            if verdict.is_some() { u64::MAX } else { self.steps + STEPS_BEFORE_DOUBT };
        verdict == Some(true)
    }

    fn too_many_steps(&self) -> Error {
        let recent = self.fired.iter().filter(|(_, step)| **step > self.steps / 2);
        let names =
            Vec::from_iter(recent.map(|(rule, _)| self.graph.model[*rule].name.to_string()));
        let message = format!(
            "triggers do not settle within {} steps, since these rules keep firing: {}",
            self.most_steps,
            names.join(", ")
        );
        Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message).with_hint(
            "Each rule must end its own match, and no two may undo each other. If the work is just long, raise gt.max_trigger_steps.",
        )
    }
}

/// Whether a step of the rule that leaves no note would do just the same again.
fn notes_all_that_matters(graph: &Graph, rule: &Watch) -> bool {
    let parts = graph.model[rule.rule].action.parts();
    let is_heeded = |id: AttrId| rule.heeds(graph, graph.metamodel()[id].owner, TouchKind::Set(id));
    let is_read = |id: AttrId| parts.clone().attributes().any(|(_, read)| read == id);
    let only_sets =
        parts.clone().effects().all(|it| matches!(it, Effect::Set(_) | Effect::ForEach(..)));
    rule.has_steady_effects
        && only_sets
        && parts.clone().calls().next().is_none()
        && parts.clone().assignments().all(|it| is_heeded(it.attribute) || !is_read(it.attribute))
}

impl Engine for Run<'_> {
    fn apply(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        _: Option<&mut Match>,
    ) -> Result<bool> {
        let running = Role::Trigger(self.triggers[0]);
        let is_it = |it: &&mut Agenda| it.watch.rule == rule && it.watch.role == running;
        let agenda = self.agendas.iter_mut().find(is_it);
        let agenda = agenda.ok_or_else(|| Error::internal("a trigger's rule has no agenda"))?;
        let (graph, log, noted) = (self.graph, self.log, self.log.open_places().end);
        let step = || agenda.apply((graph, log), &mut *self.rewriter, &arguments.parameters);
        let context = || {
            format!(
                "rule \"{}\" of trigger \"{}\"",
                graph.model[rule].name, graph.model[self.triggers[0]].name
            )
        };
        if !pg::with_error_context(&context, step)? {
            return Ok(false);
        }
        let is_idle =
            log.open_places().end == noted && notes_all_that_matters(graph, &agenda.watch);
        self.idle_steps = if is_idle { self.idle_steps + 1 } else { 0 };
        self.steps += 1;
        self.fired.insert(rule, self.steps);
        if self.is_too_long() { Err(self.too_many_steps()) } else { Ok(true) }
    }

    /// For the defaults of parameters.
    fn find(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        found: Option<&mut Match>,
    ) -> Result<bool> {
        self.rewriter.find(rule, arguments, found)
    }

    fn find_all(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        visit: &mut dyn FnMut(&Match) -> Result<()>,
    ) -> Result<()> {
        self.rewriter.find_all(rule, arguments, visit)
    }

    fn apply_all(&mut self, rule: RuleId, arguments: &Arguments) -> Result<u64> {
        self.rewriter.apply_all(rule, arguments)
    }

    fn record_into(&mut self, trace: Trace) {
        self.rewriter.record_into(trace);
    }

    fn mark(&mut self) -> Result<()> {
        self.rewriter.mark()
    }

    fn undo(&mut self) -> Result<()> {
        self.rewriter.undo()
    }

    fn keep(&mut self) -> Result<()> {
        self.rewriter.keep()
    }
}
