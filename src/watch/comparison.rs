//! Finds the matches that a watch has and those that it should have, around some changes or all.
//!
//! Nothing can tell beforehand which of the two is cheaper: one seed may lead to a walk over the whole
//! graph, and the whole view may be one lookup. So the search starts around the changes, and gives
//! way in two cases. The routes have passed a good part of all rows. Or the search is getting long,
//! and the whole view, tried for a share of that time, is done within it.

use std::time::{Duration, Instant};

use gt_core::{AttrId, Result, TypeId};
use gt_plan::{SeedGroup, Sense, Statistics, Terrain, Touch};
use gt_run::{Arguments, Element};

use super::overlap;
use super::probes::{as_element, probe};
use super::search::search_around;
use super::statements::up_to;
use super::tables::{WatchTables, table_names};
use super::tally::Tally;
use super::touch_rows::held_values;
use super::watched::watch_query;
use crate::pg;
use crate::query::Estimates;

/// A search of the whole graph passes so many rows in the time that one costs on a route.
const ROWS_PER_LOOKUP: f64 = 8.0;
const SECONDS_PER_ROW: f64 = 0.2e-6;
/// Routes are held in memory.
const MOST_WORK: usize = 400_000;

/// Seeds are taken in ever larger parts. The first is smaller where one seed can reach far.
const FIRST_PART: usize = 12;
const FIRST_PART_OF_FAR: usize = 2;
const GROWTH: usize = 4;

/// The whole view is not tried for less time than this, nor after less work on the routes.
const SHORTEST_TRY: Duration = Duration::from_millis(2);
const LEAST_WORK_BEFORE_TRY: usize = 5000;

pub fn compare_all(tables: &WatchTables) -> Result<Tally> {
    let mut tally = Tally::new();
    add_all(tables, &mut tally).map(|()| tally)
}

fn add_all(tables: &WatchTables, tally: &mut Tally) -> Result<()> {
    let (graph, arguments) = (tables.graph, Arguments::default());
    watch_query(graph, tables.watched.rule, &arguments)?
        .run(&arguments, &mut |row| tally.add_found(row))?;
    tables.read_all(&mut |row| tally.add_kept(&row[1..], &row[0]))
}

/// `None` where no match can have changed. `are_all` is as for [`gt_plan::Routes::seeds`].
pub fn compare_around(
    tables: &WatchTables,
    touches: &[Touch<Element>],
    are_all: bool,
) -> Result<Option<Tally>> {
    let mut around = Around { tables, start: Instant::now(), tried: SHORTEST_TRY / 2, whole: None };
    let Some(seeds) = tables.watched.routes.seeds(touches, are_all, &mut around)? else {
        return around.whole.map_or_else(|| compare_all(tables), Ok).map(Some);
    };
    if seeds.is_empty() {
        return Ok(None);
    }
    let mut tally = Tally::new();
    for group in &seeds {
        let elements = Vec::from_iter(&group.elements);
        let mut rest = &elements[..];
        let mut size = if tables.watched.reaches_far { FIRST_PART_OF_FAR } else { FIRST_PART };
        while let Some(part) = rest.split_off(..size.min(rest.len())).filter(|it| !it.is_empty()) {
            let time = around.compare(group, part, &mut tally)?;
            let ahead = time.mul_f64(rest.len() as f64 / part.len() as f64);
            if around.may_be_slower_than_all(ahead)? && around.try_all(ahead / 2)? {
                return Ok(around.whole);
            }
            size *= GROWTH;
        }
    }
    Ok(Some(tally))
}

struct Around<'a> {
    tables: &'a WatchTables<'a>,
    start: Instant,
    /// The whole view takes longer than this.
    tried: Duration,
    whole: Option<Tally>,
}

