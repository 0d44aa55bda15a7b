//! Kept match queries, which resume where they last matched and are planned again as tables change.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use gt_core::{Atom, Error, Expr, Model, Result, Rule, RuleId, SqlState, VarId};
use gt_plan::Statistics;
use gt_run::{Arguments, OnRow, Value};
use gt_sql::{Input, MatchQuery, Order, Purpose, Request};
use rustc_hash::FxHashMap;

use super::callees::Reach;
use super::guards::{Guard, RowLocks, guards};
use super::rows::{level_of, read_element};
use super::solving::Setting;
use super::spool::Spool;
use crate::graph::Graph;
use crate::pg::settings::{self, PlannerChoice};
use crate::pg::{self, Mentions, Planning, SqlType, Statement};
use crate::query::{Estimates, callees, inputs, signature};

/// A query is planned again once it has run this many times as long as planning took. The factor
/// doubles for as long as the plan comes out the same.
const FIRST_PATIENCE: u32 = 16;
const MOST_PATIENCE: u32 = 512;

const LONGEST_PLANNING: Duration = Duration::from_millis(100);

/// PostgreSQL's own search for a join order gets slow and haphazard on more edges than this.
const MOST_EDGES_FOR_POSTGRES: usize = 16;

/// How often matches may change under the locks being taken, before gt gives up.
const MOST_LOCKING_ROUNDS: usize = 100;

/// Never reaches a user.
pub const OUT_OF_TIME: SqlState = SqlState("GT001");

