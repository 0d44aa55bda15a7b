//! Finds a call's first match: from the rule's agenda if it has one, else in the whole graph.

use gt_core::{Result, VarId};
use gt_plan::Advice;
use gt_run::Arguments;

use super::Search;
use super::matcher::Matcher;
use super::retry::Retry;
use crate::Host;
use crate::budget::{Counter, MemoryLimit};
use crate::graph::{Graph, Handle};
use crate::plan::CompiledRule;

/// What the searches for one rule remember from call to call.
#[derive(Default)]
pub(crate) struct RuleState {
    matchers: Vec<Matcher>,
    pub(super) retries: Vec<Retry>,
    /// All its matches have been asked for before.
    pub(super) has_had_round: bool,
}

pub(crate) struct Finder<'a> {
    pub rule: &'a CompiledRule,
    pub state: &'a mut RuleState,
    pub graph: &'a mut Graph,
    pub host: &'a mut dyn Host,
    pub counter: &'a mut Counter,
    pub limit: &'a MemoryLimit,
    pub arguments: &'a Arguments,
    pub bindings: &'a mut [Handle],
}

/// The position of a matcher that stands at a match, if there is a match.
type Found = Option<usize>;

impl<'a> Finder<'a> {
    /// A search that stands at a match.
    #[inline(always)]
    pub fn first_match(mut self) -> Result<Option<Search<'a>>> {
        let query = self.rule.query;
        Ok(self.find()?.map(|matcher| self.into_search(matcher)).inspect(|it| it.remember(query)))
    }

    #[inline(always)]
    fn find(&mut self) -> Result<Found> {
        let retry = self.select_retry();
        if let Some(on) = retry.filter(|&it| self.state.retries[it].is_on())
            && let Some(found) = self.retry(on)?
        {
            return Ok(found);
        }
        let Some(matcher) = self.start() else { return Ok(None) };
        let before = self.counter.operations();
        let has_match = self.has_match(matcher)?;
        if let Some(retry) = retry {
            let work = self.counter.operations() - before;
            self.state.retries[retry].note_search(self.rule, has_match, work, self.graph);
        }
        Ok(has_match.then_some(matcher))
    }

    /// `None` for a call that cannot have an agenda.
    #[inline(always)]
    pub(super) fn select_retry(&mut self) -> Option<usize> {
        let (Arguments { variables, parameters }, now) =
            (self.arguments, self.counter.operations());
        let may_retry = variables.is_empty() && !self.rule.is_volatile;
        may_retry.then(|| Retry::select(&mut self.state.retries, parameters, now))
    }

    /// `None` where the agenda does not settle it.
    #[inline(never)]
    fn retry(&mut self, retry: usize) -> Result<Option<Found>> {
        self.state.retries[retry].catch_up(self.graph);
        let (before, mut crossings) =
            (self.counter.operations(), self.state.retries[retry].allowance);
        loop {
            let (variable, element) =
                match self.state.retries[retry].advise(self.graph, &mut crossings)? {
                    Advice::Try(variable, element) => (variable, element),
                    Advice::NoMatch => return Ok(Some(None)),
                    Advice::Search => return Ok(None),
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
    #[inline(always)]
    pub(super) fn start(&mut self) -> Option<usize> {
        if let ([], [matcher, ..]) = (&self.arguments.variables[..], &mut self.state.matchers[..])
            && matcher.given.is_empty()
        {
            matcher.review(self.rule, self.graph);
            return Some(0);
        }
        self.start_from_given()
    }

    #[inline(never)]
    fn start_from_given(&mut self) -> Option<usize> {
        let given = &self.arguments.variables;
        for (position, (variable, element)) in given.iter().enumerate() {
            if given[..position].iter().any(|(other, it)| other == variable && it != element) {
                return None;
            }
            *self.bindings.get_mut(variable.index())? = self.graph.find(element)?;
        }
        self.matcher_for(given.iter().map(|(variable, _)| *variable))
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
        matchers[position].review(self.rule, self.graph);
        Some(position)
    }

    #[inline(always)]
    fn into_search(self, matcher: usize) -> Search<'a> {
        let Self { rule, state, graph, host, counter, limit, arguments, bindings } = self;
        let (queries, machines) = (&rule.queries, &state.matchers[matcher].machines);
        let parameters = &arguments.parameters;
        Search { graph, host, counter, limit, queries, machines, parameters, bindings }
    }

    #[inline(always)]
    fn has_match(&mut self, matcher: usize) -> Result<bool> {
        let query = self.rule.query;
        self.search(matcher).has_match(query)
    }

    #[inline(always)]
    pub(super) fn search(&mut self, matcher: usize) -> Search<'_> {
        let Self { rule, state, graph, host, counter, limit, arguments, bindings } = self;
        let finder =
            Finder { rule, state, graph, host: &mut **host, counter, limit, arguments, bindings };
        finder.into_search(matcher)
    }
}
