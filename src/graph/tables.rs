//! Describes existing tables to the checker.

use std::rc::Rc;

use gt_core::Result;
use gt_lang::Checked;
use gt_lang::catalog::{Catalog, ColumnInfo, IndexInfo, TableInfo, TableKind};
use rustc_hash::FxHashSet;

use super::observed::Observed;
use super::{Graph, Home, foreign_keys};
use crate::pg::system::select;
use crate::pg::{self, Description, description};

pub struct TableCatalog<'a> {
    home: &'a Home,
    /// Where a table without a schema is looked for.
    schemas: Vec<String>,
    pub(super) observed: Observed,
    earlier: Option<&'a Graph>,
}

impl<'a> TableCatalog<'a> {
    /// For stored definitions, which name the schema of every table outside the graph's.
    pub fn of(home: &'a Home) -> Self {
        Self::also_in(home, Vec::new())
    }

    pub fn also_in(home: &'a Home, schemas: Vec<String>) -> Self {
        let schemas = [home.name.clone()].into_iter().chain(schemas).collect();
        Self { home, schemas, observed: Observed::default(), earlier: None }
    }

    /// Has the checker reuse what it can of a graph whose tables are known to be unchanged.
    pub fn after(self, earlier: Option<&'a Graph>) -> Self {
        Self { earlier, ..self }
    }

    fn candidates<'s>(&'s self, schema: Option<&'s str>) -> Vec<&'s str> {
        schema.map_or_else(
            || self.schemas.iter().map(String::as_str).collect(),
            |schema| vec![schema],
        )
    }
}

impl Catalog for TableCatalog<'_> {
    fn schema(&self) -> &str {
        &self.home.name
    }

    fn table(&self, schema: Option<&str>, name: &str) -> Result<Option<TableInfo>> {
        for schema in self.candidates(schema) {
            if let Some(table) = self.observed.find(schema, name)?
                && TABLE_KINDS.contains(table.kind)
            {
                return info(&table, &self.observed).map(Some);
            }
        }
        Ok(None)
    }

    fn table_names(&self, schema: Option<&str>) -> Result<Vec<String>> {
        let tables = self.candidates(schema).into_iter().map(tables_in);
        let tables = tables.collect::<Result<Vec<_>>>()?;
        Ok(tables.into_iter().flatten().map(|(name, _)| name).collect())
    }

    fn earlier(&self) -> Option<&Checked> {
        self.earlier.map(|graph| &graph.checked)
    }

    fn is_taken(&self, name: &str) -> bool {
        pg::find_relation(self.home.oid, name).is_ok_and(|found| found.is_some())
    }
}

/// The `relkind` of each kind of relation that can be adopted.
const TABLE_KINDS: &str = "rpvmf";

/// The names and OIDs of the schema's tables and views.
fn tables_in(schema: &str) -> Result<Vec<(String, u32)>> {
    let sql = "SELECT json_build_array(relname, c.oid::int8)
        FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE nspname = $1::name AND strpos($2, relkind::text) > 0 ORDER BY relname";
    pg::with_latest_snapshot(|| select(sql, &[schema.to_owned(), TABLE_KINDS.to_owned()]))
}

/// All the tables and views of the schema.
pub fn describe(schema: &str) -> Result<Vec<TableInfo>> {
    let sql = "SELECT DISTINCT confrelid::int8 FROM pg_constraint WHERE contype = 'f'";
    let referenced = FxHashSet::<u32>::from_iter(pg::with_latest_snapshot(|| select(sql, &[]))?);
    let (observed, mut tables) = (Observed::default(), Vec::new());
    for (_, oid) in tables_in(schema)? {
        pg::check_for_interrupts();
        if let Some(table) = observed.describe(oid.into())? {
            let is_referenced = referenced.contains(&oid);
            tables.push(TableInfo { is_referenced, ..info(&table, &observed)? });
        }
    }
    Ok(tables)
}

pub(super) fn column_names(table: &Description, numbers: &[i16]) -> Vec<String> {
    numbers.iter().map_while(|&number| Some(table.column(number)?.name.clone())).collect()
}

fn info(table: &Rc<Description>, observed: &Observed) -> Result<TableInfo> {
    let column = |column: &description::Column| ColumnInfo {
        name: column.name.clone(),
        ty: column.type_name.to_string(),
        is_not_null: column.is_not_null,
        is_generated: column.is_generated,
    };
    let index = |index: &description::Index| IndexInfo {
        columns: column_names(table, &index.key),
        is_unique: index.is_unique && !index.key.contains(&0),
    };
    let indexes = || table.indexes.iter().filter(|it| it.is_valid && !it.is_partial);
    let primary_key = indexes().find(|it| it.is_primary).map(|it| column_names(table, &it.key));
    let [foreign_keys, partial_foreign_keys] = foreign_keys::of(table, observed)?;
    Ok(TableInfo {
        schema: table.schema.to_string(),
        name: table.name.clone(),
        kind: match table.kind {
            _ if table.is_partition => TableKind::Partition,
            'p' => TableKind::Partitioned,
            'v' | 'm' => TableKind::View,
            'f' => TableKind::Foreign,
            _ => TableKind::Table,
        },
        columns: table.columns.iter().map(column).collect(),
        primary_key: primary_key.unwrap_or_default(),
        foreign_keys,
        partial_foreign_keys,
        indexes: indexes().map(index).collect(),
        is_referenced: false,
    })
}
