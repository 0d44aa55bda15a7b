//! Siblings, which one containment type puts into one container, merge without `on conflict drop`.
//! The survivor's containment edge stays, or else the one with the least id, and the others go. An
//! ordered list closes the gaps that they leave.

use std::hash::Hash;

use gt_core::{AttrId, End, Metamodel, Result, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::merging::Member;
use super::resolver::sort_by_id;
use super::{Batch, NewValue, Resolver, Window};
use crate::Value;

/// The containment types whose edges a merge of nodes of this type may drop.
pub fn containers_of(metamodel: &Metamodel, ty: TypeId) -> impl Iterator<Item = TypeId> {
    let edges = metamodel.losses_at(ty).filter(|it| it.end == End::Target).map(|it| it.edge);
    edges.filter(move |&it| {
        metamodel.is_containment(it) && metamodel.overlap(ty, metamodel.end_type(it, End::Target))
    })
}

impl<H: Clone + Eq + Hash> Batch<H> {
    /// Of the nodes in merges without `on conflict drop`, in ascending order.
    pub(super) fn containment_types_of_merged(&self, metamodel: &Metamodel) -> Vec<TypeId> {
        let members =
            self.merge_requests.iter().flatten().filter(|it| !self.clauses_of(it).drops_conflicts);
        let spans = FxHashSet::from_iter(members.map(|it| &it.types));
        let nodes = spans.into_iter().flat_map(|it| self.types_in(it));
        let mut types = Vec::from_iter(nodes.flat_map(|&ty| containers_of(metamodel, ty)));
        types.sort_unstable();
        types.dedup();
        types
    }

    /// The stored edges that must go, by ascending type.
    pub(super) fn edges_of_merged_siblings(
        &self,
        metamodel: &Metamodel,
        losers: &[[Member<H>; 2]],
        resolver: &mut dyn Resolver<H>,
    ) -> Result<Vec<(TypeId, H)>> {
        let (mut dropped, mut seen) = (Vec::new(), FxHashSet::default());
        for ty in self.containment_types_of_merged(metamodel) {
            let members = losers
                .iter()
                .filter(|[_, survivor]| !self.clauses_of(survivor).drops_conflicts)
                .flatten();
            let mut nodes = FxHashSet::default();
            let nodes = Vec::from_iter(
                members.map(|it| &it.element).filter(|it| nodes.insert(*it)).cloned(),
            );
            let mut groups = FxHashMap::<[H; 2], Vec<(bool, H)>>::default();
            for [edge, source, target] in resolver.edges_at(ty, End::Target, &nodes)? {
                gt_core::checkpoint();
                let ends = [source, target];
                if self.stays(metamodel, ty, &edge, &ends) && !seen.contains(&edge) {
                    let merged =
                        ends.each_ref().map(|it| self.survivor_of(it).unwrap_or(it).clone());
                    let is_survivors = merged[1] == ends[1];
                    groups.entry(merged).or_default().push((is_survivors, edge));
                }
            }
            let mut edges = Vec::new();
            for group in groups.values().filter(|it| it.len() > 1) {
                let mut group = Vec::from_iter(group);
                sort_by_id(&mut group, &|it| &it.1, resolver)?;
                group.remove(group.iter().position(|it| it.0).unwrap_or(0));
                edges.extend(group.into_iter().map(|it| &it.1));
            }
            sort_by_id(&mut edges, &|it| it, resolver)?;
            seen.extend(edges.iter().copied().cloned());
            dropped.extend(edges.into_iter().map(|it| (ty, it.clone())));
        }
        Ok(dropped)
    }

    /// Lowers the positions after each dropped edge, unless the rule says where edges of that type go.
    pub(super) fn close_gaps(
        &mut self,
        metamodel: &Metamodel,
        dropped: &[(TypeId, H)],
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        let positions = metamodel
            .type_ids()
            .filter_map(|ty| metamodel.position(ty).filter(|&it| metamodel[it].owner == ty));
        for attribute in positions {
            let is_listed = |it: &&(TypeId, H)| metamodel.overlap(it.0, metamodel[attribute].owner);
            let edges = Vec::from_iter(dropped.iter().filter(is_listed).map(|it| it.1.clone()));
            if !edges.is_empty() && !self.gives_positions(metamodel, attribute) {
                self.close_gaps_of(metamodel, attribute, &edges, resolver)?;
            }
        }
        Ok(())
    }

    fn gives_positions(&self, metamodel: &Metamodel, attribute: AttrId) -> bool {
        let is_given = self.given_values();
        let is_placed = |creation: u32| {
            metamodel.position(self.shapes[self.creations[creation as usize].shape as usize].ty)
                == Some(attribute)
        };
        self.assignments.iter().any(|it| it.attribute == attribute)
            || self.placements.iter().any(|it| is_placed(it.creation))
            || (0..self.creations.len() as u32).any(|it| is_given(it, attribute))
    }

    fn close_gaps_of(
        &mut self,
        metamodel: &Metamodel,
        attribute: AttrId,
        dropped: &[H],
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        let mut gaps = FxHashMap::<H, Vec<i64>>::default();
        for edge in resolver.ordered_edges(attribute, dropped)? {
            gaps.entry(edge.ends[End::Source.index()].clone()).or_default().push(edge.position);
        }
        let window = |(source, gaps): (&H, &mut Vec<i64>)| {
            gaps.sort_unstable();
            gaps.dedup();
            Window { source: source.clone(), positions: gaps[0]..=i32::MAX.into() }
        };
        let mut later =
            resolver.edges_within(attribute, &Vec::from_iter(gaps.iter_mut().map(window)))?;
        later.retain(|it| self.stays(metamodel, metamodel[attribute].owner, &it.edge, &it.ends));
        // A position that another edge shares is no gap.
        let held = FxHashSet::from_iter(
            later.iter().map(|it| (&it.ends[End::Source.index()], it.position)),
        );
        gaps.iter_mut().for_each(|(source, gaps)| gaps.retain(|&it| !held.contains(&(source, it))));
        for edge in &later {
            let fall =
                gaps[&edge.ends[End::Source.index()]].partition_point(|&it| it < edge.position);
            if fall > 0 {
                let value = Value::Int(edge.position - fall as i64);
                self.assignments.push(NewValue { element: edge.edge.clone(), attribute, value });
            }
        }
        Ok(())
    }
}
