//! The mapping from types to tables, held against the system catalogs.

use std::cmp::Ordering;

use gt_core::{AttrId, Error, Metamodel, Result, SqlState, TypeId};
use gt_run::Key;
use gt_sql::mapping::Column;
use gt_store::{Layout, PointerFacts};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use std::ops::Deref;
use std::rc::Rc;

use super::Home;
use super::catalog::ID_SEQUENCE;
use super::ids::Sequence;
use super::observed::Observed;
use crate::pg::{Description, Oid, Placement, SqlType, description};

/// It can be used as its [`Layout`].
pub struct Storage {
    layout: Layout,
    pub sequence: Sequence,
    /// Those that hold the types of keys, and so the operators that compare them.
    pub key_schemas: IndexSet<String>,
    /// The attributes of gt's own types whose columns are gone, as after `DROP TYPE … CASCADE`. Only the
    /// statements that name one fail.
    pub lost: Vec<(AttrId, Error)>,
    tables: Vec<StoredTable>,
    /// By attribute, and after those the columns of pointers.
    columns: Vec<StoredColumn>,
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

impl StoredColumn {
    fn missing(owner: TypeId, name: &str) -> Self {
        let (name, ty) = (name.to_owned(), SqlType::TEXT);
        Self { owner, name, ty, is_not_null: false, is_indexed: false, is_in_unique_index: false }
    }
}

/// By type, the name of its table and the table, unless that is missing.
struct Columns(Vec<(String, Option<Rc<Description>>)>);

impl Columns {
    fn entry(&self, owner: TypeId, name: &str) -> Result<(&Description, &description::Column)> {
        let (table_name, table) = &self.0[owner.index()];
        let found = table.as_deref().and_then(|table| {
            Some((table, table.columns.iter().find(|column| column.name == name)?))
        });
        found.ok_or_else(|| {
            Error::new(
                SqlState::UNDEFINED_COLUMN,
                format!("column \"{name}\" of table \"{table_name}\" does not exist"),
            )
            .with_hint(
                "It was dropped or renamed without gt. Put it back; gt_drop drops an attribute.",
            )
        })
    }

    fn get(&self, owner: TypeId, name: &str) -> Result<StoredColumn> {
        let (table, column) = self.entry(owner, name)?;
        let whole = table.indexes.iter().filter(|it| it.is_valid && !it.is_partial);
        let unique = table.indexes.iter().filter(|it| it.is_unique);
        Ok(StoredColumn {
            owner,
            name: name.to_owned(),
            ty: column.ty,
            is_not_null: column.is_not_null,
            is_indexed: whole.filter_map(|it| it.key.first()).any(|&it| it == column.number),
            is_in_unique_index: (unique.flat_map(|it| it.key.iter().chain(&it.included)))
                .any(|&it| it == column.number),
        })
    }
}

impl Storage {
    pub(super) fn read(
        home: &Home,
        metamodel: &Rc<Metamodel>,
        observed: &Observed,
    ) -> Result<Self> {
        let mut mapping = gt_ddl::mapping(metamodel, &home.name);
        let own = |name: &str| observed.find(&home.name, name)?.ok_or_else(|| home.missing(name));
        let find = |ty: TypeId| {
            let name = &mapping[ty].table.name;
            let table = match metamodel.adopted_table(ty) {
                Some(table) if table.fault.is_some() => None,
                Some(table) => observed.find(&table.schema, &table.name)?,
                None => Some(own(name)?),
            };
            Ok((name.clone(), table))
        };
        let catalog = Columns(metamodel.type_ids().map(find).collect::<Result<_>>()?);
        let sequence = own(ID_SEQUENCE)?.oid;

        let mut type_names = FxHashMap::default();
        let mut look_up = |owner: TypeId, column: &mut Column| {
            let stored = catalog.get(owner, &column.name)?;
            column.ty.clone_from(
                type_names.entry(stored.ty.base).or_insert_with(|| stored.ty.plain().name()),
            );
            Ok::<_, Error>(stored)
        };
        let mut key_schemas = IndexSet::new();
        let mut tables = vec![StoredTable::default(); metamodel.types.len()];
        for (ty, (_, found)) in metamodel.type_ids().zip(&catalog.0) {
            let Some(found) = found else { continue };
            let (stored, table) = (&mut mapping.types[ty.index()], &mut tables[ty.index()]);
            (table.oid, table.kind, table.placement) = (found.oid, found.kind, found.placement);
            stored.gets_statistics = matches!(found.kind, 'r' | 'p' | 'm');
            stored.may_hide_rows = found.has_row_security;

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
                let schema = &*catalog.entry(ty, &column.name)?.1.type_schema;
                key_schemas.extend((schema != "pg_catalog").then(|| schema.to_owned()));
            }
        }
        let attributes = metamodel.attributes.iter().zip(&mut mapping.attributes);
        let (mut columns, mut lost) = (Vec::new(), Vec::new());
        for (id, (attribute, column)) in (0..).map(AttrId).zip(attributes) {
            columns.push(match look_up(attribute.owner, column) {
                Err(cause) if !metamodel[attribute.owner].storage.is_adopted() => {
                    lost.push((id, cause));
                    StoredColumn::missing(attribute.owner, &column.name)
                }
                found => found?,
            });
        }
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
        Ok(Self { layout, sequence, key_schemas, lost, tables, columns })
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
