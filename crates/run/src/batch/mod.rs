//! What one rewrite does to the graph, be it of one match or of millions.
//!
//! An engine adds each match, resolves the batch, and then deletes, retypes, merges, sets and
//! creates, in that order.

mod adding;
mod cascade;
mod combining;
mod conflicts;
mod dependency;
mod grouping;
mod merging;
mod numbering;
mod placing;
mod positions;
mod resolution;
mod resolver;
mod retyping;
mod siblings;

use std::hash::Hash;
use std::ops::Range;

use gt_core::{AttrId, End, MergeClauses, TypeId};
use rustc_hash::FxHashMap;

use crate::Value;
pub use conflicts::may_conflict;
use merging::Member;
pub use merging::Merger;
use numbering::Numbering;
use placing::Placement;
pub use resolver::{OrderedEdge, Resolver, Window};
pub use retyping::{Describe, StoredElement};
pub use siblings::containers_of;

/// `H` is an engine's handle on an element: the same element, the same handle.
#[derive(Clone, Debug)]
pub struct Batch<H> {
    deletions: Vec<Deletion<H>>,
    assignments: Vec<NewValue<H>>,
    creations: Vec<Pending<H>>,
    retypings: Vec<NewType<H>>,
    /// The kinds of retyping, each once: the types that the elements may have, and the new one.
    transitions: Vec<(Range<u32>, TypeId)>,
    /// Each a node, and the one that it is to be merged into.
    merge_requests: Vec<[Member<H>; 2]>,
    /// Those of the merges, each once.
    clauses: Vec<MergeClauses>,
    mergers: Vec<Merger<H>>,
    /// The edges that merges have added to `deletions`.
    dropped: Vec<(TypeId, H)>,
    /// How many of the last `assignments` come from `combine`, `before`, `after` and merged siblings.
    implied_count: usize,
    placements: Vec<Placement<H>>,
    /// The values of all creations, and the old values that merges combine.
    values: Vec<Value>,
    /// What a `foreach` sets on an element that is created outside it, by position in `creations`.
    late_values: Vec<(u32, AttrId, Value)>,
    /// By variable, the position of its latest creation in the current match.
    created: Vec<Option<u32>>,
    dependencies: Vec<Dependency<H>>,
    shapes: Vec<Shape>,
    /// What the ranges point into.
    types: Vec<TypeId>,
    attributes: Vec<AttrId>,
    roles: Vec<(TypeId, End)>,
    /// The bytes that the values point to.
    payload: usize,
    gone: Numbering<H>,
    assigned: Numbering<(H, AttrId)>,
    new_types: FxHashMap<H, TypeId>,
    /// By node that is merged away, new ones too.
    survivors: FxHashMap<H, H>,
    /// The same by node that is merged with `retain`.
    survivors_of_retained: FxHashMap<H, H>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct NewType<H> {
    pub element: H,
    pub ty: TypeId,
}

#[derive(Clone, Debug, PartialEq)]
pub struct NewValue<H> {
    pub element: H,
    pub attribute: AttrId,
    pub value: Value,
}

/// The attributes that are not listed take their defaults.
#[derive(Debug, PartialEq)]
pub struct NewElement<'a, H> {
    pub element: &'a H,
    pub ty: TypeId,
    /// An edge's source and target.
    pub ends: Option<&'a [H; 2]>,
    pub attributes: &'a [AttrId],
    /// One per attribute.
    pub values: &'a [Value],
}

#[derive(Clone, Debug)]
struct Deletion<H> {
    element: H,
    /// The element is of one of these.
    types: Range<u32>,
}

#[derive(Clone, Debug)]
struct Pending<H> {
    element: H,
    ends: Option<[H; 2]>,
    shape: u32,
    /// Where its values start.
    values: usize,
    is_abandoned: bool,
    /// By end, whether a merge has put a survivor there.
    is_moved: [bool; 2],
}

/// An edge that the effects use, with an end that it cannot outlive.
#[derive(Clone, Debug)]
struct Dependency<H> {
    dependent: H,
    support: H,
    /// The edge types, and the ends of them, at one of which the support stands.
    roles: Range<u32>,
}

/// What many creations have in common.
#[derive(Clone, Debug)]
struct Shape {
    ty: TypeId,
    attributes: Range<usize>,
}

