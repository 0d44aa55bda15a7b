//! A call of one of gt's SQL functions: its arguments, its result and its error.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;

use gt_core::{Error, Result, SqlState};
use gt_run::Value;
use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, Datum};
use serde_json::Value as Json;

use super::error::{
    HAS_WARNED, ThrowErrorData, WITNESS, Witness, error_data, unwound_error, witness_error,
};
use super::memory::Context;
use super::snapshot::{IS_SNAPSHOT_PINNED, SEES_LATEST};
use super::text::{UTF8, from_c, from_server, to_c, to_text};
use super::types::SqlType;
use super::values::with_varlena;

/// Exports each `fn(&Call) -> Result<Field>` as the C symbol that `sql/gt.sql` names.
macro_rules! sql_functions {
    (each within $around:path: $($symbol:ident => $body:path,)*) => {
        sql_functions! { $($symbol => |call| $around(|| $body(call)),)* }
    };
    ($($symbol:ident => $body:expr,)*) => {$(
        #[allow(unsafe_code)]
        const _: () = {
            use pgrx::pg_sys::{Datum, FunctionCallInfo, Pg_finfo_record};

            #[unsafe(no_mangle)]
            unsafe extern "C-unwind" fn $symbol(info: FunctionCallInfo) -> Datum {
                // SAFETY: only PostgreSQL's function manager calls this.
                unsafe { $crate::pg::enter(info, $body) }
            }

            #[unsafe(export_name = concat!("pg_finfo_", stringify!($symbol)))]
            extern "C" fn calling_convention() -> &'static Pg_finfo_record {
                &Pg_finfo_record { api_version: 1 }
            }
        };
    )*};
}
pub(crate) use sql_functions;

/// # Safety
/// `info` comes from the function manager, and no frame above has anything to drop.
pub unsafe fn enter(info: pg_sys::FunctionCallInfo, body: fn(&Call) -> Result<Field>) -> Datum {
    // SAFETY: the caller's promise.
    unsafe {
        let datum = reporting_errors(|| body(&Call(info))?.to_datum());
        (*info).isnull = datum.is_none();
        datum.unwrap_or(Datum::null())
    }
}

/// # Safety
/// No frame between this one and PostgreSQL has anything to drop.
pub(super) unsafe fn reporting_errors<T>(body: impl FnOnce() -> Result<T>) -> T {
    // SAFETY: each global that is changed here is restored before the function is left, and the
    // error is thrown only once every Rust value is gone.
    unsafe {
        let context = pg_sys::CurrentMemoryContext;
        let owner = pg_sys::CurrentResourceOwner;
        let level = pg_sys::GetCurrentTransactionNestLevel();
        let depth = WITNESS.get().depth + 1;
        let outer_witness = WITNESS.replace(Witness { latest: null_mut(), context, depth });
        if depth == 1 {
            super::heap::begin_call();
        }
        let was_pinned = IS_SNAPSHOT_PINNED.replace(false);
        let saw_latest = SEES_LATEST.replace(false);
        let had_warned = HAS_WARNED.replace(false);
        let outer_callbacks = pg_sys::error_context_stack;
        let mut callback = pg_sys::ErrorContextCallback {
            previous: outer_callbacks,
            callback: Some(witness_error),
            arg: std::ptr::without_provenance_mut(depth),
        };
        pg_sys::error_context_stack = &raw mut callback;

        let outcome = catch_unwind(AssertUnwindSafe(|| {
            body().map_err(|error| {
                pg_sys::CurrentMemoryContext = context;
                error_data(&error, pg_sys::PGERROR)
            })
        }))
        .unwrap_or_else(|payload| Err(unwound_error(payload)));

        pg_sys::error_context_stack = outer_callbacks;
        IS_SNAPSHOT_PINNED.set(was_pinned);
        SEES_LATEST.set(saw_latest);
        HAS_WARNED.set(had_warned);
        WITNESS.set(outer_witness);
        match outcome {
            Ok(result) => result,
            Err(error) => {
                // Whoever catches the error rolls back only the subtransaction that they opened.
                while pg_sys::GetCurrentTransactionNestLevel() > level {
                    pg_sys::RollbackAndReleaseCurrentSubTransaction();
                }
                pg_sys::CurrentMemoryContext = context;
                pg_sys::CurrentResourceOwner = owner;
                // The position is in gt's SQL, not in the client's.
                (*error).cursorpos = 0;
                ThrowErrorData(error)
            }
        }
    }
}

