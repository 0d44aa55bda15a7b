//! Stores a net change, from either engine, in a few statements per table.

mod describe;
mod rows;
mod statements;

use std::cell::RefCell;
use std::rc::Rc;

pub use describe::{describe, exists};
use gt_lang::model::{AttrId, End, TypeId};
use gt_lang::{Error, Result, SqlState};
use gt_run::{ChangeSet, Created, Key, Merged, Retyped, Updated, Value};
use rows::{Rows, Size};
use rustc_hash::FxHashMap;

use crate::graph::Graph;
use crate::pg::{self, SearchPath, Signature, Statement};

/// The kept statements over given rows.
#[derive(Default)]
pub struct Writes(RefCell<FxHashMap<(Action, Size), Rc<Statement>>>);

/// What a statement does to rows of a type's table.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Action {
    Delete(TypeId),
    Update(TypeId, Vec<AttrId>),
    /// Into the tables of all these types.
    Insert(Vec<TypeId>, Vec<AttrId>),
    InsertIntoHiddenRoot(TypeId),
    RetypeInHiddenRoot(TypeId),
    /// Moves one end of edges from each given key to the key after it.
    Repoint(TypeId, End),
    /// Yields those that exist.
    Find(TypeId),
    /// The same, with the key, the ends and the type's own attributes.
    Read(TypeId),
}

pub fn store(graph: &Graph, changes: &ChangeSet) -> Result<()> {
    let writer = Writer { graph };
    let metamodel = graph.metamodel();
    let merges =
        |are_new: bool| changes.merged.iter().filter(move |it| it.are_survivors_new == are_new);
    let (edges, nodes): (Vec<_>, Vec<_>) =
        changes.created.iter().partition(|it| metamodel[it.ty].edge.is_some());

    // Deleting from a root takes the rows in the hierarchy's other tables along.
    changes
        .deleted
        .iter()
        .try_for_each(|it| writer.delete(metamodel[it.ty].ancestors[0], &it.keys))?;
    changes.retyped.iter().try_for_each(|retyped| writer.leave_types(retyped))?;
    changes.retyped.iter().try_for_each(|retyped| writer.join_types(retyped))?;
    merges(false).try_for_each(|merged| writer.merge(merged))?;
    changes.updated.iter().try_for_each(|updated| writer.update(updated))?;
    nodes.into_iter().try_for_each(|created| writer.create(created))?;
    merges(true).try_for_each(|merged| writer.merge(merged))?;
    edges.into_iter().try_for_each(|created| writer.create(created))
}

struct Writer<'a> {
    graph: &'a Graph,
}

