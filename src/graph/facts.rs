//! What the system catalogs say of each table: its constraints, and what a copy could not imitate.

use std::rc::Rc;

use gt_core::Result;
use serde::Deserialize;

use super::Graph;
use crate::pg;
use crate::pg::system::{oid_array, oid_text, select};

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

impl Graph {
    /// By type.
    pub fn table_facts(&self) -> Result<Rc<[TableFacts]>> {
        let epoch = pg::catalog_epoch();
        if let Some((_, facts)) =
            self.table_facts.borrow().as_ref().filter(|(read_in, _)| *read_in == epoch)
        {
            return Ok(facts.clone());
        }
        let tables: Vec<_> = self.metamodel().type_ids().map(|ty| self.storage.table(ty)).collect();
        let arguments = [oid_array(&tables), oid_text(self.home.oid)];
        // The expressions are printed now, and parsed under whatever settings the session has later.
        let read = || pg::with_latest_snapshot(|| select(include_str!("facts.sql"), &arguments));
        let facts: Rc<[TableFacts]> = pg::with_exact_output(read)?.into();
        let targets = facts.iter().flat_map(|table| &table.foreign_keys).map(|key| &key.target);
        let parts = facts.iter().flat_map(|table| &table.parts);
        pg::follow_relations(parts.chain(targets).map(|&relation| relation.into()));
        self.table_facts.replace(Some((epoch, facts.clone())));
        Ok(facts)
    }
}
