//! The mapping from types to tables, held against the system catalogs.

use std::cmp::Ordering;

use gt_core::{AttrId, Error, Metamodel, Result, SqlState, TypeId};
use gt_run::Key;
use gt_sql::mapping::{Column, Relation};
use gt_store::{Layout, PointerFacts};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use serde::Deserialize;
use std::ops::Deref;
use std::rc::Rc;

use super::Home;
use super::catalog::ID_SEQUENCE;
use super::ids::Sequence;

use crate::pg::system::{oid_array, select};
use crate::pg::{self, Oid, Placement, SqlType};

/// It can be used as its [`Layout`].
pub struct Storage {
    layout: Layout,
    pub sequence: Sequence,
    /// Those that hold the types of keys, and so the operators that compare them.
    pub key_schemas: IndexSet<String>,
    tables: Vec<StoredTable>,
    /// By attribute, and after those the columns of pointers.
    columns: Vec<StoredColumn>,

    /// By table and column number.
    column_types: Vec<((u32, i16), u32)>,
}

#[derive(Clone, Default)]
struct StoredTable {
    oid: Oid,
    kind: char,
    placement: Placement,
    key_types: Vec<SqlType>,
}

#[derive(Clone)]
pub struct StoredColumn {
    /// The type whose table has it.
    pub owner: TypeId,
    pub name: String,
    pub ty: SqlType,
    pub is_not_null: bool,
    /// An index of gt's or of the user's starts with it.
    pub is_indexed: bool,
    pub is_in_unique_index: bool,
}

#[derive(Deserialize)]
struct CatalogColumn {
    relation: u32,
    kind: char,
    has_row_security: bool,
    name: String,
    ty: u32,
    modifier: i32,
    collation: u32,
    type_schema: String,
    is_not_null: bool,
    number: i16,
    is_indexed: bool,
    is_in_unique_index: bool,
}

const COLUMNS: &str = "SELECT c FROM (
    SELECT attrelid::int8 AS relation, relkind AS kind, relrowsecurity AS has_row_security,
        attname AS name, atttypid::int8 AS ty, atttypmod AS modifier, attcollation::int8 AS collation,
        nspname AS type_schema, attnotnull AS is_not_null, attnum AS number,
        EXISTS (SELECT FROM pg_index
            WHERE indrelid = attrelid AND indkey[0] = attnum AND indisvalid AND indpred IS NULL) AS is_indexed,
        EXISTS (SELECT FROM pg_index
            WHERE indrelid = attrelid AND indisunique AND attnum = ANY (indkey)) AS is_in_unique_index
    FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
    JOIN pg_type ON pg_type.oid = atttypid JOIN pg_namespace ON pg_namespace.oid = typnamespace
    WHERE attrelid = ANY ($1::oid[]) AND attnum > 0 AND NOT attisdropped) c";

fn read_columns(tables: &[Oid]) -> Result<Vec<CatalogColumn>> {
    pg::with_latest_snapshot(|| select(COLUMNS, &[oid_array(tables)]))
}

/// The columns of a graph's tables, by table and name.
struct Columns {
    found: FxHashMap<(Oid, String), CatalogColumn>,
    tables: Vec<(Oid, Relation)>,
}

impl Columns {
    fn entry(&self, owner: TypeId, name: &str) -> Result<&CatalogColumn> {
        let (oid, table) = &self.tables[owner.index()];
        self.found.get(&(*oid, name.to_owned())).ok_or_else(|| {
            Error::new(
                SqlState::UNDEFINED_COLUMN,
                format!("column \"{name}\" of table \"{}\" does not exist", table.name),
            )
            .with_hint(
                "It was dropped or renamed without gt. Put it back; gt_drop drops an attribute.",
            )
        })
    }

    fn get(&self, owner: TypeId, name: &str) -> Result<StoredColumn> {
        let found = self.entry(owner, name)?;
        let ty = SqlType::of(found.ty.into()).with(found.modifier, found.collation.into());
        let CatalogColumn { is_not_null, is_indexed, is_in_unique_index, .. } = *found;
        Ok(StoredColumn {
            owner,
            name: name.to_owned(),
            ty,
            is_not_null,
            is_indexed,
            is_in_unique_index,
        })
    }
}

