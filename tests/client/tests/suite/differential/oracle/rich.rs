//! What containment, relations, edges on edges, order and bounds add to the meaning of a graph.

use std::collections::{BTreeMap, BTreeSet};

use super::super::ast::{Metamodel, Storage, Value};
use super::super::graph::{Element, Graph, Key};
use super::rewrite::{Event, Rewriter, Survivors};

impl Rewriter<'_> {
    /// `removed`, and all that goes with it but plain dangling edges.
    pub fn with_dependents(
        &mut self,
        removed: &BTreeSet<Key>,
        created: &BTreeMap<Key, Element>,
        survivors: &Survivors,
    ) -> BTreeSet<Key> {
        let metamodel = self.metamodel;
        let edges = self.graph.elements.iter().chain(created);
        let edges: Vec<_> = edges.filter_map(|(key, e)| Some((*key, e.ty, e.ends?))).collect();
        let mut gone = removed.clone();
        loop {
            let before = gone.len();
            let doomed = survivors.iter().filter(|(_, survivor)| gone.contains(survivor));
            gone.extend(Vec::from_iter(doomed.map(|(member, _)| *member)));
            for &(key, ty, [source, target]) in &edges {
                let lost = [source, target].map(|end| gone.contains(&end));
                let (is_new, is_removed) = (created.contains_key(&key), removed.contains(&key));
                if lost.contains(&true) && metamodel.bears_edges(ty) {
                    gone.insert(key);
                }
                let is_borne = |end: Key| gone.contains(&end) && metamodel.bears_edges(end.family);
                self.note(Event::EdgeWentWithEdge, is_borne(source) || is_borne(target));
                if metamodel.kind(ty).is_containment && lost == [true, false] && !is_new {
                    self.note(Event::ContentMovedOut, is_removed);
                    self.note(Event::ContentDeleted, !is_removed);
                    gone.extend((!is_removed).then_some(target));
                }
                if metamodel.storage(ty) == Storage::Role && lost == [false, true] {
                    let is_rival =
                        |other: Key, of, from| other != key && (of, from) == (ty, source);
                    let has_rival = edges.iter().any(|e| is_rival(e.0, e.1, e.2[0]));
                    // Only a role that is both deleted and replaced surely outlives its participant.
                    self.is_unspecified |= is_removed != has_rival;
                    if !is_removed {
                        self.note(Event::RelationDeleted, !is_new);
                        gone.insert(source);
                    }
                }
            }
            if gone.len() == before {
                return gone;
            }
        }
    }

    /// Deletes what depends on the edges that a retype has dropped from `before`, and returns it.
    pub fn follow_dropped_edges(
        &mut self,
        before: &Graph,
        created: &BTreeMap<Key, Element>,
        survivors: &Survivors,
    ) -> BTreeSet<Key> {
        let metamodel = self.metamodel;
        let mut lost = BTreeSet::new();
        for (key, edge) in &before.elements {
            let Some([source, _]) = edge.ends else { continue };
            if self.graph.elements.contains_key(key) {
                continue;
            }
            if metamodel.storage(edge.ty) == Storage::Role {
                self.events.insert(Event::RelationUnfit);
                lost.insert(source);
            }
            lost.extend(metamodel.bears_edges(edge.ty).then_some(*key));
        }
        if lost.is_empty() {
            return lost;
        }
        let gone = self.with_dependents(&lost, created, survivors);
        self.is_unspecified |= created.values().any(|new| new.touches(&gone))
            || survivors.iter().any(|(x, y)| gone.contains(x) || gone.contains(y));
        self.graph.elements.retain(|key, edge| !gone.contains(key) && !edge.touches(&gone));
        gone
    }

    /// Of the containment edges that a merge would make parallel, the survivor's stays, or else the first.
    pub fn drop_edges_of_siblings(&mut self, survivors: &Survivors) {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (&key, edge) in &self.graph.elements {
            if let Some(ends) = edge.ends.filter(|_| self.metamodel.kind(edge.ty).is_containment) {
                let merged = ends.map(|it| *survivors.get(&it).unwrap_or(&it));
                groups.entry((key.family, merged)).or_default().push((merged[1] != ends[1], key));
            }
        }
        for mut group in groups.into_values() {
            group.sort();
            for (_, key) in &group[1..] {
                // What else such an edge entails is left to the contract's tests.
                let ty = self.graph.elements[key].ty;
                self.is_unspecified |=
                    self.metamodel.position(ty).is_some() || self.metamodel.bears_edges(ty);
                self.graph.elements.remove(key);
            }
        }
    }

    /// Puts the `new` ordered edges that have no position last. Later ones have lower ids.
    pub fn append(&mut self, new: &BTreeSet<Key>, is_order_fixed: bool) {
        let before = self.graph.clone();
        for key in new.iter().rev() {
            let Some(edge) = before.elements.get(key) else { continue };
            let position = self.metamodel.position(edge.ty);
            let Some(id) = position.filter(|id| edge.values[id] == Value::Null) else { continue };
            let source = |edge: &Element| edge.ends.map(|[source, _]| source);
            let mut last = None;
            for (other, sibling) in &self.graph.elements {
                if other == key || other.family != key.family || source(sibling) != source(edge) {
                    continue;
                }
                let was_given = before.elements[other].values[&id] != Value::Null;
                self.is_unspecified |= new.contains(other) && (was_given || !is_order_fixed);
                if let Value::Int(taken) = sibling.values[&id] {
                    last = last.max(Some(taken));
                }
            }
            self.note(Event::Appended, last.is_some());
            self.graph.elements.entry(*key).and_modify(|edge| {
                edge.values.insert(id, Value::Int(last.unwrap_or(0) + 1));
            });
        }
    }
}

