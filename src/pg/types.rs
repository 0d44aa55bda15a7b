//! PostgreSQL's types, and values to and from its datums.

use std::cmp::Ordering;
use std::ffi::c_char;
use std::ptr::null_mut;

use gt_lang::{Error, Result, SqlState};
use gt_run::Value;
use pgrx::pg_sys::{self, Datum, Oid};

use super::memory::in_scratch;
use super::parsing::SearchPath;
use super::text::{from_c, from_server, to_c};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SqlType {
    pub oid: Oid,
    pub modifier: i32,
    pub collation: Oid,
    /// Below any domains.
    pub base: Oid,
    length: i16,
    is_by_value: bool,
    alignment: c_char,
}

impl SqlType {
    pub const BIGINT: Self = Self::built_in(pg_sys::INT8OID, 8, b'd');
    pub const INTEGER: Self = Self::built_in(pg_sys::INT4OID, 4, b'i');
    pub const DOUBLE: Self = Self::built_in(pg_sys::FLOAT8OID, 8, b'd');
    pub const TEXT: Self = Self {
        collation: pg_sys::DEFAULT_COLLATION_OID,
        ..Self::built_in(pg_sys::TEXTOID, -1, b'i')
    };

    const fn built_in(oid: Oid, length: i16, alignment: u8) -> Self {
        let (collation, alignment) = (pg_sys::InvalidOid, alignment as c_char);
        Self { oid, modifier: -1, collation, base: oid, length, is_by_value: length > 0, alignment }
    }

    pub fn of(oid: Oid) -> Self {
        match oid {
            pg_sys::INT8OID => return Self::BIGINT,
            pg_sys::TEXTOID => return Self::TEXT,
            _ => {}
        }
        let mut ty = Self { oid, ..Self::BIGINT };
        // SAFETY: catalog look-ups, which raise an error for an unknown type.
        unsafe {
            ty.base = pg_sys::getBaseType(oid);
            ty.collation = pg_sys::get_typcollation(oid);
            pg_sys::get_typlenbyvalalign(
                oid,
                &mut ty.length,
                &mut ty.is_by_value,
                &mut ty.alignment,
            );
        }
        ty
    }

    pub fn with(self, modifier: i32, collation: Oid) -> Self {
        Self { modifier, collation, ..self }
    }

    /// Without a domain or a modifier.
    pub fn plain(self) -> Self {
        Self { oid: self.base, modifier: -1, ..self }
    }

    pub fn named(name: &str, path: &SearchPath) -> Result<Self> {
        let (mut oid, mut modifier) = (pg_sys::InvalidOid, -1);
        in_scratch(|| {
            let name = to_c(name)?;
            // SAFETY: parses a C string, and raises an error for anything but a type's name.
            path.apply(|| unsafe {
                #[cfg(feature = "pg15")]
                pg_sys::parseTypeString(name, &mut oid, &mut modifier, false);
                #[cfg(not(feature = "pg15"))]
                pg_sys::parseTypeString(name, &mut oid, &mut modifier, null_mut());
            })
        })?;
        Ok(Self { modifier, ..Self::of(oid) })
    }

    /// As SQL text that means the same under any of gt's search paths.
    pub fn name(self) -> String {
        let is_built_in = self.oid.to_u32() < pg_sys::FirstGenbkiObjectId;
        let qualify = if is_built_in { 0 } else { pg_sys::FORMAT_TYPE_FORCE_QUALIFY };
        let flags = (qualify | pg_sys::FORMAT_TYPE_TYPEMOD_GIVEN) as u16;
        // SAFETY: a catalog look-up that returns a C string.
        in_scratch(|| unsafe {
            from_c(pg_sys::format_type_extended(self.oid, self.modifier, flags))
        })
        .unwrap_or_default()
    }

    /// `None` where the type is itself an array: PostgreSQL has no arrays of arrays.
    fn array(self) -> Option<Self> {
        // SAFETY: a catalog look-up.
        let oid = unsafe { pg_sys::get_array_type(self.base) };
        (oid != pg_sys::InvalidOid).then(|| Self::of(oid).with(-1, self.collation))
    }

    /// The type that passes many values of this type at once: its array, or else an array of text.
    pub fn list(self) -> Self {
        self.array().unwrap_or_else(|| Self::of(pg_sys::TEXTARRAYOID))
    }

