//! Runs a kept statement that writes on the active snapshot.
//!
//! SPI does that for a foreign key's statements, but not for those whose parameters come from a
//! parser hook, as gt's do.

use std::ptr::null_mut;

use pgrx::{PgList, pg_sys};

/// Returns the number of rows that it wrote or locked.
///
/// # Safety
/// The source is kept, the parameters fit it, and the active snapshot is a copy of the caller's own.
pub(super) unsafe fn run_on_active_snapshot(
    source: *mut pg_sys::CachedPlanSource,
    parameters: pg_sys::ParamListInfo,
    receiver: *mut pg_sys::DestReceiver,
) -> u64 {
    // SAFETY: the steps of SPI's own execution. After an error, the resource owner releases the plan.
    unsafe {
        let (owner, text) = (pg_sys::CurrentResourceOwner, (*source).query_string);
        let plan = pg_sys::GetCachedPlan(source, parameters, owner, null_mut());
        let mut count = 0;
        // A rewrite rule on the table adds statements.
        for statement in PgList::<pg_sys::PlannedStmt>::from_pg((*plan).stmt_list).iter_ptr() {
            let receiver = if (*statement).canSetTag { receiver } else { pg_sys::None_Receiver };
            pg_sys::UpdateActiveSnapshotCommandId();
            if (*statement).utilityStmt.is_null() {
                let (snapshot, none) = (pg_sys::GetActiveSnapshot(), null_mut());
                let query = pg_sys::CreateQueryDesc(
                    statement,
                    text,
                    snapshot,
                    none,
                    receiver,
                    parameters,
                    null_mut(),
                    0,
                );
                let written = run(query);
                count += if (*statement).canSetTag { written } else { 0 };
            } else {
                let context = pg_sys::ProcessUtilityContext::PROCESS_UTILITY_QUERY;
                pg_sys::ProcessUtility(
                    statement,
                    text,
                    true,
                    context,
                    parameters,
                    null_mut(),
                    receiver,
                    null_mut(),
                );
            }
            pg_sys::CommandCounterIncrement();
        }
        pg_sys::ReleaseCachedPlan(plan, owner);
        count
    }
}

unsafe fn run(query: *mut pg_sys::QueryDesc) -> u64 {
    let forward = pg_sys::ScanDirection::ForwardScanDirection;
    // SAFETY: the executor's calls, in their order, on a new descriptor.
    unsafe {
        pg_sys::ExecutorStart(query, 0);
        #[cfg(any(feature = "pg15", feature = "pg16", feature = "pg17"))]
        pg_sys::ExecutorRun(query, forward, 0, true);
        #[cfg(not(any(feature = "pg15", feature = "pg16", feature = "pg17")))]
        pg_sys::ExecutorRun(query, forward, 0);
        let count = (*(*query).estate).es_processed;
        pg_sys::ExecutorFinish(query);
        pg_sys::ExecutorEnd(query);
        pg_sys::FreeQueryDesc(query);
        count
    }
}
