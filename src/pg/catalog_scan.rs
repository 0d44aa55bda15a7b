//! Reads rows of a system catalog through an index, as PostgreSQL's own caches do.
//!
//! A query would first have to be planned, which takes a hundred times as long. Columns are found
//! by name, since their positions differ between PostgreSQL's versions.

use std::ffi::{CStr, c_int};
use std::ptr::null_mut;

use once_cell::sync::OnceCell;
use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, Datum, Oid};

use super::memory::in_scratch;
use super::relation::ACCESS_SHARE;
use super::text::from_c;

/// Some columns of a catalog, and an index of it whose first column is an OID.
pub struct CatalogScan<const N: usize> {
    catalog: &'static CStr,
    index: &'static CStr,
    /// The index's first column.
    key: &'static CStr,
    columns: [&'static CStr; N],
    found: OnceCell<Found<N>>,
}

struct Found<const N: usize> {
    catalog: Oid,
    index: Oid,
    key: i16,
    /// The position and the type of each.
    columns: [(usize, Oid); N],
}

/// A value of the row that the scan stands on. To read it as another type than its own is a bug.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    value: Option<&'a Datum>,
    ty: Oid,
}

impl<const N: usize> CatalogScan<N> {
    pub const fn new(
        catalog: &'static CStr,
        (index, key): (&'static CStr, &'static CStr),
        columns: [&'static CStr; N],
    ) -> Self {
        Self { catalog, index, key, columns, found: OnceCell::new() }
    }

    fn find(&self) -> Found<N> {
        // SAFETY: catalog look-ups by C strings. An unknown catalog raises an error.
        unsafe {
            let [catalog, index] = [self.catalog, self.index].map(|name| {
                pg_sys::get_relname_relid(name.as_ptr(), pg_sys::PG_CATALOG_NAMESPACE.into())
            });
            let open = pg_sys::table_open(catalog, ACCESS_SHARE);
            let all = PgTupleDesc::from_pg_unchecked((*open).rd_att);
            let column = |name: &CStr| {
                let mut all = all.iter().enumerate();
                let found = all.find(|(_, it)| CStr::from_ptr(it.attname.data.as_ptr()) == name);
                found.map(|(at, it)| (at, it.atttypid)).expect("the catalog has the column")
            };
            let (key, columns) = (column(self.key).0 as i16 + 1, self.columns.map(column));
            pg_sys::table_close(open, ACCESS_SHARE);
            Found { catalog, index, key, columns }
        }
    }

    /// What `read` makes of the rows with this key, in the catalog's newest state.
    pub fn rows<T>(&self, key: Oid, mut read: impl FnMut([Field; N]) -> Option<T>) -> Vec<T> {
        let found = self.found.get_or_init(|| self.find());
        // SAFETY: the arrays have a place for each column of the open catalog. A row stays until the
        // next is fetched, and `read` cannot keep its fields. An abort closes what is left open.
        in_scratch(|| unsafe {
            let catalog = pg_sys::table_open(found.catalog, ACCESS_SHARE);
            let width = (*(*catalog).rd_att).natts as usize;
            let (mut values, mut nulls) = (vec![Datum::null(); width], vec![true; width]);
            let mut test = pg_sys::ScanKeyData::default();
            let (strategy, equals) = (pg_sys::BTEqualStrategyNumber as u16, pg_sys::F_OIDEQ.into());
            pg_sys::ScanKeyInit(&mut test, found.key, strategy, equals, key.into());
            let scan =
                pg_sys::systable_beginscan(catalog, found.index, true, null_mut(), 1, &mut test);
            let mut rows = Vec::new();
            while let Some(row) = pg_sys::systable_getnext(scan).as_mut() {
                let shape = (*catalog).rd_att;
                pg_sys::heap_deform_tuple(row, shape, values.as_mut_ptr(), nulls.as_mut_ptr());
                let field =
                    |(at, ty): (usize, Oid)| Field { value: (!nulls[at]).then(|| &values[at]), ty };
                rows.extend(read(found.columns.map(field)));
            }
            pg_sys::systable_endscan(scan);
            pg_sys::table_close(catalog, ACCESS_SHARE);
            rows
        })
    }
}

impl Field<'_> {
    fn datum(self, types: &[Oid]) -> Datum {
        *self.value.filter(|_| types.contains(&self.ty)).expect("a value of the expected type")
    }

    pub fn is_null(self) -> bool {
        self.value.is_none()
    }

    pub fn boolean(self) -> bool {
        self.datum(&[pg_sys::BOOLOID]).value() as u8 != 0
    }

    pub fn letter(self) -> char {
        char::from(self.datum(&[pg_sys::CHAROID]).value() as u8)
    }

    pub fn smallint(self) -> i16 {
        self.datum(&[pg_sys::INT2OID]).value() as i16
    }

    pub fn integer(self) -> i32 {
        self.datum(&[pg_sys::INT4OID]).value() as i32
    }

    pub fn oid(self) -> Oid {
        (self.datum(&[pg_sys::OIDOID]).value() as u32).into()
    }

    pub fn name(self) -> String {
        // SAFETY: a `name` is a C string.
        unsafe { from_c(self.datum(&[pg_sys::NAMEOID]).cast_mut_ptr()) }.unwrap_or_default()
    }

    pub fn smallints(self) -> Vec<i16> {
        let array = self.datum(&[pg_sys::INT2ARRAYOID, pg_sys::INT2VECTOROID]);
        let (mut values, mut count): (*mut Datum, c_int) = (null_mut(), 0);
        // SAFETY: both types are arrays of `smallint`, and the result has `count` values.
        unsafe {
            let array = pg_sys::pg_detoast_datum(array.cast_mut_ptr()).cast();
            let (ty, alignment, nulls) = (pg_sys::INT2OID, b's' as _, null_mut());
            pg_sys::deconstruct_array(
                array,
                ty,
                2,
                true,
                alignment,
                &mut values,
                nulls,
                &mut count,
            );
            (0..count as usize).map(|at| (*values.add(at)).value() as i16).collect()
        }
    }
}
