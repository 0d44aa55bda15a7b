//! Tells from a change, before it is stored, which elements it touches.

use gt_core::{Entails, Loss, Result, TypeId};
use gt_plan::{Touch, TouchKind};
use gt_run::{ChangeSet, Element, Key};
use gt_store::{Database, StoredEdge};

use crate::graph::Graph;
use crate::store::Connection;

/// `None` where storing may change more than gt can tell. Deleted edges are looked up only where
/// `is_wanted` says that their loss matters.
pub fn touches(
    graph: &Graph,
    changes: &ChangeSet,
    is_wanted: &dyn Fn(TypeId) -> bool,
) -> Result<Option<Vec<Touch<Element>>>> {
    if !is_traceable(graph, changes)? {
        return Ok(None);
    }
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
    Ok(Some(touches))
}

fn is_traceable(graph: &Graph, changes: &ChangeSet) -> Result<bool> {
    let metamodel = graph.metamodel();
    let is_own_business = |ty: TypeId| {
        let relatives = metamodel[ty].descendants.iter().flat_map(|&it| &metamodel[it].ancestors);
        !metamodel[ty].storage.is_adopted()
            && graph
                .any_facts(relatives.copied(), |it| it.obstacle.is_some() || !it.is_plain)
                .is_ok_and(|any| !any)
    };
    let mut written = (changes.created.iter().map(|group| group.ty))
        .chain(changes.updated.iter().map(|group| group.ty))
        .chain(changes.deleted.iter().map(|group| group.ty));
    if !changes.retyped.is_empty() || !changes.merged.is_empty() || !written.all(is_own_business) {
        return Ok(false);
    }
    for group in &changes.deleted {
        let family = metamodel[group.ty].family;
        let only_dangles = |Loss { edge, entails, .. }| {
            is_own_business(edge)
                && metamodel.losses_at(edge).next().is_none()
                && entails == Entails::Nothing
        };
        if !metamodel.losses_at(family).all(only_dangles)
            || graph.referrers(family)?.iter().any(|referrer| referrer.outside_key.is_some())
        {
            return Ok(false);
        }
    }
    Ok(true)
}
