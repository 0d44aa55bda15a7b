//! Hash indexes on attributes. They narrow a scan, and the condition is still tested.

use std::hash::BuildHasher;

use gt_core::AttrId;
use gt_run::Value;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::{Graph, Handle};

type Bucket = SmallVec<[Handle; 4]>;

pub(super) struct Index {
    attribute: AttrId,
    /// By [`index_hash`]. None is empty.
    buckets: FxHashMap<u64, Bucket>,
    /// Where each element is in its bucket.
    positions: FxHashMap<Handle, u32>,
}

/// The same for values that a native `=` finds equal. `None` for NULL, which equals nothing.
pub(crate) fn index_hash(value: &Value) -> Option<u64> {
    match value {
        Value::Null => None,
        Value::Bool(value) => Some(u64::from(*value)),
        Value::Int(value) => Some(*value as u64),
        Value::Text(text) => Some(FxBuildHasher.hash_one(text)),
        Value::Float(value) if *value != 0.0 && !value.is_nan() => Some(value.to_bits()),
        _ => Some(0),
    }
}

impl Index {
    pub fn bytes(&self) -> usize {
        self.buckets.capacity() * size_of::<(u64, Bucket)>()
            + self.positions.capacity() * size_of::<(Handle, u32, Handle)>()
    }

    fn insert(&mut self, element: Handle, hash: u64) {
        let bucket = self.buckets.entry(hash).or_default();
        self.positions.insert(element, bucket.len() as u32);
        bucket.push(element);
    }

    fn remove(&mut self, element: Handle, hash: u64) {
        let (Some(position), Some(bucket)) =
            (self.positions.remove(&element), self.buckets.get_mut(&hash))
        else {
            return;
        };
        bucket.swap_remove(position as usize);
        if let Some(&moved) = bucket.get(position as usize) {
            self.positions.insert(moved, position);
        } else if bucket.is_empty() {
            self.buckets.remove(&hash);
        }
    }
}

impl Graph {
    /// To be called while the graph is empty.
    pub fn add_index(&mut self, attribute: AttrId) {
        if self.index(attribute).is_none() {
            let (buckets, positions) = Default::default();
            self.indexes.push(Index { attribute, buckets, positions });
        }
    }

    /// The live elements, of any type, whose value has this hash.
    pub fn bucket(&self, attribute: AttrId, hash: u64) -> &[Handle] {
        self.index(attribute).and_then(|index| index.buckets.get(&hash)).map_or(&[], |it| it)
    }

    /// The number of distinct values, if the attribute has an index.
    pub(super) fn bucket_count(&self, attribute: AttrId) -> Option<usize> {
        self.index(attribute).map(|index| index.buckets.len())
    }

    /// Enters a live element's values into the indexes, or takes them out.
    #[inline(always)]
    pub(super) fn set_indexed(&mut self, element: Handle, is_indexed: bool) {
        for position in 0..self.indexes.len() {
            self.update_index(position, element, is_indexed);
        }
    }

    /// The same for one of its values.
    #[inline(always)]
    pub(super) fn set_value_indexed(&mut self, element: Handle, of: AttrId, is_indexed: bool) {
        if let Some(position) = self.indexes.iter().position(|index| index.attribute == of) {
            self.update_index(position, element, is_indexed);
        }
    }

    #[inline(never)]
    fn update_index(&mut self, position: usize, element: Handle, is_indexed: bool) {
        let hash = index_hash(self.value(element, self.indexes[position].attribute));
        match hash {
            Some(hash) if is_indexed => self.indexes[position].insert(element, hash),
            Some(hash) => self.indexes[position].remove(element, hash),
            None => {}
        }
    }

    fn index(&self, attribute: AttrId) -> Option<&Index> {
        self.indexes.iter().find(|index| index.attribute == attribute)
    }
}
