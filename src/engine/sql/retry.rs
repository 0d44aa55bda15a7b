//! Spares a rule a slow search over and over: it is tried around what the run has changed since.
//!
//! The rule gets an [`Agenda`], and this file decides when that pays. After a search that failed, the
//! rule fails when the agenda runs out. After one that succeeded, the agenda only says where to look
//! first. Where it would take longer than the search that it replaces, that search is done.

use std::time::{Duration, Instant};

use gt_core::{Metamodel, Model, Result, RuleId, TypeId, VarId};
use gt_plan::{Advice, Agenda, Deltas, Hop, Seeds, Touch, TouchKind};
use gt_run::{ChangeSet, Element, Value};
use gt_store::NewKeys;
use indexmap::IndexMap;

use super::touches::touches;
use super::tracing::Tracing;
use crate::graph::Graph;
use crate::pg;
use crate::query::{Estimates, Prepared, hop};

/// About what it takes to try one lead.
const TIME_PER_LEAD: Duration = Duration::from_micros(20);

/// About how many leads a rewritten match leaves.
const LEADS_PER_MATCH: u32 = 4;

/// A quicker search is simply done again.
const SLOW_FAILURE: Duration = Duration::from_micros(100);
const SLOW_SUCCESS: Duration = Duration::from_micros(400);

/// What a run knows of its rules' matches, for calls that bind no variable.
pub struct Retries<'a> {
    graph: &'a Graph,
    model: &'a Model,
    /// The rules that have had a slow search. Only a second starts an agenda, as most are never tried again.
    slow: IndexMap<RuleId, Option<Retry>>,
    anchors: IndexMap<RuleId, Option<VarId>>,
    tracing: Tracing<'a>,
}

struct Retry {
    parameters: Vec<Value>,
    agenda: Agenda<Element>,
    /// What the search took.
    allowance: Duration,
    /// As they stood when it began, if it read adopted tables.
    ended_transactions: Option<u64>,
}

impl<'a> Retries<'a> {
    pub fn new(graph: &'a Graph, model: &'a Model) -> Self {
        Self {
            graph,
            model,
            slow: IndexMap::new(),
            anchors: IndexMap::new(),
            tracing: Tracing::new(graph),
        }
    }

    pub fn forget(&mut self) {
        self.slow.values_mut().for_each(|retry| *retry = None);
    }

    /// What to do next in a call that began at `start`. A seed stays until it is dropped.
    pub fn advise(
        &mut self,
        rule: RuleId,
        parameters: &[Value],
        start: Instant,
    ) -> Result<Advice<Element>> {
        let retry = self.slow.get_mut(&rule).and_then(Option::as_mut);
        let Some(retry) = retry.filter(|retry| retry.parameters == parameters) else {
            return Ok(Advice::Search);
        };
        let (allowance, is_overgrown) = (retry.allowance, retry.is_overgrown());
        let is_too_slow = || is_overgrown || start.elapsed() > allowance;
        let follow = |element, step: &Hop| {
            (!is_too_slow()).then(|| hop(self.graph, &[element], step)).transpose()
        };
        Ok(match retry.agenda.advise(follow)? {
            Advice::Try(..) if is_too_slow() || retry.is_overgrown() => Advice::Search,
            advice => advice,
        })
    }

    pub fn drop_seed(&mut self, rule: RuleId) {
        if let Some(Some(retry)) = self.slow.get_mut(&rule) {
            retry.agenda.drop_seed();
        }
    }

    /// Starts afresh from a search of the whole graph.
    pub fn note_search(
        &mut self,
        rule: RuleId,
        parameters: &[Value],
        search: &Prepared,
        has_match: bool,
    ) -> Result<()> {
        let slow = if has_match { SLOW_SUCCESS } else { SLOW_FAILURE };
        self.restart(rule, parameters, search, slow, !has_match)
    }

    /// The variable by which the matches of a round are noted. `None` until the rule has been slow.
    pub fn anchor(&mut self, rule: RuleId) -> Option<VarId> {
        let choose = || Deltas::anchor(&self.model[rule], &Estimates::new(self.graph));
        self.slow.get(&rule).and_then(|_| *self.anchors.entry(rule).or_insert_with(choose))
    }

    /// Starts afresh from a search of the whole graph for all matches.
    pub fn note_round(
        &mut self,
        rule: RuleId,
        parameters: &[Value],
        search: &Prepared,
        anchors: Option<(VarId, Vec<Element>)>,
    ) -> Result<()> {
        let Some(count) = anchors.as_ref().map(|(_, it)| it.len() as u32) else {
            self.slow.insert(rule, None);
            return Ok(());
        };
        self.restart(
            rule,
            parameters,
            search,
            SLOW_FAILURE + TIME_PER_LEAD * LEADS_PER_MATCH * count,
            true,
        )?;
        self.note_seeded_round(rule, anchors, Duration::ZERO);
        Ok(())
    }

