//! What the tables must do with each stored element.

use rustc_hash::FxHashMap;

use crate::graph::{Graph, Handle};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    /// With its type or another, and perhaps at other ends.
    Stays,
    Deleted,
    /// Into this node, which is live.
    Merged(Handle),
    /// Deleted, and created again with the same key. That is the lot of an edge whose type changes
    /// while its ends change too, as no order of the two steps need be valid, and of the edges at it.
    Replaced,
}

pub(super) struct Fates<'a> {
    graph: &'a Graph,
    survivors: FxHashMap<Handle, Handle>,
}

impl<'a> Fates<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, survivors: graph.survivors() }
    }

    pub fn of(&self, element: Handle) -> Fate {
        gt_core::checkpoint();
        let graph = self.graph;
        if !graph.is_live(element) {
            return self.survivors.get(&element).map_or(Fate::Deleted, |&it| Fate::Merged(it));
        }
        if !graph.has_retyped_edges() {
            return Fate::Stays;
        }
        let is_retyped = |element| graph.origin(element).ty != graph.type_of(element);
        let forces_replacement = |end| {
            is_retyped(element)
                && (!graph.is_live(end) || is_retyped(end) || self.survivor_of(end).is_some())
                || self.of(end) == Fate::Replaced
        };
        let mut ends = graph.origin(element).ends.into_iter().flatten();
        if ends.any(forces_replacement) { Fate::Replaced } else { Fate::Stays }
    }

    /// The node that has this one's stored edges, if it was merged. It may be retained, and so stay.
    pub fn survivor_of(&self, node: Handle) -> Option<Handle> {
        self.survivors.get(&node).copied()
    }

    /// Whether the first step of storing removes its rows.
    pub fn goes(&self, element: Handle) -> bool {
        matches!(self.of(element), Fate::Deleted | Fate::Replaced)
    }
}
