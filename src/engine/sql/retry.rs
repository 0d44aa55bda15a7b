//! Spares a rule a slow search over and over: it is tried around what the run has changed since.
//!
//! The rule gets an [`Agenda`], and this file decides when that pays. After a search that failed, the
//! rule fails when the agenda runs out. After one that succeeded, the agenda only says where to look
//! first. Where it would take longer than the search that it replaces, that search is done.

use std::time::{Duration, Instant};

use gt_core::{Metamodel, Model, Result, RuleId, TypeId};
use gt_plan::{Advice, Agenda, Deltas, Hop, Sense, Touch, TouchKind};
use gt_run::{ChangeSet, Element, Value};
use indexmap::IndexMap;

use super::touches::touches;
use crate::graph::Graph;
use crate::pg;
use crate::query::{Prepared, hop};

/// About what it takes to try one lead.
const TIME_PER_LEAD: Duration = Duration::from_micros(20);

/// A quicker search is simply done again.
const SLOW_FAILURE: Duration = Duration::from_micros(100);
const SLOW_SUCCESS: Duration = Duration::from_micros(400);

/// What a run knows of its rules' matches, for calls that bind no variable.
pub struct Retries<'a> {
    graph: &'a Graph,
    model: &'a Model,
    /// The rules that have had a slow search. Only a second starts an agenda, as most are never tried again.
    slow: IndexMap<RuleId, Option<Retry>>,
}

struct Retry {
    parameters: Vec<Value>,
    agenda: Agenda<Element>,
    /// What the search took.
    allowance: Duration,
}

impl<'a> Retries<'a> {
    pub fn new(graph: &'a Graph, model: &'a Model) -> Self {
        Self { graph, model, slow: IndexMap::new() }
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
        let allowance = search.last_time().unwrap_or_default();
        if allowance < if has_match { SLOW_SUCCESS } else { SLOW_FAILURE } {
            self.slow.entry(rule).and_modify(|retry| *retry = None);
            return Ok(());
        }
        let is_followed =
            self.slow.contains_key(&rule) && self.reads_only_the_graph(rule, search)?;
        let retry = is_followed.then(|| {
            let deltas =
                Deltas::new(&self.model.metamodel, &self.model[rule], Sense::Gain, &|_| true);
            Retry {
                parameters: parameters.to_vec(),
                agenda: Agenda::new(deltas.into(), !has_match),
                allowance,
            }
        });
        self.slow.insert(rule, retry);
        Ok(())
    }

    /// Whether its matches change only through what gt itself writes to their tables.
    fn reads_only_the_graph(&self, rule: RuleId, search: &Prepared) -> Result<bool> {
        let (metamodel, facts) = (&self.model.metamodel, self.graph.table_facts()?);
        let is_plain = |&ty: &TypeId| {
            facts[ty.index()].is_plain
                && !metamodel[ty].storage.is_adopted()
                && !pg::is_row_security_active(self.graph.storage.table(ty))
        };
        let types = self.model[rule].variables.iter().flat_map(|variable| &variable.types);
        let exact = types.flat_map(|&ty| &metamodel[ty].descendants);
        Ok(search.is_repeatable() && exact.flat_map(|&ty| &metamodel[ty].ancestors).all(is_plain))
    }

    /// To be called for each query that is run: a user's function in it may have written.
    pub fn note_query(&mut self, query: &Prepared) {
        if self.retries().next().is_some() && query.calls_users_code() {
            self.forget();
        }
    }

    /// To be called before the change is stored.
    pub fn note_change(&mut self, changes: &ChangeSet) -> Result<()> {
        if self.retries().next().is_none() {
            return Ok(());
        }
        let is_loss_wanted = |ty: TypeId| {
            let exact = &self.model.metamodel[ty].descendants;
            let matters =
                |retry: &Retry, ty| retry.agenda.deltas.starts(ty, TouchKind::Went).count() > 0;
            self.retries().any(|retry| exact.iter().any(|&ty| matters(retry, ty)))
        };
        let touches = touches(self.graph, changes, &is_loss_wanted)?;
        for retry in self.slow.values_mut() {
            retry.take_if(|retry| {
                !touches.as_ref().is_some_and(|it| retry.add(self.graph.metamodel(), it))
            });
        }
        Ok(())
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