/// Each container with a content.
pub fn containments(metamodel: &Metamodel, graph: &Graph) -> Vec<[Key; 2]> {
    let edges = graph.elements.values().filter(|edge| metamodel.kind(edge.ty).is_containment);
    edges.filter_map(|edge| edge.ends).collect()
}

pub fn has_cycle(mut edges: Vec<[Key; 2]>) -> bool {
    while let Some(leaf) = edges.iter().position(|edge| edges.iter().all(|e| e[0] != edge[1])) {
        edges.swap_remove(leaf);
    }
    !edges.is_empty()
}

/// The elements with too few or too many edges of some type.
pub fn out_of_bounds(metamodel: &Metamodel, graph: &Graph) -> BTreeSet<Key> {
    let mut found = BTreeSet::new();
    for (ty, edge) in metamodel.edge_types() {
        let edges = graph.instances(metamodel, ty);
        // The bounds before an end count the edges of an element at the other end.
        for (bounds, side) in edge.bounds.into_iter().zip([1, 0]) {
            let Some(bounds) = bounds else { continue };
            found.extend(graph.instances(metamodel, edge.ends[side]).into_iter().filter(|key| {
                let ends = edges.iter().filter_map(|edge| graph.elements[edge].ends);
                let count = ends.filter(|ends| ends[side] == *key).count();
                count < bounds.min || bounds.max.is_some_and(|max| count > max)
            }));
        }
    }
    found
}

/// The ordered edges that have the position of another edge of their source.
pub fn tied_edges(metamodel: &Metamodel, graph: &Graph) -> BTreeSet<Key> {
    let places = graph.elements.iter().filter_map(|(key, edge)| {
        Some((*key, (key.family, edge.ends?[0], &edge.values[&metamodel.position(edge.ty)?])))
    });
    let places: Vec<_> = places.collect();
    let is_tied = |key, place| places.iter().any(|other| other.0 != key && other.1 == place);
    places.iter().filter(|&&(key, place)| is_tied(key, place)).map(|(key, _)| *key).collect()
}
