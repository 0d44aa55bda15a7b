//! What the two engines share.

mod changes;
mod engine;
mod value;

pub use changes::{ChangeSet, Created, Deleted, Updated};
pub use engine::{Arguments, Engine, Match};
pub use value::{Element, Key, Value};
