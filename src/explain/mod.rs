//! `gt_explain` and `gt_why_not`. They ask the engines, and answer in the words of the source.

mod plans;
mod why_not;

pub use plans::explain;
pub use why_not::why_not;
