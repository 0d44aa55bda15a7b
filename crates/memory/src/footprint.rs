//! Which parts of a graph a set of rules can touch.

use std::collections::BTreeSet;

use gt_core::{AttrId, Loss, Metamodel, Model, RuleId, TypeId};

use crate::usage::Usage;

/// Known from the rules alone, before any table is read. Each list is in ascending order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Footprint {
    /// Every type whose table loading may scan, whatever constraints the tables turn out to have.
    pub read: Vec<TypeId>,
    /// Every type whose table the net change may write, ancestors and cascades included.
    pub written: Vec<TypeId>,
    /// The exact types of new elements, and those that elements are retyped to.
    pub created: Vec<TypeId>,
    /// The owners of the attributes that may get new values, and the edge types that merging moves.
    pub updated: Vec<TypeId>,
    /// The exact types of the elements that may go, by cascade too.
    pub deleted: Vec<TypeId>,
    /// The types whose table may get a `DELETE` of its own, rather than by cascade.
    pub removed: Vec<TypeId>,
    /// The attributes that some `create` or `set` gives a value.
    pub given: Vec<AttrId>,
}

impl Footprint {
    pub fn of(model: &Model, rules: &[RuleId]) -> Self {
        let metamodel = &*model.metamodel;
        let usage = Usage::of(model, rules);
        let owner = |attribute: &AttrId| metamodel[*attribute].owner;
        let mut updated: BTreeSet<_> = usage.assigned.iter().map(owner).collect();
        updated.extend(ancestors(metamodel, &usage.moved));
        let deleted = with_cascades(metamodel, &usage.deleted);
        let constrained = &ancestors(metamodel, &usage.created) | &updated;
        let first_roots = usage.deleted.iter().filter_map(|&ty| metamodel[ty].ancestors.first());
        let removed: BTreeSet<_> = first_roots.chain(&usage.left).copied().collect();

        let mut read = loadable(metamodel, &(&usage.matched | &constrained));
        read.extend(usage.read.iter().map(owner));
        let written = &(&ancestors(metamodel, &deleted) | &constrained) | &removed;
        let list = |types: BTreeSet<TypeId>| types.into_iter().collect();
        Self {
            read: list(read),
            written: list(written),
            created: list(usage.created),
            updated: list(updated),
            deleted: list(deleted),
            removed: list(removed),
            given: (&usage.assigned | &usage.initialized).into_iter().collect(),
        }
    }
}

pub(crate) fn ancestors(metamodel: &Metamodel, types: &BTreeSet<TypeId>) -> BTreeSet<TypeId> {
    types.iter().flat_map(|&ty| &metamodel[ty].ancestors).copied().collect()
}

/// The types with all that loading them takes: their subtypes, and the types at their ends.
pub(crate) fn loadable(metamodel: &Metamodel, types: &BTreeSet<TypeId>) -> BTreeSet<TypeId> {
    let mut found = BTreeSet::new();
    let mut pending: Vec<_> = types.iter().copied().collect();
    while let Some(ty) = pending.pop() {
        if found.insert(ty) {
            pending.extend(&metamodel[ty].descendants);
            pending.extend(metamodel.end_types(ty));
        }
    }
    found
}

pub(crate) fn with_cascades(metamodel: &Metamodel, types: &BTreeSet<TypeId>) -> BTreeSet<TypeId> {
    let mut found: BTreeSet<_> =
        types.iter().flat_map(|&ty| &metamodel[ty].descendants).copied().collect();
    // One pass would miss an edge that ends at an edge type with a later subtype.
    loop {
        let before = found.len();
        for Loss { edge, end, .. } in metamodel.losses() {
            if metamodel[metamodel.end_type(edge, end)]
                .descendants
                .iter()
                .any(|it| found.contains(it))
            {
                found.insert(edge);
            }
        }
        if found.len() == before {
            return found;
        }
    }
}
