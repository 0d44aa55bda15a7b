//! Values to and from PostgreSQL's datums, singly and in lists.

use std::ptr::null;

use gt_core::{Error, Result};
use gt_run::Value;
use pgrx::pg_sys::{self, Datum};

use super::text::{to_text, with_utf8};
use super::types::SqlType;
use crate::pg::budget::require_room;

/// How often a value stands in memory at once, beside gt's own. PostgreSQL has it as an argument,
/// in a row, and twice more while it compresses it or computes with it.
const COPIES_IN_POSTGRES: usize = 4;
/// PostgreSQL's, and the one that gt is about to make.
const COPIES_ON_THE_WAY_OUT: usize = 2;

/// How lists of values, one list for each column, are passed to a statement.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    /// As arrays of the values.
    Plain,
    /// As arrays of records that each hold one value, for where a value is itself an array.
    Records,
}

impl Packing {
    pub fn of(types: &[SqlType]) -> Self {
        if types.iter().all(|ty| ty.array().is_some()) { Self::Plain } else { Self::Records }
    }

    /// A FROM item `given`, with a column `c1`, `c2`… for each of the lists `$1`, `$2`….
    pub fn unnest(self, types: &[SqlType]) -> String {
        let list = |item: &dyn Fn(usize, SqlType) -> String| {
            (1..).zip(types).map(|(n, &ty)| item(n, ty)).collect::<Vec<_>>().join(", ")
        };
        match self {
            Self::Plain => {
                format!("(SELECT {}) AS given", list(&|n, _| format!("unnest(${n}) AS c{n}")))
            }
            Self::Records => {
                let unnest =
                    |n, ty: SqlType| format!("unnest(${n}) AS (c{n} {})", ty.plain().name());
                format!("ROWS FROM ({}) AS given", list(&unnest))
            }
        }
    }
}

impl SqlType {
    /// # Safety
    /// The datum is of this type.
    pub(super) unsafe fn value(self, datum: Datum, is_null: bool) -> Result<Value> {
        let word = datum.value();
        // SAFETY: the caller's promise, and the type's own length.
        Ok(unsafe {
            match self.base {
                _ if is_null => Value::Null,
                pg_sys::INT8OID => Value::Int(word as i64),
                pg_sys::INT4OID => Value::Int(i64::from(word as i32)),
                pg_sys::INT2OID => Value::Int(i64::from(word as i16)),
                pg_sys::BOOLOID => Value::Bool(word as u8 != 0),
                pg_sys::FLOAT8OID => Value::Float(f64::from_bits(word as u64)),
                // Bits above the type's length are not part of the value.
                _ if self.is_by_value => {
                    Value::Word(word as u64 & (u64::MAX >> (64 - 8 * self.length)))
                }
                _ if self.length == -1 => with_varlena(datum, |bytes| {
                    require_room(COPIES_ON_THE_WAY_OUT * bytes.len())?;
                    Ok::<_, Error>(match self.is_text() {
                        true => Value::Text(with_utf8(&bytes[pg_sys::VARHDRSZ..], |it| it.into())),
                        false => Value::Bytes(bytes.into()),
                    })
                })?,
                _ if self.length == -2 => Value::Bytes(
                    std::ffi::CStr::from_ptr(datum.cast_mut_ptr()).to_bytes_with_nul().into(),
                ),
                _ => Value::Bytes(
                    std::slice::from_raw_parts(datum.cast_mut_ptr(), self.length as usize).into(),
                ),
            }
        })
    }

    fn is_text(self) -> bool {
        matches!(self.base, pg_sys::TEXTOID | pg_sys::VARCHAROID)
    }

