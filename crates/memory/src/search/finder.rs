//! Finds a call's first match: from the rule's agenda if it has one, else in the whole graph.

use std::cell::Cell;
use std::rc::Rc;

use gt_core::{Metamodel, Result, VarId};
use gt_plan::Advice;
use gt_run::Arguments;

use super::Search;
use super::calls::Callees;
use super::matcher::Matcher;
use super::ordered::Backlog;
use super::retry::{Retries, is_long};
use crate::Host;
use crate::budget::{Counter, MemoryLimit};
use crate::graph::{Graph, Handle};
use crate::plan::CompiledRule;

/// What the searches for one rule remember from call to call.
#[derive(Default)]
pub(crate) struct RuleState {
    matchers: Vec<Matcher>,
    pub(super) retries: Retries,
    /// All its matches have been asked for before.
    pub(super) has_had_round: bool,
    pub(super) callees: Callees,
    pub(super) backlog: Option<Box<Backlog>>,
}

impl RuleState {
    pub fn new(metamodel: &Rc<Metamodel>, rule: &CompiledRule) -> Self {
        Self { callees: Callees::new(metamodel, rule), ..Self::default() }
    }
}

pub(crate) struct Finder<'a> {
    pub rule: &'a CompiledRule,
    pub state: &'a mut RuleState,
    pub graph: &'a Graph,
    pub host: &'a mut dyn Host,
    pub counter: &'a mut Counter,
    pub limit: &'a MemoryLimit,
    pub arguments: &'a Arguments,
    pub bindings: &'a mut [Handle],
}

/// The position of a matcher that stands at a match, if there is a match.
type Found = Option<usize>;

