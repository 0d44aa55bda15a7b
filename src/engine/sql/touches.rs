//! Tells from a change, before it is stored, which elements it touches.

use gt_core::{Loss, Result, TypeId};
use gt_plan::{Touch, TouchKind};
use gt_run::{ChangeSet, Element, Key};
use gt_store::{Database, StoredEdge};

use crate::graph::Graph;
use crate::store::Connection;

/// For a change that can be traced. Deleted edges are looked up only where `is_wanted` says that
/// their loss matters.
pub fn touches(
    graph: &Graph,
    changes: &ChangeSet,
    is_wanted: &dyn Fn(TypeId) -> bool,
) -> Result<Vec<Touch<Element>>> {
    let metamodel = graph.metamodel();
    let mut touches = Vec::new();
    for group in &changes.created {
        let (ty, is_column) = (group.ty, metamodel[group.ty].storage.is_column());
        for (row, key) in group.keys.iter().enumerate() {
            let ends = group.ends.get(row).cloned();
            let key = ends.as_ref().filter(|_| is_column).map_or(key, |[source, _]| source).clone();
            touches.push(graph.touch(TouchKind::Came, ty, key, ends));
        }
    }
    for group in &changes.updated {
        for kind in group.attributes.iter().copied().map(TouchKind::Set) {
            let touch = |key: &Key| graph.touch(kind, group.ty, key.clone(), None);
            touches.extend(group.keys.iter().map(touch));
        }
    }
    for group in &changes.deleted {
        let went = |ty: TypeId, key: Key, ends| graph.touch(TouchKind::Went, ty, key, ends);
        let edges = |ty: TypeId, edges: Vec<StoredEdge>| {
            edges.into_iter().map(move |edge| went(ty, edge.key, Some(edge.ends)))
        };
        if metamodel[group.ty].edge.is_none() {
            touches.extend(group.keys.iter().map(|key| went(group.ty, key.clone(), None)));
        } else if is_wanted(group.ty) {
            touches.extend(edges(
                group.ty,
                Connection::new(graph).edge_rows(group.ty, None, &group.keys)?,
            ));
        }
        for Loss { edge: ty, end, .. } in metamodel.losses_at(group.ty) {
            if is_wanted(ty) {
                touches.extend(edges(
                    ty,
                    Connection::new(graph).edge_rows(ty, Some(end), &group.keys)?,
                ));
            }
        }
    }
    Ok(touches)
}
