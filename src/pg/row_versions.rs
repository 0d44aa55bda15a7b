//! Who has written a version of a row.

use gt_run::Value;
use pgrx::pg_sys;

/// Whether this `xmin` is the running transaction's, or that of one of its subtransactions.
pub fn is_own_write(xmin: &Value) -> bool {
    let Value::Word(id) = *xmin else { return false };
    // SAFETY: only compares the id with those of the running transaction.
    unsafe { pg_sys::TransactionIdIsCurrentTransactionId((id as u32).into()) }
}
