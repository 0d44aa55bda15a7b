//! PostgreSQL's types, and what they do with their values.

use std::cmp::Ordering;
use std::ffi::c_char;
use std::ptr::null_mut;

use gt_core::{Error, Result, SqlState};
use gt_run::Value;
use pgrx::pg_sys::{self, Oid};

use super::memory::in_scratch;
use super::parsing::SearchPath;
use super::text::{from_c, to_c};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SqlType {
    pub oid: Oid,
    pub modifier: i32,
    pub collation: Oid,
    /// Below any domains.
    pub base: Oid,
    pub(super) length: i16,
    pub(super) is_by_value: bool,
    pub(super) alignment: c_char,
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
        super::invalidation::follow_type(oid);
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

    /// As SQL text, unless it is the one that the type has anyway.
    pub fn collation_name(self) -> Option<String> {
        // SAFETY: catalog look-ups. The name is a C string.
        let name = || unsafe { from_c(pg_sys::generate_collation_name(self.collation)) };
        let is_own =
            self.collation == Oid::INVALID || self.collation == Self::of(self.oid).collation;
        (!is_own).then(|| SearchPath::system().apply(|| in_scratch(name)).ok()?)?
    }

    /// As `format_type` gives it, with a schema only where the path would not find it.
    pub(super) fn name_under(self, path: &SearchPath) -> Result<String> {
        // SAFETY: a catalog look-up that returns a C string.
        let name = || unsafe { from_c(pg_sys::format_type_with_typemod(self.oid, self.modifier)) };
        path.apply(|| in_scratch(name).unwrap_or_default())
    }

    /// Whether it is a date or a timestamp, or an array or range of them.
    pub fn holds_dates(self) -> bool {
        // SAFETY: catalog look-ups, which give no OID for a type of another kind.
        let inner = unsafe {
            [
                pg_sys::get_element_type(self.base),
                pg_sys::get_range_subtype(self.base),
                pg_sys::get_multirange_range(self.base),
            ]
        };
        [pg_sys::DATEOID, pg_sys::TIMESTAMPOID, pg_sys::TIMESTAMPTZOID].contains(&self.base)
            || inner.into_iter().any(|it| it != Oid::INVALID && Self::of(it).holds_dates())
    }

    pub fn is_built_in(self) -> bool {
        self.oid.to_u32() < pg_sys::FirstNormalObjectId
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
            self.value(datum, text.is_none())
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
}
