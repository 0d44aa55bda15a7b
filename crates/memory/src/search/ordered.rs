//! Matches in their order: all of a query's, or the first of a rule's, again and again.

use gt_core::{Result, VarId};
use gt_plan::Agenda;
use gt_run::{Classes, Queue, Ranked, Value, row_limit};
use rustc_hash::FxHashSet;

use super::retry::follow;
use super::{Finder, Search};
use crate::graph::Handle;
use crate::plan::CompiledOrder;

/// The log of changes is kept for this many touches, and one more for every few elements.
const LEAST_SPAN: usize = 1024;
const ELEMENTS_PER_TOUCH: usize = 4;

/// The matches of an ordered rule, for one list of arguments and no partial match.
pub(super) struct Backlog {
    parameters: Vec<Value>,
    /// It has every match, and perhaps some that no longer hold.
    queue: Queue<Handle>,
    agenda: Agenda<Handle>,
    /// The number of the first touch that the queue lacks.
    unread: u64,
}

impl Search<'_> {
    /// The match at which the search stands.
    fn ranked(&mut self, query: usize, order: &CompiledOrder) -> Result<Ranked<Handle>> {
        let compiled = &self.queries[query];
        let mut values = Vec::with_capacity(order.terms.len() + compiled.value_variables.len());
        for term in &order.terms {
            values.push(self.operand(term)?);
        }
        values.extend(compiled.value_variables.iter().map(|&it| self.callees.value(it)));
        Ok(Ranked {
            values: values.into(),
            elements: compiled.variables.iter().map(|&it| self.bound(it)).collect(),
        })
    }

    /// Makes the search stand at the match.
    fn restore(&self, query: usize, found: &Ranked<Handle>) {
        let compiled = &self.queries[query];
        compiled
            .variables
            .iter()
            .zip(&found.elements)
            .for_each(|(it, &element)| self.bindings[it.index()].set(element));
        let values = compiled.value_variables.iter().rev().zip(found.values.iter().rev());
        values.for_each(|(&variable, value)| self.callees.set_value(variable, value.clone()));
    }

    fn queue(&mut self, query: usize, order: &CompiledOrder) -> Result<Queue<Handle>> {
        let (mut matches, mut bytes) = (Vec::new(), self.graph.bytes());
        self.for_each_unordered(query, |search| {
            let found = search.ranked(query, order)?;
            bytes += found.bytes();
            matches.push(found);
            search.limit.check(bytes)
        })?;
        Queue::new(matches, &order.directions, self.host)
    }

    fn limit_of(&mut self, order: &CompiledOrder) -> Result<usize> {
        order.limit.as_ref().map_or(Ok(usize::MAX), |limit| row_limit(&self.operand(limit)?))
    }

    /// Visits at most `most` matches, and no more than the query's limit.
    #[inline(never)]
    pub(super) fn for_each_in_order(
        &mut self,
        query: usize,
        (order, most): (&CompiledOrder, usize),
        visit: &mut dyn FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut left = self.limit_of(order)?.min(most);
        if left == 0 {
            return Ok(());
        }
        let (mut queue, mut seen) = (self.queue(query, order)?, FxHashSet::default());
        let (mut classes, mut numbers) = (Classes::default(), 0..);
        while left > 0
            && let Some(found) = queue.pop(self.host)?
        {
            let mut row = Vec::new();
            for (&ty, value) in order.distinct.iter().zip(&found.values[order.directions.len()..]) {
                row.push(match ty.has_one_spelling() || value.is_null() {
                    true => value.clone(),
                    false => Value::Int(
                        classes.number(ty, value, numbers.next().unwrap_or(0), self.host)?.into(),
                    ),
                });
            }
            if row.is_empty() || seen.insert(row) {
                left -= 1;
                self.restore(query, &found);
                visit(self)?;
            }
        }
        Ok(())
    }
}

