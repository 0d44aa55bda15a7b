//! Lets the program that embeds these crates stop their long loops.

use std::sync::OnceLock;

static HOOK: OnceLock<fn()> = OnceLock::new();

/// The hook ends the work by unwinding. Only the first one that is set counts.
pub fn set_checkpoint_hook(hook: fn()) {
    HOOK.get_or_init(|| hook);
}

/// To be called in each loop whose length the input decides. It costs a few nanoseconds.
#[inline]
pub fn checkpoint() {
    if let Some(hook) = HOOK.get() {
        hook();
    }
}
