//! The descriptions of relations that a graph was made from. While they hold, so does the graph.

use std::cell::RefCell;
use std::rc::Rc;

use gt_core::Result;
use rustc_hash::FxHashMap;

use crate::pg::{self, Description, Oid};

#[derive(Default)]
pub struct Observed {
    relations: RefCell<FxHashMap<Oid, Option<Rc<Description>>>>,
    /// Those that were found by their names, by name without the schema.
    named: RefCell<FxHashMap<String, Rc<Description>>>,
}

impl Observed {
    /// The same each time, whatever happens to the relation meanwhile.
    pub fn describe(&self, relation: Oid) -> Result<Option<Rc<Description>>> {
        if let Some(seen) = self.relations.borrow().get(&relation) {
            return Ok(seen.clone());
        }
        let found = pg::describe(relation)?;
        self.relations.borrow_mut().insert(relation, found.clone());
        Ok(found)
    }

    /// Only a relation that is found is remembered, so a graph that lacks one must not be kept.
    pub fn find(&self, schema: &str, name: &str) -> Result<Option<Rc<Description>>> {
        if let Some(seen) = self.named.borrow().get(name).filter(|it| *it.schema == *schema) {
            return Ok(Some(seen.clone()));
        }
        let Some(relation) = pg::find_qualified(schema, name)? else { return Ok(None) };
        // It may have been renamed since the look-up.
        let found = self.describe(relation)?.filter(|it| *it.schema == *schema && it.name == name);
        self.named.borrow_mut().extend(found.clone().map(|it| (name.to_owned(), it)));
        Ok(found)
    }

    /// Whether each relation is still as it was described.
    pub fn still_holds(&self) -> Result<bool> {
        self.all_pass(|then, now| then == now)
    }

    /// Whether each column that is still there has the type that it was found to have.
    pub fn has_same_types(&self) -> Result<bool> {
        self.all_pass(|then, now| {
            let Some((then, now)) = then.zip(now) else { return true };
            let mut columns = then.columns.iter();
            columns.all(|old| now.column(old.number).is_none_or(|new| new.ty.oid == old.ty.oid))
        })
    }

    /// Tests only the relations for which PostgreSQL has announced a change.
    fn all_pass(
        &self,
        test: impl Fn(Option<&Description>, Option<&Description>) -> bool,
    ) -> Result<bool> {
        for (&relation, then) in self.relations.borrow().iter() {
            let now = pg::describe(relation)?;
            let is_untouched = then.as_ref().map(Rc::as_ptr) == now.as_ref().map(Rc::as_ptr);
            if !is_untouched && !test(then.as_deref(), now.as_deref()) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