pub struct Call(pub(super) pg_sys::FunctionCallInfo);

impl Call {
    pub(super) fn argument(&self, position: usize) -> Option<(Datum, pg_sys::Oid)> {
        // SAFETY: the position is checked against the number of arguments.
        unsafe {
            let argument = (*self.0).args.as_slice((*self.0).nargs as usize).get(position)?;
            let ty = pg_sys::get_fn_expr_argtype((*self.0).flinfo, position as i32);
            (!argument.isnull).then_some((argument.value, ty))
        }
    }

    /// A `text` argument, or a `jsonb` one as text.
    pub fn optional_text(&self, position: usize) -> Option<String> {
        let (datum, ty) = self.argument(position)?;
        // SAFETY: `sql/gt.sql` declares the argument as one of these two types.
        unsafe {
            if ty == pg_sys::JSONBOID {
                let jsonb = pg_sys::pg_detoast_datum(datum.cast_mut_ptr()).cast::<pg_sys::Jsonb>();
                return from_c(pg_sys::JsonbToCString(null_mut(), &raw mut (*jsonb).root, 0));
            }
            Some(with_varlena(datum, |bytes| from_server(&bytes[pg_sys::VARHDRSZ..])))
        }
    }

    pub fn text(&self, position: usize, name: &str) -> Result<String> {
        self.optional_text(position).ok_or_else(|| null_argument(name))
    }

    /// A `bytea` argument, or any other as text, without a copy where that is possible.
    pub fn with_data<T>(
        &self,
        position: usize,
        name: &str,
        work: impl FnOnce(Data) -> Result<T>,
    ) -> Result<T> {
        let (datum, ty) = self.argument(position).ok_or_else(|| null_argument(name))?;
        if ty == pg_sys::JSONBOID {
            return work(Data::Text(&self.text(position, name)?));
        }
        // SAFETY: `sql/gt.sql` declares the argument as `text`, `bytea` or `jsonb`.
        unsafe {
            with_varlena(datum, |bytes| {
                let bytes = &bytes[pg_sys::VARHDRSZ..];
                match str::from_utf8(bytes) {
                    _ if ty == pg_sys::BYTEAOID => work(Data::Bytes(bytes)),
                    Ok(text) if pg_sys::GetDatabaseEncoding() == UTF8 || text.is_ascii() => {
                        work(Data::Text(text))
                    }
                    _ => work(Data::Text(&from_server(bytes))),
                }
            })
        }
    }

    /// A `text[]` argument. It may be NULL, but its elements may not.
    pub fn optional_texts(&self, position: usize, name: &str) -> Result<Option<Vec<String>>> {
        self.argument(position).map(|_| self.texts(position, name)).transpose()
    }

    pub fn texts(&self, position: usize, name: &str) -> Result<Vec<String>> {
        Ok(self.elements(position, name)?.into_iter().map(from_server).collect())
    }

    /// The bytes of each element of a `text[]` or `bytea[]` argument.
    pub fn elements(&self, position: usize, name: &str) -> Result<Vec<&[u8]>> {
        let (datum, _) = self.argument(position).ok_or_else(|| null_argument(name))?;
        let (mut values, mut nulls, mut count) = (null_mut(), null_mut(), 0);
        // SAFETY: `sql/gt.sql` declares the argument as such an array. Its elements are never
        // toasted, and its detoasted copy lasts as long as the call.
        unsafe {
            let array = pg_sys::pg_detoast_datum(datum.cast_mut_ptr()).cast::<pg_sys::ArrayType>();
            let (ty, alignment) = ((*array).elemtype, b'i' as _);
            pg_sys::deconstruct_array(
                array,
                ty,
                -1,
                false,
                alignment,
                &mut values,
                &mut nulls,
                &mut count,
            );
            let element = |at: usize| match *nulls.add(at) {
                true => Err(null_argument(&format!("{name}[{}]", at + 1))),
                false => Ok(pgrx::varlena::varlena_to_byte_slice((*values.add(at)).cast_mut_ptr())),
            };
            (0..count as usize).map(element).collect()
        }
    }

    pub fn boolean(&self, position: usize, name: &str) -> Result<bool> {
        let (datum, _) = self.argument(position).ok_or_else(|| null_argument(name))?;
        Ok(datum.value() != 0)
    }

