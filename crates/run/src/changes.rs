//! A net change to the graph, as either engine hands it over for storing.

use std::collections::BTreeMap;

use gt_core::{AttrId, Metamodel, TypeId};

use crate::{Element, Key, Merger, Value};

/// Stored in the order of its fields. Nothing in it refers to an element that it deletes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ChangeSet {
    /// Edge types first. The edges of a deleted node go with it, whether or not they are listed.
    pub deleted: Vec<Deleted>,
    /// Within one family. Retyping to another is a deletion, and a creation with the same key.
    pub retyped: Vec<Retyped>,
    /// Those whose survivors are new are stored later, once the new nodes are there.
    pub merged: Vec<Merged>,
    /// In order: an element recurs only where a unique value passes from one element to another.
    pub updated: Vec<Updated>,
    /// An edge comes after its ends.
    pub created: Vec<Created>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Deleted {
    /// A type that the elements have. One that is only known to have one of several types with no
    /// common supertype is listed under each, and is passed over where it is not found.
    pub ty: TypeId,
    pub keys: Vec<Key>,
}

/// New values for the same attributes of several elements.
#[derive(Clone, Debug, PartialEq)]
pub struct Updated {
    /// The owner of all the attributes.
    pub ty: TypeId,
    pub attributes: Vec<AttrId>,
    pub keys: Vec<Key>,
    /// Element by element, one per attribute.
    pub values: Vec<Value>,
}

impl Updated {
    pub fn new(ty: TypeId, attributes: Vec<AttrId>) -> Self {
        Self { ty, attributes, keys: Vec::new(), values: Vec::new() }
    }
}

/// New elements of exactly one type. The attributes that are not listed take their defaults.
#[derive(Clone, Debug, PartialEq)]
pub struct Created {
    pub ty: TypeId,
    pub attributes: Vec<AttrId>,
    pub keys: Vec<Key>,
    /// Per edge, its source and target. Empty for nodes.
    pub ends: Vec<[Key; 2]>,
    /// Element by element, one per attribute.
    pub values: Vec<Value>,
}

/// Elements of exactly one type that become exactly another. They lose their rows, and the edges
/// that need those rows, in the tables of the types that they leave.
#[derive(Clone, Debug, PartialEq)]
pub struct Retyped {
    pub from: TypeId,
    pub to: TypeId,
    /// Of the types that they join; those not listed take their defaults. New values for the types
    /// that they keep are in `updated`.
    pub attributes: Vec<AttrId>,
    pub keys: Vec<Key>,
    /// Per edge, its source and target. Empty for nodes.
    pub ends: Vec<[Key; 2]>,
    /// Element by element, one per attribute.
    pub values: Vec<Value>,
}

impl Retyped {
    pub fn new(from: TypeId, to: TypeId, attributes: Vec<AttrId>) -> Self {
        Self { from, to, attributes, keys: Vec::new(), ends: Vec::new(), values: Vec::new() }
    }
}

/// Stored nodes that hand all their stored edges to others. No survivor is merged itself, unless it is
/// retained and an earlier group has it.
#[derive(Clone, Debug, PartialEq)]
pub struct Merged {
    pub family: TypeId,
    pub keys: Vec<Key>,
    /// One per key.
    pub survivors: Vec<Key>,
    /// The group must wait until the new nodes are there.
    pub are_survivors_new: bool,
    /// The nodes stay, with the column edges in their own rows. Otherwise they are deleted, and are
    /// not listed anywhere else.
    pub retains: bool,
}

impl Merged {
    pub fn group(merges: impl Iterator<Item = Merger<Element>>) -> Vec<Self> {
        let mut groups = BTreeMap::new();
        for Merger { loser: Element { family, key }, survivor, is_survivor_new, retains } in merges
        {
            gt_core::checkpoint();
            let group = groups.entry((is_survivor_new, family, retains)).or_insert_with(|| Self {
                family,
                keys: Vec::new(),
                survivors: Vec::new(),
                are_survivors_new: is_survivor_new,
                retains,
            });
            group.keys.push(key);
            group.survivors.push(survivor.key);
        }
        groups.into_values().collect()
    }
}

/// By type, a rank by which to sort new elements so that an edge comes after its ends. An edge type
/// and its subtypes have the same.
pub fn creation_ranks(metamodel: &Metamodel) -> Vec<u32> {
    // By family, as an edge subtype only narrows the ends of its root.
    let mut depths = vec![0; metamodel.types.len()];
    for (ty, edge) in metamodel.edge_types().filter(|&(ty, _)| metamodel[ty].family == ty) {
        let [source, target] =
            edge.ends.each_ref().map(|it| depths[metamodel[it.ty].family.index()]);
        depths[ty.index()] = 1 + u32::max(source, target);
    }
    metamodel.types.iter().map(|ty| depths[ty.family.index()]).collect()
}
