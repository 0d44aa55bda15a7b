//! What ends a call early: a cancel, or too much memory or stack.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use gt_core::{Error, Result, SqlState};

use crate::pg::{self, settings};

/// Beyond `gt.memory_limit`, so that a small limit still leaves the SQL engine room to work.
const ALLOWANCE: usize = 64 << 20;

const NOTABLE_BYTES: usize = 1 << 20;

pub fn install_hook() {
    gt_core::set_checkpoint_hook(|| check().unwrap_or_else(|error| resume_unwind(Box::new(error))));
}

#[inline]
pub fn check() -> Result<()> {
    pg::check_for_interrupts();
    pg::check_stack_depth();
    require_total(pg::bytes_held())
}

/// How much more the call may take.
pub fn room() -> usize {
    (settings::memory_limit_bytes() + ALLOWANCE).saturating_sub(pg::bytes_held())
}

/// For memory that is about to be taken at once, where the next check would come too late.
#[inline]
pub fn require_room(bytes: usize) -> Result<()> {
    if bytes < NOTABLE_BYTES { Ok(()) } else { require_total(pg::bytes_held() + bytes) }
}

/// For memory that may have been taken before this call began.
#[inline]
pub fn require_total(bytes: usize) -> Result<()> {
    bytes.checked_sub(ALLOWANCE).map_or(Ok(()), |bytes| require_memory(bytes, "the call"))
}

/// Returns a checkpoint's error rather than unwinding with it. `work` must change nothing in
/// PostgreSQL that only a rollback would restore.
pub fn caught<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        Err(*payload.downcast().unwrap_or_else(|other| resume_unwind(other)))
    })
}

pub fn require_memory(bytes: usize, job: &str) -> Result<()> {
    if bytes <= settings::memory_limit_bytes() {
        return Ok(());
    }
    Err(Error::new(
        SqlState::CONFIGURATION_LIMIT_EXCEEDED,
        format!("{job} needs more memory than gt.memory_limit allows"),
    )
    .with_hint("Raise gt.memory_limit."))
}
