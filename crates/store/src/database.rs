//! What the writer asks of the tables, and the reads that are built on that.

use gt_core::{End, Result, TypeId};
use gt_run::{Key, OnRow, Row, StoredElement, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Command, Given, Layout};

pub struct StoredEdge {
    pub key: Key,
    pub ends: [Key; 2],
}

pub trait Database {
    fn layout(&self) -> &Layout;

    /// Returns the number of rows that it wrote or yielded.
    fn run(&self, command: Command, given: Given, on_row: OnRow) -> Result<usize>;

    /// Makes all that points at these nodes point at their survivors, by foreign keys that are no
    /// edges too.
    fn repoint(&self, family: TypeId, keys: &[Key], survivors: &[Key]) -> Result<()>;

    /// Asks about the tables as they were when the matches were sought. False if none were.
    fn ask_as_matched(&self, question: &dyn Fn() -> Result<bool>) -> Result<bool>;

    fn count(&self, command: Command, keys: &[Key]) -> Result<usize> {
        self.run(command, Given::keys(keys), &mut |_| Ok(()))
    }

    /// Visits the rows that a command yields for these keys.
    fn read(&self, command: Command, keys: &[Key], visit: &mut dyn FnMut(&[Value])) -> Result<()> {
        let mut on_row = |row: &[Value]| {
            visit(row);
            Ok(())
        };
        self.run(command, Given::keys(keys), &mut on_row).map(drop)
    }

    /// Those of the keys that have a row in the type's table.
    fn existing(&self, ty: TypeId, keys: &[Key]) -> Result<FxHashSet<Key>> {
        let mut found = FxHashSet::default();
        self.read(Command::Find(ty), keys, &mut |key| _ = found.insert(Key::new(key)))?;
        Ok(found)
    }

    /// The edges of a type that have one of these elements at this end.
    fn edges_at(&self, ty: TypeId, end: End, keys: &[Key]) -> Result<Vec<StoredEdge>> {
        edges(self, ty, Command::Read(ty, Some(end), Vec::new()), Given::keys(keys))
    }

    /// The edges of a type that lead from the first key of a pair to the second.
    fn edges_between(&self, ty: TypeId, ends: &[[Key; 2]]) -> Result<Vec<StoredEdge>> {
        let keys = &vec![Key::Pending(0); ends.len()];
        edges(self, ty, Command::ReadBetween(ty), Given { keys, ends, values: &[] })
    }

    /// The rows of an edge type's table that have these keys, or these at one end, whether or not
    /// their ends are elements.
    fn edge_rows(&self, ty: TypeId, by: Option<End>, keys: &[Key]) -> Result<Vec<StoredEdge>> {
        edges(self, ty, Command::EdgeRows(ty, by), Given::keys(keys))
    }

    /// One per key, with its exact type and all its attributes; `None` where it is gone.
    fn describe(&self, family: TypeId, keys: &[Key]) -> Result<Vec<Option<StoredElement>>> {
        let metamodel = &self.layout().metamodel;
        let mut found = FxHashMap::default();
        // Subtypes come later, so the last table that holds an element gives its type.
        for ty in metamodel.type_ids().filter(|&ty| metamodel[ty].family == family) {
            let attributes: Vec<_> = metamodel.own_attributes(ty).collect();
            self.read(Command::Read(ty, None, attributes.clone()), keys, &mut |row| {
                let Row { key, ends, values } = self.layout().split_row(ty, row);
                let element =
                    found.entry(key).or_insert(StoredElement { ty, ends, values: vec![] });
                element.ty = ty;
                element.values.extend(attributes.iter().copied().zip(values.iter().cloned()));
            })?;
        }
        Ok(keys.iter().map(|key| found.remove(key)).collect())
    }
}

fn edges<D: Database + ?Sized>(
    database: &D,
    ty: TypeId,
    command: Command,
    given: Given,
) -> Result<Vec<StoredEdge>> {
    let mut edges = Vec::new();
    database.run(command, given, &mut |row| {
        let Row { key, ends, .. } = database.layout().split_row(ty, row);
        edges.extend(ends.map(|ends| StoredEdge { key, ends }));
        Ok(())
    })?;
    Ok(edges)
}
