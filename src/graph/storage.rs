//! The mapping from types to tables, held against the system catalogs.

use std::cmp::Ordering;

use gt_lang::model::{AttrId, Metamodel, TypeId};
use gt_lang::quote::identifier;
use gt_lang::{Error, Result, SqlState};
use gt_memory::Row;
use gt_run::{Key, Value};
use gt_sql::mapping::{Column, Mapping, Relation};
use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::Home;
use super::catalog::ID_SEQUENCE;
use crate::pg::{self, Oid, SqlType};
use crate::system::{oid_array, select};

pub struct Storage {
    pub mapping: Mapping,
    pub sequence: Oid,
    tables: Vec<Oid>,
    has_hidden_root: Vec<bool>,
    key_types: Vec<Vec<SqlType>>,
    attribute_types: Vec<SqlType>,
}

#[derive(Deserialize)]
struct CatalogColumn {
    relation: u32,
    name: String,
    ty: u32,
    modifier: i32,
    collation: u32,
    has_row_security: bool,
}

const COLUMNS: &str = "SELECT c FROM (
    SELECT attrelid::int8 AS relation, attname AS name, atttypid::int8 AS ty, atttypmod AS modifier,
        attcollation::int8 AS collation, relrowsecurity AS has_row_security
    FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
    WHERE attrelid = ANY ($1::oid[]) AND attnum > 0 AND NOT attisdropped) c";

impl Storage {
    pub fn read(home: &Home, metamodel: &Metamodel) -> Result<Self> {
        let mut mapping = gt_ddl::mapping(metamodel, &home.name);
        let tables = mapping
            .types
            .iter()
            .map(|ty| home.relation(&ty.table.name))
            .collect::<Result<Vec<_>>>()?;
        let sequence = home.relation(ID_SEQUENCE)?;
        pg::follow_relations(tables.iter().copied().chain([sequence]));

        let columns: Vec<CatalogColumn> =
            pg::with_latest_snapshot(|| select(COLUMNS, &[oid_array(&tables)]))?;
        let by_name: FxHashMap<_, _> =
            columns.iter().map(|c| ((Oid::from(c.relation), c.name.as_str()), c)).collect();
        let mut type_names = FxHashMap::default();
        // Returns the column's real type, and writes it into the mapping.
        let mut look_up = |table: Oid, relation: &Relation, column: &mut Column| {
            let found = *by_name
                .get(&(table, column.name.as_str()))
                .ok_or_else(|| missing(relation, column))?;
            let ty = SqlType::of(found.ty.into()).with(found.modifier, found.collation.into());
            column.ty.clone_from(type_names.entry(ty.base).or_insert_with(|| ty.plain().name()));
            Ok::<_, Error>((ty, found.has_row_security))
        };

        let mut key_types = Vec::new();
        for (ty, &table) in mapping.types.iter_mut().zip(&tables) {
            let key = ty.key.iter_mut().map(|column| look_up(table, &ty.table, column));
            let key = key.collect::<Result<Vec<_>>>()?;
            ty.may_hide_rows = key.iter().any(|&(_, has_row_security)| has_row_security);
            key_types.push(key.into_iter().map(|(ty, _)| ty).collect());
        }
        let mut attribute_types = Vec::new();
        for (attribute, column) in metamodel.attributes.iter().zip(&mut mapping.attributes) {
            let owner = attribute.owner.index();
            attribute_types.push(look_up(tables[owner], &mapping.types[owner].table, column)?.0);
        }
        let has_hidden_root =
            metamodel.types.iter().map(|ty| metamodel.roots(ty.family).nth(1).is_some()).collect();
        Ok(Self { mapping, sequence, tables, has_hidden_root, key_types, attribute_types })
    }

    pub fn table(&self, ty: TypeId) -> Oid {
        self.tables[ty.index()]
    }

    pub fn has_hidden_root(&self, ty: TypeId) -> bool {
        self.has_hidden_root[ty.index()]
    }

    /// The select list, over the alias `stored`, of the rows that `split_row` takes.
    pub fn row_columns(&self, ty: TypeId, attributes: impl IntoIterator<Item = AttrId>) -> String {
        let stored = &self.mapping[ty];
        let ends = stored.ends.iter().flatten().flat_map(|end| &end.columns);
        let columns =
            stored.key.iter().chain(ends).chain(attributes.into_iter().map(|id| &self.mapping[id]));
        columns
            .map(|column| format!("stored.{}", identifier(&column.name)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub fn split_row<'a>(&self, ty: TypeId, mut row: &'a [Value]) -> Row<'a> {
        let stored = &self.mapping[ty];
        let mut take = |width: usize| Key::new(row.split_off(..width).unwrap_or_default());
        let key = take(stored.key.len());
        let ends =
            stored.ends.as_ref().map(|ends| ends.each_ref().map(|end| take(end.columns.len())));
        Row { key, ends, values: row }
    }

    pub fn key_types(&self, ty: TypeId) -> &[SqlType] {
        &self.key_types[ty.index()]
    }

    /// Whether the first key is the lesser.
    pub fn precedes(&self, family: TypeId, a: &Key, b: &Key) -> Result<bool> {
        if let (Key::Int(a), Key::Int(b)) = (a, b) {
            return Ok(a < b);
        }
        let mut orders = self
            .key_types(family)
            .iter()
            .enumerate()
            .map(|(at, ty)| ty.compare(&a.column(at), &b.column(at)));
        Ok(orders.find(|order| !matches!(order, Ok(Ordering::Equal))).transpose()?
            == Some(Ordering::Less))
    }

    pub fn attribute_type(&self, attribute: AttrId) -> SqlType {
        self.attribute_types[attribute.index()]
    }
}

fn missing(table: &Relation, column: &Column) -> Error {
    let message = format!("column \"{}\" of table \"{}\" does not exist", column.name, table.name);
    Error::new(SqlState::UNDEFINED_COLUMN, message)
        .with_hint("It was dropped or renamed without gt. Put it back; gt_drop drops an attribute.")
}
