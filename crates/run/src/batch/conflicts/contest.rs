//! Decides which edges get the slots that they seek.

use std::hash::Hash;

use gt_core::{End, EndColumns, Metamodel, Result, Storage, TypeId};
use rustc_hash::FxHashMap;

use super::limits::Limit;
use crate::Resolver;
use crate::batch::resolver::sort_by_id;

pub struct Candidate<H> {
    pub edge: H,
    pub ty: TypeId,
    /// Its position among the creations, if it is new.
    pub creation: Option<usize>,
    owned: Vec<usize>,
    sought: Vec<usize>,
    /// It is in an adopted row that goes, and the survivor takes it only if no earlier edge is there.
    pub lapses: bool,
}

/// An edge with the ends that it has after the merges.
pub struct Arrival<H> {
    pub edge: H,
    pub ends: [H; 2],
    pub creation: Option<usize>,
    pub is_moved: [bool; 2],
}

pub struct Contest<H> {
    candidates: Vec<Candidate<H>>,
    positions: FxHashMap<H, usize>,
    slots: FxHashMap<(Option<TypeId>, Limit, [H; 2]), usize>,
}

impl<H> Default for Contest<H> {
    fn default() -> Self {
        Self {
            candidates: Vec::new(),
            positions: FxHashMap::default(),
            slots: FxHashMap::default(),
        }
    }
}

impl<H: Clone + Eq + Hash> Contest<H> {
    /// An edge enters once for each of its types that has limits.
    pub fn enter(
        &mut self,
        metamodel: &Metamodel,
        ty: TypeId,
        limits: &[Limit],
        arrival: Arrival<H>,
    ) {
        let Arrival { edge, ends, creation, is_moved } = arrival;
        let position = *self.positions.entry(edge.clone()).or_insert_with(|| {
            let lapses = is_moved[0] && may_lapse(metamodel, ty, limits);
            let (owned, sought) = Default::default();
            self.candidates.push(Candidate { edge, ty, creation, owned, sought, lapses });
            self.candidates.len() - 1
        });
        for &limit in limits {
            let slots: &[[usize; 2]] = match limit {
                Limit::At(End::Source) => &[[0, 0]],
                Limit::At(End::Target) | Limit::Container => &[[1, 1]],
                Limit::AtEitherEnd => &[[0, 0], [1, 1]],
                Limit::Pair => &[[0, 1]],
                Limit::UnorderedPair => &[[0, 1], [1, 0]],
            };
            for made_of in slots {
                let scope = (limit != Limit::Container).then_some(ty);
                let (key, next) =
                    ((scope, limit, made_of.map(|it| ends[it].clone())), self.slots.len());
                let (slot, candidate) =
                    (*self.slots.entry(key).or_insert(next), &mut self.candidates[position]);
                match made_of.iter().any(|&it| is_moved[it]) {
                    true => candidate.sought.push(slot),
                    false => candidate.owned.push(slot),
                }
            }
        }
    }

    /// Returns the edges to drop.
    pub fn decide(
        self,
        metamodel: &Metamodel,
        resolver: &mut dyn Resolver<H>,
    ) -> Result<Vec<Candidate<H>>> {
        let Self { candidates, slots, .. } = self;
        let mut holders = vec![None; slots.len()];
        for (position, candidate) in candidates.iter().enumerate() {
            candidate.owned.iter().for_each(|&slot| holders[slot] = Some(position));
        }
        // Only edges of one family, or containment edges, compete, and only their ids compare.
        let league = |&position: &usize| {
            let ty = candidates[position].ty;
            (!metamodel[metamodel[ty].family]
                .descendants
                .iter()
                .any(|&it| metamodel.is_containment(it)))
            .then_some(metamodel[ty].family)
        };
        let mut seekers =
            Vec::from_iter((0..candidates.len()).filter(|&it| !candidates[it].sought.is_empty()));
        seekers.sort_by_cached_key(league);
        for rivals in seekers.chunk_by_mut(|a, b| league(a) == league(b)) {
            sort_by_id(rivals, &|it| &candidates[it].edge, resolver)?;
        }
        // A dropped edge frees the slots that it owned, so the others get a second chance.
        for is_second_chance in [false, true] {
            seekers.retain(|&position| {
                gt_core::checkpoint();
                let Candidate { owned, sought, .. } = &candidates[position];
                let needed = || sought.iter().chain(owned.iter().filter(|_| is_second_chance));
                let stays = needed().all(|&slot| holders[slot].is_none_or(|it| it == position));
                for &slot in sought.iter().chain(owned) {
                    if stays || holders[slot] == Some(position) {
                        holders[slot] = stays.then_some(position);
                    }
                }
                !stays
            });
        }
        let mut candidates = Vec::from_iter(candidates.into_iter().map(Some));
        Ok(seekers.into_iter().filter_map(|it| candidates[it].take()).collect())
    }
}

/// Whether a dropped edge can be left in a row that goes. Under a unique index, the column is cleared
/// if it can be, as its target may be merged first.
fn may_lapse(metamodel: &Metamodel, ty: TypeId, limits: &[Limit]) -> bool {
    let is_not_null = |it: EndColumns| it.cleared.iter().any(|&id| metamodel[id].is_not_null);
    metamodel[ty].storage == Storage::AdoptedColumn
        && (!limits.contains(&Limit::At(End::Target))
            || EndColumns::of(metamodel, ty, End::Target).is_some_and(is_not_null))
}
