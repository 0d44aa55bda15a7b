//! Runs the kept statements over given rows, and makes sure that no row is skipped.

use std::cell::RefCell;
use std::rc::Rc;

use gt_core::{AttrId, Error, Result, SqlState, Storage, TypeId};
use gt_run::{Deleted, Key, Retyped, Updated, Value};
use rustc_hash::FxHashMap;

use super::rows::{Rows, Size};
use super::statements::{self, Action};
use crate::graph::Graph;
use crate::pg::{self, Moment, Signature, Statement};

#[derive(Default)]
struct Writes(RefCell<FxHashMap<(Action, Size), Rc<Statement>>>);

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

    pub(super) fn learn(&mut self, stand_in: &Key, key: Key) {
        if let Key::Pending(number) = stand_in {
            self.0.insert(*number, key);
        }
    }
}

pub struct Writer<'a> {
    pub graph: &'a Graph,
    pub new_keys: NewKeys,
    /// Those that may take rows without a statement.
    pub plain_tables: Vec<TypeId>,
    pub matched_at: Option<&'a Moment>,
    /// The sorted ids of what was inserted since the last statement that may have run a trigger.
    pub(super) fresh: RefCell<Vec<(TypeId, Vec<i64>)>>,
}

impl<'a> Writer<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self {
            graph,
            new_keys: NewKeys::default(),
            plain_tables: Vec::new(),
            matched_at: None,
            fresh: RefCell::default(),
        }
    }

    /// Deleting from a root takes the rows in the hierarchy's other tables along.
    pub fn delete_elements(&self, group: &Deleted) -> Result<()> {
        self.delete(self.graph.metamodel()[group.ty].ancestors[0], &group.keys)
    }

    pub fn delete(&self, ty: TypeId, keys: &[Key]) -> Result<()> {
        let rows = Rows::of_keys(self.graph, ty, keys);
        if self.count(Action::Delete(ty), &rows)? < rows.len() {
            self.require_others_gone("delete", ty, &rows, 0)?;
        }
        Ok(())
    }

    /// Where a statement has passed over rows, this transaction must have deleted them itself.
    fn require_others_gone(
        &self,
        verb: &str,
        ty: TypeId,
        keys: &Rows,
        written: usize,
    ) -> Result<()> {
        let are_more = || self.count(Action::Find(ty), keys).map(|found| found > written);
        if are_more()? {
            return Err(self.refused(verb, ty));
        }
        if self.matched_at.map_or(Ok(false), |moment| moment.revisit(are_more))? {
            let message =
                format!("could not {verb} a matched row, as another transaction has deleted it");
            return Err(self
                .graph
                .violation(SqlState::SERIALIZATION_FAILURE, ty, message)
                .with_hint("The transaction might succeed if retried."));
        }
        Ok(())
    }

    /// Returns how many of the rows there are.
    pub fn update(&self, Updated { ty, attributes, keys, values }: &Updated) -> Result<usize> {
        let rows = Rows::of_keys(self.graph, *ty, keys).with_values(self.graph, attributes, values);
        let updated = self.count(Action::Update(*ty, attributes.clone()), &rows)?;
        if updated < rows.len() {
            self.require_others_gone(
                "update",
                *ty,
                &Rows::of_keys(self.graph, *ty, keys),
                updated,
            )?;
        }
        Ok(updated)
    }

    /// Into the tables of all these types. An adopted table answers with the rows' keys.
    pub fn insert(
        &self,
        types: Vec<TypeId>,
        attributes: &[AttrId],
        rows: &Rows,
    ) -> Result<Vec<Key>> {
        let mut keys = Vec::new();
        let Some(&last) = types.last() else { return Ok(keys) };
        if self.try_insert_directly(&types, attributes, rows)? {
            return Ok(keys);
        }
        let inserted = self.run(Action::Insert(types, attributes.to_vec()), rows, &mut |key| {
            keys.push(Key::new(key));
            Ok(())
        })?;
        if inserted < rows.len() { Err(self.refused("insert", last)) } else { Ok(keys) }
    }

    pub fn leave_types(&self, Retyped { from, to, keys, .. }: &Retyped) -> Result<()> {
        let metamodel = self.graph.metamodel();
        // First, so that leaving one root does not delete the whole element.
        if self.graph.storage.has_hidden_root(*to) {
            self.count(Action::RetypeInHiddenRoot(*to), &Rows::of_keys(self.graph, *to, keys))?;
        }
        let is_kept = |ty: &TypeId| metamodel.is_subtype(*to, *ty);
        let left = metamodel[*from].ancestors.iter().filter(|ty| !is_kept(ty));
        // A cascade would take a container's contents along, and only part of an edge with supertypes.
        for &(ty, end) in self.graph.storage.edges_at(metamodel[*from].family) {
            let is_containment =
                metamodel[ty].edge.as_ref().is_some_and(|edge| edge.is_containment);
            if (is_containment || !metamodel[ty].supertypes.is_empty())
                && left.clone().any(|&it| it == self.graph.metamodel().end_type(ty, end))
            {
                let keys: Vec<Key> =
                    self.edges_at(ty, end, keys)?.into_iter().map(|edge| edge.key).collect();
                self.delete_elements(&Deleted { ty, keys })?;
            }
        }
        left.filter(|&&ty| metamodel[ty].supertypes.iter().all(is_kept))
            .try_for_each(|&ty| self.delete(ty, keys))
    }

    pub fn join_types(
        &self,
        Retyped { from, to, attributes, keys, ends, values }: &Retyped,
    ) -> Result<()> {
        let metamodel = self.graph.metamodel();
        let joined =
            metamodel[*to].ancestors.iter().copied().filter(|&ty| !metamodel.is_subtype(*from, ty));
        let rows = Rows::of_keys(self.graph, *to, keys).with_ends(self.graph, *to, ends);
        self.insert(joined.collect(), attributes, &rows.with_values(self.graph, attributes, values))
            .map(drop)
    }

    /// PostgreSQL skips such rows in silence, which would leave a rewrite half done.
    pub(super) fn refused(&self, verb: &str, ty: TypeId) -> Error {
        let message = format!(
            "could not {verb} a row of table \"{}\"",
            self.graph.storage.mapping[ty].table.name
        );
        self.graph
            .violation(SqlState::INSUFFICIENT_PRIVILEGE, ty, message)
            .with_detail("A row security policy or a trigger skipped it.")
    }

    pub fn count(&self, action: Action, rows: &Rows) -> Result<usize> {
        self.run(action, rows, &mut |_| Ok(()))
    }

    /// Returns the number of rows that it wrote or yielded.
    pub fn run(
        &self,
        action: Action,
        rows: &Rows,
        on_row: &mut dyn FnMut(&[Value]) -> Result<()>,
    ) -> Result<usize> {
        let graph = self.graph;
        self.fresh.borrow_mut().clear();
        let mut key = (action, Size::One);
        let mut count = 0;
        for part in rows.parts(graph) {
            key.1 = Size::of(part.len(), || {
                let ty = key
                    .0
                    .searched_type()
                    .filter(|&ty| graph.metamodel()[ty].storage == Storage::Table)?;
                pg::estimate_rows(graph.storage.table(ty))
            });
            let cached = graph.cache::<Writes>().0.borrow().get(&key).cloned();
            let statement = match cached {
                Some(statement) => statement,
                None => {
                    let sql = statements::text(graph, &key.0, &rows.source(key.1))?;
                    let signature = Signature::new(graph.tables_path(), rows.inputs(key.1));
                    let statement = Rc::new(graph.prepare(&sql, signature, key.1.planning())?);
                    graph.cache::<Writes>().0.borrow_mut().insert(key.clone(), statement.clone());
                    statement
                }
            };
            count += statement.run(rows.arguments(part), on_row)? as usize;
        }
        Ok(count)
    }
}