    /// SQL that yields the values in such a list.
    pub fn unnest(self, list: &str) -> String {
        match self.array() {
            Some(_) => format!("unnest({list})"),
            None => format!("unnest({list})::{}", self.name()),
        }
    }

    pub fn is_assignable_to(self, target: Self) -> bool {
        let (mut from, mut to) = (self.oid, target.oid);
        let context = pg_sys::CoercionContext::COERCION_ASSIGNMENT;
        // SAFETY: each pointer is to one type.
        unsafe { pg_sys::can_coerce_type(1, &raw mut from, &raw mut to, context) }
    }

    /// Whether equal text is equal byte for byte.
    pub fn has_deterministic_collation(self) -> bool {
        // SAFETY: a catalog look-up.
        self.collation != pg_sys::InvalidOid
            && unsafe { pg_sys::get_collation_isdeterministic(self.collation) }
    }

    /// Whether a value of this type and one of the other are equal only as the same `Value`.
    pub fn equals_bytewise(self, other: Self) -> bool {
        let both = |test: &dyn Fn(Self) -> bool| test(self) && test(other);
        both(&|ty| matches!(ty.base, pg_sys::INT2OID | pg_sys::INT4OID | pg_sys::INT8OID))
            || both(&|ty| {
                matches!(ty.base, pg_sys::TEXTOID | pg_sys::VARCHAROID)
                    && ty.has_deterministic_collation()
            })
            || (self.base == other.base && matches!(self.base, pg_sys::UUIDOID | pg_sys::DATEOID))
    }

    pub fn parse(self, text: Option<&str>) -> Result<Value> {
        let (mut function, mut parameter) = (pg_sys::InvalidOid, pg_sys::InvalidOid);
        // SAFETY: the type's own input function reads a C string or NULL, and gives its datum.
        in_scratch(|| unsafe {
            pg_sys::getTypeInputInfo(self.oid, &mut function, &mut parameter);
            let source = text.map_or(Ok(null_mut()), to_c)?;
            let datum = pg_sys::OidInputFunctionCall(function, source, parameter, self.modifier);
            Ok(self.value(datum, text.is_none()))
        })
    }

    pub fn print(self, value: &Value) -> Result<Option<String>> {
        let (mut function, mut is_varlena) = (pg_sys::InvalidOid, false);
        // SAFETY: the type's own output function reads its datum.
        in_scratch(|| unsafe {
            pg_sys::getTypeOutputInfo(self.oid, &mut function, &mut is_varlena);
            Ok(self
                .datum(value)?
                .and_then(|datum| from_c(pg_sys::OidOutputFunctionCall(function, datum))))
        })
    }

    /// By the type's own `=`; where it has none, values that differ at all are not equal.
    pub fn are_equal(self, a: &Value, b: &Value) -> Result<bool> {
        // SAFETY: the type's own equality function reads two of its datums.
        in_scratch(|| unsafe {
            let entry = pg_sys::lookup_type_cache(self.base, pg_sys::TYPECACHE_EQ_OPR_FINFO as i32);
            Ok(match (self.datum(a)?, self.datum(b)?) {
                (Some(a), Some(b)) if (*entry).eq_opr != pg_sys::InvalidOid => {
                    pg_sys::FunctionCall2Coll(&raw mut (*entry).eq_opr_finfo, self.collation, a, b)
                        .value()
                        != 0
                }
                _ => a == b,
            })
        })
    }

    /// As ORDER BY does, for values that are not NULL.
    pub fn compare(self, a: &Value, b: &Value) -> Result<Ordering> {
        // SAFETY: the type's own comparison function reads two of its datums.
        in_scratch(|| unsafe {
            let entry =
                pg_sys::lookup_type_cache(self.base, pg_sys::TYPECACHE_CMP_PROC_FINFO as i32);
            let Some((a, b)) = self
                .datum(a)?
                .zip(self.datum(b)?)
                .filter(|_| (*entry).cmp_proc != pg_sys::InvalidOid)
            else {
                return Err(Error::new(
                    SqlState::DATATYPE_MISMATCH,
                    format!("type {} has no order", self.name()),
                ));
            };
            Ok((pg_sys::FunctionCall2Coll(&raw mut (*entry).cmp_proc_finfo, self.collation, a, b)
                .value() as i32)
                .cmp(&0))
        })
    }

