//! What retyping and merging have made of the stored elements.

use gt_core::{End, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Graph, Handle};

/// An element as the tables have it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Origin {
    pub ty: TypeId,
    pub ends: Option<[Handle; 2]>,
}

#[derive(Default)]
pub(super) struct History {
    /// Of the stored elements that were ever retyped or moved.
    origins: FxHashMap<Handle, Origin>,
    /// Where each stored node was merged into, and each new one that had taken in a stored one.
    pub merged_into: FxHashMap<Handle, Handle>,
    /// The new nodes that `merged_into` or a hidden edge leads to. Their slots are not reused.
    pub pinned: FxHashSet<Handle>,
    pub has_retyped_edges: bool,
}

impl History {
    #[inline]
    pub fn bytes(&self) -> usize {
        self.origins.capacity() * size_of::<(Handle, Origin)>()
            + (2 * self.merged_into.capacity() + self.pinned.capacity()) * size_of::<Handle>()
    }
}

impl Graph {
    /// Of a stored element.
    #[inline]
    pub fn origin(&self, element: Handle) -> Origin {
        self.history
            .origins
            .get(&element)
            .copied()
            .unwrap_or_else(|| Origin { ty: self.type_of(element), ends: self.ends(element) })
    }

    /// False only if no edge was ever retyped.
    pub fn has_retyped_edges(&self) -> bool {
        self.history.has_retyped_edges
    }

    /// `None` for a node.
    #[inline]
    pub fn ends(&self, element: Handle) -> Option<[Handle; 2]> {
        let is_edge = self.extents[self.type_of(element).index()].is_edge;
        is_edge.then(|| [self.end(element, End::Source), self.end(element, End::Target)])
    }

    /// The stored nodes that were merged away, each with the live node that stands for it now.
    pub fn survivors(&self) -> FxHashMap<Handle, Handle> {
        let mut last = self.history.merged_into.clone();
        let mut path = Vec::new();
        for &loser in self.history.merged_into.keys() {
            let mut node = loser;
            while let Some(&next) = last.get(&node) {
                path.push(node);
                node = next;
            }
            last.extend(path.drain(..).map(|passed| (passed, node)));
        }
        last.retain(|&loser, &mut survivor| self.is_stored(loser) && self.is_live(survivor));
        last
    }

    /// To be called before the element's type or ends change.
    pub(super) fn remember_origin(&mut self, element: Handle) {
        if self.is_stored(element) {
            let origin = self.origin(element);
            self.history.origins.insert(element, origin);
        }
    }
}
