//! Marks, and the log that takes the graph back to them.

use gt_core::{AttrId, End, Error, Result, TypeId};
use gt_run::{Key, Value};

use super::{Graph, Handle};
use crate::budget::heap_bytes;

pub(super) enum Change {
    Created(Handle),
    Deleted(Handle),
    Set(Handle, AttrId),
    /// With the type that it had.
    Retyped(Handle, TypeId),
    Rekeyed(Handle),
    /// The last event among the hidden rows.
    Hid,
    Unhooked(Handle),
    Hooked(Handle),
    /// With the element that was at this end.
    Moved(Handle, End, Handle),
    /// The last of the history's merges.
    Merged {
        has_pinned: bool,
    },
}

#[derive(Default)]
pub(super) struct Journal {
    /// Empty while no mark is open.
    changes: Vec<Change>,
    /// The values that the changes displaced, as a stack.
    values: Vec<Value>,
    value_bytes: usize,
    /// Likewise the keys.
    pub keys: Vec<Key>,
    /// Deleted new elements whose slots are not free yet.
    pub released: Vec<Handle>,
    marks: Vec<Mark>,
}

struct Mark {
    changes: usize,
    released: usize,
}

impl Journal {
    #[inline]
    pub fn is_open(&self) -> bool {
        !self.marks.is_empty()
    }

    #[inline(always)]
    pub fn record(&mut self, change: Change) {
        if self.is_open() {
            self.changes.push(change);
        }
    }

    pub fn save(&mut self, value: Value) {
        self.value_bytes += size_of::<Value>() + heap_bytes(&value);
        self.values.push(value);
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(self.changes.as_slice())
            + size_of_val(self.released.as_slice())
            + self.value_bytes
    }

    fn take_value(&mut self) -> Value {
        let value = self.values.pop().unwrap_or_default();
        self.value_bytes -= size_of::<Value>() + heap_bytes(&value);
        value
    }

    fn close_mark(&mut self) -> Result<Mark> {
        self.marks.pop().ok_or_else(|| Error::internal("no mark is open"))
    }
}

impl Graph {
    #[inline]
    pub fn has_open_mark(&self) -> bool {
        self.journal.is_open()
    }

    pub fn mark(&mut self) {
        let journal = &mut self.journal;
        journal
            .marks
            .push(Mark { changes: journal.changes.len(), released: journal.released.len() });
    }

    pub fn keep(&mut self) -> Result<()> {
        self.journal.close_mark()?;
        if !self.journal.is_open() {
            self.journal.changes.clear();
            self.journal.values.clear();
            self.journal.keys.clear();
            self.journal.value_bytes = 0;
            self.settle();
        }
        Ok(())
    }

    /// Calls `after_each` for each change that it undoes, with the element that got values back.
    pub fn undo(&mut self, after_each: &mut dyn FnMut(Option<Handle>) -> Result<()>) -> Result<()> {
        let mark = self.journal.close_mark()?;
        self.journal.released.truncate(mark.released);
        while self.journal.changes.len() > mark.changes
            && let Some(change) = self.journal.changes.pop()
        {
            let restored = self.revert(change);
            after_each(restored)?;
        }
        Ok(())
    }

    fn revert(&mut self, change: Change) -> Option<Handle> {
        match change {
            Change::Created(element) => {
                self.detach(element, false);
                self.free_slot(element);
                None
            }
            Change::Deleted(element) => {
                let extent = &mut self.extents[self.slots[element as usize].ty.index()];
                for _ in 0..extent.columns.len() {
                    let value = self.journal.take_value();
                    self.payload_bytes += heap_bytes(&value);
                    extent.values.push(value);
                }
                self.attach(element);
                self.index_again(element);
                Some(element)
            }
            Change::Retyped(element, ty) => {
                let values = (0..self.columns(ty).len()).map(|_| self.journal.take_value());
                let values = values.collect();
                self.change_extent(element, ty, values, false);
                Some(element)
            }
            Change::Rekeyed(element) => {
                let key = self.journal.keys.pop()?;
                self.replace_key(element, &key);
                None
            }
            Change::Hid => self.unhide(),
            Change::Unhooked(edge) => {
                End::BOTH.into_iter().for_each(|end| self.link(edge, end));
                None
            }
            Change::Hooked(edge) => {
                End::BOTH.into_iter().for_each(|end| self.unlink(edge, end));
                None
            }
            Change::Moved(edge, end, element) => {
                self.relink(edge, end, element);
                Some(edge)
            }
            Change::Merged { has_pinned } => {
                if let Some([_, survivor]) = self.history.merges.pop().filter(|_| has_pinned) {
                    self.history.pinned.remove(&survivor);
                }
                None
            }
            Change::Set(element, attribute) => {
                let old = self.journal.take_value();
                self.replace(element, attribute, old);
                Some(element)
            }
        }
    }
}
