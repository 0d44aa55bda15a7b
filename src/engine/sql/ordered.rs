//! A loop over an ordered rule: its matches wait in a queue, so that no step sorts them again.

use std::time::{Duration, Instant};

use gt_core::{Atom, Model, Output, Result, Rule, RuleId, VarId};
use gt_run::{Arguments, Direction, Element, Queue, Ranked};
use gt_sql::Purpose;

use super::SqlEngine;
use crate::graph::Graph;
use crate::query::{Calculator, Prepared, Queries, Question, read_element};

/// While a step takes less, the query that sorts is simply run again.
const SLOW_STEP: Duration = Duration::from_micros(400);

/// About as many steps as a queue must serve to pay for the search that fills it.
const STEPS_TO_PAY: u32 = 4;

pub struct Backlog<'a> {
    /// The slow steps that must pass before the next queue, and how many did before the last.
    delay: u32,
    last_delay: u32,
    ranking: Option<Ranking<'a>>,
    /// It has every match, and perhaps some that no longer hold.
    queue: Option<Queue<Element>>,
    /// The steps that it has served.
    steps: u32,
}

/// The rule without its order, as a pattern that returns the sort keys.
struct Ranking<'a> {
    graph: &'a Graph,
    /// The pattern is its last rule.
    model: Model,
    queries: Queries,
    calculator: Calculator<&'a Graph, &'a Model>,
    variables: Vec<VarId>,
    value_variables: Vec<VarId>,
}

impl<'a> Ranking<'a> {
    fn new(graph: &'a Graph, model: &'a Model, rule: &Rule) -> Self {
        let keys = rule
            .query
            .order()
            .iter()
            .flat_map(|order| &order.keys)
            .map(|key| &key.value)
            .collect::<Vec<_>>();
        let query = rule.query.filtered(|atom| !matches!(atom, Atom::Order(_)));
        let mut extended = model.clone();
        extended.rules.push(rule.asking(query, Output::numbered(keys.into_iter())).into());
        Self {
            graph,
            model: extended,
            queries: Queries::default(),
            calculator: Calculator::new(graph, model),
            variables: rule.query.variables().collect(),
            value_variables: rule.match_values().collect(),
        }
    }

    fn prepare(&self, arguments: &Arguments) -> Result<std::rc::Rc<Prepared>> {
        let id = RuleId(self.model.rules.len() as u32 - 1);
        self.queries.get(
            self.graph,
            &self.model,
            Question::new(id, arguments, Purpose::Match, false),
        )
    }

    fn matches(&self, search: &Prepared, arguments: &Arguments) -> Result<Vec<Ranked<Element>>> {
        let (query, mut matches) = (&search.query, Vec::new());
        search.run(arguments, &mut |row| {
            let keys = query.outputs.iter().map(|columns| &row[columns.start]);
            matches.push(Ranked {
                values: keys.chain(&row[query.values.clone()]).cloned().collect(),
                elements: query.levels[0]
                    .keys
                    .iter()
                    .map(|(_, columns)| read_element(columns, row))
                    .collect(),
            });
            Ok(())
        })?;
        Ok(matches)
    }

    fn matches_with(&self, arguments: &Arguments) -> Result<Vec<Ranked<Element>>> {
        self.matches(&*self.prepare(arguments)?, arguments)
    }

    /// `search` has found the matches.
    fn queue(
        &mut self,
        rule: &Rule,
        search: &Prepared,
        matches: Vec<Ranked<Element>>,
    ) -> Result<Queue<Element>> {
        let keys = rule.query.order().into_iter().flat_map(|order| &order.keys);
        let types = search.query.outputs.iter().map(|at| search.result_types[at.start]);
        let directions =
            keys.zip(types).map(|(key, ty)| Direction::new(key, self.calculator.describe(ty)));
        Queue::new(matches, &Vec::from_iter(directions), &mut self.calculator)
    }

    /// The arguments that bind all of a match.
    fn binding(&self, arguments: &Arguments, found: &Ranked<Element>) -> Arguments {
        let values = &found.values[found.values.len() - self.value_variables.len()..];
        Arguments {
            parameters: arguments.parameters.clone(),
            variables: self.variables.iter().copied().zip(found.elements.iter().cloned()).collect(),
            values: self.value_variables.iter().copied().zip(values.iter().cloned()).collect(),
        }
    }
}