    /// Whether `hash_record` takes it, and gives equal values one hash under any collation of theirs.
    pub fn is_hashable(self) -> bool {
        // SAFETY: a catalog look-up.
        let function = unsafe {
            (*pg_sys::lookup_type_cache(self.base, pg_sys::TYPECACHE_HASH_PROC as i32)).hash_proc
        };
        function != pg_sys::InvalidOid
            && (self.collation == pg_sys::InvalidOid || self.has_deterministic_collation())
    }

    /// A hash that equal values share; the same for all values where the type has none.
    pub fn hash(self, value: &Value) -> Result<u64> {
        // SAFETY: the type's own hash function reads its datum.
        in_scratch(|| unsafe {
            let entry =
                pg_sys::lookup_type_cache(self.base, pg_sys::TYPECACHE_HASH_PROC_FINFO as i32);
            let Some(datum) =
                self.datum(value)?.filter(|_| (*entry).hash_proc != pg_sys::InvalidOid)
            else {
                return Ok(0);
            };
            let hash =
                pg_sys::FunctionCall1Coll(&raw mut (*entry).hash_proc_finfo, self.collation, datum);
            Ok(u64::from(hash.value() as u32))
        })
    }

    /// # Safety
    /// The datum is of this type.
    pub(super) unsafe fn value(self, datum: Datum, is_null: bool) -> Value {
        let word = datum.value();
        // SAFETY: the caller's promise, and the type's own length.
        unsafe {
            match self.base {
                _ if is_null => Value::Null,
                pg_sys::INT8OID => Value::Int(word as i64),
                pg_sys::INT4OID => Value::Int(i64::from(word as i32)),
                pg_sys::INT2OID => Value::Int(i64::from(word as i16)),
                pg_sys::BOOLOID => Value::Bool(word as u8 != 0),
                pg_sys::FLOAT8OID => Value::Float(f64::from_bits(word as u64)),
                pg_sys::TEXTOID | pg_sys::VARCHAROID => with_varlena(datum, |bytes| {
                    Value::Text(from_server(&bytes[pg_sys::VARHDRSZ..]).into())
                }),
                // Bits above the type's length are not part of the value.
                _ if self.is_by_value => {
                    Value::Word(word as u64 & (u64::MAX >> (64 - 8 * self.length)))
                }
                _ if self.length == -1 => with_varlena(datum, |bytes| Value::Bytes(bytes.into())),
                _ if self.length == -2 => Value::Bytes(
                    std::ffi::CStr::from_ptr(datum.cast_mut_ptr()).to_bytes_with_nul().into(),
                ),
                _ => Value::Bytes(
                    std::slice::from_raw_parts(datum.cast_mut_ptr(), self.length as usize).into(),
                ),
            }
        }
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
            Value::Text(text) if matches!(self.base, pg_sys::TEXTOID | pg_sys::VARCHAROID) => {
                // SAFETY: reads a C string.
                Datum::from(unsafe { pg_sys::cstring_to_text(to_c(text)?) })
            }
            // SAFETY: copies into an allocation of the same length.
            Value::Bytes(bytes) if !self.is_by_value => unsafe {
                let copy = pg_sys::palloc(bytes.len()).cast::<u8>();
                copy.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
                Datum::from(copy)
            },
            _ => return Err(Error::internal(format!("a value is not of type {}", self.name()))),
        }))
    }

    /// A value of the type `list()`, in the current memory context.
    pub(super) fn list_datum(self, values: &mut dyn Iterator<Item = Value>) -> Result<Datum> {
        if self.array().is_none() {
            let as_text = |value| {
                Ok(self.print(&value)?.map_or(Value::Null, |text| Value::Text(text.into())))
            };
            return Self::TEXT
                .list_datum(&mut values.map(as_text).collect::<Result<Vec<_>>>()?.into_iter());
        }
        let (mut datums, mut nulls) = (Vec::new(), Vec::new());
        for value in values {
            super::check_for_interrupts();
            let datum = self.datum(&value)?;
            datums.push(datum.unwrap_or(Datum::null()));
            nulls.push(datum.is_none());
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
                self.base,
                self.length.into(),
                self.is_by_value,
                self.alignment,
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
