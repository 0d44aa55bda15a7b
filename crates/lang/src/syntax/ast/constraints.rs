//! The trees of constraints.

use std::ops::Range;

use super::{Block, Expr, Ident};

#[derive(Debug)]
pub struct Constraint {
    pub is_immediate: bool,
    pub is_not_valid: bool,
    /// That of `match`, or of a lone `forbid`.
    pub block: Block,
    /// None after a lone `forbid`.
    pub demands: Vec<Demand>,
    pub message: Option<Expr>,
}

#[derive(Debug)]
pub enum Demand {
    Require(Block),
    Forbid(Block),
    Check(Expr),
}

/// The word `enforced` before an edge type or a relation.
#[derive(Debug)]
pub struct Enforced {
    /// The constraint's, after `as`.
    pub name: Option<Ident>,
    /// Where `as` can be written in.
    pub end: usize,
    /// Up to the next word.
    pub span: Range<usize>,
}
