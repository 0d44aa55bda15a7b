//! `on conflict drop`: of the edges that a merge would bring into conflict, one stays.
//!
//! `one`, `unique` and containment each say that a *slot* holds one edge at most. For
//! `lives_in: Person -> one City` each person is a slot, and for a `unique` edge each pair of ends is.
//! An edge *owns* the slots that it has without the merge, and *seeks* those to which the merge moves
//! it. An edge is dropped if it seeks a slot that another edge gets. Owners come first, and then
//! seekers by id.
//!
//! Only the losers' edges and the owners of the slots that they seek are read, so a survivor's other
//! edges cost nothing.

mod contest;
mod limits;

use std::hash::Hash;

use gt_core::{End, Entails, Error, Loss, Metamodel, Result, SqlState, Storage, TypeId};
use rustc_hash::FxHashSet;

use super::merging::Member;
use super::{Batch, Deletion, Resolver};
use crate::violations::violation;
use contest::{Arrival, Candidate, Contest};
pub use limits::may_conflict;
use limits::{Limit, limits};

impl<H: Clone + Eq + Hash> Batch<H> {
    /// The edge types whose conflicts some merge may drop, in ascending order.
    pub(super) fn edge_types_to_reconcile(&self, metamodel: &Metamodel) -> Vec<TypeId> {
        if !self.clauses.iter().any(|it| it.drops_conflicts) {
            return Vec::new();
        }
        let members = self.merge_requests.iter().flatten();
        let dropping = members.filter(|it| self.clauses_of(it).drops_conflicts);
        let spans = FxHashSet::from_iter(dropping.map(|it| &it.types));
        let nodes = Vec::from_iter(spans.into_iter().flat_map(|it| self.types_in(it)).copied());
        let losses = nodes.iter().flat_map(|&ty| metamodel.losses_at(ty));
        let meeting =
            losses.filter(|it| metamodel.can_be(&nodes, metamodel.end_type(it.edge, it.end)));
        let mut types =
            Vec::from_iter(meeting.map(|it| it.edge).filter(|&it| may_conflict(metamodel, it)));
        types.sort_unstable();
        types.dedup();
        types
    }

    pub(super) fn drop_conflicts(
        &mut self,
        metamodel: &Metamodel,
        losers: &[[Member<H>; 2]],
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        let survivors = losers.iter().map(|[_, survivor]| survivor);
        let dropping = survivors.filter(|it| self.clauses_of(it).drops_conflicts);
        let mut survivors = Vec::from_iter(dropping.map(|it| it.element.clone()));
        survivors.dedup();
        let is_dropping = FxHashSet::from_iter(&survivors);
        let mut contest = Contest::default();
        for ty in self.edge_types_to_reconcile(metamodel) {
            let limits = limits(metamodel, ty, resolver)?;
            if limits.is_empty() {
                continue;
            }
            for mut arrival in self.arrivals(metamodel, ty, &limits, &survivors, resolver)? {
                gt_core::checkpoint();
                for (is_moved, end) in arrival.is_moved.iter_mut().zip(&arrival.ends) {
                    *is_moved &= is_dropping.contains(end);
                }
                contest.enter(metamodel, ty, &limits, arrival);
            }
        }
        let mut stored = Vec::new();
        for Candidate { edge, ty, creation, lapses, .. } in contest.decide(metamodel, resolver)? {
            match creation {
                Some(position) => {
                    self.creations[position].is_abandoned = true;
                    self.gone.insert(edge);
                }
                None if lapses => {}
                None => stored.push((ty, edge)),
            }
        }
        stored.sort_by_key(|it| it.0);
        self.drop_edges(metamodel, &stored, resolver)
    }

    /// Deletes stored edges that a merge cannot move. They come by ascending type.
    pub(super) fn drop_edges(
        &mut self,
        metamodel: &Metamodel,
        stored: &[(TypeId, H)],
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        for (ty, edge) in stored {
            let types = self.intern_types(&[*ty]);
            self.deletions.push(Deletion { element: edge.clone(), types });
            self.gone.insert(edge.clone());
        }
        for group in stored.chunk_by(|a, b| a.0 == b.0) {
            let edges = group.iter().map(|it| it.1.clone()).collect();
            if self.takes_rows_along(metamodel, group[0].0, edges, resolver)? {
                return Err(cannot_drop(metamodel, group[0].0));
            }
        }
        self.dropped.extend_from_slice(stored);
        Ok(())
    }

