//! The conditions under which `insert_directly` does just what an INSERT does.
//!
//! An INSERT lets each row's defaults and checks see the rows before it. A batch does not. So a
//! table qualifies only if nothing that is evaluated for its rows could look.

use std::ffi::c_int;

use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, Oid};

use super::memory::in_scratch;
use super::mentions::Mentions;
use super::relation::{OpenRelation, open_heap};
use super::text::from_c;

/// The lock keeps all that is asked here from changing.
fn open_to_insert(table: Oid) -> Option<OpenRelation> {
    OpenRelation::lock(table, pg_sys::RowExclusiveLock as c_int).and_then(|_| open_heap(table))
}

/// Its triggers aside, whether the table is one of these:
///
/// - an ordinary table in a local heap, and no partition;
/// - without row security, rewrite rules or CHECK constraints;
/// - with all the `given` columns, and without generated or identity ones;
/// - whose domains, and the defaults of the columns that are not `given`, read no table and call
///   nothing volatile.
pub fn is_inserted_into_plainly(table: Oid, given: &[&str]) -> bool {
    // SAFETY: reads the cache entry of an open relation.
    in_scratch(|| unsafe {
        let Some(table) = open_to_insert(table) else { return false };
        let (mut evaluated, mut found) = (Mentions::default(), 0);
        let columns = PgTupleDesc::from_pg_unchecked(table.rd_att);
        for column in columns.iter().filter(|column| !column.attisdropped) {
            if column.attgenerated != 0 || column.attidentity != 0 {
                return false;
            }
            evaluated.add_checks_of(column.atttypid);
            if from_c(column.attname.data.as_ptr()).is_none_or(|name| !given.contains(&&*name)) {
                evaluated.add(pg_sys::build_column_default(table.as_ptr(), column.attnum.into()));
            } else {
                found += 1;
            }
        }
        found == given.len()
            && !(*table.rd_rel).relispartition
            && !(*table.rd_rel).relrowsecurity
            && table.rd_rules.is_null()
            && (*table.rd_rel).relchecks == 0
            && !evaluated.has_volatile_function()
            && evaluated.function_that_may_read_tables().is_none()
    })
}

/// Whether an INSERT fires only the checks of gt's own foreign keys, and the triggers of these names.
pub fn has_only_key_triggers(table: Oid, needless: &[&str]) -> bool {
    const ON_INSERT: i16 = 1 << 2;
    // SAFETY: reads the cache entry of an open relation.
    in_scratch(|| unsafe {
        let Some(table) = open_to_insert(table) else { return false };
        let triggers = table.trigdesc.as_ref().map_or(&[][..], |all| {
            std::slice::from_raw_parts(all.triggers, all.numtriggers as usize)
        });
        triggers.iter().all(|trigger| {
            trigger.tgtype & ON_INSERT == 0
                || from_c(trigger.tgname).is_some_and(|it| needless.contains(&&*it))
                || (trigger.tgfoid == pg_sys::F_RI_FKEY_CHECK_INS.into()
                    && from_c(pg_sys::get_constraint_name(trigger.tgconstraint))
                        .is_some_and(|name| name.starts_with("gt_")))
        })
    })
}
