//! From slots to keys, and back.

use std::cell::OnceCell;
use std::cmp::Ordering;
use std::collections::hash_map::Entry;
use std::ops::Range;

use gt_core::TypeId;
use gt_run::{Element, Key, Value};
use rustc_hash::FxHashMap;

use super::{Change, Graph, Handle, TouchKind};
use crate::budget::total_bytes;

#[derive(Default)]
pub(super) struct Keys {
    /// By family, the slots of its stored elements.
    families: Vec<Range<Handle>>,
    /// The keys that are not integers.
    wide: FxHashMap<Handle, Key>,
    wide_bytes: usize,
    /// What the tables hold, for the stored elements whose keys ever changed.
    former: FxHashMap<Handle, Key>,
    /// Those and the new elements, by identity. Kept only once somebody has asked for one.
    new: OnceCell<FxHashMap<Element, Handle>>,
}

impl Keys {
    /// Whether it need not be told of new and deleted elements.
    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        self.new.get().is_none() && self.wide.is_empty()
    }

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
        self.add(element, key)
    }

    /// Returns what the slot is to hold.
    #[inline]
    pub fn add(&mut self, element: Handle, key: &Key) -> i64 {
        if let Key::Int(id) = key {
            return *id;
        }
        self.wide_bytes += wide_bytes(key);
        self.wide.insert(element, key.clone());
        0
    }

    #[inline]
    pub fn forget(&mut self, element: Handle) {
        if !self.wide.is_empty() {
            self.wide_bytes -= self.wide.remove(&element).as_ref().map_or(0, wide_bytes);
        }
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        let new = self.new.get().map_or(0, FxHashMap::capacity);
        self.wide_bytes + new * size_of::<(Element, Handle)>()
    }
}

fn wide_bytes(key: &Key) -> usize {
    let columns = if let Key::Columns(columns) = key { total_bytes(columns) } else { 0 };
    size_of::<(Handle, Key)>() + size_of::<Vec<Value>>() + columns
}

impl Graph {
    /// Whether every key is an integer.
    #[inline(always)]
    pub fn has_only_ids(&self) -> bool {
        self.keys.wide.is_empty()
    }

    #[inline(always)]
    pub fn key(&self, element: Handle) -> Key {
        if self.has_only_ids() { Key::Int(self.id(element)) } else { self.any_key(element) }
    }

    #[inline(never)]
    fn any_key(&self, element: Handle) -> Key {
        self.keys.wide.get(&element).cloned().unwrap_or_else(|| Key::Int(self.id(element)))
    }

    /// The key under which the tables have a stored element.
    #[inline(always)]
    pub fn stored_key(&self, element: Handle) -> Key {
        match self.keys.former.get(&element) {
            Some(key) => key.clone(),
            None => self.key(element),
        }
    }

    /// The key if it is an integer, and else 0.
    #[inline]
    pub fn id(&self, element: Handle) -> i64 {
        self.slots[element as usize].id
    }

    #[inline]
    pub fn element(&self, element: Handle) -> Element {
        Element { family: self.metamodel[self.type_of(element)].family, key: self.key(element) }
    }

    pub fn rekey(&mut self, element: Handle, key: &Key) {
        let old = self.key(element);
        if old == *key {
            return;
        }
        if self.is_stored(element)
            && let Entry::Vacant(entry) = self.keys.former.entry(element)
        {
            self.keys.wide_bytes += wide_bytes(entry.insert(old.clone()));
        }
        self.replace_key(element, key);
        if self.journal.is_open() && !matches!(old, Key::Pending(_)) {
            self.journal.record(Change::Rekeyed(element));
            self.journal.keys.push(old);
        }
    }

    pub(super) fn replace_key(&mut self, element: Handle, key: &Key) {
        self.touch(element, TouchKind::Rekeyed);
        self.extents[self.slots[element as usize].ty.index()].version += 1;
        self.unindex_new(element);
        self.keys.forget(element);
        self.slots[element as usize].id = self.keys.add(element, key);
        self.index_new(element);
    }