impl Storage {
    pub fn read(home: &Home, metamodel: &Rc<Metamodel>) -> Result<Self> {
        let mut mapping = gt_ddl::mapping(metamodel, &home.name);
        let find = |ty: TypeId| match metamodel.adopted_table(ty) {
            Some(table) if table.fault.is_some() => Ok(Oid::INVALID),
            Some(table) => {
                pg::find_qualified(&table.schema, &table.name).map(Option::unwrap_or_default)
            }
            None => home.relation(&mapping[ty].table.name),
        };
        let oids = metamodel.type_ids().map(find).collect::<Result<Vec<_>>>()?;
        let sequence = home.relation(ID_SEQUENCE)?;
        pg::follow_relations(oids.iter().copied().chain([sequence]));
        let found = read_columns(&oids)?;
        let column_types = found.iter().map(|it| ((it.relation, it.number), it.ty)).collect();
        let catalog = Columns {
            found: found
                .into_iter()
                .map(|column| ((column.relation.into(), column.name.clone()), column))
                .collect(),
            tables: oids
                .iter()
                .zip(&mapping.types)
                .map(|(&oid, ty)| (oid, ty.table.clone()))
                .collect(),
        };

        let mut type_names = FxHashMap::default();
        let mut look_up = |owner: TypeId, column: &mut Column| {
            let stored = catalog.get(owner, &column.name)?;
            column.ty.clone_from(
                type_names.entry(stored.ty.base).or_insert_with(|| stored.ty.plain().name()),
            );
            Ok::<_, Error>(stored)
        };
        let mut key_schemas = IndexSet::new();
        let mut tables = vec![StoredTable::default(); oids.len()];
        for ty in metamodel.type_ids().filter(|ty| oids[ty.index()] != Oid::INVALID) {
            let (stored, table) = (&mut mapping.types[ty.index()], &mut tables[ty.index()]);
            table.oid = oids[ty.index()];
            table.placement = pg::placement(table.oid);

            for column in &mut stored.key {
                let key_type = look_up(ty, column)?.ty;
                if metamodel[ty].storage == gt_core::Storage::Table
                    && key_type.oid != SqlType::BIGINT.oid
                {
                    let message =
                        format!("column \"id\" of table \"{}\" is not a bigint", stored.table.name);
                    return Err(Error::new(SqlState::DATATYPE_MISMATCH, message)
                        .with_hint("It was changed without gt. Put it back."));
                }
                table.key_types.push(key_type);
                let found = catalog.entry(ty, &column.name)?;
                (table.kind, stored.may_hide_rows) = (found.kind, found.has_row_security);
                key_schemas
                    .extend((found.type_schema != "pg_catalog").then(|| found.type_schema.clone()));
            }
        }
        let attributes = metamodel.attributes.iter().zip(&mut mapping.attributes);
        let mut columns =
            attributes.map(|(it, column)| look_up(it.owner, column)).collect::<Result<Vec<_>>>()?;
        let layout = Layout::new(metamodel.clone(), mapping, |pair| {
            let [held, referenced] = pair.map(|(owner, name)| catalog.get(owner, name));
            let (held, ty) = (held?, referenced?.ty);
            let facts = PointerFacts {
                is_not_null: held.is_not_null,
                is_exact: held.ty.equals_bytewise(ty),
            };
            // With the type of what it refers to, so that PostgreSQL converts the value on assignment.
            columns.push(StoredColumn { ty, ..held });
            Ok(facts)
        })?;
        let sequence = Sequence::read(sequence)?;
        Ok(Self { layout, sequence, key_schemas, tables, columns, column_types })
    }

    /// Whether each column that is still there has the type that it was found to have.
    pub fn has_same_types(&self) -> Result<bool> {
        let tables: Vec<Oid> = self.tables.iter().map(|table| table.oid).collect();
        let now: FxHashMap<_, _> = read_columns(&tables)?
            .into_iter()
            .map(|it| ((it.relation, it.number), it.ty))
            .collect();
        Ok(self.column_types.iter().all(|(column, ty)| now.get(column).is_none_or(|now| now == ty)))
    }

    pub fn table(&self, ty: TypeId) -> Oid {
        self.tables[ty.index()].oid
    }

    pub fn is_view(&self, ty: TypeId) -> bool {
        matches!(self.tables[ty.index()].kind, 'v' | 'm')
    }

    pub fn is_partitioned(&self, ty: TypeId) -> bool {
        self.tables[ty.index()].kind == 'p'
    }

    pub fn placement(&self, ty: TypeId) -> Placement {
        self.tables[ty.index()].placement
    }

    pub fn has_sharded_tables(&self) -> bool {
        self.tables.iter().any(|table| table.placement == Placement::Sharded)
    }

    pub fn has_distributed_tables(&self) -> bool {
        self.tables.iter().any(|table| table.placement != Placement::Local)
    }

    /// Its writers are not this server's transactions.
    pub fn is_elsewhere(&self, ty: TypeId) -> bool {
        self.is_foreign(ty) || self.placement(ty) != Placement::Local
    }

    pub fn is_foreign(&self, ty: TypeId) -> bool {
        self.tables[ty.index()].kind == 'f'
    }

    pub fn key_types(&self, ty: TypeId) -> &[SqlType] {
        &self.tables[ty.index()].key_types
    }

    /// Whether the first key is the lesser.
    pub fn precedes(&self, family: TypeId, a: &Key, b: &Key) -> Result<bool> {
        match (a, b) {
            (Key::Int(a), Key::Int(b)) => return Ok(a < b),
            (Key::Pending(a), Key::Pending(b)) => return Ok(a < b),
            (Key::Pending(_), _) => return Ok(false),
            (_, Key::Pending(_)) => return Ok(true),
            _ => {}
        }
        let mut orders = self
            .key_types(family)
            .iter()
            .enumerate()
            .map(|(at, ty)| ty.compare(&a.column(at), &b.column(at)));
        Ok(orders.find(|order| !matches!(order, Ok(Ordering::Equal))).transpose()?
            == Some(Ordering::Less))
    }

    pub fn column(&self, attribute: AttrId) -> &StoredColumn {
        &self.columns[attribute.index()]
    }

    /// Whether a column of the type's table is its key, an end, an attribute or a column edge.
    pub fn writes_column(&self, ty: TypeId, name: &str) -> bool {
        let ends = self.mapping[ty].end_columns();
        self.mapping[ty].key.iter().chain(ends).any(|it| it.name == name)
            || self.columns.iter().any(|it| it.owner == ty && it.name == name)
    }

    pub fn attribute_type(&self, attribute: AttrId) -> SqlType {
        self.column(attribute).ty
    }
}

impl Deref for Storage {
    type Target = Layout;

    fn deref(&self) -> &Layout {
        &self.layout
    }
}
