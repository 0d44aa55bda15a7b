//! Runs triggers. The interpreter runs each one's loop, and agendas say where its rules match.

use std::cell::OnceCell;
use std::rc::Rc;

use gt_core::{Error, Name, ProgramId, Result, RuleId, SqlState};
use gt_run::{Arguments, Engine, Match, Trace};
use indexmap::{IndexMap, IndexSet};

use super::agenda::Agenda;
use super::breakage::require_working;
use crate::graph::{Graph, Home, Role};
use crate::pg::{self, Firing, Oid, settings};
use crate::progress::Progress;
use crate::watch::duties::{Log, Stage, duty};
use crate::watch::opening::{Opened, open_with};
use crate::watch::owner::with_owners_code;
use crate::watch::roster::Watch;
use crate::watch::turn;

const STEPS_PER_ROW: u64 = 10;

/// An engine for the rules of triggers, which run beside the application's writers.
pub trait Rewriter: Engine {
    /// As `apply`, and no other transaction's update of a row that it writes is lost.
    fn rewrite(&mut self, rule: RuleId, arguments: &Arguments) -> Result<bool>;

    /// Of the matches that agree with one of these, the first in the rule's order.
    fn first_of(&mut self, rule: RuleId, among: &[Arguments]) -> Result<Option<Arguments>>;
}

pub type NewRewriter = for<'a> fn(&'a Graph) -> Box<dyn Rewriter + 'a>;

thread_local! {
    static NEW_REWRITER: OnceCell<NewRewriter> = const { OnceCell::new() };
}

pub fn set_rewriter(new_rewriter: NewRewriter) {
    NEW_REWRITER.with(|it| _ = it.set(new_rewriter));
}

/// Which state of the tables the rules rewrite.
#[derive(Clone, Copy, PartialEq)]
pub enum Sight {
    /// For a transaction that is committing.
    Latest,
    /// For one that goes on, and so must keep to its snapshot.
    Own,
}

/// Counts the rows of a statement towards the limit on steps.
pub fn count_rows(opened: &Opened, firing: &Firing, tables: &[Oid]) {
    let mut rules =
        opened.roster.invariants.iter().filter(|it| it.stage() == Some(Stage::Triggers));
    if !turn::is_at_work() && rules.any(|it| it.tables.iter().any(|table| tables.contains(table))) {
        let duty = duty(opened.graph.home.oid);
        match firing.count_rows() {
            Some(rows) => duty.changed_rows.update(|it| it + rows),
            None => duty.has_truncated.set(true),
        }
    }
}

/// Runs them until none has a match. Those that are `new` may have one anywhere. Returns the graph if
/// anything was rewritten.
pub fn run_triggers(home: &Home, sight: Sight, new: &[Name]) -> Result<Option<Rc<Graph>>> {
    let duty = duty(home.oid);
    let (log, is_rule) = (&duty[Stage::Triggers], |it: &Watch| it.stage() == Some(Stage::Triggers));
    let places = log.take_places();
    if places.is_empty() && new.is_empty() {
        return Ok(None);
    }
    let chosen = open_with(home, |_, it| Ok(is_rule(it)))?;
    if !places.is_empty() {
        require_working(home)?;
    }
    let Some((graph, mut rules)) = chosen else { return Ok(None) };
    rules.sort_by(|a, b| a.name.folded.cmp(&b.name.folded));
    let agendas = || {
        let agenda = |it: &Rc<Watch>| Agenda::new(it.clone(), places.start, new.contains(&it.name));
        Vec::from_iter(rules.iter().map(agenda))
    };
    let base = settings::max_trigger_steps();
    let run = || {
        let read = rules.iter().filter(|it| duty.has_truncated.get() || new.contains(&it.name));
        let rows = duty.changed_rows.get() + count_rows_read(&graph, read)?;
        Run::new(&graph, log, agendas(), base + STEPS_PER_ROW * rows)?.until_none_matches()
    };
    let steps = with_owners_code(&graph, || match sight {
        Sight::Latest => pg::in_latest_state(run),
        Sight::Own if pg::is_snapshot_current() => run(),
        Sight::Own => {
            let steps = run()?;
            pg::in_latest_state(|| require_no_match(&graph, log, agendas())).map(|()| steps)
        }
    })?;
    log.take_places();
    Ok((steps > 0).then_some(graph))
}

