//! Keeps PostgreSQL from vastly overestimating a view on tables that were never analysed.
//!
//! PostgreSQL takes such a table to have some 2,000 rows, however few it has, and a walk to reach
//! 800 nodes. These guesses multiply. Above a cost of 100,000 it compiles the query, which takes up to
//! a second. So this module follows PostgreSQL's guesses, and where a view comes near that cost, it
//! changes three things. None of them changes the result.
//!
//! - A table gets the condition that a key lies between the least and the greatest value of its type.
//!   Without statistics, PostgreSQL expects one row in 200 to pass. With them, it knows that all do.
//! - A costly condition moves into a subquery of its own. As a filter of a scan, it would be charged
//!   for each of the table's rows, whatever the other filters let through.
//! - A walk is expected to go on from one node in each round, and not from ten.

mod conditions;

use conditions::{Restriction, has_search, is_correlated, is_worth_moving, whole_range};

use crate::mapping::{Mapping, TypeMapping};
use crate::tree::{Join, Scalar, Search, Select, Source};

/// PostgreSQL's guesses without statistics, roughly, and its costs.
const TABLE_ROWS: f64 = 2000.0;
const DISTINCT_VALUES: f64 = 200.0;
const ROUNDS: f64 = 10.0;
const NODES_PER_ROUND: f64 = 10.0;
const ROW_COST: f64 = 0.0125;
const TEST_COST: f64 = 0.0025;
const LOOKUP_COST: f64 = 14.0;

/// A view that seems cheaper stays as it is. This is well below `jit_above_cost`, as the guess is rough.
const HARMLESS_COST: f64 = 65_000.0;
/// In any other, a table gets its condition if more rows than this would be expected from it in all.
const HARMLESS_ROWS: f64 = 150.0;

/// `make_up` gives an alias that the query does not have yet.
pub fn temper(select: &mut Select, mapping: &Mapping, make_up: &mut dyn FnMut(&str) -> String) {
    let mut pass = Pass { mapping, make_up, makes_changes: false };
    if pass.select(select, 1.0, Role::Other).cost > HARMLESS_COST {
        Pass { makes_changes: true, ..pass }.select(select, 1.0, Role::Other);
    }
}

/// For one run of a query.
#[derive(Clone, Copy, Default)]
struct Estimate {
    rows: f64,
    cost: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// An `EXISTS` that PostgreSQL can make a join of, as long as it keeps its form.
    Joined,
    /// The step of a walk.
    Step,
    Other,
}

struct Pass<'a> {
    mapping: &'a Mapping,
    make_up: &'a mut dyn FnMut(&str) -> String,
    makes_changes: bool,
}