impl Writer<'_> {
    fn delete(&self, ty: TypeId, keys: &[Key]) -> Result<()> {
        let rows = Rows::of_keys(self.graph, ty, keys);
        if self.write(Action::Delete(ty), &rows)? < rows.len()
            && self.write(Action::Find(ty), &rows)? > 0
        {
            return Err(self.refused("delete", ty));
        }
        Ok(())
    }

    fn update(&self, Updated { ty, attributes, keys, values }: &Updated) -> Result<()> {
        let rows = Rows::of_keys(self.graph, *ty, keys).with_values(self.graph, attributes, values);
        let updated = self.write(Action::Update(*ty, attributes.clone()), &rows)?;
        if updated < rows.len()
            && self.write(Action::Find(*ty), &Rows::of_keys(self.graph, *ty, keys))? > updated
        {
            return Err(self.refused("update", *ty));
        }
        Ok(())
    }

    fn create(&self, Created { ty, attributes, keys, ends, values }: &Created) -> Result<()> {
        let rows = Rows::of_keys(self.graph, *ty, keys);
        if self.graph.storage.has_hidden_root(*ty) {
            self.write(Action::InsertIntoHiddenRoot(*ty), &rows)?;
        }
        let rows =
            rows.with_ends(self.graph, *ty, ends).with_values(self.graph, attributes, values);
        self.insert(self.graph.metamodel()[*ty].ancestors.clone(), attributes, &rows)
    }

    fn insert(&self, types: Vec<TypeId>, attributes: &[AttrId], rows: &Rows) -> Result<()> {
        let Some(&last) = types.last() else { return Ok(()) };
        if self.write(Action::Insert(types, attributes.to_vec()), rows)? < rows.len() {
            return Err(self.refused("insert", last));
        }
        Ok(())
    }

    fn leave_types(&self, Retyped { from, to, keys, .. }: &Retyped) -> Result<()> {
        let metamodel = self.graph.metamodel();
        // First, so that leaving one root does not delete the whole element.
        if self.graph.storage.has_hidden_root(*to) {
            self.write(Action::RetypeInHiddenRoot(*to), &Rows::of_keys(self.graph, *to, keys))?;
        }
        let is_kept = |ty: &TypeId| metamodel.is_subtype(*to, *ty);
        let left = metamodel[*from].ancestors.iter().filter(|ty| !is_kept(ty));
        left.filter(|&&ty| metamodel[ty].supertypes.iter().all(is_kept))
            .try_for_each(|&ty| self.delete(ty, keys))
    }

    fn join_types(
        &self,
        Retyped { from, to, attributes, keys, ends, values }: &Retyped,
    ) -> Result<()> {
        let metamodel = self.graph.metamodel();
        let joined =
            metamodel[*to].ancestors.iter().copied().filter(|&ty| !metamodel.is_subtype(*from, ty));
        let rows = Rows::of_keys(self.graph, *to, keys).with_ends(self.graph, *to, ends);
        self.insert(joined.collect(), attributes, &rows.with_values(self.graph, attributes, values))
    }

    fn merge(&self, Merged { family, keys, survivors, .. }: &Merged) -> Result<()> {
        let metamodel = self.graph.metamodel();
        let rows =
            Rows::of_keys(self.graph, *family, keys).with_keys(self.graph, *family, survivors);
        for (ty, edge) in metamodel.edge_types() {
            for end in End::BOTH
                .into_iter()
                .filter(|end| metamodel[edge.ends[end.index()].ty].family == *family)
            {
                // An edge that a policy hides would stay behind and be deleted, so that is an error.
                pg::without_row_security(|| self.write(Action::Repoint(ty, end), &rows))?;
            }
        }
        metamodel.roots(*family).try_for_each(|root| self.delete(root, keys))
    }

    /// PostgreSQL skips such rows in silence, which would leave a rewrite half done.
    fn refused(&self, verb: &str, ty: TypeId) -> Error {
        let table = &self.graph.storage.mapping[ty].table.name;
        Error::new(
            SqlState::INSUFFICIENT_PRIVILEGE,
            format!("could not {verb} a row of table \"{table}\""),
        )
        .with_detail("A row security policy or a trigger skipped it.")
    }

    fn write(&self, action: Action, rows: &Rows) -> Result<usize> {
        run(self.graph, action, rows, &mut |_| Ok(()))
    }
}

/// Returns the number of rows that it wrote or yielded.
fn run(
    graph: &Graph,
    action: Action,
    rows: &Rows,
    on_row: &mut dyn FnMut(&[Value]) -> Result<()>,
) -> Result<usize> {
    let mut key = (action, Size::One);
    let mut count = 0;
    for part in rows.parts() {
        key.1 = Size::of(part.len());
        let cached = graph.writes.0.borrow().get(&key).cloned();
        let statement = match cached {
            Some(statement) => statement,
            None => {
                let sql = statements::text(graph, &key.0, &rows.source(key.1));
                let signature = Signature::new(SearchPath::system(), rows.inputs(key.1));
                let statement = Rc::new(Statement::prepare(&sql, signature, key.1.planning())?);
                graph.writes.0.borrow_mut().insert(key.clone(), statement.clone());
                statement
            }
        };
        count += statement.run(rows.arguments(part), on_row)? as usize;
    }
    Ok(count)
}
