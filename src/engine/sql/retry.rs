//! Spares a rule a slow search over and over: it is tried around what the run has changed since.
//!
//! Changes become *leads*, which are followed to *seeds*: a variable of the precondition, with an
//! element for it. After a search that failed, every match holds a seed, so the rule fails when they
//! run out. After one that succeeded, seeds are only the first places to look. Where they would take
//! longer than the search that they replace, that search is done.

use std::time::{Duration, Instant};

use gt_lang::Result;
use gt_lang::model::{Model, RuleId, TypeId, VarId};
use gt_plan::{Hop, TouchKind, Triggers};
use gt_run::{ChangeSet, Element, Value};
use indexmap::{IndexMap, IndexSet};

use super::prepared::Prepared;
use super::touches::touches;
use crate::graph::{Graph, Touch};
use crate::pg;

/// About what it takes to try one lead.
const TIME_PER_LEAD: Duration = Duration::from_micros(20);

/// A quicker search is simply done again.
const SLOW_FAILURE: Duration = Duration::from_micros(100);
const SLOW_SUCCESS: Duration = Duration::from_micros(400);

/// What a run knows of its rules' matches, for calls that bind no variable.
pub struct Retries<'a> {
    graph: &'a Graph,
    model: &'a Model,
    /// The rules that have had a slow search. Only a second starts a lookout, as most are never tried again.
    slow: IndexMap<RuleId, Option<Lookout>>,
}

struct Lookout {
    parameters: Vec<Value>,
    triggers: Triggers,
    /// Every match holds a seed.
    is_complete: bool,
    /// What the search took.
    allowance: Duration,
    /// The newest is last.
    leads: IndexSet<Lead>,
}

/// An element, and the way from it to those that the variable may stand for.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Lead {
    element: Element,
    hops: Vec<Hop>,
    goal: VarId,
}

pub enum Advice {
    Try(VarId, Element),
    NoMatch,
    Search,
}

impl<'a> Retries<'a> {
    pub fn new(graph: &'a Graph, model: &'a Model) -> Self {
        Self { graph, model, slow: IndexMap::new() }
    }

    pub fn forget(&mut self) {
        self.slow.values_mut().for_each(|lookout| *lookout = None);
    }

    /// What to do next in a call that began at `start`. A seed stays until it is dropped.
    pub fn advise(&mut self, rule: RuleId, parameters: &[Value], start: Instant) -> Result<Advice> {
        let lookout = self.slow.get_mut(&rule).and_then(Option::as_mut);
        let Some(lookout) = lookout.filter(|lookout| lookout.parameters == parameters) else {
            return Ok(Advice::Search);
        };
        while let Some(lead) = lookout.leads.last().cloned() {
            if start.elapsed() > lookout.allowance || lookout.is_overgrown() {
                return Ok(Advice::Search);
            }
            let Some((hop, rest)) = lead.hops.split_first() else {
                return Ok(Advice::Try(lead.goal, lead.element));
            };
            lookout.leads.pop();
            let onward = |element| Lead { element, hops: rest.to_vec(), goal: lead.goal };
            lookout.leads.extend(self.graph.hop(&[lead.element], hop)?.into_iter().map(onward));
        }
        Ok(if lookout.is_complete { Advice::NoMatch } else { Advice::Search })
    }

    pub fn drop_seed(&mut self, rule: RuleId) {
        if let Some(Some(lookout)) = self.slow.get_mut(&rule) {
            lookout.leads.pop();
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
            self.slow.entry(rule).and_modify(|lookout| *lookout = None);
            return Ok(());
        }
        let is_on_lookout =
            self.slow.contains_key(&rule) && self.reads_only_the_graph(rule, search)?;
        let lookout = is_on_lookout.then(|| Lookout {
            parameters: parameters.to_vec(),
            triggers: Triggers::new(&self.model.metamodel, &self.model[rule]),
            is_complete: !has_match,
            allowance,
            leads: IndexSet::new(),
        });
        self.slow.insert(rule, lookout);
        Ok(())
    }

    /// Whether its matches change only through what gt itself writes to their tables.
    fn reads_only_the_graph(&self, rule: RuleId, search: &Prepared) -> Result<bool> {
        let (metamodel, facts) = (&self.model.metamodel, self.graph.table_facts.get(self.graph)?);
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
        if self.lookouts().next().is_some() && query.calls_users_code() {
            self.forget();
        }
    }

    /// To be called before the change is stored.
    pub fn note_change(&mut self, changes: &ChangeSet) -> Result<()> {
        if self.lookouts().next().is_none() {
            return Ok(());
        }
        let is_loss_wanted = |ty: TypeId| {
            let exact = &self.model.metamodel[ty].descendants;
            let matters =
                |lookout: &Lookout, ty| lookout.triggers.routes(ty, TouchKind::Went).count() > 0;
            self.lookouts().any(|lookout| exact.iter().any(|&ty| matters(lookout, ty)))
        };
        let touches = touches(self.graph, changes, &is_loss_wanted)?;
        for lookout in self.slow.values_mut() {
            lookout.take_if(|lookout| {
                touches.as_ref().and_then(|touches| lookout.add(self.graph, touches)).is_none()
            });
        }
        Ok(())
    }

    fn lookouts(&self) -> impl Iterator<Item = &Lookout> {
        self.slow.values().flatten()
    }
}

impl Lookout {
    fn is_overgrown(&self) -> bool {
        self.leads.len() as u128 * TIME_PER_LEAD.as_nanos() > self.allowance.as_nanos()
    }

    /// `None` if the touches can bring about a match anywhere, or are too many.
    fn add(&mut self, graph: &Graph, touches: &[Touch]) -> Option<()> {
        for touch @ Touch { kind, ty, .. } in touches {
            let exact = &graph.metamodel()[*ty].descendants;
            for route in exact.iter().flat_map(|&exact| self.triggers.routes(exact, *kind)) {
                let (goal, hops) = route.map(|route| (route.goal, route.hops.as_slice()))?;
                let (elements, hops) = graph.set_out(touch, hops);
                for element in elements {
                    let lead = Lead { element, hops: hops.to_vec(), goal };
                    self.leads.insert(lead);
                }
            }
            if self.is_overgrown() {
                return None;
            }
        }
        Some(())
    }
}