impl Pass<'_> {
    /// `runs` is how often the query is expected to run.
    fn select(&mut self, select: &mut Select, runs: f64, role: Role) -> Estimate {
        gt_core::checkpoint();
        let has_subqueries = (select.filter.iter_mut())
            .chain(select.columns.iter_mut().map(|item| &mut item.value))
            .any(|scalar| !scalar.subqueries().is_empty());
        let (mut rows, mut cost, mut most_rows) = (1.0, 0.0, 1.0f64);
        for at in 0..select.from.len() {
            let next = match &mut select.from[at].source {
                Source::Table(_) => {
                    // The rows of a subquery's last table multiply nothing, and cost little.
                    let is_last = at + 1 == select.from.len() && !has_subqueries && runs > 1.0;
                    let weight = match role {
                        Role::Step => f64::INFINITY,
                        _ if is_last => 0.0,
                        _ => runs * rows,
                    };
                    self.table(select, at, rows, weight)
                }
                source => {
                    let one = self.subquery(source, runs * rows, role);
                    let share = Restriction::of(select, at, &[]).share_of_subquery(one.rows);
                    Estimate { rows: one.rows * share, cost: rows * one.cost }
                }
            };
            rows = (rows * next.rows).max(1.0);
            cost += next.cost + rows * ROW_COST;
            most_rows = most_rows.max(rows);
        }
        for condition in &mut select.filter {
            cost += self.condition(condition, runs, most_rows);
        }
        for item in &mut select.columns {
            cost += self.scalar(&mut item.value, runs, rows);
        }
        if self.makes_changes && role != Role::Joined {
            self.move_costly_conditions(select);
        }
        Estimate { rows, cost }
    }

    /// The rows for each of `outer_rows`, and the cost for all of them. Each row counts `weight` times.
    fn table(&self, select: &mut Select, at: usize, outer_rows: f64, weight: f64) -> Estimate {
        let types = self.types_in(&select.from[at]);
        let restriction = Restriction::of(select, at, &types);
        let mut rows = restriction.rows();
        if self.makes_changes
            && rows > 1.0
            && rows * weight > HARMLESS_ROWS
            && let Some(condition) = whole_range(select, at, &types)
        {
            select.filter.push(condition);
            rows /= DISTINCT_VALUES;
        }
        let scan = TABLE_ROWS * ROW_COST;
        let lookups = if restriction.is_linked { outer_rows * LOOKUP_COST } else { scan };
        Estimate { rows, cost: lookups.min(scan) }
    }

    fn types_in(&self, join: &Join) -> Vec<&TypeMapping> {
        let Source::Table(table) = &join.source else { return Vec::new() };
        self.mapping.types.iter().filter(|ty| ty.table == *table).collect()
    }

    fn subquery(&mut self, source: &mut Source, runs: f64, role: Role) -> Estimate {
        let role = if role == Role::Step { role } else { Role::Other };
        match source {
            Source::Table(_) => Estimate::default(),
            Source::Function(..) | Source::Named(_) | Source::Given(_) => {
                Estimate { rows: NODES_PER_ROUND, cost: 0.0 }
            }
            Source::Recursion(it) => {
                let starts = self.branches(&mut it.starts, runs, role);
                let steps = self.branches(&mut it.steps, runs * ROUNDS * starts.rows, Role::Other);
                let (rounds, results) =
                    (ROUNDS * starts.rows, self.branches(&mut it.results, runs, role));
                Estimate {
                    rows: starts.rows + rounds * steps.rows,
                    cost: starts.cost + rounds * steps.cost + results.cost,
                }
            }
            Source::Lateral(select) => self.select(select, runs, role),
            Source::Union(all)
            | Source::UnionAll(all)
            | Source::LateralUnion(all)
            | Source::LateralUnionAll(all) => self.branches(all, runs, role),
            Source::Search(search) => self.search(search, runs),
        }
    }

    fn branches(&mut self, all: &mut [Select], runs: f64, role: Role) -> Estimate {
        all.iter_mut().fold(Estimate::default(), |sum, select| {
            let Estimate { rows, cost } = self.select(select, runs, role);
            Estimate { rows: sum.rows + rows, cost: sum.cost + cost }
        })
    }

    fn search(&mut self, search: &mut Search, runs: f64) -> Estimate {
        search.is_tempered = self.makes_changes;
        let steps = if search.is_tempered { ROUNDS } else { ROUNDS * NODES_PER_ROUND };
        let step = self.branches(&mut search.steps, runs * steps, Role::Step);
        Estimate { rows: steps * step.rows, cost: steps * step.cost }
    }

    /// The cost of testing it on so many rows.
    fn condition(&mut self, condition: &mut Scalar, runs: f64, rows: f64) -> f64 {
        if let Scalar::Exists(select) | Scalar::NotExists(select) = condition
            && !has_search(select)
        {
            // As a join, it is run once for all the rows.
            let one = self.select(select, runs, Role::Joined);
            return rows.min(DISTINCT_VALUES) * one.cost + rows * ROW_COST;
        }
        rows * TEST_COST + self.scalar(condition, runs, rows)
    }

    /// The cost of evaluating it for so many rows.
    fn scalar(&mut self, scalar: &mut Scalar, runs: f64, rows: f64) -> f64 {
        let cost = |(select, is_test): (&mut Select, bool)| {
            let role = if is_test && !has_search(select) { Role::Joined } else { Role::Other };
            match is_correlated(select) {
                true => rows * self.select(select, runs * rows, role).cost,
                false => self.select(select, 1.0, role).cost,
            }
        };
        scalar.subqueries().into_iter().map(cost).sum()
    }

    fn move_costly_conditions(&mut self, select: &mut Select) {
        for mut condition in std::mem::take(&mut select.filter) {
            let mut last = None;
            condition.visit_columns(&mut |alias, _| {
                last = last.max(select.from.iter().position(|join| join.alias == alias));
            });
            match last.filter(|_| is_worth_moving(&mut condition)) {
                Some(last) => {
                    let filter = vec![condition];
                    let test = Box::new(Select { filter, is_fenced: true, ..Select::default() });
                    let join = Join::cross(Source::Lateral(test), (self.make_up)("test"));
                    select.from.insert(last + 1, join);
                }
                None => select.filter.push(condition),
            }
        }
    }
}
