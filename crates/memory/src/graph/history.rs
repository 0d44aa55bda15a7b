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
    /// In order, each loser with its survivor, if it was stored or had taken in a stored node. A
    /// retained node may lose several times.
    pub merges: Vec<[Handle; 2]>,
    /// The new nodes that `merges` or a hidden edge leads to. Their slots are not reused.
    pub pinned: FxHashSet<Handle>,
    pub has_retyped_edges: bool,
}

impl History {
    #[inline]
    pub fn bytes(&self) -> usize {
        self.origins.capacity() * size_of::<(Handle, Origin)>()
            + (2 * self.merges.capacity() + self.pinned.capacity()) * size_of::<Handle>()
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

    /// The stored nodes that were merged, each with the other live node that has its stored edges now.
    pub fn survivors(&self) -> FxHashMap<Handle, Handle> {
        let mut last = FxHashMap::default();
        // Backwards, so that it is known where the survivor's edges went afterwards.
        for &[loser, survivor] in self.history.merges.iter().rev() {
            last.insert(loser, last.get(&survivor).copied().unwrap_or(survivor));
        }
        last.retain(|&loser, &mut survivor| {
            loser != survivor && self.is_stored(loser) && self.is_live(survivor)
        });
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
