//! Orders the updates of one rewrite by which a unique value passes from one row to another.

use std::borrow::Cow;

use gt_core::{AttrId, End, Result, TypeId};
use gt_run::{Key, Updated, Value, handover_rounds};
use gt_store::{Command, Database};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::Connection;
use crate::graph::UniqueIndex;
use crate::pg::{self, Privilege, SqlType};

/// A group's position among the updates, and a row's in the group.
type Place = (usize, usize);

/// A unique index's columns, as attributes and the ends of an edge.
struct Columns {
    attributes: Vec<AttrId>,
    ends: Vec<End>,
}

/// What one row has in those columns.
struct Entry {
    values: Vec<Value>,
    ends: Vec<Key>,
}

impl Connection<'_> {
    /// Returns the updates that can be written at any time, and those that must be written in order.
    /// Rows that wait for each other come last and together, for the table to refuse.
    pub fn separate_handovers<'u>(
        &self,
        updates: &'u [Updated],
    ) -> Result<(Cow<'u, [Updated]>, Vec<Updated>)> {
        let storage = &self.graph.storage;
        let sets_unique = |group: &Updated| {
            group.attributes.iter().any(|&it| storage.column(it).is_in_unique_index)
        };
        let mut places = IndexMap::<TypeId, Vec<Place>>::new();
        for (position, group) in updates.iter().enumerate().filter(|(_, group)| sets_unique(group))
        {
            places
                .entry(group.ty)
                .or_default()
                .extend((0..group.keys.len()).map(|row| (position, row)));
        }
        let (mut involved, mut waits) = (IndexSet::<Place>::new(), Vec::new());
        for (&ty, places) in places.iter().filter(|(_, places)| places.len() > 1) {
            let indexes = &self.graph.facts(ty)?.unique_indexes;
            for columns in indexes.iter().filter_map(|index| self.index_columns(ty, index)) {
                for (taker, holder) in self.handovers(ty, &columns, updates, places)? {
                    waits.push((involved.insert_full(taker).0, involved.insert_full(holder).0));
                }
            }
        }
        if waits.is_empty() {
            return Ok((Cow::Borrowed(updates), Vec::new()));
        }

        let rounds = handover_rounds(involved.len(), &waits);
        let without_rows = |group: &Updated| Updated::new(group.ty, group.attributes.clone());
        let mut free: Vec<Updated> = updates.iter().map(without_rows).collect();
        let mut ordered = IndexMap::<(usize, usize), Updated>::new();
        for (position, group) in updates.iter().enumerate() {
            let rows = group.keys.iter().zip(group.values.chunks(group.attributes.len()));
            for (row, (key, values)) in rows.enumerate() {
                let target = match involved.get_index_of(&(position, row)) {
                    Some(number) => ordered
                        .entry((rounds[number].unwrap_or(usize::MAX), position))
                        .or_insert_with(|| without_rows(group)),
                    None => &mut free[position],
                };
                target.keys.push(key.clone());
                target.values.extend_from_slice(values);
            }
        }
        ordered.sort_unstable_keys();
        Ok((Cow::Owned(free), ordered.into_values().collect()))
    }

    /// `None` where the index's entries cannot be told from the values that are read and written.
    fn index_columns(&self, ty: TypeId, index: &UniqueIndex) -> Option<Columns> {
        let (metamodel, storage) = (self.graph.metamodel(), &self.graph.storage);
        let mut columns = Columns { attributes: Vec::new(), ends: Vec::new() };
        for name in &index.columns {
            let name = name.as_ref()?;
            let has_it = |end: &End| {
                let ends = storage.mapping[ty].ends.iter();
                ends.flat_map(|ends| &ends[end.index()].columns).any(|it| it.name == *name)
            };
            match metamodel.own_attributes(ty).find(|&it| storage.column(it).name == *name) {
                Some(attribute) => columns.attributes.push(attribute),
                None => columns.ends.push(End::BOTH.into_iter().find(has_it)?),
            }
        }
        let may_read = pg::has_privilege(storage.table(ty), Privilege::Select);
        (index.is_plain && may_read).then_some(columns)
    }

    /// Each row that takes an entry of the index, with the row that has it now.
    fn handovers(
        &self,
        ty: TypeId,
        columns: &Columns,
        updates: &[Updated],
        places: &[Place],
    ) -> Result<Vec<(Place, Place)>> {
        let keys: Vec<Key> =
            places.iter().map(|&(group, row)| updates[group].keys[row].clone()).collect();
        let mut stored = FxHashMap::<Key, Entry>::default();
        let read = Command::Read(ty, None, columns.attributes.clone());
        self.read(read, &keys, &mut |row| {
            let row = self.graph.storage.split_row(ty, row);
            let ends = row
                .ends
                .iter()
                .flat_map(|ends| columns.ends.iter().map(|end| ends[end.index()].clone()));
            let entry = Entry { values: row.values.to_vec(), ends: ends.collect() };
            stored.insert(row.key, entry);
        })?;
        let types: Vec<SqlType> =
            columns.attributes.iter().map(|&it| self.graph.storage.attribute_type(it)).collect();
        let rows =
            || places.iter().zip(&keys).filter_map(|(&place, key)| Some((place, stored.get(key)?)));
        let mut holders = FxHashMap::<_, Vec<(Place, &Entry)>>::default();
        for (place, entry) in rows().filter(|(_, entry)| !entry.values.contains(&Value::Null)) {
            holders
                .entry((digest(&types, &entry.values)?, &entry.ends))
                .or_default()
                .push((place, entry));
        }

        let mut handovers = Vec::new();
        for (place @ (group, row), old) in rows() {
            gt_core::checkpoint();
            let Updated { attributes, values, .. } = &updates[group];
            let new_value =
                |(id, old): (&AttrId, &Value)| match attributes.iter().position(|it| it == id) {
                    Some(column) => values[row * attributes.len() + column].clone(),
                    None => old.clone(),
                };
            let new: Vec<Value> =
                columns.attributes.iter().zip(&old.values).map(new_value).collect();
            for (holder, held) in
                holders.get(&(digest(&types, &new)?, &old.ends)).into_iter().flatten()
            {
                if *holder != place && are_equal(&types, &new, &held.values)? {
                    handovers.push((place, *holder));
                }
            }
        }
        Ok(handovers)
    }
}

/// The same for equal values.
fn digest(types: &[SqlType], values: &[Value]) -> Result<Vec<Value>> {
    let digest = |(ty, value): (&SqlType, &Value)| match ty.equals_bytewise(*ty) {
        true => Ok(value.clone()),
        false => ty.hash(value).map(Value::Word),
    };
    types.iter().zip(values).map(digest).collect()
}

fn are_equal(types: &[SqlType], a: &[Value], b: &[Value]) -> Result<bool> {
    let mut pairs = types.iter().zip(a.iter().zip(b));
    pairs.try_fold(true, |so_far, (ty, (a, b))| Ok(so_far && (a == b || ty.are_equal(a, b)?)))
}
