//! What the system catalogs say of one relation, kept until PostgreSQL announces a change to it.
//!
//! A description names other relations only by their OIDs, so a change to one of those leaves it
//! true. It holds nothing that `ANALYZE` or `VACUUM` changes. Reading one locks only the catalogs.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use gt_core::Result;
use pgrx::pg_sys::Oid;
use rustc_hash::FxHashMap;

use super::catalog_scan::CatalogScan;
use super::citus::{Placement, placement};
use super::invalidation::{follow_relations, follow_schema, follow_type, unless_invalidated};
use super::parsing::SearchPath;
use super::relation::schema_name;
use super::types::SqlType;

#[derive(PartialEq)]
pub struct Description {
    pub oid: Oid,
    pub schema: Rc<str>,
    pub name: String,
    /// Its `relkind`.
    pub kind: char,
    pub is_partition: bool,
    pub has_row_security: bool,
    pub placement: Placement,
    /// In the order of their numbers.
    pub columns: Vec<Column>,
    pub indexes: Vec<Index>,
    pub foreign_keys: Vec<ForeignKey>,
    /// Without their own partitions.
    pub partitions: Vec<Oid>,
}

#[derive(PartialEq)]
pub struct Column {
    pub name: String,
    pub number: i16,
    pub ty: SqlType,
    /// As SQL text, with its schema unless that is `pg_catalog`.
    pub type_name: Rc<str>,
    pub type_schema: Rc<str>,
    pub is_not_null: bool,
    /// Generated, or an identity that is `ALWAYS`.
    pub is_generated: bool,
}

#[derive(PartialEq)]
pub struct Index {
    oid: Oid,
    pub is_primary: bool,
    pub is_unique: bool,
    pub is_valid: bool,
    pub is_partial: bool,
    /// The numbers of its key's columns, where 0 is an expression.
    pub key: Vec<i16>,
    pub included: Vec<i16>,
}

#[derive(PartialEq)]
pub struct ForeignKey {
    pub oid: Oid,
    /// The key that it is a copy of, on account of partitions.
    pub parent: Oid,
    pub name: String,
    /// Its `confdeltype`.
    pub on_delete: char,
    pub is_validated: bool,
    pub is_deferrable: bool,
    pub columns: Vec<i16>,
    pub target: Oid,
    pub target_columns: Vec<i16>,
}

impl Description {
    pub fn column(&self, number: i16) -> Option<&Column> {
        let found = self.columns.binary_search_by_key(&number, |column| column.number);
        found.ok().map(|at| &self.columns[at])
    }
}

/// A type, its name and its schema's name.
type NamedType = (SqlType, Rc<str>, Rc<str>);

#[derive(Default)]
struct Known {
    relations: FxHashMap<Oid, Rc<Description>>,
    schemas: FxHashMap<Oid, Rc<str>>,
    /// By OID and modifier.
    types: FxHashMap<(Oid, i32), NamedType>,
}

thread_local! {
    // Never dropped, since invalidations still arrive while the backend exits.
    static KNOWN: ManuallyDrop<RefCell<Known>> = ManuallyDrop::default();
}

/// `work` must not call PostgreSQL, which may announce a change.
fn with_known<T>(work: impl FnOnce(&mut Known) -> T) -> T {
    KNOWN.with(|known| work(&mut known.borrow_mut()))
}

pub(super) fn forget(relation: Oid) {
    with_known(|known| known.relations.remove(&relation));
}

pub(super) fn forget_all() {
    with_known(std::mem::take);
}

/// `None` if there is no such relation. The catalog's epoch changes when the result may have.
pub fn describe(relation: Oid) -> Result<Option<Rc<Description>>> {
    if let Some(known) = with_known(|known| known.relations.get(&relation).cloned()) {
        return Ok(Some(known));
    }
    follow_relations([relation]);
    let (found, is_current) = unless_invalidated(|| read(relation))?;
    let found = found.map(Rc::new);
    // That an index has become valid may be announced for the index alone.
    let lasts = |it: &Rc<Description>| is_current && it.indexes.iter().all(|it| it.is_valid);
    if let Some(found) = found.clone().filter(lasts) {
        with_known(|known| known.relations.insert(relation, found));
    }
    Ok(found)
}

fn read(oid: Oid) -> Result<Option<Description>> {
    static RELATION: CatalogScan<5> = CatalogScan::new(
        c"pg_class",
        (c"pg_class_oid_index", c"oid"),
        [c"relnamespace", c"relname", c"relkind", c"relispartition", c"relrowsecurity"],
    );
    let mut rows = RELATION.rows(oid, |[schema, name, kind, partition, security]| {
        Some((schema.oid(), name.name(), kind.letter(), partition.boolean(), security.boolean()))
    });
    let Some((schema, name, kind, is_partition, has_row_security)) = rows.pop() else {
        return Ok(None);
    };
    Ok(Some(Description {
        oid,
        schema: schema_named(schema)?,
        name,
        kind,
        is_partition,
        has_row_security,
        placement: placement(oid),
        columns: columns(oid)?,
        indexes: indexes(oid),
        foreign_keys: foreign_keys(oid),
        partitions: if kind == 'p' { partitions(oid) } else { Vec::new() },
    }))
}