impl Around<'_> {
    /// Returns the time that the search took.
    fn compare(
        &self,
        group: &SeedGroup<Element>,
        seeds: &[&Element],
        tally: &mut Tally,
    ) -> Result<Duration> {
        let (tables, variable) = (self.tables, group.variable);
        let search = |tally: &mut Tally| {
            search_around(tables.graph, tables.watched, variable, seeds, &mut |row| {
                tally.add_found(row)
            })
        };
        let read = |tally: &mut Tally| {
            tables.read_with(variable, seeds, &mut |row| tally.add_kept(&row[1..], &row[0]))
        };
        // Where no match is kept, none can be lost. Where none is found, none has been gained.
        let before = tally.len();
        let time;
        if group.sense == Sense::Loss {
            read(tally)?;
            time = if tally.len() > before { search(tally)? } else { Duration::ZERO };
        } else {
            time = search(tally)?;
            if tally.len() > before || group.sense == Sense::Either {
                read(tally)?;
            }
        }
        Ok(time)
    }

    fn kept_rows(&self) -> Result<f64> {
        let [_, keyed] = table_names(&self.tables.rule.name);
        Ok(pg::estimate_rows(self.tables.graph.home.relation(&keyed)?).unwrap_or_default())
    }

    fn rows_of_graph(&self) -> f64 {
        let WatchTables { graph, watched, .. } = *self.tables;
        let (estimates, metamodel) = (Estimates::new(graph), graph.metamodel());
        let read = metamodel.type_ids().filter(|&ty| !watched.exact_types(graph, ty).is_empty());
        read.filter(|&ty| metamodel.row_type(ty) == ty).map(|ty| estimates.count(ty)).sum()
    }

    /// By the least that the whole view is expected to take.
    fn may_be_slower_than_all(&mut self, time: Duration) -> Result<bool> {
        if time / 2 < 2 * self.tried {
            return Ok(false);
        }
        let planned = Estimates::new(self.tables.graph).time_in_sql(self.tables.rule, &[], 0);
        let least = planned.min(Duration::from_secs_f64(self.rows_of_graph() * SECONDS_PER_ROW));
        self.tried = self.tried.max(least / 2);
        Ok(time / 2 >= least)
    }

    /// Returns whether the whole view was done in time.
    fn try_all(&mut self, limit: Duration) -> Result<bool> {
        if limit >= 2 * self.tried {
            self.tried = limit;
            if limit.as_secs_f64() > self.kept_rows()? * SECONDS_PER_ROW {
                let mut tally = Tally::new();
                self.whole =
                    pg::within(limit, || add_all(self.tables, &mut tally))?.map(|()| tally);
            }
        }
        Ok(self.whole.is_some())
    }
}

impl Terrain<Element> for Around<'_> {
    fn exact_types(&self, ty: TypeId) -> &[TypeId] {
        self.tables.watched.exact_types(self.tables.graph, ty)
    }

    fn held(&self, touched: &Element, attributes: &[AttrId]) -> Option<Element> {
        held_values(touched, attributes).map(|values| as_element(&values))
    }

    fn probe(&mut self, position: usize, given: &[Element], most: usize) -> Result<Vec<Element>> {
        probe(self.tables.graph, self.tables.watched, position, given, most)
    }

    fn count_matches(&mut self, seeds: &SeedGroup<Element>, most: usize) -> Result<usize> {
        let elements = Vec::from_iter(&seeds.elements);
        up_to(most, |on_row| self.tables.read_with(seeds.variable, &elements, on_row), &mut |_| {
            Ok(())
        })
    }

    fn next_limit(&mut self, spent: usize) -> Result<Option<usize>> {
        let allowance = &self.tables.watched.allowance;
        if 2 * spent > allowance.get() {
            let rows = self.rows_of_graph() + self.kept_rows()?;
            allowance.set(MOST_WORK.min((rows / ROWS_PER_LOOKUP) as usize));
        }
        let limit = allowance.get().min(GROWTH * spent);
        // Each round starts again, so the last must get well beyond the one before.
        let goes_on = limit >= 2 * spent
            && (spent < LEAST_WORK_BEFORE_TRY || !self.try_all(self.start.elapsed())?);
        Ok(goes_on.then_some(limit))
    }

    fn note_choice(&mut self, is_usual: bool) {
        overlap::note_choice(is_usual);
    }
}
