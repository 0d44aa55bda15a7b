//! Stores a net change, from either engine, in a few statements per table.

mod rows;
mod statements;

use std::cell::RefCell;
use std::rc::Rc;

use gt_lang::model::{AttrId, TypeId};
use gt_lang::{Error, Result, SqlState};
use gt_run::{ChangeSet, Created, Deleted, Updated};
use rows::{Rows, Size};
use rustc_hash::FxHashMap;

use crate::graph::Graph;
use crate::pg::{SearchPath, Signature, Statement};

/// The kept statements that write.
#[derive(Default)]
pub struct Writes(RefCell<FxHashMap<(Write, Size), Rc<Statement>>>);

/// What a statement does to rows of a type's table.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Write {
    Delete(TypeId),
    Update(TypeId, Vec<AttrId>),
    Insert(TypeId, Vec<AttrId>),
    InsertIntoHiddenRoot(TypeId),
    /// Only yields those that exist.
    Find(TypeId),
}

pub fn store(graph: &Graph, changes: &ChangeSet) -> Result<()> {
    let writer = Writer { graph };
    changes.deleted.iter().try_for_each(|deleted| writer.delete(deleted))?;
    changes.updated.iter().try_for_each(|updated| writer.update(updated))?;
    changes.created.iter().try_for_each(|created| writer.insert(created))
}

struct Writer<'a> {
    graph: &'a Graph,
}

impl Writer<'_> {
    fn delete(&self, Deleted { ty, keys }: &Deleted) -> Result<()> {
        // The rows in other tables of the hierarchy follow.
        let root = self.graph.metamodel()[*ty].ancestors[0];
        let rows = Rows::of_keys(self.graph, root, keys);
        if self.run(Write::Delete(root), &rows)? < rows.len()
            && self.run(Write::Find(root), &rows)? > 0
        {
            return Err(self.refused("delete", root));
        }
        Ok(())
    }

    fn update(&self, Updated { ty, attributes, keys, values }: &Updated) -> Result<()> {
        let rows = Rows::of_keys(self.graph, *ty, keys).with_values(self.graph, attributes, values);
        let updated = self.run(Write::Update(*ty, attributes.clone()), &rows)?;
        if updated < rows.len()
            && self.run(Write::Find(*ty), &Rows::of_keys(self.graph, *ty, keys))? > updated
        {
            return Err(self.refused("update", *ty));
        }
        Ok(())
    }

    fn insert(&self, Created { ty, attributes, keys, ends, values }: &Created) -> Result<()> {
        let metamodel = self.graph.metamodel();
        let rows = Rows::of_keys(self.graph, *ty, keys);
        if gt_ddl::hidden_root(metamodel, metamodel[*ty].family).is_some() {
            self.run(Write::InsertIntoHiddenRoot(*ty), &rows)?;
        }
        let rows =
            rows.with_ends(self.graph, *ty, ends).with_values(self.graph, attributes, values);
        if self.run(Write::Insert(*ty, attributes.clone()), &rows)? < rows.len() {
            return Err(self.refused("insert", *ty));
        }
        Ok(())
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

    fn run(&self, write: Write, rows: &Rows) -> Result<usize> {
        let mut key = (write, Size::One);
        let mut count = 0;
        for part in rows.parts() {
            key.1 = Size::of(part.len());
            let cached = self.graph.writes.0.borrow().get(&key).cloned();
            let statement = match cached {
                Some(statement) => statement,
                None => {
                    let sql = statements::text(self.graph, &key.0, &rows.source(key.1));
                    let signature = Signature::new(SearchPath::system(), rows.inputs(key.1));
                    let statement = Rc::new(Statement::prepare(&sql, signature, key.1.planning())?);
                    self.graph.writes.0.borrow_mut().insert(key.clone(), statement.clone());
                    statement
                }
            };
            count += statement.run(rows.arguments(part)?, &mut |_| Ok(()))? as usize;
        }
        Ok(count)
    }
}
