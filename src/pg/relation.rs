//! Finds schemas and relations, which gt does too often to ask in SQL.

use std::ffi::c_int;
use std::mem::ManuallyDrop;
use std::ops::Deref;

use gt_core::Result;
use pgrx::pg_sys::{self, Oid};
use pgrx::{PgList, PgRelation};

use super::catalog_scan::CatalogScan;
use super::citus::{Placement, placement};
use super::memory::in_scratch;
use super::text::{from_c, to_c};

pub(super) const ACCESS_SHARE: c_int = pg_sys::AccessShareLock as c_int;

pub(super) fn valid(oid: Oid) -> Option<Oid> {
    (oid != pg_sys::InvalidOid).then_some(oid)
}

/// The schemas of the caller's `search_path` that exist and that the caller may use.
pub fn schemas_on_path() -> Vec<Oid> {
    // SAFETY: a new list of OIDs.
    in_scratch(|| unsafe {
        PgList::<()>::from_pg(pg_sys::fetch_search_path(false)).iter_oid().collect()
    })
}

/// The schema that the `search_path` names before the first of those, unless that is `$user`.
pub fn first_schema_passed_over() -> Option<String> {
    let first = schemas_on_path().into_iter().next()?;
    // SAFETY: splits a copy of the setting into a list of C strings.
    in_scratch(|| unsafe {
        let mut names = std::ptr::null_mut();
        let path = pg_sys::pstrdup(pg_sys::namespace_search_path);
        pg_sys::SplitIdentifierString(path, b',' as _, &mut names);
        let names = PgList::<std::ffi::c_char>::from_pg(names);
        let (first_name, user) =
            (schema_name(first), from_c(pg_sys::GetUserNameFromId(pg_sys::GetUserId(), false)));
        let is_first = |name: &String| match name.as_str() {
            "$user" => user == first_name,
            "pg_temp" => true,
            _ => Some(name) == first_name.as_ref(),
        };
        let names = names.iter_ptr().filter_map(|name| from_c(name));
        names.take_while(|name| !is_first(name)).find(|name| name != "$user")
    })
}

/// Raises PostgreSQL's error if the caller may not use the schema.
pub fn find_schema(name: &str) -> Result<Option<Oid>> {
    // SAFETY: a catalog look-up by a C string.
    in_scratch(|| Ok(valid(unsafe { pg_sys::LookupExplicitNamespace(to_c(name)?, true) })))
}

pub fn is_temporary(schema: Oid) -> bool {
    // SAFETY: compares with this session's own.
    unsafe { pg_sys::isTempNamespace(schema) }
}

pub fn schema_name(schema: Oid) -> Option<String> {
    // SAFETY: a catalog look-up that returns NULL or a C string.
    in_scratch(|| unsafe { from_c(pg_sys::get_namespace_name(schema)) })
}

pub fn find_relation(schema: Oid, name: &str) -> Result<Option<Oid>> {
    // SAFETY: a catalog look-up by a C string.
    in_scratch(|| Ok(valid(unsafe { pg_sys::get_relname_relid(to_c(name)?, schema) })))
}

/// Asks for no right to the schema: using the relation will.
pub fn find_qualified(schema: &str, name: &str) -> Result<Option<Oid>> {
    // SAFETY: a catalog look-up by a C string.
    let schema = in_scratch(|| {
        Ok::<_, gt_core::Error>(valid(unsafe { pg_sys::get_namespace_oid(to_c(schema)?, true) }))
    })?;
    schema.map_or(Ok(None), |schema| find_relation(schema, name))
}

/// Not a materialized one.
/// Also a partitioned or a foreign one.
pub fn is_table(relation: Oid) -> bool {
    let kinds = [
        pg_sys::RELKIND_RELATION,
        pg_sys::RELKIND_PARTITIONED_TABLE,
        pg_sys::RELKIND_FOREIGN_TABLE,
    ];
    // SAFETY: a catalog look-up.
    kinds.contains(&(unsafe { pg_sys::get_rel_relkind(relation) } as u8))
}

pub fn is_view(relation: Oid) -> bool {
    // SAFETY: a catalog look-up.
    unsafe { pg_sys::get_rel_relkind(relation) as u8 == pg_sys::RELKIND_VIEW }
}

/// Whether it has, or once had, partitions or tables that inherit from it. Also true if it is gone.
pub fn may_have_children(relation: Oid) -> bool {
    static RELATION: CatalogScan<1> =
        CatalogScan::new(c"pg_class", (c"pg_class_oid_index", c"oid"), [c"relhassubclass"]);
    RELATION.rows(relation, |[has_children]| Some(has_children.boolean())) != [false]
}

/// A relation that is closed when dropped. Its lock lasts until the transaction ends.
pub(super) struct OpenRelation(ManuallyDrop<PgRelation>);

impl OpenRelation {
    /// `None` if it has been dropped.
    pub fn lock(relation: Oid, mode: c_int) -> Option<Self> {
        // SAFETY: any OID may be tried, and the result is NULL or an open relation.
        unsafe {
            let relation = pg_sys::try_relation_open(relation, mode);
            (!relation.is_null())
                .then(|| Self(ManuallyDrop::new(PgRelation::from_pg_owned(relation))))
        }
    }
}

impl Deref for OpenRelation {
    type Target = PgRelation;

    fn deref(&self) -> &PgRelation {
        &self.0
    }
}

impl Drop for OpenRelation {
    fn drop(&mut self) {
        // An error can leave another resource owner current, under which closing would fail too.
        // The abort closes it then.
        if !std::thread::panicking() {
            // SAFETY: it is not used again.
            unsafe { ManuallyDrop::drop(&mut self.0) };
        }
    }
}

/// Opens a table whose rows are in a local heap that this session can read.
pub(super) fn open_heap(table: Oid) -> Option<OpenRelation> {
    let relation = OpenRelation::lock(table, ACCESS_SHARE)?;
    // SAFETY: the relation is open.
    let is_readable = unsafe {
        let is_logged = (*relation.rd_rel).relpersistence as u8 == pg_sys::RELPERSISTENCE_PERMANENT;
        relation.is_table()
            && relation.rd_tableam == pg_sys::GetHeapamTableAmRoutine()
            && (is_logged || !pg_sys::RecoveryInProgress())
    };
    (is_readable && placement(table) == Placement::Local).then_some(relation)
}

pub fn is_local_heap(table: Oid) -> bool {
    open_heap(table).is_some()
}

/// The first column of each of the table's foreign keys, with the table that it refers to.
pub fn foreign_keys(table: Oid) -> Vec<(String, Oid)> {
    let Some(open) = open_heap(table) else { return Vec::new() };
    // SAFETY: the list is the relation cache's, and is copied before the next catalog look-up.
    in_scratch(|| unsafe {
        let keys = PgList::<pg_sys::ForeignKeyCacheInfo>::from_pg(pg_sys::RelationGetFKeyList(
            open.as_ptr(),
        ));
        let keys: Vec<_> =
            keys.iter_ptr().map(|key| ((*key).conkey[0], (*key).confrelid)).collect();
        let name = |column| from_c(pg_sys::get_attname(table, column, false)).unwrap_or_default();
        keys.into_iter().map(|(column, target)| (name(column), target)).collect()
    })
}

/// Whether a statement that is still running has the table open, and so may have changed it.
pub fn is_in_use(table: Oid) -> bool {
    open_heap(table).is_none_or(|table| table.rd_refcnt > 1)
}
