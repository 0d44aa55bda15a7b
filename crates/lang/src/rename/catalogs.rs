//! Catalogs that describe tables otherwise than they are.

use std::collections::BTreeSet;

use gt_core::Result;

use super::{Rename, TableName};
use crate::catalog::{Catalog, ColumnInfo, TableInfo};

/// The tables as a rename will leave them.
pub struct AfterRename<'a> {
    pub rename: &'a Rename,
    pub before: &'a dyn Catalog,
}

impl Catalog for AfterRename<'_> {
    fn schema(&self) -> &str {
        match self.rename {
            Rename::Schema { old, new } if old == self.before.schema() => new,
            _ => self.before.schema(),
        }
    }

    fn table(&self, schema: Option<&str>, name: &str) -> Result<Option<TableInfo>> {
        let Self { rename, before } = *self;
        let schema = schema.unwrap_or(self.schema()).to_owned();
        let new = TableName { schema, name: name.to_owned() };
        let old = rename.reversed().table(&new);
        let found = before.table(Some(&old.schema), &old.name)?;
        let Some(mut table) = found.filter(|_| rename.table(&old) == new) else { return Ok(None) };

        let follow = |table: &TableName, column: &mut String| {
            *column = rename.column(table, column).to_owned();
        };
        for key in table.foreign_keys.iter_mut().chain(&mut table.partial_foreign_keys) {
            let target =
                TableName { schema: key.target_schema.clone(), name: key.target_table.clone() };
            key.columns.iter_mut().for_each(|it| follow(&old, it));
            key.target_columns.iter_mut().for_each(|it| follow(&target, it));
            TableName { schema: key.target_schema, name: key.target_table } = rename.table(&target);
        }
        let indexed = table.indexes.iter_mut().flat_map(|it| &mut it.columns);
        let columns = table.columns.iter_mut().map(|it| &mut it.name);
        columns.chain(indexed).chain(&mut table.primary_key).for_each(|it| follow(&old, it));
        Ok(Some(TableInfo { schema: new.schema, name: new.name, ..table }))
    }

    fn table_names(&self, _: Option<&str>) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    fn is_taken(&self, name: &str) -> bool {
        self.before.is_taken(name)
    }
}

/// Every table exists, and has a key and these columns. Halfway through a migration a definition
/// may lack one of those, and the checker would stop before it had seen the rest of its names.
pub struct Lenient<'a> {
    pub real: &'a dyn Catalog,
    pub columns: BTreeSet<String>,
}

impl Catalog for Lenient<'_> {
    fn schema(&self) -> &str {
        self.real.schema()
    }

    fn table(&self, schema: Option<&str>, name: &str) -> Result<Option<TableInfo>> {
        let mut table = self.real.table(schema, name)?.unwrap_or_else(|| TableInfo {
            schema: schema.unwrap_or(self.schema()).to_owned(),
            name: name.to_owned(),
            ..TableInfo::default()
        });
        let mut missing = self.columns.clone();
        table.columns.iter().for_each(|column| _ = missing.remove(&column.name));
        let column = |name| ColumnInfo { name, ty: "text".to_owned(), ..ColumnInfo::default() };
        table.columns.extend(missing.into_iter().map(column));
        if table.primary_key.is_empty() {
            table.primary_key.extend(table.columns.first().map(|it| it.name.clone()));
        }
        Ok(Some(table))
    }

    fn table_names(&self, schema: Option<&str>) -> Result<Vec<String>> {
        self.real.table_names(schema)
    }

    fn is_taken(&self, name: &str) -> bool {
        self.real.is_taken(name)
    }
}
