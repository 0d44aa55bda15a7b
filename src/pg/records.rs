//! Arguments and results of type `record`, whose columns only the calling query knows.

use gt_core::{Error, Result, SqlState};
use gt_run::Value;
use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, Datum};

use super::call::{Call, Rows, null_argument};
use super::types::SqlType;

fn mismatch(what: &str, types: &[SqlType]) -> Error {
    let names = Vec::from_iter(types.iter().map(|ty| ty.name())).join(", ");
    Error::new(SqlState::DATATYPE_MISMATCH, format!("{what} must have the types ({names})"))
}

impl Call {
    /// The fields of a `record` argument. Each that is not NULL must be of its type, or of a domain over it.
    pub fn record(&self, position: usize, name: &str, types: &[SqlType]) -> Result<Vec<Value>> {
        let (datum, _) = self.argument(position).ok_or_else(|| null_argument(name))?;
        // SAFETY: `sql/gt.sql` declares the argument as a record, and its header names its
        // descriptor, against which each field is checked before it is read.
        unsafe {
            let header: pg_sys::HeapTupleHeader =
                pg_sys::pg_detoast_datum(datum.cast_mut_ptr()).cast();
            let row_type = (*header).t_choice.t_datum;
            let columns = PgTupleDesc::from_pg(pg_sys::lookup_rowtype_tupdesc(
                row_type.datum_typeid,
                row_type.datum_typmod,
            ));
            if columns.len() != types.len() || columns.iter().any(|it| it.attisdropped) {
                return Err(mismatch(&format!("argument \"{name}\""), types));
            }
            let field =
                |((column, ty), number): ((&pg_sys::FormData_pg_attribute, &SqlType), i16)| {
                    let mut is_null = false;
                    let datum = pg_sys::GetAttributeByNum(header, number, &mut is_null);
                    if !is_null
                        && column.atttypid != ty.base
                        && pg_sys::getBaseType(column.atttypid) != ty.base
                    {
                        return Err(mismatch(&format!("argument \"{name}\""), types));
                    }
                    ty.value(datum, is_null)
                };
            columns.iter().zip(types).zip(1..).map(field).collect()
        }
    }

    /// Starts a result of records, once the calling query is known to expect these types.
    pub fn records<'a>(&self, types: &'a [SqlType]) -> Result<Records<'a>> {
        let rows = self.rows();
        // SAFETY: `rows` has set the descriptor.
        let columns = unsafe { PgTupleDesc::from_pg_unchecked((*rows.set).setDesc) };
        let fits = |(column, ty): (&pg_sys::FormData_pg_attribute, &SqlType)| {
            [(ty.oid, ty.modifier), (ty.oid, -1), (ty.base, -1)]
                .contains(&(column.atttypid, column.atttypmod))
        };
        if columns.len() != types.len() || !columns.iter().zip(types).all(fits) {
            return Err(mismatch("the columns of the result", types));
        }
        Ok(Records {
            rows,
            types,
            datums: vec![Datum::null(); types.len()],
            nulls: vec![true; types.len()],
        })
    }
}

pub struct Records<'a> {
    rows: Rows,
    types: &'a [SqlType],
    datums: Vec<Datum>,
    nulls: Vec<bool>,
}

impl Records<'_> {
    pub fn push(&mut self, values: &[Value]) -> Result<()> {
        let Self { rows, types, datums, nulls } = self;
        rows.scratch.discard(|| {
            for (at, ty) in types.iter().enumerate() {
                let datum = values.get(at).map_or(Ok(None), |value| ty.datum(value))?;
                (datums[at], nulls[at]) = (datum.unwrap_or(Datum::null()), datum.is_none());
            }
            // SAFETY: there is a datum of each column's type, as `records` has checked.
            unsafe {
                let set = &*rows.set;
                pg_sys::tuplestore_putvalues(
                    set.setResult,
                    set.setDesc,
                    datums.as_mut_ptr(),
                    nulls.as_mut_ptr(),
                );
            }
            Ok(())
        })
    }
}