    /// `None` where the whole graph must be searched.
    pub fn take_seeds(
        &mut self,
        rule: RuleId,
        parameters: &[Value],
    ) -> Result<Option<Seeds<Element>>> {
        let Some(slot) = self.slow.get_mut(&rule) else { return Ok(None) };
        let Some(mut retry) = slot.take().filter(|it| it.parameters == parameters) else {
            return Ok(None);
        };
        let (start, allowance) = (Instant::now(), retry.allowance);
        let follow = |element, step: &Hop| {
            (start.elapsed() <= allowance).then(|| hop(self.graph, &[element], step)).transpose()
        };
        let seeds = retry.agenda.take_seeds(follow)?;
        let seeds = seeds.filter(|it| TIME_PER_LEAD * it.iter().len() as u32 <= allowance);
        *slot = seeds.is_some().then_some(retry);
        Ok(seeds)
    }

    /// Puts a round's matches back on the agenda, unless the round has shown that it does not pay.
    pub fn note_seeded_round(
        &mut self,
        rule: RuleId,
        anchors: Option<(VarId, Vec<Element>)>,
        time: Duration,
    ) {
        let Some(slot) = self.slow.get_mut(&rule) else { return };
        *slot = slot.take().zip(anchors).filter(|(it, _)| time <= it.allowance).map(
            |(mut retry, (variable, anchors))| {
                anchors.into_iter().for_each(|element| retry.agenda.note_match(variable, element));
                retry
            },
        );
    }

    /// A search that was quicker than `slow` gets no agenda.
    fn restart(
        &mut self,
        rule: RuleId,
        parameters: &[Value],
        search: &Prepared,
        slow: Duration,
        is_complete: bool,
    ) -> Result<()> {
        let allowance = search.last_time().unwrap_or_default();
        if allowance < slow {
            self.slow.entry(rule).and_modify(|retry| *retry = None);
            return Ok(());
        }
        if self.slow.insert(rule, None).is_some() {
            self.follow(rule, parameters, search, (allowance, is_complete))?;
        }
        Ok(())
    }

    /// Starts an agenda after a search that took `allowance`, if the rule can have one.
    pub fn follow(
        &mut self,
        id: RuleId,
        parameters: &[Value],
        search: &Prepared,
        (allowance, is_complete): (Duration, bool),
    ) -> Result<()> {
        let (metamodel, rule) = (&*self.model.metamodel, &self.model[id]);
        if !search.is_repeatable() || !self.can_follow(id)? {
            return Ok(());
        }
        let mut types =
            rule.with_callees().flat_map(|it| &it.variables).flat_map(|variable| &variable.types);
        let is_adopted = types.any(|&ty| metamodel[ty].storage.is_adopted());
        let retry = Retry {
            parameters: parameters.to_vec(),
            agenda: Agenda::new(Deltas::of_gains(metamodel, rule).into(), is_complete),
            allowance,
            ended_transactions: is_adopted.then(|| search.ended_transactions()),
        };
        self.slow.insert(id, Some(retry));
        Ok(())
    }

    pub fn can_follow(&self, rule: RuleId) -> Result<bool> {
        self.model[rule]
            .with_callees()
            .try_fold(true, |can, it| Ok(can && self.tracing.can_follow(it)?))
    }

    /// Whether its agenda can be trusted to say that a rule has no match. Applications write to
    /// adopted tables all the time, and a loop should not end while they have left it a match.
    pub fn knows_all(&self, rule: RuleId) -> bool {
        let ended = self.slow.get(&rule).and_then(|retry| retry.as_ref()?.ended_transactions);
        ended.is_none_or(|ended| ended == pg::ended_transactions())
    }

    /// To be called for each query that is run: a user's function in it may have written.
    pub fn note_query(&mut self, query: &Prepared) {
        if self.retries().next().is_some() && query.calls_users_code() {
            self.forget();
        }
    }

    /// To be called before the change is stored. The result goes to `note_touches` afterwards.
    pub fn foresee(&mut self, changes: &ChangeSet) -> Result<Vec<Touch<Element>>> {
        if self.retries().next().is_none() || !self.tracing.can_trace(changes)? {
            self.forget();
            return Ok(Vec::new());
        }
        let is_loss_wanted = |ty: TypeId| {
            let exact = &self.model.metamodel[ty].descendants;
            let matters =
                |retry: &Retry, ty| retry.agenda.deltas.starts(ty, TouchKind::Went).count() > 0;
            self.retries().any(|retry| exact.iter().any(|&ty| matters(retry, ty)))
        };
        touches(self.graph, changes, &is_loss_wanted)
    }

    pub fn note_touches(&mut self, mut touches: Vec<Touch<Element>>, keys: &NewKeys) {
        for touch in &mut touches {
            let elements = touch.ends.iter_mut().flatten().chain([&mut touch.element]);
            elements.for_each(|it| it.key = keys.resolve(&it.key).clone());
        }
        for retry in self.slow.values_mut() {
            retry.take_if(|retry| !retry.add(self.graph.metamodel(), &touches));
        }
    }

    fn retries(&self) -> impl Iterator<Item = &Retry> {
        self.slow.values().flatten()
    }
}

impl Retry {
    fn is_overgrown(&self) -> bool {
        self.agenda.size() as u128 * TIME_PER_LEAD.as_nanos() > self.allowance.as_nanos()
    }

    /// Returns false if the touches can bring about a match anywhere, or are too many.
    fn add(&mut self, metamodel: &Metamodel, touches: &[Touch<Element>]) -> bool {
        touches.iter().all(|it| {
            self.agenda.add(it, &metamodel[it.ty].descendants, |_| false) && !self.is_overgrown()
        })
    }
}
