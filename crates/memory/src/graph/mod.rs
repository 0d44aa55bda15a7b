//! The working copy: nodes and edges in one arena of 40-byte slots.
//!
//! An element has one *port* for each edge type and end that can meet it. A port points into a
//! circular, doubly linked ring of just those edges, so following a label never passes edges of
//! another, and unlinking takes constant time. Edges have ports too, for the edges that end at them.
//!
//! Stored elements fill the first slots, by family and key. Their slots are never reused: a dead one
//! is the record of a deletion, and the order serves as the index from keys to slots. The slot of a
//! new element is free again once no mark could bring it back.

mod adjacency;
mod bare;
mod hidden;
mod history;
mod keys;
mod layout;
mod membership;
mod reshape;
mod statistics;
mod touches;
mod undo;

use std::cell::Cell;
use std::rc::Rc;

use gt_core::{AttrId, Error, Metamodel, Result, SqlState, TypeId};
use gt_run::{Key, Value};
use rustc_hash::FxHashMap;

pub(crate) use adjacency::Rings;
use gt_plan::TouchKind;
pub(crate) use keys::compare_keys;

use crate::budget::heap_bytes;
use crate::scope::Scope;
use hidden::Hidden;
use history::History;
use keys::Keys;
use layout::Extent;
use touches::Touches;
use undo::{Change, Journal};

/// The position of an element's slot.
pub(crate) type Handle = u32;

pub(crate) const NONE: Handle = Handle::MAX;

const LINKS: usize = 6;

/// The position of an element that is not, or no longer, in the graph.
const DEAD: u32 = u32::MAX;

struct Slot {
    /// The key, unless [`Keys`] holds a wider one.
    id: i64,
    ty: TypeId,
    /// Among the members of its extent.
    position: u32,
    /// A node's first ports. An edge's two ends, two successors and two predecessors.
    links: [Handle; LINKS],
}

#[derive(Default)]
pub(crate) struct Graph {
    metamodel: Rc<Metamodel>,
    slots: Vec<Slot>,
    extents: Vec<Extent>,
    keys: Keys,
    /// The number of slots that belong to stored elements.
    stored: Handle,
    free: Vec<Handle>,
    journal: Journal,
    history: History,
    hidden: Hidden,
    touches: Touches,
    /// What the searches' indexes take. Each adds its own share, and takes it away again.
    pub index_bytes: Rc<Cell<usize>>,
    /// By attribute, how often a value was replaced.
    replacements: Vec<u64>,
    /// What the tables hold, for each attribute of a stored element that was ever set or lost.
    originals: FxHashMap<(Handle, AttrId), Value>,
    /// The bytes of the extents' rows, and the text of every value in the graph.
    payload_bytes: usize,
    /// The elements whose deletion waits for that of an edge at them.
    doomed: Vec<Handle>,
}

impl Graph {
    pub fn new(metamodel: Rc<Metamodel>, scope: &Scope) -> Self {
        let (extents, replacements) =
            (Extent::lay_out(&metamodel, scope), vec![0; metamodel.attributes.len()]);
        Self { extents, replacements, metamodel, ..Self::default() }
    }

    pub fn metamodel(&self) -> &Metamodel {
        &self.metamodel
    }

