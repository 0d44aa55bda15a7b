//! Turns changes of column edges, and the ends of adopted edges, into values of columns.

use gt_core::{AttrId, End, Result, SqlState, TypeId};
use gt_run::{Created, Key, Retyped, Updated, Value};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::Writer;
use crate::layout::Pointer;
use crate::schedule::{RowChange, RowId};
use crate::{Command, Given};

type Rows = Vec<(RowId, RowChange)>;

/// Rows of one table that get values for the same columns, and so can share a statement.
struct Group {
    rows: Updated,
    /// An edge type of which one of the rows gains an edge.
    gained: Option<TypeId>,
}

fn grouped(rows: Rows) -> impl Iterator<Item = Group> {
    let mut groups = IndexMap::new();
    for ((ty, key), row) in rows {
        let (attributes, values): (Vec<_>, Vec<_>) = row.values.into_iter().unzip();
        let empty =
            |(_, it): &(_, Vec<_>)| Group { rows: Updated::new(ty, it.clone()), gained: None };
        let group = groups.entry((ty, attributes)).or_insert_with_key(empty);
        group.gained =
            group.gained.or(row.edges.iter().find(|it| it.target.is_some()).map(|it| it.edge));
        group.rows.keys.push(key);
        group.rows.values.extend(values);
    }
    groups.into_values()
}