pub fn is_large(rule: &Rule) -> bool {
    rule.query.edges().count() > MOST_EDGES_FOR_POSTGRES
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Question {
    rule: RuleId,
    bound: Vec<VarId>,
    purpose: Purpose,
    first_only: bool,
    planner: PlannerChoice,
}

impl Question {
    pub fn new(rule: RuleId, arguments: &Arguments, purpose: Purpose, first_only: bool) -> Self {
        Self::binding(rule, arguments.bound(), purpose, first_only)
    }

    pub fn binding(
        rule: RuleId,
        bound: impl Iterator<Item = VarId>,
        purpose: Purpose,
        first_only: bool,
    ) -> Self {
        let mut bound = Vec::from_iter(bound);
        bound.sort_unstable();
        Self { rule, bound, purpose, first_only, planner: settings::planner() }
    }

    /// Nested loops serve a search that stops early or starts at a known element. PostgreSQL's
    /// hash joins serve a search for all matches.
    pub fn compile(
        &self,
        graph: &Graph,
        model: &Model,
        statistics: &dyn Statistics,
    ) -> Result<(MatchQuery, Planning)> {
        let rule = &model[self.rule];
        let stops_early = self.first_only && rule.query.order().is_none();
        let widened = match self.purpose {
            Purpose::Candidates(most) => with_limit(rule, most),
            _ => None,
        };
        // To start at a given queue would be to sort all its jobs, where an index may have their order.
        let is_given = widened.is_none() && self.bound.iter().any(|&it| !rule[it].is_value());
        let is_narrow = stops_early || is_given;
        let is_planned = match self.planner {
            // Citus cannot spread nested loops over its workers.
            _ if graph.storage.has_sharded_tables() => false,
            PlannerChoice::Auto => is_narrow || is_large(rule),
            choice => choice == PlannerChoice::Gt,
        };
        let (order, planning) = match self.purpose {
            _ if is_planned => (Order::Planned(statistics), Planning::AsWritten),
            _ if self.first_only || !self.bound.is_empty() => (Order::Postgres, Planning::Usual),
            // The rows of a `foreach` must come in their order.
            Purpose::Rewrite if rule.action.for_each().next().is_none() => {
                (Order::Postgres, Planning::Parallel)
            }
            Purpose::Show => (Order::Postgres, Planning::Parallel),
            _ => (Order::Postgres, Planning::EachTime),
        };
        let rule = widened.as_ref().unwrap_or(rule);
        let request = Request {
            bound: self.bound.clone(),
            purpose: self.purpose,
            first_only: self.first_only && widened.is_none(),
            order,
            callees: &callees(graph, model, rule)?,
        };
        Ok((graph.compiler().query(rule, &request)?, planning))
    }
}

/// An ordered rule with room for so many matches, unless its own limit allows none. As in SQL, the
/// matches that are passed over do not count towards that limit.
fn with_limit(rule: &Rule, most: u32) -> Option<Rule> {
    let (mut order, most) = (rule.query.order()?.clone(), Expr::Number(most.to_string()));
    order.limit = Some(match order.limit {
        None => most,
        Some(own) => {
            let zero = Expr::Number("0".to_owned());
            let allows_none = Expr::Binary("<=".to_owned(), own.clone().into(), zero.into());
            Expr::Case(vec![(allows_none, own)], most.into())
        }
    });
    let mut query = rule.query.filtered(|atom| !matches!(atom, Atom::Order(_)));
    query.atoms.push(Atom::Order(order));
    Some(Rule { query, ..rule.clone() })
}

/// Those of unnamed rules, which last one call. The graph keeps those of its own rules.
#[derive(Default)]
pub struct Queries(RefCell<FxHashMap<Question, Rc<Prepared>>>);

impl Queries {
    pub fn get(&self, graph: &Graph, model: &Model, question: Question) -> Result<Rc<Prepared>> {
        let of_graph = graph.cache::<Self>();
        let (Self(kept), model) = match question.rule.index() < graph.model.rules.len() {
            true => (&*of_graph, &graph.model),
            false => (self, model),
        };
        let previous = kept.borrow().get(&question).cloned();
        if let Some(prepared) =
            previous.as_ref().filter(|prepared| !prepared.time_left.get().is_zero())
        {
            return Ok(prepared.clone());
        }
        let start = Instant::now();
        let rule = &model[question.rule];
        let (query, planning) = question.compile(graph, model, &Estimates::new(graph))?;
        let signature = signature(graph, model, rule, &query)?;
        let statement = match previous {
            None => graph.statement(&query.text, signature, planning)?,
            Some(_) => Rc::new(graph.prepare(&query.text, signature, planning)?),
        };
        let unchanged = previous.as_ref().filter(|previous| previous.query.text == query.text);
        let patience =
            unchanged.map_or(FIRST_PATIENCE, |previous| MOST_PATIENCE.min(previous.patience * 2));
        let (reach, mut setting) = (OnceCell::new(), None);
        if !query.solved.is_empty() {
            _ = reach.set(Reach::of(&statement).with_solved(graph, model, &query.solved)?);
            setting = Some(Setting { graph: graph.shared.clone(), model: Rc::new(model.clone()) });
        }
        let prepared = Rc::new(Prepared {
            result_types: statement.result_types(),
            guards: guards(graph, rule),
            effects: rule.action.levels().iter().map(|it| it.effects.len()).max().unwrap_or(0),
            resume: unchanged.map(|previous| previous.resume.clone()).unwrap_or_default(),
            time_left: Cell::new(start.elapsed() * patience),
            last_time: Cell::default(),
            has_run: Cell::default(),
            ended_transactions: Cell::default(),
            is_parallel: planning == Planning::Parallel,
            reach,
            setting,
            query,
            statement,
            patience,
        });
        kept.borrow_mut().insert(question, prepared.clone());
        Ok(prepared)
    }
}

pub struct Prepared {
    pub query: MatchQuery,
    pub result_types: Vec<SqlType>,
    statement: Rc<Statement>,
    guards: Vec<Guard>,
    /// The most that one row has.
    effects: usize,
    /// The keys at which the last match was found.
    resume: RefCell<Vec<(VarId, Value)>>,
    time_left: Cell<Duration>,
    last_time: Cell<Option<Duration>>,
    has_run: Cell<bool>,
    ended_transactions: Cell<u64>,
    /// No id can be drawn while it runs.
    is_parallel: bool,
    reach: OnceCell<Reach>,
    /// Where it calls `gt_rows`.
    setting: Option<Setting>,
    patience: u32,
}

impl Prepared {
    /// Returns the number of matches.
    pub fn run(&self, arguments: &Arguments, on_row: OnRow) -> Result<u64> {
        match &self.setting {
            Some(setting) => setting.around(|| self.run_resuming(arguments, on_row)),
            None => self.run_resuming(arguments, on_row),
        }
    }

    fn run_resuming(&self, arguments: &Arguments, on_row: OnRow) -> Result<u64> {
        let start = Instant::now();
        let mut run_from = |resume: &[(VarId, Value)]| {
            let mut is_first = true;
            self.statement.run(inputs(&self.query, arguments, resume), &mut |row| {
                if level_of(&self.query, row) == 0 && std::mem::take(&mut is_first) {
                    self.remember(row);
                }
                on_row(row)
            })
        };
        self.ended_transactions.set(pg::ended_transactions());
        let resume = self.resume.take();
        let mut count = run_from(&resume)?;
        if count == 0 && !resume.is_empty() {
            count = run_from(&[])?;
        }
        let (time, is_first) = (start.elapsed(), !self.has_run.replace(true));
        self.last_time.set((!is_first).then_some(time));
        self.time_left.set(match self.time_left.get() {
            // PostgreSQL plans a statement when it is first run.
            left if is_first => {
                (left + time.min(LONGEST_PLANNING) * self.patience).saturating_sub(time)
            }
            left => left.saturating_sub(time),
        });
        Ok(count)
    }

    /// Whether its next run leaves out the matches before the last one found.
    pub fn resumes(&self) -> bool {
        !self.resume.borrow().is_empty()
    }

    pub fn rewind(&self) {
        self.resume.take();
    }

    /// As `run`, but fails with [`OUT_OF_TIME`] at the limit, unless somebody could tell.
    pub fn run_within(
        &self,
        limit: Option<Duration>,
        arguments: &Arguments,
        on_row: OnRow,
    ) -> Result<u64> {
        let Some(limit) = limit.filter(|_| self.is_repeatable()) else {
            return self.run(arguments, on_row);
        };
        let count = pg::within(limit, || self.run(arguments, on_row))?;
        count.ok_or_else(|| Error::new(OUT_OF_TIME, "a search ran out of time"))
    }

    /// `None` if that was the first run, and so mostly planning.
    pub fn last_time(&self) -> Option<Duration> {
        self.last_time.get()
    }

    /// As they stood when its last run began.
    pub fn ended_transactions(&self) -> u64 {
        self.ended_transactions.get()
    }

    pub fn column_types(&self) -> &[SqlType] {
        self.statement.column_types()
    }

    pub fn relations(&self) -> &[pg::Oid] {
        &self.reach().relations
    }

    pub fn calls_users_code(&self) -> bool {
        self.mentions().function_that_may_read_tables().is_some()
    }

    /// Whether it finds the same for as long as its tables hold the same.
    pub fn is_repeatable(&self) -> bool {
        !self.calls_users_code() && !self.mentions().has_volatile_function()
    }

    pub fn mentions(&self) -> &Mentions {
        &self.reach().mentions
    }

    fn reach(&self) -> &Reach {
        self.reach.get_or_init(|| Reach::of(&self.statement))
    }

    /// As `run_within`, but only with matches whose rows are locked, and were read after that.
    pub fn run_guarded(
        &self,
        graph: &Graph,
        arguments: &Arguments,
        limit: Option<Duration>,
        on_row: OnRow,
    ) -> Result<()> {
        if self.guards.is_empty() && !self.is_parallel {
            return self.run_within(limit, arguments, on_row).map(drop);
        }
        self.spool(graph, arguments, limit)?.read(on_row)
    }

    /// The rows of one run, which locks nothing.
    pub fn rows(&self, arguments: &Arguments, limit: Option<Duration>) -> Result<Spool> {
        let mut rows = Spool::new(self.result_types.len(), self.effects);
        self.run_within(limit, arguments, &mut |row| {
            rows.push(row);
            Ok(())
        })?;
        Ok(rows)
    }

    /// The rows that `run_guarded` would visit.
    pub fn spool(
        &self,
        graph: &Graph,
        arguments: &Arguments,
        limit: Option<Duration>,
    ) -> Result<Spool> {
        let is_remote = self.guards.iter().any(|guard| graph.storage.is_elsewhere(guard.table));
        let mut locks = RowLocks::new(graph);
        for _ in 0..MOST_LOCKING_ROUNDS {
            let ended = pg::ended_transactions();
            let rows = self.rows(arguments, limit)?;
            if self.guards.is_empty() {
                return Ok(rows);
            }
            rows.read(&mut |row| {
                for (variable, columns) in &self.query.levels[level_of(&self.query, row)].keys {
                    let mut guards = self.guards.iter().filter(|guard| guard.variable == *variable);
                    guards.try_for_each(|guard| locks.want(guard, &read_element(columns, row)))?;
                }
                Ok(())
            })?;
            // If no transaction has ended since the query began, it would find the same again.
            if !locks.take()? || (ended == pg::ended_transactions() && !is_remote) {
                return Ok(rows);
            }
        }
        Err(Error::new(
            SqlState::SERIALIZATION_FAILURE,
            "could not lock the matches, as other transactions keep changing them",
        )
        .with_hint("The transaction might succeed if retried."))
    }

    fn remember(&self, row: &[Value]) {
        let place = |input: &Input| match *input {
            Input::Resume(variable) => {
                Some((variable, row[self.query.key(variable)?.families[0].1.start].clone()))
            }
            _ => None,
        };
        self.resume.replace(self.query.inputs.iter().filter_map(place).collect());
    }
}
