//! What the system catalogs say of each table: its constraints, and what a copy could not imitate.

use std::rc::Rc;

use gt_core::{Error, Result, TypeId};
use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::Graph;
use super::cache::kept_statement;
use crate::pg::system::{oid_text, select_kept};
use crate::pg::{self, Oid};

#[derive(Deserialize)]
pub struct TableFacts {
    /// The relation itself, its partitions, and for a view all that it reads.
    pub parts: Vec<u32>,
    /// Something that would tell a stored net change from the steps that made it.
    pub obstacle: Option<String>,
    /// It has no foreign key but gt's, no generated column, no deferrable index and no watch.
    pub is_plain: bool,
    pub columns: Vec<ColumnFacts>,
    pub checks: Vec<Check>,
    /// Each calculates what an index does for a row. It never fails but with an error.
    pub index_expressions: Vec<Check>,
    /// What a row must pass to have a partition, or to belong in this one.
    pub partition_bounds: Option<Check>,
    /// Its own, and those of its partitions.
    pub foreign_keys: Vec<ForeignKey>,
    pub unique_indexes: Vec<UniqueIndex>,
}

#[derive(Deserialize)]
pub struct ForeignKey {
    pub name: String,
    pub columns: Vec<String>,
    pub target: u32,
    /// As SQL text.
    pub target_name: String,
    pub target_columns: Vec<String>,
    /// For every row of the table, and after each statement.
    pub is_always_checked: bool,
    pub is_validated: bool,
    /// `MATCH FULL`.
    pub is_full: bool,
}

#[derive(Deserialize)]
pub struct ColumnFacts {
    pub name: String,
    pub is_not_null: bool,
    /// Or a generated column's expression.
    pub default: Option<String>,
    pub identity_sequence: Option<u32>,
    pub generated_from: Option<Vec<String>>,
}

#[derive(Deserialize)]
pub struct Check {
    pub name: String,
    pub expression: String,
    pub columns: Vec<String>,
}

#[derive(Deserialize)]
pub struct UniqueIndex {
    pub name: String,
    /// `None` stands for an expression.
    pub columns: Vec<Option<String>>,
    pub is_plain: bool,
}

/// The facts that have been asked for so far, by table.
#[derive(Default)]
pub(super) struct KnownFacts {
    /// The catalog's epoch in which they were read.
    epoch: u64,
    tables: FxHashMap<Oid, Rc<TableFacts>>,
}

impl Graph {
    /// Those of the type's table.
    pub fn facts(&self, ty: TypeId) -> Result<Rc<TableFacts>> {
        let (epoch, table) = (pg::catalog_epoch(), self.storage.table(ty));
        if self.facts.borrow().epoch != epoch {
            self.facts.replace(KnownFacts { epoch, ..KnownFacts::default() });
        }
        if let Some(facts) = self.facts.borrow().tables.get(&table) {
            return Ok(facts.clone());
        }
        let facts = Rc::new(self.read_facts(table)?);
        let targets = facts.foreign_keys.iter().map(|key| &key.target);
        pg::follow_relations(facts.parts.iter().chain(targets).map(|&relation| relation.into()));
        self.facts.borrow_mut().tables.insert(table, facts.clone());
        Ok(facts)
    }

    /// Whether the table of any of the types passes the test.
    pub fn any_facts(
        &self,
        types: impl IntoIterator<Item = TypeId>,
        test: impl Fn(&TableFacts) -> bool,
    ) -> Result<bool> {
        for ty in types {
            if test(&*self.facts(ty)?) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `TableFacts::parts`, without a query where a table has no children.
    pub fn parts(&self, ty: TypeId) -> Result<Vec<Oid>> {
        let table = self.storage.table(ty);
        if !self.storage.is_view(ty) && !pg::may_have_children(table) {
            return Ok(vec![table]);
        }
        Ok(self.facts(ty)?.parts.iter().map(|&part| part.into()).collect())
    }

    fn read_facts(&self, table: Oid) -> Result<TableFacts> {
        let arguments = [oid_text(table), oid_text(self.home.oid)];
        let keep = |sql: &str, signature| kept_statement(&self.home, sql.to_owned(), signature);
        let read = || select_kept(include_str!("facts.sql"), &arguments, keep);
        // The expressions are printed now, and parsed under whatever settings the session has later.
        let mut facts = pg::with_exact_output(|| pg::with_latest_snapshot(read))?;
        facts.pop().ok_or_else(|| Error::internal("a table has no facts"))
    }
}
