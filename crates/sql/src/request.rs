//! What a caller asks of the compiler, and what it gets back.

use std::ops::Range;

use gt_core::{ParamId, PredicateId, TypeId, VarId};
use gt_plan::Statistics;

use crate::Callees;

#[derive(Clone)]
pub struct Request<'a> {
    /// Variables of the precondition whose keys, or values, the caller gives. The query checks that each such
    /// element exists and is of the variable's type. `Rule::required` must be among them.
    pub bound: Vec<VarId>,
    pub purpose: Purpose,
    /// One match is enough, with all its `foreach` instances. With [`Order::Planned`] the scans
    /// resume: see [`Input::Resume`].
    pub first_only: bool,
    pub order: Order<'a>,
    pub callees: &'a Callees,
}

/// Asks for the matches of a pattern for many keys at once.
pub struct LookupRequest<'a> {
    /// A query whose columns are `c1`, `c2`…: the key's number, a value for each of `parameters`, and
    /// then each of `given`, an element as its [`KeyColumns`].
    pub keys: &'a str,
    pub parameters: &'a [ParamId],
    pub given: &'a [VarId],
    /// By output, the type that a value is cast to.
    pub casts: &'a [Option<String>],
    pub order: Order<'a>,
    pub callees: &'a Callees,
}

pub struct LookupQuery {
    /// It selects the key's number, and then the outputs.
    pub text: String,
    /// By output, where it stands if it is an element. A value takes one column.
    pub elements: Vec<Option<KeyColumns>>,
}

/// What the result's columns are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// What a view shows: one column per output, without duplicates under `return distinct`.
    Show,
    /// The key columns of every variable of the precondition, then the scalar outputs.
    Match,
    /// As `Match`, for at most this many matches, even with `first_only`.
    Candidates(u32),
    /// As `Match`, then `Action::values()`, each cast to its attribute's `Column::ty`. With
    /// `foreach`, a row for each instance of each level: see [`MatchQuery::level`].
    Rewrite,
    /// The key columns of every variable of the precondition, then what `Show` has, duplicates too.
    /// Parameters stand for their defaults.
    Watch,
    /// To be parsed and never run. It holds every expression of the rule, so that a user's call of
    /// an aggregate, window or set-returning function either fails to parse or belongs to the
    /// top-level query, where gt puts none of its own.
    Check,
}

/// Who chooses the order of the joins.
#[derive(Clone, Copy)]
pub enum Order<'a> {
    /// Plain joins. Only a pattern too large for PostgreSQL to plan in good time becomes nested
    /// loops, in a connected order.
    Postgres,
    /// The search plan, as nested loops. Such a query is meant to be planned with `enable_seqscan`,
    /// `enable_bitmapscan`, `enable_memoize` and `jit` off, and `join_collapse_limit = 1`.
    Planned(&'a dyn Statistics),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct MatchQuery {
    pub text: String,
    /// What `$1`, `$2`… stand for. A parameter that the query does not read is not among them.
    pub inputs: Vec<Input>,
    /// Per input, its type as SQL text, to which the query casts it as well. `None` for a parameter
    /// of `ScalarType::Output`, whose type the caller must declare.
    pub input_types: Vec<Option<String>>,
    /// The `integer` column that holds the row's position in `levels`, if there are several. A row
    /// belongs to the latest row of its parent level, and only its own level's columns are of use.
    pub level: Option<usize>,
    /// The precondition's first. For [`Purpose::Rewrite`], one for each of `Action::levels()`.
    pub levels: Vec<Level>,
    /// Per output of the rule, its column. An element has all the columns of its key instead,
    /// except for [`Purpose::Show`] and [`Purpose::Watch`]. They belong to the first level.
    pub outputs: Vec<Range<usize>>,
    /// The columns of `Rule::match_values`, which follow the keys. Empty for [`Purpose::Show`].
    pub values: Range<usize>,
    /// The predicates that it leaves to gt's function. PostgreSQL sees nothing of what those read.
    pub solved: Vec<PredicateId>,
}

/// Where the match of one query stands in the result. Columns count from 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Level {
    /// Each variable that the query declares, in order. Empty for [`Purpose::Show`].
    pub keys: Vec<(VarId, KeyColumns)>,
    /// The columns of `Action::values()`. Empty but for [`Purpose::Rewrite`].
    pub values: Range<usize>,
}

/// The result columns that identify an element.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct KeyColumns {
    /// The `integer` column that holds the family's `TypeId`, if the variable spans families.
    pub family: Option<usize>,
    /// Each family that the element can be of, with the columns that then hold its key, in the
    /// key's own types. Families may share columns.
    pub families: Vec<(TypeId, Range<usize>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Parameter(ParamId),
    /// The value of a bound variable. The caller must declare its type.
    Value(VarId),
    /// The `TypeId` of a bound variable's family, as an `integer`, if the variable spans families.
    Family(VarId),
    /// The column at this position in a bound variable's key. NULL unless it is of this family.
    Key(VarId, TypeId, usize),
    /// Where the scan for this variable starts, inclusive, as a `bigint`. Together these are one
    /// lexicographic lower bound. Pass the keys of the last match, so that the search does not walk
    /// again over all that failed or was deleted; when that finds nothing, pass `i64::MIN` for all.
    Resume(VarId),
}

impl MatchQuery {
    /// The result columns that identify the element of a variable, at whichever level.
    pub fn key(&self, variable: VarId) -> Option<&KeyColumns> {
        let mut keys = self.levels.iter().flat_map(|level| &level.keys);
        keys.find(|(other, _)| *other == variable).map(|(_, columns)| columns)
    }
}

impl KeyColumns {
    /// The key of an element of this family. Empty if the variable cannot be of it.
    pub fn columns(&self, family: TypeId) -> Range<usize> {
        let found = self.families.iter().find(|(other, _)| *other == family);
        found.map_or(0..0, |(_, columns)| columns.clone())
    }

    /// All of its columns.
    pub fn span(&self) -> Range<usize> {
        let ranges = || self.families.iter().map(|(_, columns)| columns);
        let start = self.family.or(ranges().map(|columns| columns.start).min());
        start.unwrap_or(0)..ranges().map(|columns| columns.end).max().unwrap_or(0)
    }
}
