//! What columns, foreign keys and filters add to the meaning of a rewrite.

use std::collections::{BTreeMap, BTreeSet};

use super::super::ast::{Action, Storage};
use super::super::graph::{Element, Key};
use super::constraints::{FOREIGN_KEY_VIOLATION, UNIQUE_VIOLATION, ends_fit};
use super::rewrite::{Event, Rewriter, Survivors, replaced};

impl Rewriter<'_> {
    /// Deletes elements with their edges. Returns the rows that the user's foreign keys took along.
    pub fn delete(
        &mut self,
        deleted: &BTreeSet<Key>,
        created: &BTreeMap<Key, Element>,
        survivors: &Survivors,
    ) -> BTreeSet<Key> {
        let metamodel = self.metamodel;
        let is_replaced = |ty, source: Key| {
            let new = created.values().filter(|new| new.ty == ty && !new.touches(deleted));
            new.filter_map(|new| new.ends).any(|ends| replaced(survivors, ends[0]) == source)
        };
        self.graph.elements.retain(|key, _| !deleted.contains(key));
        let edges = self.graph.elements.iter();
        let edges: Vec<_> = edges.filter_map(|(key, e)| Some((*key, e.ty, e.ends?))).collect();

        let mut gone = deleted.clone();
        while let Some((_, _, [source, _])) = edges.iter().find(|&&(_, ty, [source, target])| {
            let storage = metamodel.storage(ty);
            (storage.is_column() && storage.on_delete() == Some(Action::Cascade))
                && (gone.contains(&target) && !gone.contains(&source) && !is_replaced(ty, source))
        }) {
            gone.insert(*source);
            self.graph.elements.remove(source);
            self.events.insert(Event::Cascaded);
        }
        let cascaded = &gone - deleted;
        self.is_unspecified |= created.values().any(|new| new.touches(&cascaded))
            || survivors.iter().any(|(x, y)| cascaded.contains(x) || cascaded.contains(y));

        for (key, ty, ends) in edges {
            let lost: Vec<_> = ends.into_iter().filter(|end| gone.contains(end)).collect();
            if lost.is_empty() {
                continue;
            }
            let storage = metamodel.storage(ty);
            let goes_with_row = storage.is_column() && gone.contains(&ends[0]);
            // gt need not know of the rows that a foreign key deletes, nor so of their edges.
            let is_known = lost.iter().all(|end| deleted.contains(end));
            self.is_unspecified |= !is_known && storage.on_delete() != Some(Action::Cascade);
            if self.hidden.contains_key(&key) && !goes_with_row {
                self.events.insert(Event::DeletedUnderHiddenRow);
                if !storage.is_adopted() {
                    self.is_unspecified |=
                        lost.iter().all(|end| metamodel.storage(end.family).is_adopted());
                } else if !matches!(storage.on_delete(), Some(Action::Cascade | Action::SetNull)) {
                    continue;
                }
            } else if storage.is_column() && !goes_with_row && !is_replaced(ty, ends[0]) {
                self.events.insert(Event::ColumnCleared);
                if storage.on_delete() == Some(Action::Restrict) {
                    self.is_unspecified |= survivors.contains_key(&ends[0]);
                    self.events.insert(Event::Restricted);
                    self.errors.insert(FOREIGN_KEY_VIOLATION);
                }
            }
            self.graph.elements.remove(&key);
            self.events.insert(Event::DanglingEdge);
        }
        cascaded
    }

    /// Whether new rows need each other's keys for NOT NULL columns. That may be refused, since a
    /// row has no key until it is inserted.
    pub fn has_required_cycle(&self, created: &BTreeSet<Key>) -> bool {
        let required = self.graph.elements.values();
        let required = required.filter(|edge| self.metamodel.storage(edge.ty).is_required());
        let needs: Vec<_> = required.filter_map(|edge| edge.ends).collect();
        let mut waiting = created.clone();
        for _ in created {
            let blocked = needs.iter().filter(|ends| ends.iter().all(|end| waiting.contains(end)));
            waiting = blocked.map(|[source, _]| *source).collect();
        }
        !waiting.is_empty()
    }

    /// Leaves one edge in each column, with its source's id. Returns the edges' new keys.
    pub fn settle_columns(
        &mut self,
        created: &BTreeSet<Key>,
        before: &BTreeMap<Key, Element>,
    ) -> BTreeMap<Key, Key> {
        let metamodel = self.metamodel;
        let mut columns: BTreeMap<Key, Vec<(Key, Element)>> = BTreeMap::new();
        let in_column = |_: &Key, edge: &mut Element| metamodel.storage(edge.ty).is_column();
        for (key, edge) in self.graph.elements.extract_if(.., in_column) {
            let [source, _] = edge.ends.expect("an edge");
            columns.entry(Key { id: source.id, ..key }).or_default().push((key, edge));
        }
        let mut keys = BTreeMap::new();
        for (column, mut edges) in columns {
            let is_new = |key: &Key| created.contains(key);
            let is_moved = |key: &Key| *key != column && !is_new(key);
            let count = |test: &dyn Fn(&Key) -> bool| edges.iter().filter(|e| test(&e.0)).count();
            let (new, moved) = (count(&is_new), count(&is_moved));
            let (stays, hidden) =
                (edges.len() > new + moved, count(&|k| self.hidden.contains_key(k)));
            self.is_unspecified |= moved > 0 && hidden > 0;
            self.note(Event::ColumnMoved, moved > 0 && !stays);
            self.note(Event::ColumnReplaced, new > 0 && !stays && before.contains_key(&column));
            if new > 0 && hidden > 0 {
                self.events.insert(Event::ColumnOverwritten);
                edges.retain(|(key, _)| !self.hidden.contains_key(key));
            }
            if moved > 0 && matches!(metamodel.storage(column.family), Storage::Column { .. }) {
                self.is_unspecified |= !stays && moved + new > 1;
                self.note(Event::ColumnKept, stays);
                edges.retain(|(key, _)| !(stays && is_moved(key)));
            }
            self.errors.extend((edges.len() > 1).then_some(UNIQUE_VIOLATION));
            for (key, edge) in edges {
                let fits = ends_fit(metamodel, &self.graph, &edge);
                self.errors.extend((!fits).then_some(FOREIGN_KEY_VIOLATION));
                keys.extend(is_new(&key).then_some((key, column)));
                self.graph.elements.insert(column, edge);
            }
        }
        keys
    }
}
