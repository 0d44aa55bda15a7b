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
mod classes;
mod encoding;
mod engine;
mod handover;
mod heap;
mod program;
mod queue;
mod retype;
mod scalars;
mod slices;
mod sorting;
mod trace;
mod value;
pub mod violations;

pub use batch::{
    Batch, Describe, Merger, NewElement, NewType, NewValue, OrderedEdge, Resolver, StoredElement,
    Window, containers_of, may_conflict,
};
pub use changes::{ChangeSet, Created, Deleted, Merged, Retyped, Updated, creation_ranks};
pub use classes::Classes;
pub use engine::{Arguments, Engine, Match, Streak};
pub use handover::handover_rounds;
pub use heap::Heap;
pub use program::{
    MAX_CALL_DEPTH, Observer, Outcome, Returned, exhaustive_calls, least_steps, may_loop,
    reachable_rules, run,
};
pub use queue::{Queue, Ranked};
pub use retype::carried_attributes;
pub use scalars::{Compiled, Native, Scalars, ValueType, compare_floats};
pub use slices::{MatchRow, OnMatchRow, SliceStore, Slices, can_be_sliced};
pub use sorting::{Direction, compare_keys, row_limit};
pub use trace::{Trace, Traced, TracedStep};
pub use value::{Element, Key, OnRow, Row, Value};