impl Finder<'_> {
    /// Calls `visit` with a search that stands at a match, if there is one.
    #[inline(always)]
    pub fn with_first_match<T>(
        mut self,
        visit: impl FnOnce(&mut Search<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        let (rule, is_plain) = (self.rule, self.is_plain());
        // A copy goes to `find`, so that the plain way need not keep this one in memory.
        let matcher = if is_plain { Some(0) } else { self.reborrow().find()? };
        let Some(matcher) = matcher else { return Ok(None) };
        let Self {
            state: RuleState { matchers, retries, callees, .. },
            graph,
            host,
            counter,
            limit,
            arguments,
            bindings,
            ..
        } = self;
        let (matcher, parameters) = (&mut matchers[matcher], &arguments.parameters);
        if is_plain {
            matcher.review(rule, graph, counter.operations());
        }
        let (queries, machines, before) = (&rule.queries, &matcher.machines, counter.operations());
        let bindings = Cell::from_mut(bindings).as_slice_of_cells();
        let mut search = Search {
            graph,
            host,
            counter,
            limit,
            queries,
            machines,
            parameters,
            bindings,
            callees,
        };
        if is_plain {
            let has_match = search.has_match(rule.query)?;
            let work = search.counter.operations() - before;
            if is_long(has_match, work) {
                retries.note_search(rule, parameters, has_match, work, search.graph);
            }
            if !has_match {
                return Ok(None);
            }
        }
        search.remember(rule.query);
        visit(&mut search).map(Some)
    }

    #[inline(always)]
    fn reborrow(&mut self) -> Finder<'_> {
        let Self { rule, state, graph, host, counter, limit, arguments, bindings } = self;
        Finder { rule, state, graph, host: &mut **host, counter, limit, arguments, bindings }
    }

    /// Whether the call takes just a search of the whole graph by the first matcher, as most do.
    #[inline(always)]
    fn is_plain(&self) -> bool {
        self.arguments.binds_nothing()
            && !self.rule.is_ordered
            && self.state.retries.is_empty()
            && self.state.matchers.first().is_some_and(|it| it.given.is_empty())
    }

    #[inline(never)]
    fn find(mut self) -> Result<Found> {
        if let Some(order) = &self.rule.queries[self.rule.query].order {
            return self.find_first_in_order(order);
        }
        if let Some(retry) = self.active_retry()
            && let Some(found) = self.retry(retry)?
        {
            return Ok(found);
        }
        let Some(matcher) = self.start() else { return Ok(None) };
        let before = self.counter.operations();
        let has_match = self.has_match(matcher)?;
        if self.arguments.binds_nothing() {
            let (work, parameters) =
                (self.counter.operations() - before, &self.arguments.parameters);
            self.state.retries.note_search(self.rule, parameters, has_match, work, self.graph);
        }
        Ok(has_match.then_some(matcher))
    }

    /// The position of the retry whose agenda serves this call.
    pub(super) fn active_retry(&mut self) -> Option<usize> {
        self.arguments
            .binds_nothing()
            .then(|| self.state.retries.active(&self.arguments.parameters))
            .flatten()
    }

    /// `None` where the agenda does not settle it.
    fn retry(&mut self, retry: usize) -> Result<Option<Found>> {
        self.state.retries[retry].catch_up(self.graph);
        let (before, mut crossings) =
            (self.counter.operations(), self.state.retries[retry].allowance);
        loop {
            let (variable, element) =
                match self.state.retries[retry].advise(self.graph, &mut crossings)? {
                    Advice::Try(variable, element) => (variable, element),
                    Advice::NoMatch => return Ok(Some(None)),
                    Advice::Search => {
                        self.state.retries[retry].note_miss(self.counter.operations() - before);
                        return Ok(None);
                    }
                };
            let Some(matcher) = self.matcher_for([variable].into_iter()) else { return Ok(None) };
            self.bindings[variable.index()] = element;
            let has_match = self.graph.is_live(element) && self.has_match(matcher)?;
            self.state.retries[retry].note_seed(has_match, self.counter.operations() - before);
            if has_match {
                return Ok(Some(Some(matcher)));
            }
        }
    }

    /// Binds the partial match, and returns the position of a matcher for the rest. `None` where
    /// the partial match rules out a match, or lacks a required element.
    pub(super) fn start(&mut self) -> Option<usize> {
        let given = &self.arguments.variables;
        for (position, (variable, element)) in given.iter().enumerate() {
            if given[..position].iter().any(|(other, it)| other == variable && it != element) {
                return None;
            }
            *self.bindings.get_mut(variable.index())? = self.graph.find(element)?;
        }
        for (variable, value) in &self.arguments.values {
            self.state.callees.set_value(*variable, value.clone());
        }
        self.matcher_for(self.arguments.bound())
    }

    /// The position of an up-to-date matcher that starts from these variables. `None` if a required
    /// one is not among them.
    #[inline]
    pub(super) fn matcher_for(
        &mut self,
        given: impl Iterator<Item = VarId> + Clone,
    ) -> Option<usize> {
        let (given, matchers) = (|| given.clone(), &mut self.state.matchers);
        let known = matchers.iter().position(|it| it.given.iter().copied().eq(given()));
        let position = known.or_else(|| {
            self.rule.rule.required.iter().all(|&required| given().any(|it| it == required)).then(
                || {
                    matchers.push(Matcher::new(self.rule, given().collect(), self.graph));
                    matchers.len() - 1
                },
            )
        })?;
        matchers[position].review(self.rule, self.graph, self.counter.operations());
        Some(position)
    }

    fn has_match(&mut self, matcher: usize) -> Result<bool> {
        let query = self.rule.query;
        self.search(matcher).has_match(query)
    }

    #[inline(always)]
    pub(super) fn search(&mut self, matcher: usize) -> Search<'_> {
        let Self { rule, state, graph, host, counter, limit, arguments, bindings } = self;
        let (queries, machines) = (&rule.queries, &state.matchers[matcher].machines);
        let bindings = Cell::from_mut(&mut **bindings).as_slice_of_cells();
        Search {
            graph,
            host: &mut **host,
            counter,
            limit,
            queries,
            machines,
            parameters: &arguments.parameters,
            bindings,
            callees: &state.callees,
        }
    }
}
