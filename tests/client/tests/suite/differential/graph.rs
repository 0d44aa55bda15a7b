//! A graph as plain data, and its comparison up to the ids of new elements.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::ast::{AttributeId, Metamodel, Storage, TypeId, Value};

/// The oracle gives new elements negative ids, as it cannot know gt's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    pub family: TypeId,
    pub id: i64,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Element {
    pub ty: TypeId,
    /// An edge's source and target.
    pub ends: Option<[Key; 2]>,
    pub values: BTreeMap<AttributeId, Value>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Graph {
    pub elements: BTreeMap<Key, Element>,
    /// Stored, but outside the graph: filtered rows, and references to those or to missing ones.
    pub hidden: BTreeMap<Key, Element>,
}

impl Key {
    pub fn is_new(self) -> bool {
        self.id < 0
    }
}

impl Element {
    /// Whether it is an edge with an end among `nodes`.
    pub fn touches(&self, nodes: &BTreeSet<Key>) -> bool {
        self.ends.iter().flatten().any(|end| nodes.contains(end))
    }
}

impl Graph {
    /// Everything that is stored, as if nothing were hidden.
    pub fn rows(&self) -> Self {
        let elements = self.elements.clone().into_iter().chain(self.hidden.clone()).collect();
        Self { elements, ..Self::default() }
    }

    /// The graph that these rows show.
    pub fn filtered(self, metamodel: &Metamodel) -> Self {
        let passes = |key: &Key| match (metamodel.storage(key.family), self.elements.get(key)) {
            (Storage::Nodes { filter, .. }, row) => {
                row.is_some_and(|row| filter.is_none_or(|id| row.values[&id] == Value::Bool(true)))
            }
            _ => true,
        };
        let shows = |key, row: &Element| passes(key) && row.ends.iter().flatten().all(passes);
        let outside = self.elements.iter().filter(|(key, row)| !shows(key, row));
        let hidden: BTreeMap<_, _> = outside.map(|(key, row)| (*key, row.clone())).collect();
        let mut elements = self.elements;
        elements.retain(|key, _| !hidden.contains_key(key));
        Self { elements, hidden }
    }

    pub fn instances(&self, metamodel: &Metamodel, ty: TypeId) -> Vec<Key> {
        let elements = self.elements.iter();
        elements.filter(|(_, e)| metamodel.is_subtype(e.ty, ty)).map(|(key, _)| *key).collect()
    }

    /// Whether `actual` is this graph with its new elements numbered somehow, those in `known` as
    /// given there.
    pub fn equals_up_to_new_ids(&self, actual: &Graph, known: &BTreeMap<Key, i64>) -> bool {
        let (expected, actual) = (self.rows(), actual.rows());
        let id = |key: Key| if key.id > 0 { Some(key.id) } else { known.get(&key).copied() };
        let fixed: BTreeSet<Key> =
            expected.elements.keys().filter_map(|&key| Some(Key { id: id(key)?, ..key })).collect();
        expected.colours(id) == actual.colours(|key| fixed.contains(&key).then_some(key.id))
    }

    /// Colour refinement: a hash of each element's neighbourhood. It never separates isomorphic
    /// graphs, and confuses only large or regular structures made wholly of new elements.
    fn colours(&self, id: impl Fn(Key) -> Option<i64>) -> Vec<u64> {
        const ROUNDS: usize = 8;
        let elements = || self.elements.iter().map(|(key, element)| (*key, element));
        let mut colours: BTreeMap<Key, u64> =
            elements().map(|(key, e)| (key, hash((id(key), e.ty, &e.values)))).collect();
        for _ in 0..ROUNDS {
            let mut next: BTreeMap<Key, u64> =
                colours.iter().map(|(key, colour)| (*key, hash(colour))).collect();
            for (edge, element) in elements() {
                for (side, &end) in element.ends.iter().flatten().enumerate() {
                    for (from, to) in [(edge, end), (end, edge)] {
                        let colour = next.entry(to).or_default();
                        *colour = colour.wrapping_add(hash((side, colours.get(&from))));
                    }
                }
            }
            colours = next;
        }
        let mut colours: Vec<u64> = colours.into_values().collect();
        colours.sort_unstable();
        colours
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
