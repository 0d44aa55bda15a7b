//! Describes existing tables to the checker.

use gt_core::{ForeignKey, OnDelete, Result};
use gt_lang::catalog::{Catalog, ColumnInfo, ForeignKeyInfo, IndexInfo, TableInfo, TableKind};
use serde::Deserialize;

use super::Home;
use crate::pg;
use crate::pg::system::select;

pub struct TableCatalog<'a> {
    home: &'a Home,
    /// Where a table without a schema is looked for.
    schemas: Vec<String>,
}

impl<'a> TableCatalog<'a> {
    /// For stored definitions, which name the schema of every table outside the graph's.
    pub fn of(home: &'a Home) -> Self {
        Self::also_in(home, Vec::new())
    }

    pub fn also_in(home: &'a Home, schemas: Vec<String>) -> Self {
        Self { home, schemas: [home.name.clone()].into_iter().chain(schemas).collect() }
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
        let mut found = self
            .candidates(schema)
            .into_iter()
            .map(|schema| Ok(describe(schema, Some(name))?.pop()));
        found.find_map(Result::transpose).transpose()
    }

    fn table_names(&self, schema: Option<&str>) -> Result<Vec<String>> {
        let tables = self.candidates(schema).into_iter().map(|schema| describe(schema, None));
        Ok(tables
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .map(|table| table.name)
            .collect())
    }

    fn is_taken(&self, name: &str) -> bool {
        pg::find_relation(self.home.oid, name).is_ok_and(|found| found.is_some())
    }
}

#[derive(Deserialize)]
struct Table {
    oid: u32,
    partitions: Vec<u32>,
    name: String,
    kind: char,
    is_referenced: bool,
    columns: Vec<(String, String, bool, bool)>,
    indexes: Vec<Index>,
    foreign_keys: Vec<Reference>,
}

#[derive(Deserialize)]
struct Index {
    is_primary: bool,
    is_unique: bool,
    columns: Vec<String>,
}

#[derive(Deserialize)]
struct Reference {
    name: String,
    on_delete: char,
    is_certain: bool,
    is_partial: bool,
    columns: Vec<String>,
    target_schema: String,
    target_table: String,
    target_columns: Vec<String>,
}

/// One table of the schema, or all.
pub fn describe(schema: &str, name: Option<&str>) -> Result<Vec<TableInfo>> {
    let arguments = [schema.to_owned(), name.unwrap_or_default().to_owned()];
    let tables: Vec<Table> =
        pg::with_latest_snapshot(|| select(include_str!("tables.sql"), &arguments))?;
    let parts = tables.iter().flat_map(|table| table.partitions.iter().chain([&table.oid]));
    pg::follow_relations(parts.map(|&oid| oid.into()));
    Ok(tables.into_iter().map(|table| table.into_info(schema)).collect())
}

impl Table {
    fn into_info(self, schema: &str) -> TableInfo {
        let column = |(name, ty, is_not_null, is_generated)| ColumnInfo {
            name,
            ty,
            is_not_null,
            is_generated,
        };
        let (partial, whole): (Vec<_>, Vec<_>) =
            self.foreign_keys.into_iter().partition(|key| key.is_partial);
        TableInfo {
            schema: schema.to_owned(),
            name: self.name,
            kind: match self.kind {
                'p' => TableKind::Partitioned,
                'P' => TableKind::Partition,
                'v' | 'm' => TableKind::View,
                'f' => TableKind::Foreign,
                _ => TableKind::Table,
            },
            columns: self.columns.into_iter().map(column).collect(),
            primary_key: self
                .indexes
                .iter()
                .find(|it| it.is_primary)
                .map(|it| it.columns.clone())
                .unwrap_or_default(),
            foreign_keys: whole.into_iter().map(Reference::into_info).collect(),
            partial_foreign_keys: partial.into_iter().map(Reference::into_info).collect(),
            indexes: self
                .indexes
                .into_iter()
                .map(|it| IndexInfo { columns: it.columns, is_unique: it.is_unique })
                .collect(),
            is_referenced: self.is_referenced,
        }
    }
}

impl Reference {
    fn into_info(self) -> ForeignKeyInfo {
        let Self {
            name,
            on_delete,
            is_certain,
            columns,
            target_schema,
            target_table,
            target_columns,
            ..
        } = self;
        let on_delete = match on_delete {
            'r' if pgrx::pg_sys::PG_MAJORVERSION_NUM >= 18 => {
                OnDelete::Restrict(gt_core::SqlState::RESTRICT_VIOLATION)
            }
            'r' => OnDelete::Restrict(gt_core::SqlState::FOREIGN_KEY_VIOLATION),
            'c' => OnDelete::Cascade,
            'n' => OnDelete::SetNull,
            'd' => OnDelete::SetDefault,
            _ => OnDelete::NoAction,
        };
        ForeignKeyInfo {
            constraint: ForeignKey { name, on_delete, is_certain },
            columns,
            target_schema,
            target_table,
            target_columns,
        }
    }
}
