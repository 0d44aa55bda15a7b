//! Turns a resolved batch into the few large groups that are stored with one statement each.

use gt_core::{AttrId, Metamodel, Result, TypeId};
use rustc_hash::FxHashMap;

use super::{Batch, Deletion, Describe, NewValue, Numbering, Pending, Shape};
use crate::{ChangeSet, Created, Deleted, Element, Key, Merged, Updated, Value, creation_ranks};

impl Batch<Element> {
    /// For a batch that has been resolved. `describe` is asked once about each family that has
    /// elements to retype.
    pub fn into_changes(
        mut self,
        metamodel: &Metamodel,
        describe: &mut Describe,
    ) -> Result<ChangeSet> {
        let mut retyped = Vec::new();
        if !self.retypings.is_empty() || !self.survivors.is_empty() {
            retyped = self.group_retypings(metamodel, describe)?;
        }
        drop((self.gone, self.assigned, self.dependencies, self.merge_requests, self.survivors));
        let mut deleted = group_deletions(metamodel, self.deletions, &self.types);
        deleted.sort_by_key(|group| (metamodel[group.ty].edge.is_none(), group.ty));
        let merged = Merged::group(self.mergers.into_iter());
        let updated = group_assignments(metamodel, self.assignments);
        let mut created =
            group_creations(metamodel, self.creations, self.values, &self.shapes, &self.attributes);
        if created.len() > 1 {
            let ranks = creation_ranks(metamodel);
            // The groups of an ordered type and its subtypes stay in their order.
            let kind = |ty| metamodel.position(ty).map_or(ty, |it| metamodel[it].owner);
            created.sort_by_key(|group| (ranks[group.ty.index()], kind(group.ty)));
        }
        Ok(ChangeSet { deleted, retyped, merged, updated, created })
    }
}

fn group_deletions(
    metamodel: &Metamodel,
    deletions: Vec<Deletion<Element>>,
    types: &[TypeId],
) -> Vec<Deleted> {
    let mut covers = FxHashMap::default();
    let mut groups: FxHashMap<TypeId, Vec<Key>> = FxHashMap::default();
    for Deletion { element, types: span } in deletions {
        gt_core::checkpoint();
        let candidates = &types[span.start as usize..span.end as usize];
        let cover = covers
            .entry((span, element.family))
            .or_insert_with(|| covering_types(metamodel, candidates, element.family));
        for &ty in cover.iter() {
            groups.entry(ty).or_default().push(element.key.clone());
        }
    }
    groups.into_iter().map(|(ty, keys)| Deleted { ty, keys }).collect()
}

/// The most specific type that the family's candidates all have or, failing that, each of them.
fn covering_types(metamodel: &Metamodel, candidates: &[TypeId], family: TypeId) -> Vec<TypeId> {
    let candidates: Vec<TypeId> =
        candidates.iter().copied().filter(|&ty| metamodel[ty].family == family).collect();
    let ancestors = candidates.first().map_or(&[][..], |&ty| &metamodel[ty].ancestors);
    let is_common = |of: &&TypeId| candidates.iter().all(|&ty| metamodel.is_subtype(ty, **of));
    match ancestors.iter().rfind(is_common) {
        Some(&common) => vec![common],
        None => candidates,
    }
}

fn group_assignments(metamodel: &Metamodel, assignments: Vec<NewValue<Element>>) -> Vec<Updated> {
    // A row is the part of an element that one type's table holds.
    let mut rows = Numbering::default();
    let mut cells: Vec<(usize, AttrId, Key, Value)> = Vec::with_capacity(assignments.len());
    for NewValue { element, attribute, value } in assignments {
        gt_core::checkpoint();
        let next = rows.len();
        let row = rows.insert((metamodel[attribute].owner, element.key.clone())).unwrap_or(next);
        cells.push((row, attribute, element.key, value));
    }
    drop(rows);
    cells.sort_unstable_by_key(|&(row, attribute, ..)| (row, attribute));

    let mut groups: Vec<Updated> = Vec::new();
    let mut positions: FxHashMap<Vec<AttrId>, usize> = FxHashMap::default();
    let mut attributes = Vec::new();
    for row in cells.chunk_by_mut(|a, b| a.0 == b.0) {
        gt_core::checkpoint();
        attributes.clear();
        attributes.extend(row.iter().map(|&(_, attribute, ..)| attribute));
        let position = positions.get(&attributes).copied().unwrap_or_else(|| {
            positions.insert(attributes.clone(), groups.len());
            groups.push(Updated::new(metamodel[attributes[0]].owner, attributes.clone()));
            groups.len() - 1
        });
        groups[position].keys.push(row[0].2.clone());
        groups[position].values.extend(row.iter_mut().map(|(.., value)| std::mem::take(value)));
    }
    groups
}

/// One group for each shape. But an ordered edge takes its position when it is inserted, so it goes
/// into no earlier group than the edge before it at the same source.
fn group_creations(
    metamodel: &Metamodel,
    creations: Vec<Pending<Element>>,
    mut values: Vec<Value>,
    shapes: &[Shape],
    attributes: &[AttrId],
) -> Vec<Created> {
    let empty_group = |shape: &Shape| Created {
        ty: shape.ty,
        attributes: attributes[shape.attributes.clone()].to_vec(),
        keys: Vec::new(),
        ends: Vec::new(),
        values: Vec::new(),
    };
    let mut groups: Vec<Created> = shapes.iter().map(empty_group).collect();
    let mut groups_of_shape: Vec<Vec<usize>> = Vec::new();
    let mut latest_at_source = FxHashMap::<(AttrId, Element), usize>::default();
    for creation in creations.into_iter().filter(|creation| !creation.is_abandoned) {
        gt_core::checkpoint();
        let (mut chosen, shape) = (creation.shape as usize, &shapes[creation.shape as usize]);
        if let Some((position, [source, _])) =
            metamodel.position(shape.ty).zip(creation.ends.as_ref())
        {
            groups_of_shape.resize(shapes.len(), Vec::new());
            let latest = latest_at_source.entry((position, source.clone())).or_default();
            let own = &mut groups_of_shape[chosen];
            chosen = own.get(own.partition_point(|group| group < latest)).copied().unwrap_or_else(
                || {
                    own.push(groups.len());
                    groups.push(empty_group(shape));
                    groups.len() - 1
                },
            );
            *latest = chosen;
        }
        let group = &mut groups[chosen];
        let values = &mut values[creation.values..][..group.attributes.len()];
        group.keys.push(creation.element.key);
        group.ends.extend(creation.ends.map(|ends| ends.map(|end| end.key)));
        group.values.extend(values.iter_mut().map(std::mem::take));
    }
    groups.retain(|group| !group.keys.is_empty());
    groups
}
