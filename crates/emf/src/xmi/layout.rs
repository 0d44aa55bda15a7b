//! Which elements an export writes as objects, what contains them, and what they refer to.

use std::collections::BTreeSet;

use gt_core::{End, Result, TypeId};
use gt_formats::Snapshot;
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value as Json;

use super::origins::{Node, Origins};
use super::record::Records;
use crate::ecore::uri::file_and_fragment;
use crate::ecore::view::{Role, View};
use crate::selection::{Dropped, Selection};

/// Elements are given by their places in the snapshot.
#[derive(Default)]
pub struct Layout {
    /// Per element, edge type and the end that it stands at: the edges, each with its other end.
    pub incident: FxHashMap<(usize, TypeId, End), Vec<(usize, usize)>>,
    /// The objects that have no container.
    pub roots: Vec<usize>,
    pub object_count: usize,
    /// The URIs of the elements that are referred to, and are in another file.
    pub hrefs: FxHashMap<usize, String>,
}

impl Layout {
    pub fn new(
        snapshot: &Snapshot,
        selection: &Selection,
        (origins, records): (&Origins, &mut dyn Records),
        remark: &mut dyn FnMut(String),
    ) -> Result<Self> {
        let (view, elements) = (&selection.view, &snapshot.elements);
        let (mut layout, mut kept) = (Self::default(), selection.kept(snapshot, true, remark)?);
        let node = |index: usize| -> Option<Node> {
            let element = &elements[index];
            Some((
                view.metamodel[element.ty].family,
                element.id.filter(|_| element.ends.is_none())?,
            ))
        };
        let mut uris = origins.stand_ins(records, view.metamodel)?;
        for index in (0..elements.len()).filter(|_| !uris.is_empty()) {
            kept[index] &= node(index).is_none_or(|it| !uris.contains_key(&it));
        }
        let is_object = |index: usize| view.class(elements[index].ty).is_written;
        let outside = |index: usize| {
            let may_link = !is_object(index) && !view.metamodel.is_containment(elements[index].ty);
            selection.left_out_end(&elements[index], &kept, true).filter(|_| may_link)
        };
        let wanted = (0..elements.len()).filter_map(|it| node(outside(it)?));
        let wanted = FxHashSet::from_iter(wanted.filter(|it| !uris.contains_key(it)));
        if !wanted.is_empty() {
            let written = (0..elements.len()).filter(|&it| kept[it]).filter_map(node).collect();
            let hrefs = origins.hrefs(&wanted, &written, records, view.metamodel)?;
            for file in BTreeSet::from_iter(hrefs.values().map(|it| file_and_fragment(it).0)) {
                remark(format!("the export refers to objects in \"{file}\""));
            }
            uris.extend(hrefs);
        }

        let (mut edges, mut dropped) = (Vec::new(), Dropped::default());
        for (index, element) in elements.iter().enumerate() {
            let Some(ends) = element.ends else { continue };
            if let Some((end, uri)) =
                outside(index).and_then(|it| Some((it, uris.get(&node(it)?)?)))
            {
                layout.hrefs.insert(end, uri.clone());
                edges.push(index);
            } else if kept[index] && ends.iter().all(|&it| kept[it]) {
                edges.extend((!is_object(index)).then_some(index));
            } else if selection.left_out_end(element, &kept, true).is_some() {
                dropped.add(element.ty);
            }
        }
        dropped.report(view.metamodel, remark);
        let is_contained = layout.add_edges(snapshot, view, edges);
        let objects = (0..elements.len()).filter(|&it| kept[it] && is_object(it));
        layout.object_count = objects.clone().count();
        layout.roots = objects.filter(|&it| !is_contained[it]).collect();
        Ok(layout)
    }

    /// Tells of each element whether it has a container.
    fn add_edges(&mut self, snapshot: &Snapshot, view: &View, mut edges: Vec<usize>) -> Vec<bool> {
        let elements = &snapshot.elements;
        let symmetric = view.features.iter().filter(|it| view.is_symmetric(it));
        let symmetric = FxHashSet::from_iter(symmetric.map(|it| it.role));
        let mut is_contained = vec![false; elements.len()];
        // An edge that is no object has no attribute but its position.
        edges.sort_by_key(|&edge| elements[edge].values.first().and_then(Json::as_i64));
        for index in edges {
            gt_core::checkpoint();
            let (ty, ends) = (elements[index].ty, elements[index].ends);
            let Some(([source, target], edge)) = ends.zip(view.metamodel[ty].edge.as_ref()) else {
                continue;
            };
            is_contained[target] |= edge.is_containment;
            let mut add =
                |from, end, to| self.incident.entry((from, ty, end)).or_default().push((index, to));
            add(source, End::Source, target);
            if symmetric.contains(&Role::Edges(ty, End::Source)) && source != target {
                add(target, End::Source, source);
            } else if view.metamodel.surface(ty).opposite.is_some() && !edge.is_containment {
                add(target, End::Target, source);
            }
        }
        is_contained
    }
}
