//! Who owns what, and acting as another role.

use std::ffi::c_int;

use pgrx::PgRelation;
use pgrx::pg_sys::{self, Oid};

use super::relation::ACCESS_SHARE;

pub fn owner_of(relation: Oid) -> Oid {
    // SAFETY: the relation is locked, and closed again.
    unsafe {
        (*PgRelation::from_pg_owned(pg_sys::relation_open(relation, ACCESS_SHARE)).rd_rel).relowner
    }
}

pub fn current_role() -> Oid {
    // SAFETY: reads a global.
    unsafe { pg_sys::GetUserId() }
}

pub fn has_rights_of(role: Oid) -> bool {
    // SAFETY: a catalog look-up.
    unsafe { pg_sys::has_privs_of_role(current_role(), role) }
}

/// As a `SECURITY DEFINER` function of the role's would run it.
pub fn as_role<T>(role: Oid, work: impl FnOnce() -> T) -> T {
    let (mut user, mut security) = (pg_sys::InvalidOid, 0);
    // SAFETY: the user is restored here, or by the abort after an error.
    unsafe {
        pg_sys::GetUserIdAndSecContext(&mut user, &mut security);
        pg_sys::SetUserIdAndSecContext(
            role,
            security | pg_sys::SECURITY_LOCAL_USERID_CHANGE as c_int,
        );
        let result = work();
        pg_sys::SetUserIdAndSecContext(user, security);
        result
    }
}