    /// In the current memory context; `None` for NULL.
    pub(super) fn datum(self, value: &Value) -> Result<Option<Datum>> {
        Ok(Some(match value {
            Value::Null => return Ok(None),
            Value::Int(number) if self.is_by_value => Datum::from(*number),
            Value::Bool(truth) if self.is_by_value => Datum::from(*truth),
            Value::Float(number) if self.is_by_value => Datum::from(number.to_bits()),
            Value::Word(bits) if self.is_by_value => {
                let unused = 64 - 8 * self.length;
                Datum::from((bits << unused).cast_signed() >> unused)
            }
            Value::Text(text) if self.is_text() => {
                require_room(COPIES_IN_POSTGRES * text.len())?;
                to_text(text)?
            }
            // SAFETY: copies into an allocation of the same length.
            Value::Bytes(bytes) if !self.is_by_value => unsafe {
                require_room(COPIES_IN_POSTGRES * bytes.len())?;
                let copy = pg_sys::palloc(bytes.len()).cast::<u8>();
                copy.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
                Datum::from(copy)
            },
            _ => return Err(Error::internal(format!("a value is not of type {}", self.name()))),
        }))
    }

    /// `None` where the type is itself an array: PostgreSQL has no arrays of arrays.
    fn array(self) -> Option<Self> {
        // SAFETY: a catalog look-up.
        let oid = unsafe { pg_sys::get_array_type(self.base) };
        (oid != pg_sys::InvalidOid).then(|| Self::of(oid).with(-1, self.collation))
    }

    /// The type that passes many values of this type at once, as one of several such lists.
    pub fn list(self, packing: Packing) -> Self {
        let array = self.array().filter(|_| packing == Packing::Plain);
        array.unwrap_or_else(|| Self::of(pg_sys::RECORDARRAYOID))
    }

    /// A value of the type `list`, in the current memory context.
    pub(super) fn list_datum(
        self,
        list: Self,
        values: &mut dyn Iterator<Item = Value>,
    ) -> Result<Datum> {
        let (mut datums, mut nulls) = (Vec::new(), Vec::new());
        for value in values {
            super::check_for_interrupts();
            let datum = self.datum(&value)?;
            datums.push(datum.unwrap_or(Datum::null()));
            nulls.push(datum.is_none());
        }
        let mut element = self;
        if list.base == pg_sys::RECORDARRAYOID {
            element = Self::of(pg_sys::RECORDOID);
            // SAFETY: each record has the one field that its descriptor has, of the value's type.
            unsafe {
                let field = pg_sys::CreateTemplateTupleDesc(1);
                pg_sys::TupleDescInitEntry(field, 1, null(), self.base, -1, 0);
                pg_sys::BlessTupleDesc(field);
                for (datum, is_null) in datums.iter_mut().zip(&mut nulls) {
                    let record = pg_sys::heap_form_tuple(field, datum, is_null);
                    (*datum, *is_null) = (pg_sys::HeapTupleHeaderGetDatum((*record).t_data), false);
                }
            }
        }
        let (mut length, mut lower_bound) = (datums.len() as i32, 1);
        // SAFETY: both vectors have `length` entries, described by the type's own storage.
        Ok(Datum::from(unsafe {
            pg_sys::construct_md_array(
                datums.as_mut_ptr(),
                nulls.as_mut_ptr(),
                1,
                &mut length,
                &mut lower_bound,
                element.base,
                element.length.into(),
                element.is_by_value,
                element.alignment,
            )
        }))
    }
}

/// Shows the value whole, with its four-byte header.
///
/// # Safety
/// The datum is of a type of variable length.
pub unsafe fn with_varlena<T>(datum: Datum, read: impl FnOnce(&[u8]) -> T) -> T {
    // SAFETY: a detoasted value states its own size.
    unsafe {
        let whole = pg_sys::pg_detoast_datum(datum.cast_mut_ptr());
        let result =
            read(std::slice::from_raw_parts(whole.cast(), pgrx::varlena::varsize_4b(whole)));
        if whole != datum.cast_mut_ptr() {
            pg_sys::pfree(whole.cast());
        }
        result
    }
}
