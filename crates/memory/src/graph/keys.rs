//! From slots to keys, and back.

use std::cmp::Ordering;
use std::collections::hash_map::Entry;
use std::ops::Range;

use gt_lang::model::TypeId;
use gt_run::{Element, Key, Value};
use rustc_hash::FxHashMap;

use super::{Graph, Handle};
use crate::budget::total_bytes;

#[derive(Default)]
pub(super) struct Keys {
    /// By family, the slots of its stored elements.
    families: Vec<Range<Handle>>,
    /// The keys that are not integers.
    wide: FxHashMap<Handle, Key>,
    wide_bytes: usize,
    /// New elements by family and id. Kept only once somebody has asked for one.
    new: Option<FxHashMap<(TypeId, i64), Handle>>,
}

impl Keys {
    /// Returns what the slot is to hold.
    pub fn add_stored(&mut self, family: TypeId, element: Handle, key: &Key) -> i64 {
        if self.families.len() <= family.index() {
            self.families.resize(family.index() + 1, 0..0);
        }
        let slots = &mut self.families[family.index()];
        if slots.end != element {
            slots.start = element;
        }
        slots.end = element + 1;
        match key {
            Key::Int(id) => *id,
            Key::Columns(columns) => {
                self.wide_bytes +=
                    size_of::<(Handle, Key)>() + size_of::<Vec<Value>>() + total_bytes(columns);
                self.wide.insert(element, key.clone());
                0
            }
        }
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        let new = self.new.as_ref().map_or(0, FxHashMap::capacity);
        self.wide_bytes + new * size_of::<((TypeId, i64), Handle)>()
    }
}

impl Graph {
    #[inline]
    pub fn key(&self, element: Handle) -> Key {
        match self.keys.wide.get(&element) {
            Some(key) => key.clone(),
            None => Key::Int(self.id(element)),
        }
    }

    /// The key of a new element.
    #[inline]
    pub fn id(&self, element: Handle) -> i64 {
        self.slots[element as usize].id
    }

    pub fn element(&self, element: Handle) -> Element {
        Element { family: self.metamodel[self.type_of(element)].family, key: self.key(element) }
    }

    /// The live element that has this identity.
    pub fn find(&mut self, element: &Element) -> Option<Handle> {
        self.find_stored(element.family, &element.key)
            .filter(|&found| self.is_live(found))
            .or_else(|| self.find_new(element))
            .filter(|&found| self.is_live(found))
    }

    pub fn find_stored(&self, family: TypeId, key: &Key) -> Option<Handle> {
        let Range { start: mut low, end: mut high } =
            self.keys.families.get(family.index())?.clone();
        // Ids tend to be evenly spread, so guessing beats halving. Taking turns bounds the harm.
        let mut guesses = self.keys.wide.is_empty();
        while low < high {
            let middle = match key {
                Key::Int(id) if guesses => self.interpolate(*id, low, high - 1),
                _ => low + (high - low) / 2,
            };
            match compare_keys(&self.key(middle), key) {
                Ordering::Equal => return Some(middle),
                Ordering::Less => low = middle + 1,
                Ordering::Greater => high = middle,
            }
            guesses = !guesses && self.keys.wide.is_empty();
        }
        None
    }

    fn interpolate(&self, id: i64, first: Handle, last: Handle) -> Handle {
        let (least, greatest) = (self.id(first) as f64, self.id(last) as f64);
        let share = (id as f64 - least) / (greatest - least).max(1.0);
        first + ((share * f64::from(last - first) + 0.5) as Handle).min(last - first)
    }

    fn find_new(&mut self, element: &Element) -> Option<Handle> {
        let Key::Int(id) = element.key else { return None };
        if self.keys.new.is_none() {
            let live = self.extents.iter().flat_map(|extent| &extent.members);
            let new = live.filter(|&&live| !self.is_stored(live));
            self.keys.new = Some(new.map(|&new| (self.identity(new), new)).collect());
        }
        self.keys.new.as_ref()?.get(&(element.family, id)).copied()
    }

    /// To be called whenever a new element comes to life.
    #[inline]
    pub(super) fn index_new(&mut self, element: Handle) {
        if let Some(new) = &mut self.keys.new {
            let slot = &self.slots[element as usize];
            new.insert((self.metamodel[slot.ty].family, slot.id), element);
        }
    }

    #[inline]
    pub(super) fn unindex_new(&mut self, element: Handle) {
        let slot = &self.slots[element as usize];
        // An element that was retyped to another family and back has the key in another slot.
        if let Some(new) = &mut self.keys.new
            && let Entry::Occupied(entry) = new.entry((self.metamodel[slot.ty].family, slot.id))
            && *entry.get() == element
        {
            entry.remove();
        }
    }

    fn identity(&self, element: Handle) -> (TypeId, i64) {
        (self.metamodel[self.type_of(element)].family, self.id(element))
    }
}

/// A total order that depends on nothing but the keys. It is not PostgreSQL's.
#[inline]
pub(crate) fn compare_keys(a: &Key, b: &Key) -> Ordering {
    match (a, b) {
        (Key::Int(a), Key::Int(b)) => a.cmp(b),
        (Key::Int(_), Key::Columns(_)) => Ordering::Less,
        (Key::Columns(_), Key::Int(_)) => Ordering::Greater,
        (Key::Columns(a), Key::Columns(b)) => a.iter().map(rank).cmp(b.iter().map(rank)),
    }
}

fn rank(value: &Value) -> (u8, i64, &[u8]) {
    match value {
        Value::Null => (0, 0, &[]),
        Value::Bool(value) => (1, i64::from(*value), &[]),
        Value::Int(value) => (2, *value, &[]),
        Value::Float(value) => (3, value.to_bits().cast_signed(), &[]),
        Value::Text(text) => (4, 0, text.as_bytes()),
        Value::Word(bits) => (5, bits.cast_signed(), &[]),
        Value::Bytes(bytes) => (6, 0, bytes),
    }
}