    /// The schema of the relation that a `regclass` argument names, if there is such a relation.
    pub fn schema_of_relation(&self, position: usize, name: &str) -> Result<pg_sys::Oid> {
        let (datum, _) = self.argument(position).ok_or_else(|| null_argument(name))?;
        // SAFETY: a catalog look-up, which takes any OID.
        Ok(unsafe { pg_sys::get_rel_namespace((datum.value() as u32).into()) })
    }

    /// Starts the result of a set-returning function, which spills to disk when it is large.
    pub fn rows(&self) -> Rows {
        // SAFETY: PostgreSQL raises an error unless the caller takes a set.
        unsafe {
            pg_sys::InitMaterializedSRF(self.0, pg_sys::MAT_SRF_USE_EXPECTED_DESC);
            Rows { set: (*self.0).resultinfo.cast(), scratch: Context::new() }
        }
    }

    /// The result of a function that returns `SETOF text`.
    pub fn lines(&self, lines: impl IntoIterator<Item = String>) -> Result<Field> {
        let rows = self.rows();
        lines.into_iter().try_for_each(|line| rows.push(&[Field::Text(line)]))?;
        Ok(Field::Null)
    }
}

pub enum Data<'a> {
    Text(&'a str),
    Bytes(&'a [u8]),
}

pub(super) fn null_argument(name: &str) -> Error {
    Error::new(SqlState::NULL_VALUE_NOT_ALLOWED, format!("argument \"{name}\" must not be null"))
}

pub struct Rows {
    pub(super) set: *mut pg_sys::ReturnSetInfo,
    pub(super) scratch: Context,
}

impl Rows {
    pub fn push(&self, fields: &[Field]) -> Result<()> {
        self.scratch.discard(|| {
            let datums = fields.iter().map(Field::to_datum).collect::<Result<Vec<_>>>()?;
            let mut nulls: Vec<bool> = datums.iter().map(Option::is_none).collect();
            let mut values: Vec<Datum> =
                datums.iter().map(|d| d.unwrap_or(Datum::null())).collect();
            // SAFETY: the fields are checked against the result's columns.
            unsafe {
                let set = &*self.set;
                let columns = PgTupleDesc::from_pg_unchecked(set.setDesc);
                let fits = |(column, field): (&pg_sys::FormData_pg_attribute, &Field)| {
                    field.ty().is_none_or(|ty| ty == column.atttypid)
                };
                if columns.len() != fields.len() || !columns.iter().zip(fields).all(fits) {
                    return Err(Error::internal("gt's library does not fit its SQL functions"));
                }
                let (values, nulls) = (values.as_mut_ptr(), nulls.as_mut_ptr());
                pg_sys::tuplestore_putvalues(set.setResult, set.setDesc, values, nulls);
            }
            Ok(())
        })
    }
}

/// A function's result, or a column of it.
pub enum Field {
    Null,
    Void,
    Boolean(bool),
    Bigint(i64),
    Text(String),
    Jsonb(Json),
    Typed(SqlType, Value),
}

impl Field {
    fn ty(&self) -> Option<pg_sys::Oid> {
        match self {
            Field::Null | Field::Void | Field::Typed(_, Value::Null) => None,
            Field::Boolean(_) => Some(pg_sys::BOOLOID),
            Field::Bigint(_) => Some(pg_sys::INT8OID),
            Field::Text(_) => Some(pg_sys::TEXTOID),
            Field::Jsonb(_) => Some(pg_sys::JSONBOID),
            Field::Typed(ty, _) => Some(ty.base),
        }
    }
    fn to_datum(&self) -> Result<Option<Datum>> {
        Ok(Some(match self {
            Field::Null => return Ok(None),
            Field::Typed(ty, value) => return ty.datum(value),
            Field::Void => Datum::null(),
            Field::Boolean(truth) => Datum::from(*truth),
            Field::Bigint(number) => Datum::from(*number),
            Field::Text(text) => to_text(text)?,
            // SAFETY: reads a C string.
            Field::Jsonb(json) => unsafe {
                let input = pg_sys::Oid::from(pg_sys::F_JSONB_IN);
                pg_sys::OidInputFunctionCall(input, to_c(&json.to_string())?, pg_sys::JSONBOID, -1)
            },
        }))
    }
}
