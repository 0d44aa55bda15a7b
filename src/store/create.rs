//! Inserts new elements, each after the rows that its columns must point at.

use std::borrow::Cow;

use gt_core::{AttrId, End, Error, Result, SqlState, TypeId};
use gt_run::{ChangeSet, Created, Key, Value};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::links::{LinkChange, Links, RowChange, RowId, second_edge};
use super::rows::Rows;
use super::statements::Action;
use super::writer::Writer;

type NewRow = (RowId, RowChange);

impl Writer<'_> {
    /// Returns the new edges, less any that had to come first because a column points at them.
    pub fn create_nodes<'c>(
        &mut self,
        changes: &'c ChangeSet,
        links: &mut Links,
    ) -> Result<Vec<Cow<'c, Created>>> {
        let metamodel = self.graph.metamodel();
        let mut groups = changes.created.iter().filter(|group| metamodel[group.ty].edge.is_none());
        let mut edges: Vec<_> = changes
            .created
            .iter()
            .filter(|group| metamodel[group.ty].edge.is_some())
            .map(Cow::Borrowed)
            .collect();
        if links.is_empty() {
            return groups.try_for_each(|group| self.create(group)).map(|()| edges);
        }
        let needs_edges = links.points_at_new_edges();
        let mut waiting: Vec<NewRow> = groups.flat_map(new_rows).collect();
        waiting.iter_mut().for_each(|((ty, key), row)| row.links = links.take_of_new(*ty, key));
        waiting
            .sort_by_key(|((ty, _), _)| std::cmp::Reverse(self.graph.storage.deletion_rank(*ty)));
        let mut unborn: FxHashSet<RowId> =
            waiting.iter().map(|((ty, key), _)| (metamodel[*ty].family, key.clone())).collect();
        for group in
            edges.iter().filter(|group| needs_edges && !metamodel[group.ty].storage.is_column())
        {
            unborn.extend(group.keys.iter().map(|key| (metamodel[group.ty].family, key.clone())));
        }
        while !unborn.is_empty() {
            let mut ready = self.take_ready(&mut waiting, &unborn, links);
            if ready.is_empty()
                && !(needs_edges && self.create_ready_edges(&mut edges, &mut unborn)?)
            {
                let message =
                    "new rows cannot be inserted, because their NOT NULL foreign keys form a cycle";
                return Err(Error::new(SqlState::FOREIGN_KEY_VIOLATION, message));
            }
            for ((ty, key), _) in &ready {
                unborn.remove(&(metamodel[*ty].family, key.clone()));
            }
            // A new row has no stored key for its links to agree with.
            let keys: Vec<Key> = ready
                .iter_mut()
                .map(|((_, key), _)| std::mem::replace(key, Key::Pending(u32::MAX)))
                .collect();
            self.fill_columns(&mut ready)?;
            ready.iter_mut().zip(keys).for_each(|(((_, key), _), real)| *key = real);
            self.create_rows(ready)?;
        }
        Ok(edges)
    }

    /// The rows that can be inserted now, in an order that the foreign keys accept. An optional
    /// link to a row that cannot goes back to `links`, to be set afterwards.
    fn take_ready(
        &self,
        waiting: &mut Vec<NewRow>,
        unborn: &FxHashSet<RowId>,
        links: &mut Links,
    ) -> Vec<NewRow> {
        let metamodel = self.graph.metamodel();
        let mut statements = IndexSet::new();
        let mut statement_of = FxHashMap::<RowId, usize>::default();
        let shape = |ty: TypeId, row: &RowChange| {
            let attributes: Vec<AttrId> =
                row.values.iter().map(|(attribute, _)| *attribute).collect();
            (ty, attributes, row.links.iter().map(|link| link.edge).collect::<Vec<_>>())
        };
        let mut ready = Vec::new();
        for ((ty, key), mut row) in std::mem::take(waiting) {
            let id = (metamodel[ty].family, key.clone());
            let whole = statements.get_index_of(&shape(ty, &row)).unwrap_or(statements.len());
            // Foreign keys are checked when a statement ends, so a known key may come in the same.
            let is_there = |change: &LinkChange, statement: Option<usize>| {
                let link = self.graph.storage.link(change.edge, End::Target);
                change.target.iter().all(|target| {
                    let is_known = link.referenced.is_empty() && !matches!(target, Key::Pending(_));
                    let target = (metamodel[link.target].family, target.clone());
                    let is_in_time =
                        statement_of.get(&target).is_some_and(|&other| Some(other) <= statement);
                    !unborn.contains(&target) || (is_known && (is_in_time || target == id))
                })
            };
            if !row.links.iter().all(|link| is_there(link, Some(whole))) {
                let is_mandatory = |link: &LinkChange| {
                    self.graph.storage.link(link.edge, End::Target).is_mandatory
                };
                if row.links.iter().any(|link| is_mandatory(link) && !is_there(link, None)) {
                    waiting.push(((ty, key), row));
                    continue;
                }
                for later in row.links.extract_if(.., |link| !is_there(link, None)) {
                    *links.change(later.edge, &key) = later.clone();
                }
            }
            let statement = statements.insert_full(shape(ty, &row)).0;
            statement_of.insert(id, statement);
            ready.push((statement, ((ty, key), row)));
        }
        ready.sort_by_key(|(statement, _)| *statement);
        ready.into_iter().map(|(_, row)| row).collect()
    }

    fn create_rows(&mut self, rows: Vec<NewRow>) -> Result<()> {
        let mut groups = IndexMap::<(TypeId, Vec<AttrId>), (Vec<Key>, Vec<Value>)>::new();
        for ((ty, key), row) in rows {
            let (attributes, values): (Vec<_>, Vec<_>) = row.values.into_iter().unzip();
            let group = groups.entry((ty, attributes)).or_default();
            group.0.push(key);
            group.1.extend(values);
        }
        groups.into_iter().try_for_each(|((ty, attributes), (keys, values))| {
            self.create(&Created { ty, attributes, keys, ends: Vec::new(), values })
        })
    }

    fn create(&mut self, Created { ty, attributes, keys, ends, values }: &Created) -> Result<()> {
        let rows = Rows::of_keys(self.graph, *ty, keys);
        if self.graph.storage.has_hidden_root(*ty) {
            self.count(Action::InsertIntoHiddenRoot(*ty), &rows)?;
        }
        let rows =
            rows.with_ends(self.graph, *ty, ends).with_values(self.graph, attributes, values);
        let given =
            self.insert(self.graph.metamodel()[*ty].ancestors.clone(), attributes, &rows)?;
        keys.iter().zip(given).for_each(|(stand_in, key)| self.new_keys.learn(stand_in, key));
        Ok(())
    }

    pub fn create_edges(&mut self, groups: &[Cow<Created>]) -> Result<()> {
        for group in groups.iter().filter(|group| !group.keys.is_empty()) {
            let storage = &self.graph.metamodel()[group.ty].storage;
            if storage.is_column() {
                for (stand_in, [source, _]) in group.keys.iter().zip(&group.ends) {
                    self.new_keys.learn(stand_in, self.new_keys.resolve(source).clone());
                }
            } else if storage.is_adopted() {
                self.create_adopted_edges(group)?;
            } else if group.ends.iter().flatten().any(|key| matches!(key, Key::Pending(_))) {
                let resolve =
                    |ends: &[Key; 2]| ends.each_ref().map(|key| self.new_keys.resolve(key).clone());
                self.create(&Created {
                    ends: group.ends.iter().map(resolve).collect(),
                    ..Created::clone(group)
                })?;
            } else {
                self.create(group)?;
            }
        }
        Ok(())
    }

    /// Creates the edges whose ends are there, and leaves the others. Returns whether there were any.
    fn create_ready_edges(
        &mut self,
        groups: &mut [Cow<Created>],
        unborn: &mut FxHashSet<RowId>,
    ) -> Result<bool> {
        let (graph, metamodel) = (self.graph, self.graph.metamodel());
        let before = unborn.len();
        for group in groups.iter_mut().filter(|group| !metamodel[group.ty].storage.is_column()) {
            let families =
                End::BOTH.map(|end| metamodel[graph.metamodel().end_type(group.ty, end)].family);
            let is_ready = |ends: &[Key; 2]| {
                families
                    .iter()
                    .zip(ends)
                    .all(|(&family, key)| !unborn.contains(&(family, key.clone())))
            };
            let (ready, later): (Vec<_>, Vec<_>) =
                (0..group.keys.len()).partition(|&row| is_ready(&group.ends[row]));
            let ready = rows_of(group, &ready);
            *group = Cow::Owned(rows_of(group, &later));
            self.create_edges(&[Cow::Borrowed(&ready)])?;
            for key in ready.keys {
                unborn.remove(&(metamodel[ready.ty].family, key));
            }
        }
        Ok(unborn.len() < before)
    }

    fn create_adopted_edges(&mut self, group: &Created) -> Result<()> {
        let mut rows: Vec<NewRow> = new_rows(group).collect();
        for end in End::BOTH {
            let link = self.graph.storage.link(group.ty, end);
            let pointers = self.pointers(link, group.ends.iter().map(|ends| &ends[end.index()]))?;
            for ((_, row), pointer) in rows.iter_mut().zip(pointers) {
                self.point(group.ty, link, &Key::Pending(u32::MAX), pointer, &mut row.values)?;
            }
        }
        self.create_rows(rows)
    }

    /// gt has no index on an adopted table to hold `one` and `unique`, so it looks.
    pub fn require_multiplicities(&self, changes: &ChangeSet) -> Result<()> {
        let metamodel = self.graph.metamodel();
        let is_adopted = |ty: TypeId| metamodel[ty].storage.is_adopted();
        for group in
            changes.created.iter().filter(|group| !group.ends.is_empty() && is_adopted(group.ty))
        {
            for end in End::BOTH {
                self.require_multiplicity(
                    group.ty,
                    end,
                    group.ends.iter().map(|ends| &ends[end.index()]),
                )?;
            }
        }
        for merged in &changes.merged {
            for &(ty, end) in
                self.graph.storage.edges_at(merged.family).iter().filter(|(ty, _)| is_adopted(*ty))
            {
                self.require_multiplicity(ty, end, merged.survivors.iter())?;
            }
        }
        Ok(())
    }

    fn require_multiplicity<'k>(
        &self,
        ty: TypeId,
        end: End,
        keys: impl Iterator<Item = &'k Key>,
    ) -> Result<()> {
        let declared = &self.graph.metamodel()[ty];
        let Some(edge) = &declared.edge else { return Ok(()) };
        let is_column = declared.storage.is_column();
        let is_exclusive =
            edge.ends[end.index()].is_exclusive && !(is_column && end == End::Source);
        if !is_exclusive && (is_column || !edge.is_unique) {
            return Ok(());
        }
        let keys: IndexSet<Key> = keys.map(|key| self.new_keys.resolve(key).clone()).collect();
        let mut seen = FxHashSet::default();
        for stored in self.edges_at(ty, end, &Vec::from_iter(keys))? {
            let other = (!is_exclusive).then(|| stored.ends[end.other().index()].clone());
            if !seen.insert((stored.ends[end.index()].clone(), other)) {
                return Err(second_edge(self.graph, ty));
            }
        }
        Ok(())
    }
}

fn new_rows(group: &Created) -> impl Iterator<Item = NewRow> {
    let width = group.attributes.len();
    group.keys.iter().enumerate().map(move |(row, key)| {
        let values = group
            .attributes
            .iter()
            .copied()
            .zip(group.values[row * width..][..width].iter().cloned());
        ((group.ty, key.clone()), RowChange { links: Vec::new(), values: values.collect() })
    })
}

fn rows_of(group: &Created, rows: &[usize]) -> Created {
    let width = group.attributes.len();
    Created {
        ty: group.ty,
        attributes: group.attributes.clone(),
        keys: rows.iter().map(|&row| group.keys[row].clone()).collect(),
        ends: rows.iter().map(|&row| group.ends[row].clone()).collect(),
        values: rows
            .iter()
            .flat_map(|row| &group.values[row * width..][..width])
            .cloned()
            .collect(),
    }
}
