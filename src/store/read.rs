//! Reads and locks given elements.

use gt_core::{End, Result, TypeId};
use gt_run::{Key, StoredElement, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::rows::Rows;
use super::statements::{Action, RowLock};
use super::writer::Writer;
use crate::graph::{Graph, Link};
use crate::pg::{self, Placement, SearchPath, TableLock};

/// One per key, with its exact type and all its attributes; `None` where it is gone.
pub fn describe(graph: &Graph, family: TypeId, keys: &[Key]) -> Result<Vec<Option<StoredElement>>> {
    let metamodel = graph.metamodel();
    let rows = Rows::of_keys(graph, family, keys);
    let mut found: FxHashMap<Key, StoredElement> = FxHashMap::default();
    // Subtypes come later, so the last table that holds an element gives its type.
    for ty in metamodel.type_ids().filter(|&ty| metamodel[ty].family == family) {
        let attributes: Vec<_> = metamodel.own_attributes(ty).collect();
        Writer::new(graph).run(Action::Read(ty, None, attributes.clone()), &rows, &mut |row| {
            let row = graph.split_row(ty, row);
            let element = found.entry(row.key).or_insert(StoredElement {
                ty,
                ends: row.ends,
                values: Vec::new(),
            });
            element.ty = ty;
            element.values.extend(attributes.iter().copied().zip(row.values.iter().cloned()));
            Ok(())
        })?;
    }
    Ok(keys.iter().map(|key| found.remove(key)).collect())
}

pub fn exists(graph: &Graph, ty: TypeId, key: &Key) -> Result<bool> {
    let rows = Rows::of_keys(graph, ty, std::slice::from_ref(key));
    Ok(Writer::new(graph).count(Action::Read(ty, None, Vec::new()), &rows)? > 0)
}

pub fn existing(graph: &Graph, ty: TypeId, keys: &[Key]) -> Result<FxHashSet<Key>> {
    Writer::new(graph).existing(ty, keys)
}

pub fn lock_rows(graph: &Graph, ty: TypeId, lock: RowLock, keys: &[Key]) -> Result<()> {
    /// Citus locks rows on one shard at a time. For more than these, the table is locked instead.
    const MOST_SHARDED_ROWS: usize = 100;
    let lock_some = |keys| {
        Writer::new(graph).count(Action::Lock(ty, lock), &Rows::of_keys(graph, ty, keys)).map(drop)
    };
    match graph.storage.placement(ty) {
        Placement::Sharded if keys.len() <= MOST_SHARDED_ROWS => {
            keys.chunks(1).try_for_each(lock_some)
        }
        Placement::Sharded if lock == RowLock::Read => lock_on_workers(graph, ty, TableLock::Share),
        Placement::Sharded => lock_on_workers(graph, ty, TableLock::ShareRowExclusive),
        _ => lock_some(keys),
    }
}

/// Citus passes on only the locks that a statement asks for.
pub fn lock_on_workers(graph: &Graph, ty: TypeId, lock: TableLock) -> Result<()> {
    let mode = if lock == TableLock::Share { "SHARE" } else { "SHARE ROW EXCLUSIVE" };
    pg::execute(
        &format!("LOCK TABLE {} IN {mode} MODE", graph.storage.mapping[ty].table),
        &SearchPath::system(),
    )
}

pub fn edges_at(graph: &Graph, ty: TypeId, end: End, keys: &[Key]) -> Result<Vec<StoredEdge>> {
    Writer::new(graph).edges_at(ty, end, keys)
}

/// The rows of an edge type's table that have these keys, or these at one end, whether or not their
/// ends are elements.
pub fn edge_rows(
    graph: &Graph,
    ty: TypeId,
    by: Option<End>,
    keys: &[Key],
) -> Result<Vec<StoredEdge>> {
    let rows = Rows::of_keys(graph, by.map_or(ty, |end| graph.metamodel().end_type(ty, end)), keys);
    Writer::new(graph).read_edges(ty, Action::EdgeRows(ty, by), &rows)
}

pub struct StoredEdge {
    pub key: Key,
    pub ends: [Key; 2],
}

impl Writer<'_> {
    /// The edges of a type that have one of these elements at this end.
    pub fn edges_at(&self, ty: TypeId, end: End, keys: &[Key]) -> Result<Vec<StoredEdge>> {
        let rows = Rows::of_keys(self.graph, self.graph.metamodel().end_type(ty, end), keys);
        self.read_edges(ty, Action::Read(ty, Some(end), Vec::new()), &rows)
    }

    fn read_edges(&self, ty: TypeId, action: Action, rows: &Rows) -> Result<Vec<StoredEdge>> {
        let mut edges = Vec::new();
        self.run(action, rows, &mut |row| {
            let row = self.graph.split_row(ty, row);
            edges.extend(row.ends.map(|ends| StoredEdge { key: row.key, ends }));
            Ok(())
        })?;
        Ok(edges)
    }

    /// Those of the keys that have a row in the type's table.
    pub fn existing(&self, ty: TypeId, keys: &[Key]) -> Result<FxHashSet<Key>> {
        let mut found = FxHashSet::default();
        self.run(Action::Find(ty), &Rows::of_keys(self.graph, ty, keys), &mut |key| {
            found.insert(Key::new(key));
            Ok(())
        })?;
        Ok(found)
    }

    /// Per target, the values that the link's columns must hold to point at it.
    pub fn pointers<'k>(
        &self,
        link: &Link,
        targets: impl Iterator<Item = &'k Key>,
    ) -> Result<Vec<Vec<Value>>> {
        let targets: Vec<Key> = targets.map(|key| self.new_keys.resolve(key).clone()).collect();
        let width = link.columns.len();
        if link.referenced.is_empty() {
            return Ok(targets
                .iter()
                .map(|key| (0..width).map(|at| key.column(at)).collect())
                .collect());
        }
        let mut found = FxHashMap::default();
        let rows = Rows::of_keys(self.graph, link.target, &targets);
        self.run(Action::Columns(link.target, link.referenced.clone()), &rows, &mut |row| {
            let (key, values) = row.split_at(row.len() - width);
            found.insert(Key::new(key), values.to_vec());
            Ok(())
        })?;
        let pointer = |key| found.get(key).filter(|values| !values.contains(&Value::Null)).cloned();
        targets.iter().map(|key| pointer(key).ok_or_else(|| self.cannot_point_at(link))).collect()
    }

    fn cannot_point_at(&self, link: &Link) -> gt_core::Error {
        let name = &self.graph.metamodel()[link.target].name;
        let message = format!("an edge cannot end at a {name} whose referenced column is null");
        self.graph.violation(gt_core::SqlState::FOREIGN_KEY_VIOLATION, link.target, message)
    }
}
