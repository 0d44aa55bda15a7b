//! Takes values from a sequence, singly or in blocks, and never moves it backwards.

use std::ffi::c_int;
use std::ops::Range;

use pgrx::pg_sys::{self, Oid};

use super::locks::{TableLock, lock_tables};
use super::roles::{as_role, owner_of};

/// `nextval`, with the caller's rights.
pub fn next_value(sequence: Oid) -> i64 {
    // SAFETY: a built-in function of one `regclass`.
    unsafe {
        pg_sys::OidFunctionCall1Coll(pg_sys::F_NEXTVAL.into(), pg_sys::InvalidOid, sequence.into())
            .value() as i64
    }
}

/// The greatest value that any connection has taken or cached. To be called after `next_value`.
pub fn last_value(sequence: Oid) -> i64 {
    let function = pg_sys::F_PG_SEQUENCE_LAST_VALUE.into();
    // SAFETY: a built-in function of one `regclass`, which runs no user code.
    as_role(owner_of(sequence), || unsafe {
        pg_sys::OidFunctionCall1Coll(function, pg_sys::InvalidOid, sequence.into()).value() as i64
    })
}

/// Moves the sequence on, as if `nextval` had returned `value`. Whoever has just called `nextval`
/// could get there by calling it again, so this asks for no further right.
pub fn advance_sequence(sequence: Oid, value: i64) {
    // SAFETY: a built-in function of a `regclass` and a `bigint`, which runs no user code.
    as_role(owner_of(sequence), || unsafe {
        let setval = Oid::from(pg_sys::F_SETVAL_REGCLASS_INT8);
        pg_sys::OidFunctionCall2Coll(setval, pg_sys::InvalidOid, sequence.into(), value.into());
    });
}

/// Of two that move the sequence on at once, the second could set it back. `nextval` does not wait.
pub fn one_at_a_time(sequence: Oid, work: impl FnOnce()) {
    let mode = pg_sys::ShareUpdateExclusiveLock as c_int;
    // SAFETY: the lock is released here, or by the abort after an error.
    unsafe {
        pg_sys::LockRelationOid(sequence, mode);
        work();
        pg_sys::UnlockRelationOid(sequence, mode);
    }
}

/// Takes up to `wanted` consecutive values, none above `greatest`, where no other transaction uses
/// the sequence, and else one. For more than one, it must count in ones and have no cache.
pub fn reserve_values(sequence: Oid, wanted: u32, greatest: i64) -> Range<i64> {
    let lock = TableLock::ShareRowExclusive;
    let is_alone = wanted > 1 && lock_tables(&[(sequence, lock)], false);
    let first = next_value(sequence);
    let mut last = first;
    if is_alone {
        last = first.saturating_add(i64::from(wanted) - 1).min(greatest);
        advance_sequence(sequence, last);
        // SAFETY: releases the lock taken above.
        unsafe { pg_sys::UnlockRelationOid(sequence, lock as c_int) };
    }
    first..last.saturating_add(1)
}
