//! Merges that meet form a group, of which one node survives.

use std::hash::Hash;
use std::ops::Range;

use gt_core::{AttrId, End, Error, MergeClauses, Metamodel, Result, SqlState, TypeId};
use rustc_hash::FxHashMap;

use super::resolver::sort_by_id;
use super::{Batch, Deletion, Resolver};

/// A node that a merge names.
#[derive(Clone, Debug)]
pub(super) struct Member<H> {
    pub element: H,
    /// It is of one of these.
    pub types: Range<u32>,
    /// Its position among the creations, if it is new.
    pub creation: Option<u32>,
    /// The position of its merge's clauses.
    pub clauses: u32,
    /// Where its values of the combined attributes start, unless it is new.
    pub old_values: usize,
}

/// A stored node that is merged into another.
#[derive(Clone, Debug)]
pub struct Merger<H> {
    pub loser: H,
    pub survivor: H,
    pub is_survivor_new: bool,
    /// The loser stays, with the column edges in its own row and the edges that this rewrite creates.
    pub retains: bool,
}

impl<H: Clone + Eq + Hash> Batch<H> {
    /// Each node that does not survive its group, with the one that does. Where there are clauses,
    /// the nodes come group by group, and in the order of their ids.
    pub(super) fn choose_survivors(
        &self,
        metamodel: &Metamodel,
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
            let clauses = pair[0].clauses;
            if let Some(other) = [node, into].into_iter().find(|&it| members[it].clauses != clauses)
            {
                let both = [members[other], &pair[0]].map(|it| self.clauses_of(it));
                return Err(different_clauses(metamodel, both));
            }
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
        let mut losers = Vec::from_iter(fates.filter(|[it, survivor]| it != survivor));
        if self.clauses.iter().any(|it| *it != MergeClauses::default()) {
            losers.sort_by_key(|[_, survivor]| *survivor);
            for group in losers.chunk_by_mut(|a, b| a[1] == b[1]) {
                sort_by_id(group, &|it| &members[it[0]].element, resolver)?;
            }
        }
        Ok(losers.into_iter().map(|it| it.map(|at| members[at].clone())).collect())
    }

    pub(super) fn clauses_of(&self, member: &Member<H>) -> &MergeClauses {
        &self.clauses[member.clauses as usize]
    }

    /// The node that takes over this one's stored edges, if it is merged.
    pub(super) fn survivor_of(&self, node: &H) -> Option<&H> {
        self.survivors.get(node).or_else(|| self.survivors_of_retained.get(node))
    }

    /// The node to which this end of a stored edge moves, if it does.
    pub(super) fn moved_end(
        &self,
        metamodel: &Metamodel,
        ty: TypeId,
        end: End,
        at: &H,
    ) -> Option<&H> {
        let is_own_row = end == End::Source && metamodel[ty].storage.is_column();
        if is_own_row { self.survivors.get(at) } else { self.survivor_of(at) }
    }

    /// A group goes with its survivor, unless it is retained.
    pub(super) fn delete_groups(&mut self, losers: &[[Member<H>; 2]]) {
        for [loser, survivor] in losers {
            if self.gone.contains(&survivor.element)
                && !self.clauses_of(loser).retains
                && self.gone.insert(loser.element.clone()).is_none()
                && loser.creation.is_none()
            {
                let Member { element, types, .. } = loser.clone();
                self.deletions.push(Deletion { element, types });
            }
        }
    }

    /// Drops what is done to the losers that go, and hands their new edges to the survivors.
    pub(super) fn settle_merges(
        &mut self,
        metamodel: &Metamodel,
        losers: &[[Member<H>; 2]],
        resolver: &mut dyn Resolver<H>,
    ) {
        for [loser, survivor] in losers {
            let retains = self.clauses_of(loser).retains;
            if let Some(position) = loser.creation.filter(|_| !retains) {
                self.creations[position as usize].is_abandoned = true;
            }
            if self.gone.contains(&loser.element) || self.gone.contains(&survivor.element) {
                continue;
            }
            let survivors =
                if retains { &mut self.survivors_of_retained } else { &mut self.survivors };
            survivors.insert(loser.element.clone(), survivor.element.clone());
            if loser.creation.is_none() {
                self.mergers.push(Merger {
                    loser: loser.element.clone(),
                    survivor: survivor.element.clone(),
                    is_survivor_new: survivor.creation.is_some(),
                    retains,
                });
            }
        }
        let survivors = &self.survivors;
        let lost = self.assignments.extract_if(.., |set| survivors.contains_key(&set.element));
        if let Some(attribute) = lost.map(|set| set.attribute).min() {
            resolver.warn(lost_assignment(metamodel, attribute));
        }
        self.retypings.retain(|retyping| !survivors.contains_key(&retyping.element));
        for creation in &mut self.creations {
            for (end, is_moved) in creation.ends.iter_mut().flatten().zip(&mut creation.is_moved) {
                if let Some(survivor) = survivors.get(end) {
                    (*end, *is_moved) = (survivor.clone(), true);
                }
            }
        }
    }
}

fn different_clauses(metamodel: &Metamodel, both: [&MergeClauses; 2]) -> Error {
    let mut texts = both.map(|it| match it.texts(metamodel).join(" ") {
        text if text.is_empty() => "none".to_owned(),
        text => format!("\"{text}\""),
    });
    texts.sort_unstable();
    Error::new(SqlState::CARDINALITY_VIOLATION, "merges that share a node have different clauses")
        .with_detail(format!("One has {}, and another has {}.", texts[0], texts[1]))
        .with_hint("Write the same clauses after each merge, or merge in two steps.")
}

fn lost_assignment(metamodel: &Metamodel, attribute: AttrId) -> Error {
    let (owner, name) = (&metamodel[metamodel[attribute].owner].name, &metamodel[attribute].name);
    let message = format!(
        "a set of attribute \"{name}\" of \"{owner}\" is lost, because its node is merged away"
    );
    Error::new(SqlState("01000"), message).with_hint(format!(
        "To give the survivor a value from its whole group, write \"combine {name} by\" sum, min, max \
         or coalesce after the merge. To keep the merged node, write \"retain\"."
    ))
}

/// Halves the path on its way, so that long chains of merges stay cheap.
fn root(parents: &mut [usize], mut member: usize) -> usize {
    while parents[member] != member {
        parents[member] = parents[parents[member]];
        member = parents[member];
    }
    member
}
