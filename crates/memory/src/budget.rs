//! What keeps a run within bounds: the memory limit, and the user's chance to cancel.

use gt_core::{Error, Result, SqlState};
use gt_run::Value;

use crate::Host;

const OPERATIONS_PER_INTERRUPT_CHECK: u64 = 4096;

/// The two counts of an `Rc`.
const RC_HEADER_BYTES: usize = 2 * size_of::<usize>();

/// Counts small operations, and asks the host for interrupts every so often.
#[derive(Default)]
pub(crate) struct Counter(u64);

impl Counter {
    #[inline]
    pub fn tick(&mut self, host: &mut dyn Host) -> Result<()> {
        self.0 += 1;
        if !self.0.is_multiple_of(OPERATIONS_PER_INTERRUPT_CHECK) {
            return Ok(());
        }
        host.check_for_interrupts()
    }

    #[inline]
    pub fn operations(&self) -> u64 {
        self.0
    }
}

#[derive(Clone, Copy)]
pub(crate) struct MemoryLimit(pub usize);

impl MemoryLimit {
    #[inline]
    pub fn check(self, bytes: usize) -> Result<()> {
        if bytes <= self.0 { Ok(()) } else { Err(self.exceeded()) }
    }

    #[cold]
    fn exceeded(self) -> Error {
        let message = format!("the working copy exceeds gt.memory_limit ({} kB)", self.0 / 1024);
        Error::new(SqlState::CONFIGURATION_LIMIT_EXCEEDED, message)
            .with_hint("Raise gt.memory_limit, or set gt.engine to auto or sql.")
    }
}

/// What a value holds beyond itself. Shared text counts once for each holder.
#[inline]
pub(crate) fn heap_bytes(value: &Value) -> usize {
    match value {
        Value::Text(text) => RC_HEADER_BYTES + text.len(),
        Value::Bytes(bytes) => RC_HEADER_BYTES + bytes.len(),
        _ => 0,
    }
}

pub(crate) fn total_bytes(values: &[Value]) -> usize {
    size_of_val(values) + values.iter().map(heap_bytes).sum::<usize>()
}
