//! Who owns what, and acting as another role.

use std::ffi::c_int;

use pgrx::pg_sys::{self, Oid};

use super::relation::{ACCESS_SHARE, OpenRelation};

/// No role, if the relation has been dropped.
pub fn owner_of(relation: Oid) -> Oid {
    // SAFETY: an open relation has its row of `pg_class`.
    OpenRelation::lock(relation, ACCESS_SHARE)
        .map_or(Oid::INVALID, |relation| unsafe { (*relation.rd_rel).relowner })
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
    switched(role, pg_sys::SECURITY_LOCAL_USERID_CHANGE, work)
}

/// As a foreign key's check runs: as the table's owner, whom no policy binds. `work` must run no
/// code but PostgreSQL's own and that of the table's types.
pub fn seeing_every_row<T>(table: Oid, work: impl FnOnce() -> T) -> T {
    let flags = pg_sys::SECURITY_LOCAL_USERID_CHANGE
        | pg_sys::SECURITY_RESTRICTED_OPERATION
        | pg_sys::SECURITY_NOFORCE_RLS;
    switched(owner_of(table), flags, work)
}

/// As `REFRESH MATERIALIZED VIEW` runs the owner's code in another role's session: it can leave behind no
/// setting, temporary table or prepared statement.
pub fn confined_to_owner<T>(table: Oid, work: impl FnOnce() -> T) -> T {
    // SAFETY: the level is closed here, or by the abort after an error.
    unsafe {
        let level = pg_sys::NewGUCNestLevel();
        let result = seeing_every_row(table, work);
        pg_sys::AtEOXact_GUC(false, level);
        result
    }
}

fn switched<T>(role: Oid, flags: u32, work: impl FnOnce() -> T) -> T {
    let (mut user, mut security) = (pg_sys::InvalidOid, 0);
    // SAFETY: the user is restored here, or by the abort after an error.
    unsafe {
        pg_sys::GetUserIdAndSecContext(&mut user, &mut security);
        pg_sys::SetUserIdAndSecContext(role, security | flags as c_int);
        let result = work();
        pg_sys::SetUserIdAndSecContext(user, security);
        result
    }
}
