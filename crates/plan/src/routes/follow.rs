//! Follows the routes from some touches to their seeds, and gives up where they lead too far.

use std::collections::BTreeMap;
use std::hash::Hash;

use gt_core::{AttrId, Result, TypeId, VarId};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{ANYWHERE, Cause, Routes, Starts, StationId};
use crate::{Sense, Touch};

/// Work is counted in rows. This much is always allowed.
const FIRST_LIMIT: usize = 400;
/// With no more than this, it does not pay to look for a cheaper choice.
const LITTLE_WORK: usize = 40;
const WORK_PER_PROBE: usize = 4;

/// The graph and the watch's matches. `E` is an element, or a row of values.
pub trait Terrain<E> {
    /// The exact types that a touch's element may have.
    fn exact_types(&self, ty: TypeId) -> &[TypeId];

    /// What these attributes held, from the element of a [`crate::TouchKind::Held`].
    fn held(&self, touched: &E, attributes: &[AttrId]) -> Option<E>;

    /// Runs [`Routes::probe`] at this position. It may stop once it has more than `most` rows.
    fn probe(&mut self, position: usize, given: &[E], most: usize) -> Result<Vec<E>>;

    /// The kept matches that hold one of the seeds. It may stop counting beyond `most`.
    fn count_matches(&mut self, seeds: &SeedGroup<E>, most: usize) -> Result<usize>;

    /// How much work to allow, now that so much was not enough. `None` to search the whole graph.
    fn next_limit(&mut self, spent: usize) -> Result<Option<usize>>;

    /// Called where routes could lead to several variables, with whether they went the usual way.
    fn note_choice(&mut self, is_usual: bool);
}

/// The seeds for one variable of the match.
pub struct SeedGroup<E> {
    pub variable: VarId,
    /// What can have happened to the matches that hold them.
    pub sense: Sense,
    pub elements: IndexSet<E, FxBuildHasher>,
}

type Groups<E> = BTreeMap<VarId, SeedGroup<E>>;

/// One try to follow one set of routes.
struct Journey<'r, E> {
    routes: &'r Routes,
    passed: FxHashSet<(StationId, E)>,
    /// What is yet to be probed for, by station.
    waiting: IndexMap<StationId, Vec<E>, FxBuildHasher>,
    seeds: Groups<E>,
    work: usize,
    is_lost: bool,
}

impl Routes {
    /// Each match that has changed holds one of them. `None` where the whole graph must be searched,
    /// or had better be. `are_all` says that nothing else has changed since the watch was right.
    pub fn seeds<E: Clone + Eq + Hash>(
        &self,
        touches: &[Touch<E>],
        are_all: bool,
        terrain: &mut impl Terrain<E>,
    ) -> Result<Option<Vec<SeedGroup<E>>>> {
        let mut all = Groups::new();
        for choices in &self.parts {
            let open = if are_all { &choices[..] } else { &choices[..1] };
            let Some((chosen, seeds)) = self.cheapest(open, touches, terrain)? else {
                return Ok(None);
            };
            if choices.len() > 1 {
                terrain.note_choice(chosen == 0);
            }
            for SeedGroup { variable, sense, elements } in seeds.into_values() {
                group(&mut all, variable, sense).elements.extend(elements);
            }
        }
        Ok(Some(all.into_values().collect()))
    }

