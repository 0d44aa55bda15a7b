//! A set that costs next to nothing for the few keys of one match, and scales to millions.

use std::collections::hash_map::Entry;
use std::hash::Hash;

use rustc_hash::FxHashMap;

const FEW: usize = 8;

/// Numbers distinct keys from 0, in the order in which they arrive.
#[derive(Clone, Debug)]
pub(super) struct Numbering<K> {
    /// Holds all the keys until they are too many, and none from then on.
    few: Vec<K>,
    many: FxHashMap<K, usize>,
}

impl<K> Default for Numbering<K> {
    fn default() -> Self {
        Self { few: Vec::new(), many: FxHashMap::default() }
    }
}

impl<K: Eq + Hash> Numbering<K> {
    pub fn len(&self) -> usize {
        self.few.len() + self.many.len()
    }

    pub fn contains(&self, key: &K) -> bool {
        if self.many.is_empty() { self.few.contains(key) } else { self.many.contains_key(key) }
    }

    /// Returns the key's number if it was there before.
    pub fn insert(&mut self, key: K) -> Option<usize> {
        if self.few.len() == FEW {
            self.many.extend(self.few.drain(..).zip(0..));
        }
        if self.many.is_empty() {
            let known = self.few.iter().position(|known| *known == key);
            if known.is_none() {
                self.few.push(key);
            }
            return known;
        }
        let next = self.many.len();
        match self.many.entry(key) {
            Entry::Occupied(entry) => Some(*entry.get()),
            Entry::Vacant(entry) => {
                entry.insert(next);
                None
            }
        }
    }

    pub fn bytes(&self) -> usize {
        self.many.capacity() * (size_of::<(K, usize)>() + 1)
    }
}