impl Finder<'_> {
    /// The position of a matcher whose search stands at the first match.
    #[inline(never)]
    pub(super) fn find_first_in_order(&mut self, order: &CompiledOrder) -> Result<Option<usize>> {
        let (query, Some(matcher)) = (self.rule.query, self.start()) else { return Ok(None) };
        if !self.arguments.binds_nothing() || self.rule.is_volatile {
            let mut has_match = false;
            self.search(matcher).for_each_in_order(query, (order, 1), &mut |_| {
                has_match = true;
                Ok(())
            })?;
            return Ok(has_match.then_some(matcher));
        }
        if self.search(matcher).limit_of(order)? == 0 {
            return Ok(None);
        }
        let kept =
            self.state.backlog.take().filter(|it| it.parameters == self.arguments.parameters);
        let mut backlog = match kept.map(|it| self.catch_up(it, order)).transpose()?.flatten() {
            Some(backlog) => backlog,
            None => Box::new(Backlog {
                parameters: self.arguments.parameters.clone(),
                queue: self.search(matcher).queue(query, order)?,
                agenda: Agenda::new(self.rule.deltas(self.graph.metamodel()), true),
                unread: 0,
            }),
        };
        backlog.unread =
            self.graph.log_touches(LEAST_SPAN + self.graph.slot_count() / ELEMENTS_PER_TOUCH);
        let found = self.first_that_holds(&mut backlog.queue, order)?;
        self.state.backlog = Some(backlog);
        Ok(found)
    }

    /// Adds the matches that the changes may have brought about. `None` where those can be anywhere.
    fn catch_up(
        &mut self,
        mut backlog: Box<Backlog>,
        order: &CompiledOrder,
    ) -> Result<Option<Box<Backlog>>> {
        let (graph, query, Backlog { queue, agenda, unread, .. }) =
            (self.graph, self.rule.query, &mut *backlog);
        let is_traced = graph.touches_since(*unread).is_some_and(|touches| {
            touches.iter().all(|it| agenda.add(it, &[it.ty], |&it| !graph.is_live(it)))
        });
        let mut crossings = graph.slot_count() as u64;
        if !is_traced || queue.is_overgrown(graph.slot_count()) {
            return Ok(None);
        }
        let Some(seeds) =
            agenda.take_seeds(|from, hop| Ok(follow(graph, from, hop, &mut crossings)))?
        else {
            return Ok(None);
        };
        let variables = &self.rule.queries[query].variables;
        for (position, &(variable, element)) in
            seeds.iter().enumerate().filter(|(_, it)| graph.is_live(it.1))
        {
            let Some(matcher) = self.matcher_for([variable].into_iter()) else { return Ok(None) };
            self.bindings[variable.index()] = element;
            self.search(matcher).for_each_unordered(query, |search| {
                if !seeds.is_first(position, variables.iter().map(|&it| (it, search.bound(it)))) {
                    return Ok(());
                }
                queue.push(search.ranked(query, order)?, search.host)
            })?;
        }
        Ok(Some(backlog))
    }

    /// Drops the matches at the front that no longer hold, or not with the keys that they had.
    fn first_that_holds(
        &mut self,
        queue: &mut Queue<Handle>,
        order: &CompiledOrder,
    ) -> Result<Option<usize>> {
        let (query, graph) = (self.rule.query, self.graph);
        let compiled = &self.rule.queries[query];
        let all: &[VarId] = &[&compiled.variables[..], &compiled.value_variables].concat();
        let Some(matcher) = self.matcher_for(all.iter().copied()) else { return Ok(None) };
        let mut search = self.search(matcher);
        while let Some(first) = queue.first() {
            search.restore(query, first);
            if first.elements.iter().all(|&it| graph.is_live(it))
                && search.has_match(query)?
                && search.ranked(query, order)?.values == first.values
            {
                return Ok(Some(matcher));
            }
            queue.pop(search.host)?;
        }
        Ok(None)
    }
}
