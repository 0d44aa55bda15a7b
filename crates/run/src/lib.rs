//! What the two engines share: values, the meaning of a rewrite, and the program interpreter.
//!
//! ```text
//! program ──► run ──► Engine ──► matches ──► Batch ──► ChangeSet
//! ```

mod batch;
mod changes;
mod engine;
mod program;
mod retype;
mod trace;
mod value;

pub use batch::{Batch, Describe, NewElement, NewType, NewValue, Resolver, StoredElement};
pub use changes::{ChangeSet, Created, Deleted, Merged, Retyped, Updated};
pub use engine::{Arguments, Engine, Match};
pub use program::{
    MAX_CALL_DEPTH, Observer, Outcome, exhaustive_calls, least_steps, may_loop, reachable_rules,
    run, run_with,
};
pub use retype::carried_attributes;
pub use trace::{Trace, Traced, TracedStep};
pub use value::{Element, Key, Value};