impl<H> Default for Batch<H> {
    fn default() -> Self {
        Self {
            deletions: Vec::new(),
            assignments: Vec::new(),
            creations: Vec::new(),
            values: Vec::new(),
            dependencies: Vec::new(),
            shapes: Vec::new(),
            types: Vec::new(),
            attributes: Vec::new(),
            retypings: Vec::new(),
            transitions: Vec::new(),
            merge_requests: Vec::new(),
            clauses: Vec::new(),
            mergers: Vec::new(),
            dropped: Vec::new(),
            implied_count: 0,
            placements: Vec::new(),
            late_values: Vec::new(),
            created: Vec::new(),
            roles: Vec::new(),
            payload: 0,
            new_types: FxHashMap::default(),
            survivors: FxHashMap::default(),
            survivors_of_retained: FxHashMap::default(),
            gone: Numbering::default(),
            assigned: Numbering::default(),
        }
    }
}

impl<H: Clone + Eq + Hash> Batch<H> {
    pub fn new() -> Self {
        Self::default()
    }

    /// An edge may be listed after its end, and the edges of a deleted element need not be listed.
    pub fn deletions(&self) -> impl ExactSizeIterator<Item = &H> {
        self.deletions.iter().map(|deletion| &deletion.element)
    }

    /// Some may already have their new type. An edge that is retyped along with its end is kept.
    pub fn retypings(&self) -> &[NewType<H>] {
        &self.retypings
    }

    pub fn new_type(&self, element: &H) -> Option<TypeId> {
        self.new_types.get(element).copied()
    }

    /// Where a group has clauses, its losers are in the order of their ids.
    pub fn merges(&self) -> &[Merger<H>] {
        &self.mergers
    }

    /// Those of the deletions that settle a merge's conflicts, each with a type that it has.
    pub(crate) fn dropped(&self) -> &[(TypeId, H)] {
        &self.dropped
    }

    /// Those of the assignments that no `set` has asked for: combined values, and positions that move.
    pub(crate) fn implied_assignments(&self) -> &[NewValue<H>] {
        &self.assignments[self.assignments.len() - self.implied_count..]
    }

    pub fn assignments(&self) -> &[NewValue<H>] {
        &self.assignments
    }

    /// An edge comes after the new elements at its ends.
    pub fn creations(&self) -> impl Iterator<Item = NewElement<'_, H>> {
        self.creations.iter().filter(|creation| !creation.is_abandoned).map(|creation| {
            let shape = &self.shapes[creation.shape as usize];
            NewElement {
                element: &creation.element,
                ty: shape.ty,
                ends: creation.ends.as_ref(),
                attributes: &self.attributes[shape.attributes.clone()],
                values: &self.values[creation.values..][..shape.attributes.len()],
            }
        })
    }

    /// The handles that were made for elements which are not created after all: edges with a
    /// deleted end, relations that needed such an edge, and nodes that are merged away.
    pub fn abandoned(&self) -> impl Iterator<Item = &H> {
        self.creations.iter().filter(|creation| creation.is_abandoned).map(|it| &it.element)
    }

    /// About how much memory it holds. Takes constant time.
    pub fn bytes(&self) -> usize {
        capacity_bytes(&self.deletions)
            + capacity_bytes(&self.assignments)
            + capacity_bytes(&self.creations)
            + capacity_bytes(&self.values)
            + capacity_bytes(&self.dependencies)
            + capacity_bytes(&self.retypings)
            + capacity_bytes(&self.merge_requests)
            + capacity_bytes(&self.mergers)
            + capacity_bytes(&self.late_values)
            + self.new_types.capacity() * size_of::<(H, TypeId)>()
            + capacity_bytes(&self.dropped)
            + capacity_bytes(&self.placements)
            + (self.survivors.capacity() + self.survivors_of_retained.capacity())
                * size_of::<(H, H)>()
            + self.payload
            + self.gone.bytes()
            + self.assigned.bytes()
    }
}

impl<H> Pending<H> {
    fn new(element: H, ends: Option<[H; 2]>, shape: u32, values: usize) -> Self {
        Self { element, ends, shape, values, is_abandoned: false, is_moved: [false; 2] }
    }
}

fn capacity_bytes<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}
