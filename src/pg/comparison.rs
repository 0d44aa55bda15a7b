//! What an index in memory must know of PostgreSQL's comparisons.

use gt_core::{Error, Result};
use gt_run::Value;
use pgrx::pg_sys::{
    self, DATEOID, FLOAT4OID, FLOAT8OID, INT2OID, INT4OID, INT8OID, NUMERICOID, RECORDOID, TIMEOID,
    TIMESTAMPOID, TIMESTAMPTZOID,
};

use super::memory::in_scratch;
use super::text::from_c;
use super::types::SqlType;

impl SqlType {
    /// The type whose hash and order agree with `=` and `<` between these two, where that is certain.
    pub fn compared_as(self, other: Self) -> Option<Self> {
        let both =
            |types: &[pg_sys::Oid]| types.contains(&self.base) && types.contains(&other.base);
        if self.base == other.base {
            (self.collation == other.collation && self.hash_follows_equals_sign())
                .then(|| self.plain())
        } else if both(&[INT2OID, INT4OID, INT8OID, NUMERICOID]) {
            Some(Self::of(NUMERICOID))
        } else {
            both(&[INT2OID, INT4OID, INT8OID, NUMERICOID, FLOAT4OID, FLOAT8OID])
                .then_some(Self::DOUBLE)
        }
    }

    fn hash_follows_equals_sign(self) -> bool {
        let wanted = pg_sys::TYPECACHE_EQ_OPR | pg_sys::TYPECACHE_HASH_PROC;
        // SAFETY: catalog look-ups. An operator's name is a C string, and that of none is NULL.
        in_scratch(|| unsafe {
            let entry = &*pg_sys::lookup_type_cache(self.base, wanted as i32);
            self.base != RECORDOID
                && entry.hash_proc != pg_sys::InvalidOid
                && from_c(pg_sys::get_opname(entry.eq_opr)).as_deref() == Some("=")
        })
    }

    /// Whether only equal values have the same [`rank`](Self::rank). `None` where they have none.
    pub fn has_exact_ranks(self) -> Option<bool> {
        match self.base {
            DATEOID | TIMEOID | TIMESTAMPOID | TIMESTAMPTZOID | FLOAT4OID => Some(true),
            NUMERICOID => Some(false),
            _ => None,
        }
    }

    /// A number that rises with the value, which is not NULL.
    pub fn rank(self, value: &Value) -> Result<Value> {
        match (self.base, value) {
            (DATEOID, &Value::Word(days)) => Ok(Value::Int((days as i32).into())),
            (FLOAT4OID, &Value::Word(bits)) => Ok(Value::Float(f32::from_bits(bits as u32).into())),
            (TIMEOID | TIMESTAMPOID | TIMESTAMPTZOID, Value::Word(time)) => {
                Ok(Value::Int(time.cast_signed()))
            }
            // SAFETY: the function reads one `numeric`.
            (NUMERICOID, _) => in_scratch(|| unsafe {
                let nearest = pgrx::direct_function_call(
                    pg_sys::numeric_float8_no_overflow,
                    &[self.datum(value)?],
                );
                Ok(nearest.map_or(Value::Null, Value::Float))
            }),
            _ => Err(Error::internal(format!("type {} has no ranks", self.name()))),
        }
    }
}