fn count_rows_read<'w>(graph: &Graph, rules: impl Iterator<Item = &'w Rc<Watch>>) -> Result<u64> {
    let mut rows = 0;
    for table in IndexSet::<Oid>::from_iter(rules.flat_map(|it| it.tables.clone())) {
        let ty = graph.metamodel().type_ids().find(|&ty| graph.storage.table(ty) == table);
        let count =
            ty.map(|ty| format!("SELECT count(*) FROM {}", graph.storage.mapping[ty].table));
        rows += count.map(|sql| pg::system::number(&sql)).transpose()?.flatten().unwrap_or(0);
    }
    Ok(rows.unsigned_abs())
}

/// An older snapshot may hide a match that this transaction's changes make with those of another.
fn require_no_match(graph: &Rc<Graph>, log: &Log, agendas: Vec<Agenda>) -> Result<()> {
    for agenda in agendas {
        if agenda.has_match(graph, log)? {
            return Err(pg::sharing::conflict("a concurrent change of what a trigger reads"));
        }
    }
    Ok(())
}

struct Run<'a> {
    graph: &'a Rc<Graph>,
    log: &'a Log,
    rewriter: Box<dyn Rewriter + 'a>,
    /// In the order in which the triggers run.
    agendas: Vec<Agenda>,
    trigger: Role,
    steps: u64,
    most_steps: u64,
    /// The step at which each rule last fired.
    fired: IndexMap<RuleId, u64>,
}

impl<'a> Run<'a> {
    fn new(
        graph: &'a Rc<Graph>,
        log: &'a Log,
        agendas: Vec<Agenda>,
        most_steps: u64,
    ) -> Result<Self> {
        let new_rewriter = NEW_REWRITER.with(|it| it.get().copied());
        let rewriter =
            new_rewriter.ok_or_else(|| Error::internal("triggers have no engine"))?(graph);
        let (trigger, fired) = (Role::Watch, IndexMap::new());
        Ok(Self { graph, log, rewriter, agendas, trigger, steps: 0, most_steps, fired })
    }

    /// Returns the number of steps.
    fn until_none_matches(mut self) -> Result<u64> {
        let program =
            |it: &Agenda| if let Role::Trigger(id) = it.watch.role { Some(id) } else { None };
        let programs = IndexSet::<ProgramId>::from_iter(self.agendas.iter().filter_map(program));
        let (model, mut progress) = (&self.graph.model, Progress::start("steps"));
        // Each ends without a match, so all have none once the others have had nothing to do since.
        let mut settled = 0;
        for &program in programs.iter().cycle() {
            let before = self.steps;
            self.trigger = Role::Trigger(program);
            if self.may_match()? {
                gt_run::run(model, program, &mut self, 0, &mut progress)?;
            }
            settled = if self.steps == before { settled + 1 } else { 1 };
            if settled == programs.len() {
                break;
            }
        }
        Ok(self.steps)
    }

    fn may_match(&mut self) -> Result<bool> {
        for agenda in self.agendas.iter_mut().filter(|it| it.watch.role == self.trigger) {
            if agenda.may_match(self.graph, self.log)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn too_many_steps(&self) -> Error {
        let recent = self.fired.iter().filter(|(_, step)| **step > self.steps / 2);
        let names =
            Vec::from_iter(recent.map(|(rule, _)| self.graph.model[*rule].name.to_string()));
        let message = format!(
            "triggers have not settled after {} steps, since these rules keep firing: {}",
            self.most_steps,
            names.join(", ")
        );
        Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message).with_hint(
            "Each rule must end its own match, and no two may undo each other. If the work is just long, raise gt.max_trigger_steps.",
        )
    }
}

impl Engine for Run<'_> {
    fn apply(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        _: Option<&mut Match>,
    ) -> Result<bool> {
        let is_it = |it: &&mut Agenda| it.watch.rule == rule && it.watch.role == self.trigger;
        let agenda = self.agendas.iter_mut().find(is_it);
        let agenda = agenda.ok_or_else(|| Error::internal("a trigger's rule has no agenda"))?;
        if !agenda.apply((self.graph, self.log), &mut *self.rewriter, &arguments.parameters)? {
            return Ok(false);
        }
        self.steps += 1;
        self.fired.insert(rule, self.steps);
        if self.steps > self.most_steps { Err(self.too_many_steps()) } else { Ok(true) }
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