    /// The live element that has this identity.
    pub fn find(&self, element: &Element) -> Option<Handle> {
        self.find_stored(element.family, &element.key)
            .filter(|&found| self.is_live(found) && !self.keys.former.contains_key(&found))
            .or_else(|| self.find_new(element))
            .filter(|&found| self.is_live(found))
    }

    pub fn find_stored(&self, family: TypeId, key: &Key) -> Option<Handle> {
        let Range { start: mut low, end: mut high } =
            self.keys.families.get(family.index())?.clone();
        // Ids tend to be evenly spread, so guessing beats halving. Taking turns bounds the harm.
        let may_guess = self.keys.former.is_empty();
        let mut guesses = may_guess;
        while low < high {
            let middle = match key {
                Key::Int(id) if guesses => self.interpolate(*id, low, high - 1),
                _ => low + (high - low) / 2,
            };
            match compare_keys(&self.stored_key(middle), key) {
                Ordering::Equal => return Some(middle),
                Ordering::Less => low = middle + 1,
                Ordering::Greater => high = middle,
            }
            guesses = !guesses && may_guess;
        }
        None
    }

    fn interpolate(&self, id: i64, first: Handle, last: Handle) -> Handle {
        let (least, greatest) = (self.id(first) as f64, self.id(last) as f64);
        let share = (id as f64 - least) / (greatest - least).max(1.0);
        first + ((share * f64::from(last - first) + 0.5) as Handle).min(last - first)
    }

    fn has_new_key(&self, element: Handle) -> bool {
        !self.is_stored(element) || self.keys.former.contains_key(&element)
    }

    fn find_new(&self, element: &Element) -> Option<Handle> {
        let new = self.keys.new.get_or_init(|| {
            let live = self.extents.iter().flat_map(|extent| &extent.members);
            let new = live.filter(|&&live| self.has_new_key(live));
            new.map(|&new| (self.element(new), new)).collect()
        });
        new.get(element).copied()
    }

    /// To be called whenever a new element comes to life.
    #[inline(always)]
    pub(super) fn index_new(&mut self, element: Handle) {
        if self.keys.new.get().is_some() {
            self.insert_new(element);
        }
    }

    #[inline(never)]
    fn insert_new(&mut self, element: Handle) {
        let identity = self.element(element);
        if let Some(new) = self.keys.new.get_mut() {
            new.insert(identity, element);
        }
    }

    /// To be called whenever an element comes back to life.
    #[inline]
    pub(super) fn index_again(&mut self, element: Handle) {
        if self.has_new_key(element) {
            self.index_new(element);
        }
    }

    #[inline(always)]
    pub(super) fn unindex_new(&mut self, element: Handle) {
        if self.keys.new.get().is_some() {
            self.remove_new(element);
        }
    }

    #[inline(never)]
    fn remove_new(&mut self, element: Handle) {
        let identity = self.element(element);
        // Another slot may have the key by now.
        if let Some(new) = self.keys.new.get_mut()
            && let Entry::Occupied(entry) = new.entry(identity)
            && *entry.get() == element
        {
            entry.remove();
        }
    }
}

/// A total order that depends on nothing but the keys. It is not PostgreSQL's.
#[inline]
pub(crate) fn compare_keys(a: &Key, b: &Key) -> Ordering {
    match (a, b) {
        (Key::Int(a), Key::Int(b)) => a.cmp(b),
        (Key::Columns(a), Key::Columns(b)) => a.iter().map(rank).cmp(b.iter().map(rank)),
        (Key::Pending(a), Key::Pending(b)) => a.cmp(b),
        (Key::Int(_), _) | (_, Key::Pending(_)) => Ordering::Less,
        (_, Key::Int(_)) | (Key::Pending(_), _) => Ordering::Greater,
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
