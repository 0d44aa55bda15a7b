//! What the checker asks about tables that already exist.

use gt_core::{ForeignKey, Result};

use crate::Checked;

pub trait Catalog {
    /// The graph's own schema.
    fn schema(&self) -> &str;

    /// A table, view or foreign table. Without a schema, it is looked for in the graph's and then,
    /// where the user is defining something, on the user's search path.
    fn table(&self, schema: Option<&str>, name: &str) -> Result<Option<TableInfo>>;

    /// The names of the tables that `table` could find, to suggest one.
    fn table_names(&self, schema: Option<&str>) -> Result<Vec<String>>;

    /// Whether the graph's schema has a relation of this name.
    fn is_taken(&self, name: &str) -> bool;

    /// A model that was checked against the tables as they still are. What it has in common with
    /// the definitions at hand is not checked again.
    fn earlier(&self) -> Option<&Checked> {
        None
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct TableInfo {
    pub schema: String,
    pub name: String,
    pub kind: TableKind,
    pub columns: Vec<ColumnInfo>,
    /// Empty if it has none.
    pub primary_key: Vec<String>,
    /// Its own, and those that all its partitions declare alike.
    pub foreign_keys: Vec<ForeignKeyInfo>,
    /// Those that only some of its partitions declare.
    pub partial_foreign_keys: Vec<ForeignKeyInfo>,
    /// The leading plain columns of each valid index that covers all rows.
    pub indexes: Vec<IndexInfo>,
    /// Some table's foreign key refers to it. The checker does not ask, so a `Catalog` need not say.
    pub is_referenced: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TableKind {
    #[default]
    Table,
    Partitioned,
    Partition,
    /// Materialized or not.
    View,
    Foreign,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ColumnInfo {
    pub name: String,
    /// As SQL text, with its schema unless it is built in.
    pub ty: String,
    pub is_not_null: bool,
    /// Generated, or an identity that is `ALWAYS`.
    pub is_generated: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ForeignKeyInfo {
    pub constraint: ForeignKey,
    pub columns: Vec<String>,
    pub target_schema: String,
    pub target_table: String,
    pub target_columns: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct IndexInfo {
    pub columns: Vec<String>,
    /// On exactly these columns.
    pub is_unique: bool,
}

/// The catalog of a graph that adopts nothing.
pub struct NoTables;

impl Catalog for NoTables {
    fn schema(&self) -> &str {
        ""
    }

    fn table(&self, _: Option<&str>, _: &str) -> Result<Option<TableInfo>> {
        Ok(None)
    }

    fn table_names(&self, _: Option<&str>) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    fn is_taken(&self, _: &str) -> bool {
        false
    }
}

/// A catalog in memory, whose search path holds every schema.
#[derive(Clone, Debug, Default)]
pub struct FixedTables {
    pub schema: String,
    pub tables: Vec<TableInfo>,
}

impl FixedTables {
    fn within(&self, schema: Option<&str>) -> impl Iterator<Item = &TableInfo> {
        self.tables.iter().filter(move |table| schema.is_none_or(|schema| table.schema == schema))
    }
}

impl Catalog for FixedTables {
    fn schema(&self) -> &str {
        &self.schema
    }

    fn table(&self, schema: Option<&str>, name: &str) -> Result<Option<TableInfo>> {
        let named = self.within(schema).filter(|table| table.name == name);
        Ok(named.min_by_key(|table| table.schema != self.schema).cloned())
    }

    fn table_names(&self, schema: Option<&str>) -> Result<Vec<String>> {
        Ok(self.within(schema).map(|table| table.name.clone()).collect())
    }

    fn is_taken(&self, name: &str) -> bool {
        self.within(Some(&self.schema)).any(|table| table.name == name)
    }
}