impl<'a> SqlEngine<'a> {
    /// For a call that binds no variable.
    pub(super) fn first_in_order(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        mut attempt: impl FnMut(&mut Self, &Arguments) -> Result<bool>,
    ) -> Result<bool> {
        let mut backlog = self.backlogs.remove(&rule).unwrap_or_else(Backlog::new);
        if let Some(first) = self.first_in_queue(rule, arguments, &mut backlog)?
            && attempt(self, &first)?
        {
            backlog.steps += 1;
            self.backlogs.insert(rule, backlog);
            return Ok(true);
        }
        backlog.give_up_queue();
        let start = Instant::now();
        let has_match = attempt(self, arguments)?;
        backlog.delay = backlog.delay.saturating_sub(u32::from(start.elapsed() > SLOW_STEP));
        self.backlogs.insert(rule, backlog);
        Ok(has_match)
    }

    /// The first of the matches that agree with one of these, which all bind the same variables.
    pub(super) fn first_among(
        &mut self,
        id: RuleId,
        among: &[Arguments],
    ) -> Result<Option<Arguments>> {
        let (Some(any), rule) = (among.first(), &self.model[id]) else { return Ok(None) };
        if among.len() == 1 {
            return Ok(Some(any.clone()));
        }
        let backlog = self.backlogs.entry(id).or_insert_with(Backlog::new);
        let ranking =
            backlog.ranking.get_or_insert_with(|| Ranking::new(self.graph, self.model, rule));
        let (search, mut matches) = (ranking.prepare(any)?, Vec::new());
        for arguments in among {
            matches.extend(ranking.matches(&search, arguments)?);
        }
        Ok(ranking.queue(rule, &search, matches)?.first().map(|first| ranking.binding(any, first)))
    }

    /// `None` where there is no queue, or it has run out. Only a search can then tell that the loop is over.
    fn first_in_queue(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        backlog: &mut Backlog<'a>,
    ) -> Result<Option<Arguments>> {
        if backlog.queue.is_some() && !self.catch_up(rule, arguments, backlog)? {
            backlog.give_up_queue();
        }
        if backlog.queue.is_none() && backlog.delay == 0 {
            self.fill_queue(rule, arguments, backlog)?;
        }
        let (Some(queue), Some(ranking)) = (&mut backlog.queue, &mut backlog.ranking) else {
            return Ok(None);
        };
        while let Some(first) = queue.first() {
            let binding = ranking.binding(arguments, first);
            if ranking.matches_with(&binding)?.iter().any(|it| it.values == first.values) {
                return Ok(Some(binding));
            }
            queue.pop(&mut ranking.calculator)?;
        }
        Ok(None)
    }

    fn fill_queue(
        &mut self,
        id: RuleId,
        arguments: &Arguments,
        backlog: &mut Backlog<'a>,
    ) -> Result<()> {
        let rule = &self.model[id];
        let ranking =
            backlog.ranking.get_or_insert_with(|| Ranking::new(self.graph, self.model, rule));
        let search = ranking.prepare(arguments)?;
        if !search.is_repeatable() || !self.retries.can_follow(id)? {
            backlog.delay = u32::MAX;
            return Ok(());
        }
        let start = Instant::now();
        let matches = ranking.matches(&search, arguments)?;
        self.retries.follow(
            id,
            &arguments.parameters,
            &search,
            (start.elapsed().max(SLOW_STEP), true),
        )?;
        (backlog.queue, backlog.steps) = (Some(ranking.queue(rule, &search, matches)?), 0);
        Ok(())
    }

    /// Adds the matches that the run's changes may have brought about. False where those can be anywhere.
    fn catch_up(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        backlog: &mut Backlog,
    ) -> Result<bool> {
        let (Some(queue), Some(ranking)) = (&mut backlog.queue, &mut backlog.ranking) else {
            return Ok(false);
        };
        let Some(seeds) = self.retries.take_seeds(rule, &arguments.parameters)? else {
            return Ok(false);
        };
        for (position, seed) in seeds.iter().enumerate() {
            let around = Arguments::new(arguments.parameters.clone(), vec![seed.clone()]);
            for found in ranking.matches_with(&around)? {
                if seeds.is_first(
                    position,
                    ranking.variables.iter().copied().zip(found.elements.iter().cloned()),
                ) {
                    queue.push(found, &mut ranking.calculator)?;
                }
            }
        }
        Ok(!queue.is_overgrown(backlog.steps as usize))
    }
}

impl Backlog<'_> {
    /// The first step is mostly planning, and most rules have no second.
    fn new() -> Self {
        Self { delay: 2, last_delay: 1, ranking: None, queue: None, steps: 0 }
    }

    /// After each queue that has not paid, twice as many steps do without one.
    fn give_up_queue(&mut self) {
        if self.queue.take().is_some() {
            let has_paid = self.steps >= STEPS_TO_PAY;
            self.last_delay = if has_paid { 1 } else { self.last_delay.saturating_mul(2) };
            self.delay = self.last_delay;
        }
    }
}
