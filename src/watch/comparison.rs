//! Finds the matches that a watch has and those that it should have, around some changes or all.
//!
//! Nothing can tell beforehand which of the two is cheaper: one seed may lead to a walk over the whole
//! graph, and the whole view may be one lookup. So the search starts around the changes, and gives
//! way in two cases. The routes have passed a good part of all rows. Or the search is getting long,
//! and the whole view, tried for a share of that time, is done within it.

use std::borrow::Cow;
use std::time::{Duration, Instant};

use gt_core::{AttrId, Result, RuleKind, TypeId, VarId};
use gt_plan::{SeedGroup, Sense, Statistics, Terrain, Touch};
use gt_run::{Arguments, Element, OnRow, Value};

use super::cycles::cyclic_nodes;
use super::overlap;
use super::probes::{as_element, probe};
use super::search::search_around;
use super::statements::up_to;
use super::tally::Tally;
use super::touch_rows::held_values;
use super::watched::{Watched, watch_query};
use crate::graph::Graph;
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

/// The matches that were there when the rule was last followed.
pub trait Known {
    /// Visits each as its place, and then what [`Self::identify`] gives.
    fn read_all(&self, on_row: OnRow) -> Result<()>;

    /// The same for those in which a variable stands for one of the elements.
    fn read_with(&self, variable: VarId, elements: &[&Element], on_row: OnRow) -> Result<()>;

    fn estimate_rows(&self) -> Result<f64>;

    /// What tells a row of the watch's query from the others.
    fn identify<'r>(&self, row: &'r [Value]) -> Result<Cow<'r, [Value]>> {
        Ok(row.into())
    }

    /// The comparison ends once it has more rows than this.
    fn most_rows(&self) -> usize {
        usize::MAX
    }
}

/// Where matches may have come or gone.
#[derive(Clone, Copy)]
pub enum Change<'a> {
    Around(&'a [Touch<Element>], Touched),
    Anywhere,
}

#[derive(Clone, Copy)]
pub struct Comparison<'a> {
    pub graph: &'a Graph,
    pub watched: &'a Watched,
    pub known: &'a dyn Known,
}

impl Comparison<'_> {
    /// `None` where no match can have changed.
    pub fn after(self, change: Change) -> Result<Option<Tally>> {
        pg::with_one_snapshot(|| match change {
            Change::Around(touches, touched) => compare_around(self, touches, touched),
            Change::Anywhere => self.all().map(Some),
        })
    }

    fn all(self) -> Result<Tally> {
        let mut tally = Tally::new();
        self.add_all(&mut tally).map(|()| tally)
    }

    fn add_all(self, tally: &mut Tally) -> Result<()> {
        let (Self { graph, watched, .. }, arguments) = (self, Arguments::default());
        let rule = &graph.model[watched.rule];
        // Only a constraint is expected to have few matches.
        let narrowed =
            (rule.kind == RuleKind::Check).then(|| cyclic_nodes(graph, rule)).transpose()?;
        self.add_found(tally, |on_row| match narrowed.flatten() {
            Some((variable, seeds)) => {
                search_around(graph, watched, variable, &Vec::from_iter(&seeds), on_row).map(drop)
            }
            None => watch_query(graph, watched.rule, &arguments)?.run(&arguments, on_row).map(drop),
        })?;
        self.known.read_all(&mut |row| tally.add_kept(&row[1..], &row[0]))
    }

    fn add_found(self, tally: &mut Tally, search: impl FnOnce(OnRow) -> Result<()>) -> Result<()> {
        let most = self.known.most_rows().saturating_sub(tally.len());
        up_to(most, search, &mut |row| tally.add_found(&self.known.identify(row)?)).map(drop)
    }
}

/// What some touches say about the difference between a watch and its view.
#[derive(Clone, Copy, PartialEq)]
pub enum Touched {
    /// Nothing else has changed since the watch was last right.
    Only,
    /// The touches of other changes come in another call.
    AmongOthers,
    /// They only say where to look, and not whether matches have come or gone there.
    Unreliably,
}

