//! What the two engines share: values, the meaning of a rewrite, and the program interpreter.
//!
//! ```text
//! program ──► run ──► Engine ──► matches ──► Batch ──► ChangeSet
//! ```
//!
//! Invariants: this crate never searches for a match and evaluates no expression. An [`Engine`] does
//! both. What effects do where they meet is decided here, for both engines.

mod batch;
mod changes;
mod encoding;
mod engine;
mod handover;
mod program;
mod retype;
mod slices;
mod trace;
mod value;
pub mod violations;

pub use batch::{
    Batch, Describe, Merger, NewElement, NewType, NewValue, OrderedEdge, Resolver, StoredElement,
    Window, may_conflict,
};
pub use changes::{ChangeSet, Created, Deleted, Merged, Retyped, Updated, creation_ranks};
pub use engine::{Arguments, Engine, Match, Streak};
pub use handover::handover_rounds;
pub use program::{
    MAX_CALL_DEPTH, Observer, Outcome, exhaustive_calls, least_steps, may_loop, reachable_rules,
    run,
};
pub use retype::carried_attributes;
pub use slices::{MatchRow, OnMatchRow, SliceStore, Slices, can_be_sliced};
pub use trace::{Trace, Traced, TracedStep};
pub use value::{Element, Key, OnRow, Row, Value};
