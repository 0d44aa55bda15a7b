//! Takes the steps, and makes sure that no row is skipped.

mod columns;
mod merge;

use gt_core::{AttrId, End, Result, SqlState, TypeId};
use gt_run::{Created, Key, Retyped, Updated};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Command, Database, Given, Layout, Step};

/// The keys that tables have given to new elements.
#[derive(Default)]
pub struct NewKeys(FxHashMap<u32, Key>);

impl NewKeys {
    pub fn resolve<'a>(&'a self, key: &'a Key) -> &'a Key {
        match key {
            Key::Pending(number) => self.0.get(number).unwrap_or(key),
            _ => key,
        }
    }

    fn learn(&mut self, stand_in: &Key, key: Key) {
        if let Key::Pending(number) = stand_in {
            self.0.insert(*number, key);
        }
    }
}

struct Writer<'a> {
    database: &'a dyn Database,
    layout: &'a Layout,
    new_keys: NewKeys,
}

pub fn write(database: &dyn Database, steps: Vec<Step>) -> Result<NewKeys> {
    let mut writer = Writer { database, layout: database.layout(), new_keys: NewKeys::default() };
    steps.into_iter().try_for_each(|step| writer.take(step))?;
    Ok(writer.new_keys)
}

impl Writer<'_> {
    fn take(&mut self, step: Step) -> Result<()> {
        match step {
            Step::Delete(ty, keys) => self.delete(ty, &keys),
            Step::DeleteEdgesAt(ty, end, keys) => {
                let edges = self.database.edges_at(ty, end, keys)?.into_iter().map(|it| it.key);
                self.delete(self.layout.metamodel[ty].ancestors[0], &Vec::from_iter(edges))
            }
            Step::RetypeInHiddenRoot(ty, keys) => {
                self.database.count(Command::RetypeInHiddenRoot(ty), keys).map(drop)
            }
            Step::Update(group) => self.update(&group).map(drop),
            Step::UpdateWithEdges(rows) => self.update_rows(rows),
            Step::Insert(group) => self.insert_elements(&group),
            Step::InsertWithEdges(rows) => self.insert_rows(rows),
            Step::Join(group @ Retyped { keys, ends, values, .. }) => {
                self.join(group, &group.attributes, Given { keys, ends, values })
            }
            Step::JoinWithEdges(group, rows) => self.join_rows(group, rows),
            Step::Merge(group, lapsed) => self.merge(group, &lapsed),
            Step::CheckMultiplicity(ty, end, keys) => self.check_multiplicity(ty, end, &keys),
        }
    }

    fn delete(&self, ty: TypeId, keys: &[Key]) -> Result<()> {
        if self.database.count(Command::Delete(ty), keys)? < keys.len() {
            self.require_others_gone("delete", ty, keys, 0)?;
        }
        Ok(())
    }

    /// Returns how many of the rows there are.
    fn update(&self, Updated { ty, attributes, keys, values }: &Updated) -> Result<usize> {
        let (command, given) =
            (Command::Update(*ty, attributes.clone()), Given { keys, ends: &[], values });
        let updated = self.database.run(command, given, &mut |_| Ok(()))?;
        if updated < keys.len() {
            self.require_others_gone("update", *ty, keys, updated)?;
        }
        Ok(updated)
    }

    /// Where a statement has passed over rows, this transaction must have deleted them itself.
    fn require_others_gone(
        &self,
        verb: &str,
        ty: TypeId,
        keys: &[Key],
        written: usize,
    ) -> Result<()> {
        let are_more = || self.database.count(Command::Find(ty), keys).map(|found| found > written);
        if are_more()? {
            return Err(self.layout.refused(verb, ty));
        }
        if self.database.ask_as_matched(&are_more)? {
            let message =
                format!("could not {verb} a matched row, as another transaction has deleted it");
            let error = self.layout.violation(SqlState::SERIALIZATION_FAILURE, ty, message);
            return Err(error.with_hint("The transaction might succeed if retried."));
        }
        Ok(())
    }

    fn insert_elements(
        &mut self,
        group @ Created { ty, attributes, keys, ends, values }: &Created,
    ) -> Result<()> {
        let storage = &self.layout.metamodel[*ty].storage;
        if storage.is_column() {
            // It is in its source's row already, and has that row's key.
            for (stand_in, [source, _]) in keys.iter().zip(ends) {
                self.new_keys.learn(stand_in, self.new_keys.resolve(source).clone());
            }
            Ok(())
        } else if storage.is_adopted() && !ends.is_empty() {
            self.insert_adopted_edges(group)
        } else if ends.iter().flatten().any(|key| matches!(key, Key::Pending(_))) {
            let resolve =
                |ends: &[Key; 2]| ends.each_ref().map(|key| self.new_keys.resolve(key).clone());
            self.create(
                *ty,
                attributes,
                Given { keys, ends: &Vec::from_iter(ends.iter().map(resolve)), values },
            )
        } else {
            self.create(*ty, attributes, Given { keys, ends, values })
        }
    }

    fn create(&mut self, ty: TypeId, attributes: &[AttrId], given: Given) -> Result<()> {
        if self.layout.hidden_root(ty).is_some() {
            self.database.count(Command::InsertIntoHiddenRoot(ty), given.keys)?;
        }
        let keys = self.insert(self.layout.metamodel[ty].ancestors.clone(), attributes, given)?;
        given.keys.iter().zip(keys).for_each(|(stand_in, key)| self.new_keys.learn(stand_in, key));
        Ok(())
    }

    fn join(
        &self,
        Retyped { from, to, .. }: &Retyped,
        attributes: &[AttrId],
        given: Given,
    ) -> Result<()> {
        let metamodel = &self.layout.metamodel;
        let joined =
            metamodel[*to].ancestors.iter().filter(|&&ty| !metamodel.is_subtype(*from, ty));
        self.insert(joined.copied().collect(), attributes, given).map(drop)
    }

    /// Into the tables of all these types. An adopted table answers with the rows' keys.
    fn insert(&self, types: Vec<TypeId>, attributes: &[AttrId], given: Given) -> Result<Vec<Key>> {
        let mut keys = Vec::new();
        let Some(&last) = types.last() else { return Ok(keys) };
        let command = Command::Insert(types, attributes.to_vec());
        let inserted = self.database.run(command, given, &mut |key| {
            keys.push(Key::new(key));
            Ok(())
        })?;
        if inserted < given.keys.len() {
            Err(self.layout.refused("insert", last))
        } else {
            Ok(keys)
        }
    }

    fn check_multiplicity(&self, ty: TypeId, end: End, keys: &[&Key]) -> Result<()> {
        let is_exclusive =
            self.layout.metamodel[ty].edge.iter().any(|it| it.ends[end.index()].is_exclusive);
        let keys: IndexSet<Key> =
            keys.iter().map(|key| self.new_keys.resolve(key).clone()).collect();
        let mut seen = FxHashSet::default();
        for stored in self.database.edges_at(ty, end, &Vec::from_iter(keys))? {
            let other = (!is_exclusive).then(|| stored.ends[end.other().index()].clone());
            if !seen.insert((stored.ends[end.index()].clone(), other)) {
                return Err(self.layout.second_edge(ty));
            }
        }
        Ok(())
    }
}
