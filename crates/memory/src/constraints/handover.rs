//! Orders the updates by which a unique value passes from one stored element to another.
//!
//! PostgreSQL checks uniqueness row by row, so it would refuse the net change of a swap. Here the
//! tables are imagined to lag behind the working copy: a row is written only when another row takes
//! a value that the table still has in it. What is written then is the row's present state, which
//! is valid and, as the same was done for the values in it, free. So the rows that remain at the
//! end can be written in any order, and a run in which no value changes hands records nothing.

use gt_core::{AttrId, Result, TypeId};
use gt_run::Value;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::unique::Unique;
use crate::Host;
use crate::budget::{Counter, total_bytes};
use crate::graph::{Graph, Handle};

/// An element, and the type in whose table the row lies.
type RowId = (Handle, TypeId);

/// One per unique constraint that binds the row. A collision only writes a row early.
type Hashes = SmallVec<[u64; 2]>;

/// A state of one row.
pub(crate) struct Interim {
    pub element: Handle,
    pub table: TypeId,
    pub attributes: Vec<AttrId>,
    pub values: Vec<Value>,
    hashes: Hashes,
}

struct LaggingRow {
    written: Hashes,
    unwritten: Option<Interim>,
}

#[derive(Default)]
pub(super) struct Handovers {
    assigned: Vec<AttrId>,
    /// The updates that a mark may yet undo. `None` ends a rewrite.
    tentative: Vec<Option<Interim>>,
    marks: Vec<usize>,
    rows: FxHashMap<RowId, LaggingRow>,
    /// The rows by the hashes that their tables have for them.
    holders: FxHashMap<u64, SmallVec<[RowId; 2]>>,
    written: Vec<Interim>,
    interim_bytes: usize,
}

impl Interim {
    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(self.attributes.as_slice()) + total_bytes(&self.values)
    }
}

impl Handovers {
    pub fn new(assigned: Vec<AttrId>) -> Self {
        Self { assigned, ..Self::default() }
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.interim_bytes
            + self.rows.capacity() * size_of::<(RowId, LaggingRow)>()
            + self.holders.capacity() * size_of::<(u64, SmallVec<[RowId; 2]>)>()
    }

    /// Notes the state in which the current rewrite leaves a stored element's row.
    pub fn record(
        &mut self,
        graph: &Graph,
        element: Handle,
        table: TypeId,
        unique: &[Unique],
        host: &mut dyn Host,
    ) -> Result<()> {
        let mut attributes = self.assigned.clone();
        attributes.retain(|&attribute| graph.metamodel()[attribute].owner == table);
        let values = attributes.iter().map(|&id| graph.value(element, id).clone()).collect();
        let hashes = hashes(graph, (element, table), Graph::value, unique, host)?;
        let state = Interim { element, table, attributes, values, hashes };
        self.interim_bytes += state.bytes();
        self.tentative.push(Some(state));
        Ok(())
    }

    pub fn end_rewrite(
        &mut self,
        graph: &Graph,
        unique: &[Unique],
        host: &mut dyn Host,
    ) -> Result<()> {
        if let Some(Some(_)) = self.tentative.last() {
            self.tentative.push(None);
        }
        self.settle(graph, unique, host)
    }

    pub fn mark(&mut self) {
        self.marks.push(self.tentative.len());
    }

    pub fn keep(&mut self, graph: &Graph, unique: &[Unique], host: &mut dyn Host) -> Result<()> {
        self.marks.pop();
        self.settle(graph, unique, host)
    }

    pub fn undo(&mut self) {
        let Some(mark) = self.marks.pop() else { return };
        self.interim_bytes -=
            self.tentative.drain(mark..).flatten().map(|it| it.bytes()).sum::<usize>();
    }

    pub fn into_interim_updates(self) -> Vec<Interim> {
        self.written
    }

    /// Takes in the updates that can no longer be undone, rewrite by rewrite.
    fn settle(&mut self, graph: &Graph, unique: &[Unique], host: &mut dyn Host) -> Result<()> {
        if self.tentative.is_empty() || graph.has_open_mark() {
            return Ok(());
        }
        let mut counter = Counter::default();
        let mut updated = Vec::new();
        for state in std::mem::take(&mut self.tentative) {
            counter.tick(host)?;
            match state {
                // Deletions are stored first, so such a row is in nobody's way.
                Some(state) if !graph.is_live(state.element) && !graph.is_hidden(state.element) => {
                    self.interim_bytes -= state.bytes()
                }
                Some(state) => updated.push(self.update(state, graph, unique, host)?),
                None => updated.drain(..).for_each(|row| self.make_way_for(row)),
            }
        }
        Ok(())
    }

    fn update(
        &mut self,
        state: Interim,
        graph: &Graph,
        unique: &[Unique],
        host: &mut dyn Host,
    ) -> Result<RowId> {
        let id = (state.element, state.table);
        if let Some(row) = self.rows.get_mut(&id) {
            self.interim_bytes -= row.unwritten.replace(state).map_or(0, |old| old.bytes());
        } else {
            let written = hashes(graph, id, Graph::original_value, unique, host)?;
            written.iter().for_each(|&hash| self.holders.entry(hash).or_default().push(id));
            self.rows.insert(id, LaggingRow { written, unwritten: Some(state) });
        }
        Ok(id)
    }

    /// Writes the rows that hold this row's new values, each after those that hold its own.
    /// Only a swap within one rewrite would make a cycle, and that has been refused.
    fn make_way_for(&mut self, id: RowId) {
        let mut waiting: Vec<Interim> = Vec::new();
        loop {
            let first = || self.rows.get(&id)?.unwritten.as_ref();
            let Some(state) = waiting.last().or_else(first) else { return };
            let is_in_the_way = |holder: &&RowId| {
                **holder != (state.element, state.table) && self.rows[*holder].unwritten.is_some()
            };
            let mut holders =
                state.hashes.iter().filter_map(|hash| self.holders.get(hash)).flatten();
            match holders.find(is_in_the_way).copied() {
                Some(holder) => {
                    waiting.extend(self.rows.get_mut(&holder).and_then(|row| row.unwritten.take()));
                }
                None => match waiting.pop() {
                    Some(state) => self.write(state),
                    None => return,
                },
            }
        }
    }

    fn write(&mut self, state: Interim) {
        let id = (state.element, state.table);
        let Some(row) = self.rows.get_mut(&id) else { return };
        for hash in std::mem::replace(&mut row.written, state.hashes.clone()) {
            let holders = self.holders.entry(hash).or_default();
            holders.retain(|holder| *holder != id);
            if holders.is_empty() {
                self.holders.remove(&hash);
            }
        }
        state.hashes.iter().for_each(|&hash| self.holders.entry(hash).or_default().push(id));
        self.written.push(state);
    }
}

fn hashes<'g>(
    graph: &'g Graph,
    (element, table): RowId,
    read: fn(&'g Graph, Handle, AttrId) -> &'g Value,
    unique: &[Unique],
    host: &mut dyn Host,
) -> Result<Hashes> {
    let keys = unique.iter().map(|unique| &unique.key);
    keys.filter(|key| key.table == table && key.has_attributes())
        .filter_map(|key| key.hash(graph, element, read, host).transpose())
        .collect()
}
