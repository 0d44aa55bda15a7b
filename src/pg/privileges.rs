//! What the caller may do with a table.

use std::ffi::c_int;

use gt_core::Result;
use pgrx::pg_sys::{self, Oid};

use super::memory::in_scratch;
use super::text::to_c;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Privilege {
    Select = pg_sys::ACL_SELECT as isize,
    Insert = pg_sys::ACL_INSERT as isize,
    Update = pg_sys::ACL_UPDATE as isize,
    Delete = pg_sys::ACL_DELETE as isize,
}

/// On the whole relation, not merely on some columns.
pub fn has_privilege(relation: Oid, privilege: Privilege) -> bool {
    let mode = privilege as pg_sys::AclMode;
    // SAFETY: a catalog look-up.
    unsafe {
        pg_sys::pg_class_aclcheck(relation, pg_sys::GetUserId(), mode)
            == pg_sys::AclResult::ACLCHECK_OK
    }
}

/// Or on the whole relation.
pub fn has_privilege_on_some_column(table: Oid, privilege: Privilege) -> bool {
    let (mode, any) = (privilege as pg_sys::AclMode, pg_sys::AclMaskHow::ACLMASK_ANY);
    // SAFETY: a catalog look-up.
    has_privilege(table, privilege)
        || privilege != Privilege::Delete
            && unsafe { pg_sys::pg_attribute_aclcheck_all(table, pg_sys::GetUserId(), mode, any) }
                == pg_sys::AclResult::ACLCHECK_OK
}

pub fn has_column_privilege(table: Oid, column: &str, privilege: Privilege) -> Result<bool> {
    role_has_column_privilege(super::current_role(), table, column, privilege)
}

pub fn role_has_column_privilege(
    role: Oid,
    table: Oid,
    column: &str,
    privilege: Privilege,
) -> Result<bool> {
    let mode = privilege as pg_sys::AclMode;
    // SAFETY: catalog look-ups by a C string.
    in_scratch(|| unsafe {
        let column = pg_sys::get_attnum(table, to_c(column)?);
        Ok(pg_sys::pg_class_aclcheck(table, role, mode) == pg_sys::AclResult::ACLCHECK_OK
            || pg_sys::pg_attribute_aclcheck(table, column, role, mode)
                == pg_sys::AclResult::ACLCHECK_OK)
    })
}

/// Whether policies limit what the caller sees or writes.
pub fn is_row_security_active(table: Oid) -> bool {
    // SAFETY: a catalog look-up.
    unsafe {
        pg_sys::check_enable_rls(table, pg_sys::InvalidOid, true)
            == pg_sys::CheckEnableRlsResult::RLS_ENABLED as c_int
    }
}
