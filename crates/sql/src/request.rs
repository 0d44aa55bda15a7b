//! What a caller asks of the compiler, and what it gets back.

use std::ops::Range;

use gt_lang::model::{ParamId, VarId};
use gt_plan::Statistics;

#[derive(Clone)]
pub struct Request<'a> {
    /// Variables of the precondition whose keys the caller gives. The query checks that each such
    /// element exists and is of the variable's type.
    pub bound: Vec<VarId>,
    pub purpose: Purpose,
    /// One match is enough. With [`Order::Planned`] the scans resume: see [`Input::Resume`].
    pub first_only: bool,
    pub order: Order<'a>,
}

/// What the result's columns are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// What a view shows: one column per output, without duplicates under `return distinct`.
    Show,
    /// The key columns of every variable of the precondition, then the scalar outputs.
    Match,
    /// As `Match`, then `Effects::values()`, each cast to its attribute's `Column::ty`.
    Rewrite,
}

/// Who chooses the order of the joins.
#[derive(Clone, Copy)]
pub enum Order<'a> {
    /// Plain joins. Only a pattern too large for PostgreSQL to plan in good time becomes nested
    /// loops, in a connected order.
    Postgres,
    /// The search plan, as nested loops. Such a query is meant to be planned with `enable_seqscan`,
    /// `enable_bitmapscan` and `jit` off, and `join_collapse_limit = 1`.
    Planned(&'a dyn Statistics),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Query {
    pub text: String,
    /// What `$1`, `$2`… stand for. A parameter that the query does not read is not among them.
    pub inputs: Vec<Input>,
    /// Per input, its type as SQL text. The query's text casts each input to it as well.
    pub input_types: Vec<String>,
    /// Each variable of the precondition, in order, with the result columns that hold its key.
    /// Columns count from 0. Empty for [`Purpose::Show`].
    pub keys: Vec<(VarId, Range<usize>)>,
    /// Per output of the rule, its columns: one, or else the element's range in `keys`.
    pub outputs: Vec<Range<usize>>,
    /// The columns of `Effects::values()`. Empty but for [`Purpose::Rewrite`].
    pub values: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Parameter(ParamId),
    /// The column at this position in a bound variable's key.
    Key(VarId, usize),
    /// Where the scan for this variable starts, inclusive, as a `bigint`. Together these are one
    /// lexicographic lower bound. Pass the keys of the last match, so that the search does not walk
    /// again over all that failed or was deleted; when that finds nothing, pass `i64::MIN` for all.
    Resume(VarId),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct View {
    /// Folded, and not quoted.
    pub name: String,
    pub query: String,
}

impl Query {
    /// The result columns that hold a variable's key.
    pub fn key(&self, variable: VarId) -> Option<Range<usize>> {
        self.keys.iter().find(|(other, _)| *other == variable).map(|(_, columns)| columns.clone())
    }
}
