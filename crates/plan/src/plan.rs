//! What a search plan is, and the counts that it is made from.

use gt_core::{Atom, AttrId, End, PatternCall, PatternEdge, TypeId, VarId, Walk};

/// Counts or estimates. A type's count includes its subtypes'.
pub trait Statistics {
    fn count(&self, ty: TypeId) -> f64;

    /// The edges of a type that lead from an element of one type to an element of another.
    fn count_between(&self, edge: TypeId, source: TypeId, target: TypeId) -> f64;

    /// The number of distinct values other than NULL.
    #[expect(unused_variables)]
    fn distinct_values(&self, attribute: AttrId) -> Option<f64> {
        None
    }

    /// Whether an equality on it is answered without a scan.
    #[expect(unused_variables)]
    fn is_indexed(&self, attribute: AttrId) -> bool {
        false
    }

    /// The share of partial matches that pass this condition of the query, where the engine knows better.
    #[expect(unused_variables)]
    fn passing_share(&self, condition: usize) -> Option<f64> {
        None
    }

    /// Whether the engine can make an index that yields just the elements of the variable that pass
    /// this condition of the query, once the condition's other variables are bound.
    #[expect(unused_variables)]
    fn can_index(&self, condition: usize, variable: VarId) -> bool {
        false
    }
}

/// For when nothing is known: every type is as large as every other, so the pattern's shape and
/// the order in which it is written decide.
#[derive(Clone, Copy, Debug, Default)]
pub struct Uniform;

impl Statistics for Uniform {
    fn count(&self, _: TypeId) -> f64 {
        1000.0
    }

    fn count_between(&self, edge: TypeId, _: TypeId, _: TypeId) -> f64 {
        self.count(edge)
    }
}

/// An order in which to bind the variables of one query. Whoever runs it checks each variable's
/// type, and the `Distinct` atoms, as the variable is bound. A nested query gets a plan of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan<'q> {
    pub steps: Vec<Step<'q>>,
    /// The expected size of the search space: over the steps that bind, the sum of the products of
    /// the weights so far.
    pub cost: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Step<'q> {
    pub operation: Operation<'q>,
    /// The expected number of ways on, for each partial match that reaches it.
    pub weight: f64,
}

/// An end that is already bound is compared instead.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation<'q> {
    /// Binds the variable to each element of its types. If the next step tests an equality on one
    /// of its indexed attributes, the two are a lookup, and this step has the weight of both.
    Scan(VarId),
    /// Binds the edge and both its ends to each edge of its types.
    ScanEdges(&'q PatternEdge),
    /// From one bound end, binds the edge and its other end.
    Follow(&'q PatternEdge, End),
    /// Binds the ends of an edge that is itself bound.
    Ends(&'q PatternEdge),
    /// Searches from one bound end, and binds the other.
    Walk(&'q Walk, End),
    /// Binds the arguments to each row of the predicate that agrees with those that are bound.
    /// If `is_narrow` is false, so many rows will be needed that it pays to find them all at once.
    Call { call: &'q PatternCall, is_narrow: bool },
    /// Tests a condition, which comes with its position among the query's conditions.
    Test(usize, &'q Atom),
}
