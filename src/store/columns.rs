//! Turns changes of column edges into values of columns.

use gt_core::{AttrId, End, Result, SqlState, TypeId};
use gt_run::{Key, Updated, Value};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use super::links::{RowChange, RowId};
use super::writer::Writer;
use crate::graph::Link;

impl Writer<'_> {
    pub fn update_rows(&self, mut rows: Vec<(RowId, RowChange)>) -> Result<()> {
        self.fill_columns(&mut rows)?;
        let mut groups = IndexMap::<(TypeId, Vec<AttrId>), (Vec<Key>, Vec<Value>)>::new();
        let mut is_linking = FxHashSet::default();
        for ((ty, key), row) in rows.into_iter().filter(|(_, row)| !row.values.is_empty()) {
            let (attributes, values): (Vec<_>, Vec<_>) = row.values.into_iter().unzip();
            let group = groups.entry((ty, attributes));
            is_linking.extend(
                row.links
                    .iter()
                    .find(|link| link.target.is_some())
                    .map(|link| (group.index(), link.edge)),
            );
            let group = group.or_default();
            group.0.push(self.new_keys.resolve(&key).clone());
            group.1.extend(values);
        }
        for (position, ((ty, attributes), (keys, values))) in groups.into_iter().enumerate() {
            let group = Updated { ty, attributes, keys, values };
            let is_short = self.update(&group)? < group.keys.len();
            // The source is there, but not of a type that has this column.
            if let Some(&(_, edge)) = is_linking.iter().find(|(at, _)| is_short && *at == position)
                && self.lack_type(ty, &group.keys)?
            {
                let message = format!(
                    "a \"{}\" edge does not fit the type of its source",
                    self.graph.metamodel()[edge].name
                );
                return Err(self.graph.violation(SqlState::FOREIGN_KEY_VIOLATION, edge, message));
            }
        }
        Ok(())
    }

    fn lack_type(&self, ty: TypeId, keys: &[Key]) -> Result<bool> {
        let (metamodel, typed) = (self.graph.metamodel(), self.existing(ty, keys)?);
        let others: Vec<Key> = keys.iter().filter(|key| !typed.contains(key)).cloned().collect();
        metamodel
            .roots(metamodel[ty].family)
            .try_fold(false, |found, root| Ok(found || !self.existing(root, &others)?.is_empty()))
    }

    /// Adds the values of the links' columns to each row's other values.
    pub fn fill_columns(&self, rows: &mut [(RowId, RowChange)]) -> Result<()> {
        let edges: IndexSet<TypeId> =
            rows.iter().flat_map(|(_, row)| &row.links).map(|link| link.edge).collect();
        for edge in edges {
            let link = self.graph.storage.link(edge, End::Target);
            let change = |row: &RowChange| row.links.iter().position(|link| link.edge == edge);
            let targets =
                rows.iter().filter_map(|(_, row)| row.links[change(row)?].target.as_ref());
            let mut pointers = self.pointers(link, targets)?.into_iter();
            for ((_, key), row) in rows.iter_mut() {
                let Some(position) = change(row) else { continue };
                match row.links[position].target.as_ref().and_then(|_| pointers.next()) {
                    Some(pointer) => self.point(edge, link, key, pointer, &mut row.values)?,
                    None => {
                        let is_set =
                            |column: &AttrId| self.position_of(*column, &row.values).is_some();
                        let cleared: Vec<_> = link
                            .cleared
                            .iter()
                            .filter(|column| !is_set(column))
                            .map(|&c| (c, Value::Null))
                            .collect();
                        row.values.extend(cleared);
                    }
                }
            }
        }
        Ok(())
    }

    /// A column that the link shares with the row's key, or with other values, must agree with them.
    pub fn point(
        &self,
        edge: TypeId,
        link: &Link,
        key: &Key,
        pointer: Vec<Value>,
        values: &mut Vec<(AttrId, Value)>,
    ) -> Result<()> {
        for ((&column, in_key), value) in link.columns.iter().zip(&link.in_key).zip(pointer) {
            let is_own = link.in_key.iter().all(Option::is_some) || matches!(key, Key::Pending(_));
            let known = match self.position_of(column, values) {
                Some(position) if values[position].1.is_null() => {
                    values.remove(position);
                    None
                }
                Some(position) => Some(values[position].1.clone()),
                None => in_key.filter(|_| !is_own).map(|position| key.column(position)),
            };
            match known {
                None => values.push((column, value)),
                Some(known) if known == value => {}
                Some(_) => {
                    let (label, column) = (
                        &self.graph.metamodel()[edge].name,
                        &self.graph.storage.column(column).name,
                    );
                    let message = format!(
                        "a \"{label}\" edge needs another value in column \"{column}\" than its row has"
                    );
                    return Err(self.graph.violation(
                        SqlState::FOREIGN_KEY_VIOLATION,
                        edge,
                        message,
                    ));
                }
            }
        }
        Ok(())
    }

    fn position_of(&self, column: AttrId, values: &[(AttrId, Value)]) -> Option<usize> {
        let storage = &self.graph.storage;
        let wanted = storage.column(column);
        values.iter().position(|(other, _)| {
            storage.column(*other).owner == wanted.owner
                && storage.column(*other).name == wanted.name
        })
    }
}