    /// Tries the choices side by side under a growing limit, so that a dear one is never followed
    /// to its end. The matches that are kept for a seed tell what the search around it will cost.
    fn cheapest<E: Clone + Eq + Hash>(
        &self,
        choices: &[Starts],
        touches: &[Touch<E>],
        terrain: &mut impl Terrain<E>,
    ) -> Result<Option<(usize, Groups<E>)>> {
        let mut limit = FIRST_LIMIT;
        loop {
            let (mut best, mut to_beat, mut has_hope) = (None, limit, false);
            for (position, starts) in choices.iter().enumerate() {
                let mut journey = Journey::new(self);
                journey.set_out(starts, touches, to_beat, terrain);
                journey.go_on(to_beat, terrain)?;
                has_hope |= !journey.is_lost;
                for seeds in journey.seeds.values().filter(|_| choices.len() > 1) {
                    if !journey.is_lost && journey.work <= to_beat {
                        journey.work += terrain.count_matches(seeds, to_beat - journey.work)?;
                    }
                }
                if !journey.is_lost && journey.work <= to_beat {
                    (best, to_beat) = (Some((position, journey.seeds)), journey.work);
                }
                if to_beat <= LITTLE_WORK {
                    break;
                }
            }
            if best.is_some() || !has_hope {
                return Ok(best);
            }
            let Some(next) = terrain.next_limit(limit)? else { return Ok(None) };
            limit = next;
        }
    }
}

fn group<E>(groups: &mut Groups<E>, variable: VarId, sense: Sense) -> &mut SeedGroup<E> {
    let new = || SeedGroup { variable, sense, elements: IndexSet::default() };
    let group = groups.entry(variable).or_insert_with(new);
    if group.sense != sense {
        group.sense = Sense::Either;
    }
    group
}

impl<'r, E: Clone + Eq + Hash> Journey<'r, E> {
    fn new(routes: &'r Routes) -> Self {
        let (passed, waiting, seeds) = Default::default();
        Self { routes, passed, waiting, seeds, work: 0, is_lost: false }
    }

    fn set_out(
        &mut self,
        starts: &Starts,
        touches: &[Touch<E>],
        limit: usize,
        terrain: &impl Terrain<E>,
    ) {
        for touch in touches {
            for start in terrain.exact_types(touch.ty).iter().flat_map(|ty| &starts[ty.index()]) {
                let Some(sense) = start.cause.sense(touch.kind, self.routes.aim) else { continue };
                let element = match (&start.cause, start.end) {
                    (Cause::Held(table, _), _) if *table != touch.ty => continue,
                    (Cause::Held(_, attributes), _) => terrain.held(&touch.element, attributes),
                    (_, Some(end)) => touch.ends.as_ref().map(|ends| ends[end.index()].clone()),
                    (_, None) => Some(touch.element.clone()),
                };
                match element {
                    Some(element) => self.put(start.station, &element, sense),
                    None => self.is_lost = true,
                }
            }
            if self.is_lost || self.work > limit {
                return;
            }
        }
    }

    /// The sense counts only for what is a seed at once.
    fn put(&mut self, station: StationId, element: &E, mut sense: Sense) {
        let mut pending = smallvec::SmallVec::<[_; 8]>::from_elem(station, 1);
        while let Some(id) = pending.pop() {
            let station = &self.routes.stations[id];
            self.is_lost |= id == ANYWHERE;
            if let Some(variable) = station.variable {
                let seeds = group(&mut self.seeds, variable, sense);
                self.work += usize::from(seeds.elements.insert(element.clone()));
            } else if self.passed.insert((id, element.clone())) {
                pending.extend(station.legs.iter().filter(|it| it.0.is_none()).map(|it| it.1));
                if station.legs.iter().any(|it| it.0.is_some()) {
                    self.waiting.entry(id).or_default().push(element.clone());
                    self.work += 1;
                }
            }
            sense = Sense::Either;
        }
    }

    fn go_on(&mut self, limit: usize, terrain: &mut impl Terrain<E>) -> Result<()> {
        while let Some((id, given)) = self.waiting.shift_remove_index(0) {
            for &(probe, next) in &self.routes.stations[id].legs {
                if self.is_lost || self.work > limit {
                    return Ok(());
                }
                let Some(probe) = probe else { continue };
                let reached = terrain.probe(probe, &given, limit - self.work)?;
                self.work += WORK_PER_PROBE + reached.len();
                reached.iter().for_each(|it| self.put(next, it, Sense::Either));
            }
        }
        Ok(())
    }
}
