//! What must be done before and after nodes are merged.

use std::borrow::Cow;

use gt_core::{AttrId, End, Metamodel, Result, TypeId};
use gt_run::{ChangeSet, Key, Merged, Updated, Value};
use rustc_hash::FxHashSet;

use super::deletions::Deletions;
use super::{RowChange, Step};
use crate::{Database, Layout};

/// Deleted roles of relations that are merged away, by edge type and source. A role's column cannot be
/// cleared, so the edge stays in its row until that goes, and the survivor does not take it.
pub type Lapsed = FxHashSet<(TypeId, Key)>;

pub fn lapsed_roles(
    database: &dyn Database,
    changes: &ChangeSet,
    deletions: &Deletions,
) -> Result<Lapsed> {
    let (metamodel, mut lapsed) = (&database.layout().metamodel, Lapsed::default());
    for &(role, ref sources) in deletions.column_edges().filter(|it| metamodel.is_mandatory(it.0)) {
        let family = metamodel[metamodel.row_type(role)].family;
        let groups = changes.merged.iter().filter(|it| it.family == family && !it.retains);
        let losers = FxHashSet::from_iter(groups.flat_map(|it| &it.keys));
        let sources = Vec::from_iter(sources.iter().filter(|it| losers.contains(it)).cloned());
        if sources.is_empty() {
            continue;
        }
        // A deleted participant would take the row along before it is merged.
        let target = metamodel.end_type(role, End::Target);
        let edges = database.edges_at(role, End::Source, &sources)?.into_iter();
        lapsed.extend(
            edges.filter(|it| !deletions.contains(target, &it.ends[1])).map(|it| (role, it.key)),
        );
    }
    Ok(lapsed)
}

/// The groups with stored survivors, and those that wait for new nodes. Rows that point at others are
/// merged first, so that those which go are not repointed into a conflict.
pub fn in_order<'a>(layout: &Layout, changes: &'a ChangeSet) -> [Vec<&'a Merged>; 2] {
    [false, true].map(|are_new| {
        let mut groups =
            Vec::from_iter(changes.merged.iter().filter(|it| it.are_survivors_new == are_new));
        groups.sort_by_key(|it| layout.deletion_rank(it.family));
        groups
    })
}

/// Each with its family.
pub fn retained_nodes<'a>(
    groups: impl IntoIterator<Item = &'a Merged>,
) -> FxHashSet<(TypeId, Key)> {
    let retaining = groups.into_iter().filter(|it| it.retains);
    retaining.flat_map(|it| it.keys.iter().map(|key| (it.family, key.clone()))).collect()
}

/// Nodes that wait for a new survivor must not keep it from taking over their unique values.
pub fn release_unique_values<'a>(
    metamodel: &Metamodel,
    Merged { family, keys, retains, .. }: &Merged,
) -> impl Iterator<Item = Step<'a>> {
    metamodel.type_ids().filter(|&ty| metamodel[ty].family == *family && !*retains).filter_map(
        |ty| {
            let is_held = |id: &AttrId| metamodel[*id].is_unique && !metamodel[*id].is_not_null;
            let attributes: Vec<_> = metamodel.own_attributes(ty).filter(is_held).collect();
            let values = vec![Value::Null; attributes.len() * keys.len()];
            let group = (!values.is_empty()).then(|| Updated {
                ty,
                attributes,
                keys: keys.clone(),
                values,
            });
            group.map(|it| Step::Update(Cow::Owned(it)))
        },
    )
}

/// A new column edge to a retained node stays there. But a merge that has waited for the new rows
/// repoints their columns too, so these are written again.
pub fn restore_new_column_edges<'a>(
    metamodel: &Metamodel,
    changes: &ChangeSet,
    late_merges: &[&Merged],
) -> Vec<Step<'a>> {
    let (retained, mut steps) = (retained_nodes(late_merges.iter().copied()), Vec::new());
    for group in changes
        .created
        .iter()
        .filter(|it| !retained.is_empty() && metamodel[it.ty].storage.is_column())
    {
        let family = metamodel[metamodel.end_type(group.ty, End::Target)].family;
        let moved =
            group.ends.iter().filter(|[_, target]| retained.contains(&(family, target.clone())));
        let row = |[source, target]: &[Key; 2]| {
            (
                (metamodel.row_type(group.ty), source.clone()),
                RowChange::of(group.ty, Some(target.clone())),
            )
        };
        steps.push(Step::UpdateWithEdges(moved.map(row).collect()));
    }
    steps
}