    /// Spare capacity is left out: the system does not back pages that were never written.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.slots.len() * size_of::<Slot>()
            + (self.slots.len() - self.free.len()) * size_of::<Handle>()
            + size_of_val(self.free.as_slice())
            + self.originals.capacity() * size_of::<((Handle, AttrId), Value)>()
            + self.payload_bytes
            + self.journal.bytes()
            + self.keys.bytes()
            + self.history.bytes()
            + self.hidden.bytes
            + self.touches.bytes()
            + self.index_bytes.get()
    }

    /// Grows with each change to an element of these exact types, or to one of these attributes.
    pub fn version(&self, types: &[TypeId], attributes: &[AttrId]) -> u64 {
        let of_types = types.iter().map(|ty| self.extents[ty.index()].version);
        of_types.chain(attributes.iter().map(|id| self.replacements[id.index()])).sum()
    }

    /// Every handle is below this.
    pub fn slot_count(&self) -> usize {
        self.slots.len()
    }

    /// The handles of the stored elements, deleted ones too.
    pub fn stored(&self) -> std::ops::Range<Handle> {
        0..self.stored
    }

    #[inline]
    pub fn is_stored(&self, element: Handle) -> bool {
        element < self.stored
    }

    /// False for [`NONE`].
    #[inline]
    pub fn is_live(&self, element: Handle) -> bool {
        self.slots.get(element as usize).is_some_and(|slot| slot.position != DEAD)
    }

    #[inline]
    pub fn type_of(&self, element: Handle) -> TypeId {
        self.slots[element as usize].ty
    }

    /// The live elements of exactly this type.
    #[inline]
    pub fn members(&self, ty: TypeId) -> &[Handle] {
        &self.extents[ty.index()].members
    }

    /// The attributes that the elements of exactly this type hold here.
    pub fn columns(&self, ty: TypeId) -> &[AttrId] {
        &self.extents[ty.index()].columns
    }

    /// Whether the element is live, and of a type that has the attribute.
    #[inline]
    pub fn holds(&self, element: Handle, attribute: AttrId) -> bool {
        self.is_live(element) && self.columns(self.type_of(element)).contains(&attribute)
    }

    /// NULL where the live element has no such attribute.
    #[inline]
    pub fn value(&self, element: Handle, attribute: AttrId) -> &Value {
        let slot = &self.slots[element as usize];
        let extent = &self.extents[slot.ty.index()];
        extent.cell(slot.position, attribute).map_or(&Value::Null, |cell| &extent.values[cell])
    }

    pub fn original_value(&self, element: Handle, attribute: AttrId) -> &Value {
        self.originals.get(&(element, attribute)).unwrap_or_else(|| self.value(element, attribute))
    }

    /// The attributes of stored elements that were ever set or lost, in no order.
    pub fn assigned(&self) -> impl Iterator<Item = (Handle, AttrId)> {
        self.originals.keys().copied()
    }

    /// Adds a stored element. They come before all new ones, family by family, in order of key.
    pub fn add_stored(
        &mut self,
        ty: TypeId,
        key: &Key,
        ends: [Handle; 2],
        values: &mut Vec<Value>,
    ) -> Result<()> {
        let element = self.new_slot()?;
        let id = self.keys.add_stored(self.metamodel[ty].family, element, key);
        self.occupy(element, ty, id, ends, values);
        self.stored = element + 1;
        Ok(())
    }

    /// Takes one value per column out of `values`. A node's `ends` are [`NONE`]. Without an
    /// id, the key is pending until [`Self::rekey`].
    #[inline(always)]
    pub fn create(
        &mut self,
        ty: TypeId,
        id: Option<i64>,
        ends: [Handle; 2],
        values: &mut Vec<Value>,
    ) -> Result<Handle> {
        let element = match self.free.pop() {
            Some(element) => element,
            None => self.new_slot()?,
        };
        let id = id.unwrap_or_else(|| self.keys.add(element, &Key::Pending(element)));
        self.occupy(element, ty, id, ends, values);
        self.index_new(element);
        self.journal.record(Change::Created(element));
        Ok(element)
    }

    /// Deletes a live element with all that hangs on it. The handles stay dead until [`Self::settle`].
    #[inline]
    pub fn delete(&mut self, element: Handle) {
        let mut current = element;
        loop {
            if let Some(edge) = self.any_edge_at(current) {
                self.doomed.push(current);
                current = edge;
                continue;
            }
            self.detach(current, self.journal.is_open());
            self.journal.record(Change::Deleted(current));
            if !self.is_stored(current) {
                self.journal.released.push(current);
            }
            match self.doomed.pop() {
                Some(waiting) => current = waiting,
                None => return,
            }
        }
    }

    pub fn set(&mut self, element: Handle, attribute: AttrId, value: Value) {
        let old = self.replace(element, attribute, value);
        if self.is_stored(element) {
            self.remember_original(element, attribute, &old);
        }
        if self.journal.is_open() {
            self.journal.record(Change::Set(element, attribute));
            self.journal.save(old);
        }
    }

    /// Ends a rewrite. Unless a mark is open, the slots of deleted new elements become free.
    #[inline(always)]
    pub fn settle(&mut self) {
        if !self.journal.is_open() {
            while let Some(element) = self.journal.released.pop() {
                self.free_slot(element);
            }
        }
    }

    #[inline]
    fn remember_original(&mut self, element: Handle, attribute: AttrId, value: &Value) {
        self.originals.entry((element, attribute)).or_insert_with(|| {
            self.payload_bytes += heap_bytes(value);
            value.clone()
        });
    }

    fn new_slot(&mut self) -> Result<Handle> {
        let element = self.slots.len() as Handle;
        if element == NONE {
            let message = "the working copy cannot hold more elements";
            return Err(Error::new(SqlState::CONFIGURATION_LIMIT_EXCEEDED, message));
        }
        self.slots.push(Slot { id: 0, ty: TypeId(0), position: DEAD, links: [NONE; LINKS] });
        Ok(element)
    }

    #[inline(always)]
    fn free_slot(&mut self, element: Handle) {
        self.unindex_new(element);
        self.keys.forget(element);
        if self.history.pinned.is_empty() || !self.history.pinned.contains(&element) {
            self.free.push(element);
        }
    }

    #[inline(always)]
    fn occupy(
        &mut self,
        element: Handle,
        ty: TypeId,
        id: i64,
        [source, target]: [Handle; 2],
        values: &mut Vec<Value>,
    ) {
        let links = [source, target, NONE, NONE, NONE, NONE];
        self.slots[element as usize] = Slot { id, ty, position: DEAD, links };
        if !values.is_empty() {
            self.payload_bytes += values.iter().map(heap_bytes).sum::<usize>();
            self.extents[ty.index()].values.append(values);
        }
        self.attach(element);
    }

    fn replace(&mut self, element: Handle, attribute: AttrId, value: Value) -> Value {
        self.touch(element, TouchKind::Set(attribute));
        self.replacements[attribute.index()] += 1;
        let slot = &self.slots[element as usize];
        let extent = &mut self.extents[slot.ty.index()];
        let Some(cell) = extent.cell(slot.position, attribute) else { return Value::Null };
        self.payload_bytes += heap_bytes(&value);
        let old = std::mem::replace(&mut extent.values[cell], value);
        self.payload_bytes -= heap_bytes(&old);
        old
    }
}
