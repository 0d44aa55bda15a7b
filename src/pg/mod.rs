//! Safe access to PostgreSQL. All of gt's `unsafe` is in this module.
//!
//! gt's own errors travel as `Result`. PostgreSQL's unwind the stack, as pgrx arranges, and
//! `error` keeps them whole on the way. Both kinds meet in `call`, which reports them.

#![allow(unsafe_code)]

mod after_triggers;
mod autovacuum;
#[deny(unsafe_code)]
pub mod budget;
mod bulk;
mod call;
mod catalog_scan;
mod citus;
mod commit;
mod comparison;
mod deadline;
#[deny(unsafe_code)]
pub mod description;
mod error;
mod executor;
mod expression;
mod heap;
mod invalidation;
mod journal;
mod lock_set;
mod locks;
mod memory;
mod mentions;
mod overrides;
mod parsing;
mod partitioning;
mod plain_insert;
mod planning;
mod primary_key;
mod privileges;
mod reading;
mod records;
mod relation;
mod renaming;
mod retained;
mod roles;
mod row_versions;
mod scratch_file;
mod sequence;
#[deny(unsafe_code)]
pub mod settings;
pub mod sharing;
mod snapshot;
mod spi;
mod survey;
#[deny(unsafe_code)]
pub mod system;
mod temporary;
#[cfg(any(test, feature = "pg_test"))]
mod tests;
mod text;
mod transaction;
mod trigger;
mod types;
mod values;
mod waits;

pub use after_triggers::{enclose_after_triggers, is_inside_missed_statement};
pub use autovacuum::lock_tables_past_autovacuum;
pub use bulk::insert_directly;
pub(crate) use call::sql_functions;
pub use call::{Call, Data, Field, enter};
pub use citus::{Placement, placement};
pub use commit::{before_commit, fire_deferred_triggers};
pub use deadline::within;
pub use description::{Description, describe};
pub use error::{
    Failure, attempt, breaks_constraint, catch, notice, unless_row_has_moved, warn_once, warning,
    with_error_context,
};
pub use expression::Expression;
pub use heap::bytes_held;
pub use invalidation::{announce_change, catalog_epoch, follow_relations, roles_epoch};
pub use journal::Journal;
pub use lock_set::{Lock, lock_together, wait_for_tables};
pub use locks::*;
pub use mentions::{Mentions, TimeLiteral};
pub use overrides::{
    with_exact_floats, with_exact_output, with_fixed_input, without_row_security,
    without_session_settings,
};
pub use parsing::{SearchPath, Signature};
pub use partitioning::{PartitionChange, Partitioning};
pub use pgrx::pg_sys::Oid;
pub use plain_insert::{has_only_key_triggers, is_inserted_into_plainly};
pub use primary_key::{highest_id, hold_rows};
pub use privileges::*;
pub use reading::{Reading, TableColumn};
pub use relation::*;
pub use renaming::Renaming;
pub use roles::{
    as_role, confined_to_owner, current_role, has_rights_of, owner_of, seeing_every_row,
};
pub use row_versions::{current_command, is_own_write, lock_row_version, running_command};
pub use scratch_file::ScratchFile;
pub use sequence::*;
pub use snapshot::{
    Moment, in_latest_state, with_callers_snapshot, with_latest_snapshot, with_one_snapshot,
};
pub use spi::{Argument, Planning, Statement, execute, types_have_changed};
pub use survey::*;
pub use temporary::{temporary_object_in_reach, temporary_schema, without_temporary_tables};
pub use transaction::{
    Subtransaction, TransactionMark, TransactionScope, check_for_interrupts, check_stack_depth,
    ended_transactions, is_serializable, is_snapshot_current, own_writes, require_writable, undone,
};
pub use trigger::{Firing, RowColumns, is_pg_restore, is_replica};
pub use types::SqlType;
pub use values::Packing;
pub use waits::giving_way;

pub fn initialize() {
    parsing::install_hook();
    planning::install_hooks();
    temporary::install_hooks();
    invalidation::install_callbacks();
    transaction::install_callback();
}
