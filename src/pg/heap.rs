//! Counts what Rust has allocated, so that nothing that a call holds escapes `gt.memory_limit`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

static SINCE_CALL_BEGAN: AtomicIsize = AtomicIsize::new(0);

/// A backend has one thread, so this need not be one atomic step.
fn count(bytes: isize) {
    SINCE_CALL_BEGAN.store(SINCE_CALL_BEGAN.load(Relaxed).wrapping_add(bytes), Relaxed);
}

// SAFETY: each method passes its arguments on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size().cast_signed());
        // SAFETY: as above.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size().cast_signed());
        // SAFETY: as above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size.cast_signed() - layout.size().cast_signed());
        // SAFETY: as above.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-layout.size().cast_signed());
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}

pub(super) fn begin_call() {
    SINCE_CALL_BEGAN.store(0, Relaxed);
}

/// By the outermost call of gt, and all that it has called.
pub fn bytes_held() -> usize {
    SINCE_CALL_BEGAN.load(Relaxed).max(0).cast_unsigned()
}
