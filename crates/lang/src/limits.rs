//! Bounds that keep recursion off the end of the stack, and work in proportion to real use.

use gt_core::SqlState;

use crate::diagnostic::{Fault, Located};

pub(crate) struct Limit {
    most: usize,
    code: SqlState,
    what: &'static str,
}

const fn size(most: usize, what: &'static str) -> Limit {
    Limit { most, code: SqlState::PROGRAM_LIMIT_EXCEEDED, what }
}

const fn depth(most: usize, what: &'static str) -> Limit {
    Limit { most, code: SqlState::STATEMENT_TOO_COMPLEX, what }
}

pub(crate) const SOURCE_BYTES: Limit = size(16 << 20, "bytes of source text");
pub(crate) const TOKENS: Limit = size(1_000_000, "words and symbols of source text");
pub(crate) const DEFINITIONS: Limit = size(20_000, "definitions in one graph");
pub(crate) const TYPES: Limit = size(10_000, "types");
pub(crate) const ANCESTORS: Limit = size(250, "supertypes of one type");
pub(crate) const ATTRIBUTES: Limit = size(1_500, "attributes of one type");
pub(crate) const ENUM_VALUES: Limit = size(10_000, "values of one enum");
pub(crate) const PARAMETERS: Limit = size(100, "parameters");
pub(crate) const OUTPUTS: Limit = size(1_500, "returned values");
/// PostgreSQL parses the tests of injectivity in cubic time, and cannot be cancelled meanwhile.
pub(crate) const PATTERN_ELEMENTS: Limit = size(500, "nodes and edges in one pattern");
pub(crate) const VARIABLES: Limit = size(10_000, "nodes and edges in one rule");
pub(crate) const BRANCHES: Limit = size(250, "bodies in one union");
pub(crate) const DEMANDS: Limit = size(250, "clauses in one constraint");
/// A recursive `exists` under `or` makes a body for each alternative.
pub(crate) const ALTERNATIVES: Limit =
    depth(250, "alternatives in the conditions of a recursive pattern");
/// A view repeats the query of a callee for each call.
pub(crate) const EXPANSION: Limit =
    depth(10_000, "nodes, edges and columns in a pattern with its calls written out");
/// An argument such as `n + n` doubles with each call that hands it on.
pub(crate) const COPIES: Limit =
    depth(10_000, "copies of a parameter in a pattern with its calls written out");
pub(crate) const CALL_DEPTH: Limit = depth(50, "patterns that call one another in a chain");
pub(crate) const CYCLE: Limit = depth(100, "patterns in one recursion");
pub(crate) const NESTING: Limit = depth(100, "levels of nesting");
pub(crate) const HEIGHT: Limit = depth(250, "operators applied to one another");
pub(crate) const REPEATED: Limit = depth(100_000, "operators that BETWEEN and IN repeat");

impl Limit {
    pub fn check(&self, count: usize, at: usize) -> Located<()> {
        gt_core::checkpoint();
        if count <= self.most {
            return Ok(());
        }
        Err(Fault::new(self.code, at, format!("more than {} {}", self.most, self.what)))
    }
}