    /// The edges of a type that move or are new, and those that own a slot which these may seek.
    fn arrivals(
        &self,
        metamodel: &Metamodel,
        ty: TypeId,
        limits: &[Limit],
        survivors: &[H],
        resolver: &mut dyn Resolver<H>,
    ) -> Result<Vec<Arrival<H>>> {
        let mut seen = FxHashSet::default();
        let mut add = |arrivals: &mut Vec<Arrival<H>>, edges: Vec<[H; 3]>| {
            for [edge, source, target] in edges {
                let ends = [source, target];
                if self.stays(metamodel, ty, &edge, &ends) && seen.insert(edge.clone()) {
                    let moved =
                        End::BOTH.map(|it| self.moved_end(metamodel, ty, it, &ends[it.index()]));
                    let ends = [0, 1].map(|it| moved[it].unwrap_or(&ends[it]).clone());
                    let is_moved = moved.map(|it| it.is_some());
                    arrivals.push(Arrival { edge, ends, creation: None, is_moved });
                }
            }
        };
        let mut arrivals = Vec::new();
        let losers = Vec::from_iter(self.mergers.iter().map(|it| it.loser.clone()));
        for end in End::BOTH {
            add(&mut arrivals, resolver.edges_at(ty, end, &losers)?);
        }
        for (position, new) in self.creations.iter().enumerate().filter(|it| !it.1.is_abandoned) {
            let is_of_type = metamodel.is_subtype(self.shapes[new.shape as usize].ty, ty);
            if let Some(ends) = new.ends.clone().filter(|_| is_of_type) {
                let (edge, creation) = (new.element.clone(), Some(position));
                arrivals.push(Arrival { edge, ends, creation, is_moved: new.is_moved });
            }
        }
        for &limit in limits {
            let ends = match limit {
                Limit::At(end) => vec![end],
                Limit::AtEitherEnd => End::BOTH.to_vec(),
                Limit::Container => vec![End::Target],
                Limit::Pair | Limit::UnorderedPair => {
                    let pairs = sought_pairs(&arrivals, limit);
                    add(&mut arrivals, resolver.edges_between(ty, &pairs)?);
                    continue;
                }
            };
            for end in ends {
                add(&mut arrivals, resolver.edges_at(ty, end, survivors)?);
            }
        }
        Ok(arrivals)
    }

    /// Whether deleting the edges would delete a relation, or reach a row outside the graph.
    fn takes_rows_along(
        &self,
        metamodel: &Metamodel,
        ty: TypeId,
        edges: Vec<H>,
        resolver: &mut dyn Resolver<H>,
    ) -> Result<bool> {
        if matches!(metamodel[ty].storage, Storage::Adopted(_)) {
            return resolver.is_referred_to(ty, &edges);
        }
        let mut pending = vec![(ty, edges)];
        while let Some((ty, lost)) = pending.pop() {
            for Loss { edge, end, entails, .. } in metamodel.losses_at(ty) {
                let mut found = resolver.edges_at(edge, end, &lost)?;
                found.retain(|it| !self.gone.contains(&it[1 + end.other().index()]));
                if entails == Entails::Cascade && found.iter().any(|it| !self.gone.contains(&it[0]))
                {
                    return Ok(true);
                }
                if !found.is_empty() {
                    pending.push((edge, found.into_iter().map(|[edge, ..]| edge).collect()));
                }
            }
        }
        Ok(false)
    }
}

fn sought_pairs<H: Clone + Eq + Hash>(arrivals: &[Arrival<H>], limit: Limit) -> Vec<[H; 2]> {
    let mut pairs = FxHashSet::default();
    for Arrival { ends: [a, b], .. } in arrivals.iter().filter(|it| it.is_moved.contains(&true)) {
        pairs.insert([a.clone(), b.clone()]);
        if limit == Limit::UnorderedPair {
            pairs.insert([b.clone(), a.clone()]);
        }
    }
    pairs.into_iter().collect()
}

fn cannot_drop(metamodel: &Metamodel, ty: TypeId) -> Error {
    let text = format!(
        "a \"{}\" edge is in conflict after a merge, and cannot be dropped",
        metamodel[ty].name
    );
    violation(metamodel, ty, SqlState::UNIQUE_VIOLATION, text)
        .with_detail("A relation, or a row that is no edge of the graph, refers to it.")
        .with_hint("Delete or repoint what refers to the edge, and merge then.")
}