fn schema_named(schema: Oid) -> Result<Rc<str>> {
    if let Some(name) = with_known(|known| known.schemas.get(&schema).cloned()) {
        return Ok(name);
    }
    follow_schema(schema);
    let read = || Ok(Rc::<str>::from(schema_name(schema).unwrap_or_default()));
    let (name, is_current) = unless_invalidated(read)?;
    with_known(|known| known.schemas.extend(is_current.then(|| (schema, name.clone()))));
    Ok(name)
}

fn type_named(oid: Oid, modifier: i32) -> Result<NamedType> {
    static TYPE: CatalogScan<1> =
        CatalogScan::new(c"pg_type", (c"pg_type_oid_index", c"oid"), [c"typnamespace"]);
    if let Some(named) = with_known(|known| known.types.get(&(oid, modifier)).cloned()) {
        return Ok(named);
    }
    follow_type(oid);
    let (named, is_current) = unless_invalidated(|| {
        let schema = TYPE.rows(oid, |[schema]| Some(schema.oid())).pop().unwrap_or_default();
        let (schema, ty) = (schema_named(schema)?, SqlType { modifier, ..SqlType::of(oid) });
        Ok((ty, ty.name_under(&SearchPath::system())?.into(), schema))
    })?;
    with_known(|known| known.types.extend(is_current.then(|| ((oid, modifier), named.clone()))));
    Ok(named)
}

fn columns(relation: Oid) -> Result<Vec<Column>> {
    static COLUMNS: CatalogScan<9> = CatalogScan::new(
        c"pg_attribute",
        (c"pg_attribute_relid_attnum_index", c"attrelid"),
        [
            c"attnum",
            c"attisdropped",
            c"attname",
            c"atttypid",
            c"atttypmod",
            c"attcollation",
            c"attnotnull",
            c"attgenerated",
            c"attidentity",
        ],
    );
    let columns = COLUMNS.rows(relation, |row| {
        let [number, dropped, name, ty, modifier, collation, not_null, generated, identity] = row;
        let column = |(ty, type_name, type_schema): NamedType| Column {
            name: name.name(),
            number: number.smallint(),
            ty: SqlType { collation: collation.oid(), ..ty },
            type_name,
            type_schema,
            is_not_null: not_null.boolean(),
            is_generated: generated.letter() != '\0' || identity.letter() == 'a',
        };
        (number.smallint() > 0 && !dropped.boolean())
            .then(|| type_named(ty.oid(), modifier.integer()).map(column))
    });
    let mut columns = columns.into_iter().collect::<Result<Vec<_>>>()?;
    columns.sort_by_key(|column| column.number);
    Ok(columns)
}

fn indexes(relation: Oid) -> Vec<Index> {
    static INDEXES: CatalogScan<7> = CatalogScan::new(
        c"pg_index",
        (c"pg_index_indrelid_index", c"indrelid"),
        [
            c"indexrelid",
            c"indisprimary",
            c"indisunique",
            c"indisvalid",
            c"indpred",
            c"indkey",
            c"indnkeyatts",
        ],
    );
    let mut indexes = INDEXES.rows(relation, |[oid, primary, unique, valid, filter, all, keys]| {
        follow_relations((!valid.boolean()).then(|| oid.oid()));
        let mut key = all.smallints();
        Some(Index {
            oid: oid.oid(),
            is_primary: primary.boolean(),
            is_unique: unique.boolean(),
            is_valid: valid.boolean(),
            is_partial: !filter.is_null(),
            included: key.split_off(keys.smallint() as usize),
            key,
        })
    });
    indexes.sort_by_key(|index| index.oid.to_u32());
    indexes
}

fn foreign_keys(relation: Oid) -> Vec<ForeignKey> {
    static CONSTRAINTS: CatalogScan<10> = CatalogScan::new(
        c"pg_constraint",
        (c"pg_constraint_conrelid_contypid_conname_index", c"conrelid"),
        [
            c"contype",
            c"oid",
            c"conparentid",
            c"conname",
            c"confdeltype",
            c"convalidated",
            c"condeferrable",
            c"conkey",
            c"confrelid",
            c"confkey",
        ],
    );
    CONSTRAINTS.rows(relation, |row| {
        let [kind, oid, parent, name, on_delete, validated, deferrable, own, target, theirs] = row;
        (kind.letter() == 'f').then(|| ForeignKey {
            oid: oid.oid(),
            parent: parent.oid(),
            name: name.name(),
            on_delete: on_delete.letter(),
            is_validated: validated.boolean(),
            is_deferrable: deferrable.boolean(),
            columns: own.smallints(),
            target: target.oid(),
            target_columns: theirs.smallints(),
        })
    })
}

fn partitions(relation: Oid) -> Vec<Oid> {
    static CHILDREN: CatalogScan<2> = CatalogScan::new(
        c"pg_inherits",
        (c"pg_inherits_parent_index", c"inhparent"),
        [c"inhrelid", c"inhdetachpending"],
    );
    let mut children =
        CHILDREN.rows(relation, |[child, is_leaving]| (!is_leaving.boolean()).then(|| child.oid()));
    children.sort_by_key(|child| child.to_u32());
    children
}
