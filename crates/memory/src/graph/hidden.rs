//! Rows that have stopped passing their filter. They leave the graph, and stay in the tables.

use gt_core::{End, TypeId};
use gt_run::Value;
use rustc_hash::FxHashSet;

use super::{Change, Graph, Handle};
use crate::budget::{heap_bytes, total_bytes};

enum Event {
    /// With its values.
    Left(Handle, Vec<Value>),
    /// This source's column got a new edge of this type, which ends any hidden one.
    Overwritten(Handle, TypeId),
}

#[derive(Default)]
pub(super) struct Hidden {
    events: Vec<Event>,
    elements: FxHashSet<Handle>,
    pub bytes: usize,
}

impl Event {
    fn bytes(&self) -> usize {
        size_of::<Self>() + if let Self::Left(_, values) = self { total_bytes(values) } else { 0 }
    }
}

impl Graph {
    pub fn is_hidden(&self, element: Handle) -> bool {
        self.hidden.elements.contains(&element)
    }

    /// Takes a live element out of the graph, with all that hangs on it.
    pub fn hide(&mut self, element: Handle) {
        let mut waiting = vec![element];
        while let Some(&current) = waiting.last() {
            if let Some(edge) = self.any_edge_at(current) {
                waiting.push(edge);
                continue;
            }
            waiting.pop();
            let columns = self.columns(self.type_of(current)).to_vec();
            let values: Vec<_> =
                columns.iter().map(|&id| self.value(current, id).clone()).collect();
            if self.is_stored(current) {
                columns
                    .iter()
                    .zip(&values)
                    .for_each(|(&id, it)| self.remember_original(current, id, it));
            }
            // An end that is deleted later must not be mistaken for the next holder of its slot.
            let ends = self.ends(current).into_iter().flatten();
            self.history.pinned.extend(ends.filter(|&end| end >= self.stored));
            self.detach(current, false);
            self.hidden.elements.insert(current);
            self.note(Event::Left(current, values));
        }
    }

    pub fn overwrite_column(&mut self, source: Handle, edge: TypeId) {
        if !self.hidden.events.is_empty() {
            self.note(Event::Overwritten(source, edge));
        }
    }

    /// Brings back what the tables are still to hold, so that the net change includes it.
    pub fn reveal(&mut self) {
        let mut overwritten = FxHashSet::default();
        for event in std::mem::take(&mut self.hidden).events.into_iter().rev() {
            match event {
                Event::Overwritten(source, edge) => drop(overwritten.insert((source, edge))),
                Event::Left(element, values) => {
                    let ty = self.type_of(element);
                    let is_there = |end: End| {
                        let at = self.end(element, end);
                        self.is_live(at) && self.fits(at, ty, end)
                    };
                    let stays = self.ends(element).is_none_or(|[source, _]| {
                        End::BOTH.into_iter().all(is_there) && !overwritten.contains(&(source, ty))
                    });
                    if stays {
                        self.bring_back(element, values);
                    }
                }
            }
        }
    }

    /// Undoes the last event, and returns the element that it brings back.
    pub(super) fn unhide(&mut self) -> Option<Handle> {
        let event = self.hidden.events.pop()?;
        self.hidden.bytes -= event.bytes();
        let Event::Left(element, values) = event else { return None };
        self.hidden.elements.remove(&element);
        self.bring_back(element, values);
        Some(element)
    }

    fn note(&mut self, event: Event) {
        self.hidden.bytes += event.bytes();
        self.hidden.events.push(event);
        self.journal.record(Change::Hid);
    }

    fn bring_back(&mut self, element: Handle, values: Vec<Value>) {
        let ty = self.type_of(element);
        self.payload_bytes += values.iter().map(heap_bytes).sum::<usize>();
        self.extents[ty.index()].values.extend(values);
        self.attach(element);
        self.index_again(element);
    }
}
