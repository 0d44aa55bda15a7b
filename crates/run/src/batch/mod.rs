//! What one rewrite does to the graph, be it of one match or of millions.
//!
//! An engine adds each match, resolves the batch, and then deletes, retypes, merges, sets and
//! creates, in that order.

mod adding;
mod cascade;
mod dependency;
mod grouping;
mod merging;
mod numbering;
mod resolution;
mod retyping;

use std::hash::Hash;
use std::ops::Range;

use gt_core::{AttrId, End, TypeId};
use rustc_hash::FxHashMap;

use crate::Value;
use merging::{Member, Merger};
use numbering::Numbering;
pub use resolution::Resolver;
pub use retyping::{Describe, StoredElement};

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
    mergers: Vec<Merger<H>>,
    /// The values of all creations.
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
            mergers: Vec::new(),
            late_values: Vec::new(),
            created: Vec::new(),
            roles: Vec::new(),
            payload: 0,
            new_types: FxHashMap::default(),
            survivors: FxHashMap::default(),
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

    /// Each stored node that is merged away, with its survivor, which may be a new node.
    pub fn merges(&self) -> impl ExactSizeIterator<Item = (&H, &H)> {
        self.mergers.iter().map(|merger| (&merger.loser, &merger.survivor))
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
            + self.survivors.capacity() * size_of::<(H, H)>()
            + self.payload
            + self.gone.bytes()
            + self.assigned.bytes()
    }
}

fn capacity_bytes<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}