fn compare_around(
    comparison: Comparison,
    touches: &[Touch<Element>],
    touched: Touched,
) -> Result<Option<Tally>> {
    let mut around =
        Around { comparison, start: Instant::now(), tried: SHORTEST_TRY / 2, whole: None };
    let Some(mut seeds) =
        comparison.watched.routes.seeds(touches, touched == Touched::Only, &mut around)?
    else {
        return around.whole.map_or_else(|| comparison.all(), Ok).map(Some);
    };
    if seeds.is_empty() {
        return Ok(None);
    }
    if touched == Touched::Unreliably {
        seeds.iter_mut().for_each(|group| group.sense = Sense::Either);
    }
    let mut tally = Tally::new();
    for group in &seeds {
        let elements = Vec::from_iter(&group.elements);
        let mut rest = &elements[..];
        let mut size = if comparison.watched.reaches_far { FIRST_PART_OF_FAR } else { FIRST_PART };
        while let Some(part) = rest.split_off(..size.min(rest.len())).filter(|it| !it.is_empty()) {
            let time = around.compare(group, part, &mut tally)?;
            if tally.len() > comparison.known.most_rows() {
                return Ok(Some(tally));
            }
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
    comparison: Comparison<'a>,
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
        let (Comparison { graph, watched, known }, variable) = (self.comparison, group.variable);
        let search = |tally: &mut Tally| {
            let mut time = Duration::ZERO;
            let search = |on_row: OnRow| {
                search_around(graph, watched, variable, seeds, on_row).map(|it| time = it)
            };
            self.comparison.add_found(tally, search).map(|()| time)
        };
        let read = |tally: &mut Tally| {
            known.read_with(variable, seeds, &mut |row| tally.add_kept(&row[1..], &row[0]))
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

    fn rows_of_graph(&self) -> f64 {
        let Comparison { graph, watched, .. } = self.comparison;
        let (estimates, metamodel) = (Estimates::new(graph), graph.metamodel());
        let read = metamodel.type_ids().filter(|&ty| !watched.exact_types(graph, ty).is_empty());
        read.filter(|&ty| metamodel.row_type(ty) == ty).map(|ty| estimates.count(ty)).sum()
    }

    /// By the least that the whole view is expected to take.
    fn may_be_slower_than_all(&mut self, time: Duration) -> Result<bool> {
        if time / 2 < 2 * self.tried {
            return Ok(false);
        }
        let Comparison { graph, watched, .. } = self.comparison;
        let planned = Estimates::new(graph).time_in_sql(&graph.model[watched.rule], &[], 0);
        let least = planned.min(Duration::from_secs_f64(self.rows_of_graph() * SECONDS_PER_ROW));
        self.tried = self.tried.max(least / 2);
        Ok(time / 2 >= least)
    }

    /// Returns whether the whole view was done in time.
    fn try_all(&mut self, limit: Duration) -> Result<bool> {
        if limit >= 2 * self.tried {
            self.tried = limit;
            if limit.as_secs_f64() > self.comparison.known.estimate_rows()? * SECONDS_PER_ROW {
                let mut tally = Tally::new();
                self.whole =
                    pg::within(limit, || self.comparison.add_all(&mut tally))?.map(|()| tally);
            }
        }
        Ok(self.whole.is_some())
    }
}

impl Terrain<Element> for Around<'_> {
    fn exact_types(&self, ty: TypeId) -> &[TypeId] {
        self.comparison.watched.exact_types(self.comparison.graph, ty)
    }

    fn held(&self, touched: &Element, attributes: &[AttrId]) -> Option<Element> {
        held_values(touched, attributes).map(|values| as_element(&values))
    }

    fn probe(&mut self, position: usize, given: &[Element], most: usize) -> Result<Vec<Element>> {
        probe(self.comparison.graph, self.comparison.watched, position, given, most)
    }

    fn count_matches(&mut self, seeds: &SeedGroup<Element>, most: usize) -> Result<usize> {
        let elements = Vec::from_iter(&seeds.elements);
        up_to(
            most,
            |on_row| self.comparison.known.read_with(seeds.variable, &elements, on_row),
            &mut |_| Ok(()),
        )
    }

    fn next_limit(&mut self, spent: usize) -> Result<Option<usize>> {
        let allowance = &self.comparison.watched.allowance;
        if 2 * spent > allowance.get() {
            let rows = self.rows_of_graph() + self.comparison.known.estimate_rows()?;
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
