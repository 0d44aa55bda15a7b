//! Merges that meet form a group, of which one node survives.

use std::hash::Hash;
use std::ops::Range;

use gt_core::Result;
use rustc_hash::FxHashMap;

use super::{Batch, Deletion, Resolver};

/// A node that a merge names.
#[derive(Clone, Debug)]
pub(super) struct Member<H> {
    pub element: H,
    /// It is of one of these.
    pub types: Range<u32>,
    /// Its position among the creations, if it is new.
    pub creation: Option<u32>,
}

/// A stored node that is merged away.
#[derive(Clone, Debug)]
pub(super) struct Merger<H> {
    pub loser: H,
    pub survivor: H,
    pub is_survivor_new: bool,
}

impl<H: Clone + Eq + Hash> Batch<H> {
    /// Each node that does not survive its group, with the one that does.
    pub(super) fn choose_survivors(
        &self,
        resolver: &mut dyn Resolver<H>,
    ) -> Result<Vec<[Member<H>; 2]>> {
        let mut numbers: FxHashMap<&H, usize> = FxHashMap::default();
        let (mut members, mut parents, mut has_target) = (Vec::new(), Vec::new(), Vec::new());
        for pair in &self.merge_requests {
            gt_core::checkpoint();
            let [node, into] = pair.each_ref().map(|member| {
                *numbers.entry(&member.element).or_insert_with(|| {
                    parents.push(members.len());
                    members.push(member);
                    has_target.push(false);
                    members.len() - 1
                })
            });
            has_target[node] = true;
            let (a, b) = (root(&mut parents, node), root(&mut parents, into));
            parents[a] = b;
        }

        // By root.
        let mut survivors: Vec<usize> = (0..members.len()).collect();
        for number in 0..members.len() {
            gt_core::checkpoint();
            let best = &mut survivors[root(&mut parents, number)];
            let is_better = if has_target[number] != has_target[*best] {
                has_target[*best]
            } else {
                number != *best
                    && resolver.precedes(&members[number].element, &members[*best].element)?
            };
            if is_better {
                *best = number;
            }
        }
        let fates = (0..members.len()).map(|it| [it, survivors[root(&mut parents, it)]]);
        Ok(fates
            .filter(|[it, survivor]| it != survivor)
            .map(|it| it.map(|at| members[at].clone()))
            .collect())
    }

    /// A group goes with its survivor.
    pub(super) fn delete_groups(&mut self, losers: &[[Member<H>; 2]]) {
        for [loser, survivor] in losers {
            if self.gone.contains(&survivor.element)
                && self.gone.insert(loser.element.clone()).is_none()
                && loser.creation.is_none()
            {
                let Member { element, types, .. } = loser.clone();
                self.deletions.push(Deletion { element, types });
            }
        }
    }

    /// Drops what is done to the losers, and hands their new edges to the survivors.
    pub(super) fn settle_merges(&mut self, losers: Vec<[Member<H>; 2]>) {
        for [loser, survivor] in losers {
            if let Some(position) = loser.creation {
                self.creations[position as usize].is_abandoned = true;
            }
            if self.gone.contains(&loser.element) {
                continue;
            }
            self.survivors.insert(loser.element.clone(), survivor.element.clone());
            if loser.creation.is_none() {
                self.mergers.push(Merger {
                    loser: loser.element,
                    survivor: survivor.element,
                    is_survivor_new: survivor.creation.is_some(),
                });
            }
        }
        let survivors = &self.survivors;
        self.assignments.retain(|set| !survivors.contains_key(&set.element));
        self.retypings.retain(|retyping| !survivors.contains_key(&retyping.element));
        for end in self.creations.iter_mut().flat_map(|it| it.ends.iter_mut().flatten()) {
            if let Some(survivor) = survivors.get(end) {
                *end = survivor.clone();
            }
        }
    }
}

/// Halves the path on its way, so that long chains of merges stay cheap.
fn root(parents: &mut [usize], mut member: usize) -> usize {
    while parents[member] != member {
        parents[member] = parents[parents[member]];
        member = parents[member];
    }
    member
}