impl Writer<'_> {
    pub fn update_rows(&self, mut rows: Rows) -> Result<()> {
        self.fill_columns(&mut rows, false)?;
        rows.retain(|(_, row)| !row.values.is_empty());
        rows.iter_mut().for_each(|((_, key), _)| *key = self.new_keys.resolve(key).clone());
        for Group { rows, gained } in grouped(rows) {
            let is_short = self.update(&rows)? < rows.keys.len();
            // The source is there, but not of a type that has this column.
            if let Some(edge) = gained.filter(|_| is_short)
                && self.lack_type(rows.ty, &rows.keys)?
            {
                let label = &self.layout.metamodel[edge].name;
                let message = format!("a \"{label}\" edge does not fit the type of its source");
                return Err(self.layout.violation(SqlState::FOREIGN_KEY_VIOLATION, edge, message));
            }
        }
        Ok(())
    }

    pub fn insert_rows(&mut self, mut rows: Rows) -> Result<()> {
        self.fill_columns(&mut rows, true)?;
        grouped(rows).try_for_each(
            |Group { rows: Updated { ty, attributes, keys, values }, .. }| {
                self.create(ty, &attributes, Given { keys: &keys, ends: &[], values: &values })
            },
        )
    }

    pub fn join_rows(&self, group: &Retyped, mut rows: Rows) -> Result<()> {
        self.fill_columns(&mut rows, false)?;
        grouped(rows).try_for_each(
            |Group { rows: Updated { attributes, keys, values, .. }, .. }| {
                self.join(group, &attributes, Given { keys: &keys, ends: &[], values: &values })
            },
        )
    }

    pub fn insert_adopted_edges(
        &mut self,
        Created { ty, attributes, keys, ends, values }: &Created,
    ) -> Result<()> {
        let row = |(at, key): (usize, &Key)| {
            ((*ty, key.clone()), RowChange::with_values(attributes, values, at))
        };
        let mut rows: Rows = keys.iter().enumerate().map(row).collect();
        for end in End::BOTH {
            let pointer = self.layout.pointer(*ty, end);
            let wanted =
                self.values_to_hold(pointer, ends.iter().map(|ends| &ends[end.index()]))?;
            for ((_, row), wanted) in rows.iter_mut().zip(wanted) {
                self.point(*ty, pointer, None, wanted, &mut row.values)?;
            }
        }
        self.insert_rows(rows)
    }

    fn lack_type(&self, ty: TypeId, keys: &[Key]) -> Result<bool> {
        let (metamodel, typed) = (&self.layout.metamodel, self.database.existing(ty, keys)?);
        let others: Vec<Key> = keys.iter().filter(|key| !typed.contains(key)).cloned().collect();
        let mut roots = metamodel.roots(metamodel[ty].family);
        roots.try_fold(false, |found, root| {
            Ok(found || !self.database.existing(root, &others)?.is_empty())
        })
    }

    /// Adds the values of the edges' columns to each row's other values.
    fn fill_columns(&self, rows: &mut Rows, are_new: bool) -> Result<()> {
        let edges =
            IndexSet::<_>::from_iter(rows.iter().flat_map(|it| &it.1.edges).map(|it| it.edge));
        for edge in edges {
            let pointer = self.layout.pointer(edge, End::Target);
            let change = |row: &RowChange| row.edges.iter().position(|it| it.edge == edge);
            let targets =
                rows.iter().filter_map(|(_, row)| row.edges[change(row)?].target.as_ref());
            let mut wanted = self.values_to_hold(pointer, targets)?.into_iter();
            for ((_, key), row) in rows.iter_mut() {
                let Some(position) = change(row) else { continue };
                let stored_key =
                    Some(&*key).filter(|it| !are_new && !matches!(it, Key::Pending(_)));
                if let Some(wanted) =
                    row.edges[position].target.as_ref().and_then(|_| wanted.next())
                {
                    self.point(edge, pointer, stored_key, wanted, &mut row.values)?;
                } else {
                    let unset = pointer
                        .cleared
                        .iter()
                        .filter(|&&it| self.position_of(it, &row.values).is_none());
                    row.values.extend(Vec::from_iter(unset.map(|&it| (it, Value::Null))));
                }
            }
        }
        Ok(())
    }

    /// Per target, the values that the pointer's columns must hold to point at it.
    fn values_to_hold<'k>(
        &self,
        pointer: &Pointer,
        targets: impl Iterator<Item = &'k Key>,
    ) -> Result<Vec<Vec<Value>>> {
        let targets: Vec<Key> = targets.map(|key| self.new_keys.resolve(key).clone()).collect();
        let (ty, width) = (pointer.target, pointer.columns.len());
        if pointer.referenced.is_empty() {
            let columns = |key: &Key| (0..width).map(|at| key.column(at)).collect();
            return Ok(targets.iter().map(columns).collect());
        }
        let mut found = FxHashMap::default();
        self.database.read(
            Command::Columns(ty, pointer.referenced.clone()),
            &targets,
            &mut |row| {
                let (key, values) = row.split_at(row.len() - width);
                found.insert(Key::new(key), values.to_vec());
            },
        )?;
        let values = |key| found.get(key).filter(|values| !values.contains(&Value::Null)).cloned();
        targets.iter().map(values).collect::<Option<_>>().ok_or_else(|| {
            let name = &self.layout.metamodel[ty].name;
            let message = format!("an edge cannot end at a {name} whose referenced column is null");
            self.layout.violation(SqlState::FOREIGN_KEY_VIOLATION, ty, message)
        })
    }

    /// A column that the pointer shares with a stored row's key, or with other values, must agree
    /// with them.
    fn point(
        &self,
        edge: TypeId,
        pointer: &Pointer,
        stored_key: Option<&Key>,
        wanted: Vec<Value>,
        values: &mut Vec<(AttrId, Value)>,
    ) -> Result<()> {
        // A pointer that lies wholly within the key may change it.
        let key = stored_key.filter(|_| pointer.in_key.contains(&None));
        for ((&column, in_key), value) in pointer.columns.iter().zip(&pointer.in_key).zip(wanted) {
            let known = match self.position_of(column, values) {
                Some(position) if values[position].1.is_null() => {
                    values.remove(position);
                    None
                }
                Some(position) => Some(values[position].1.clone()),
                None => key.zip(*in_key).map(|(key, position)| key.column(position)),
            };
            if known.is_none() {
                values.push((column, value));
            } else if known != Some(value) {
                let (label, (_, column)) =
                    (&self.layout.metamodel[edge].name, self.layout.column(column));
                let message = format!(
                    "a \"{label}\" edge needs another value in column \"{column}\" than its row has"
                );
                return Err(self.layout.violation(SqlState::FOREIGN_KEY_VIOLATION, edge, message));
            }
        }
        Ok(())
    }

    fn position_of(&self, column: AttrId, values: &[(AttrId, Value)]) -> Option<usize> {
        values
            .iter()
            .position(|(other, _)| self.layout.column(*other) == self.layout.column(column))
    }
}
