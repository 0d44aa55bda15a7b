//! The index that would serve one step of a plan.

use gt_core::{AttrId, VarId};
use gt_plan::Relation;

use super::indexing::{Indexing, Order, Reads};

/// Its numbers are positions in the query's [`Indexing`], except where it says otherwise.
pub(crate) struct Lookup {
    pub element: VarId,
    /// For an edge, the variables at its near and its far end, if the index reads them.
    pub ends: [Option<VarId>; 2],
    /// Positions among the query's conditions.
    pub filters: Vec<usize>,
    /// The bounds whose sides are hashed together.
    pub equalities: Vec<usize>,
    /// Of the entries that have one hash.
    pub order: Option<Order>,
    /// The bounds on the side that they are ordered by.
    pub limits: Vec<usize>,
    pub attributes: Vec<AttrId>,
}

impl Lookup {
    /// For a step that binds an element, and perhaps its ends. `None` where no index would help.
    pub fn new(
        indexing: &Indexing,
        element: VarId,
        ends: [Option<VarId>; 2],
        is_known: &dyn Fn(VarId) -> bool,
    ) -> Option<Self> {
        let Indexing { sides, bounds, .. } = indexing;
        let is_of_step = |reads: &Reads| {
            reads.variables.iter().all(|&it| it == element || ends.contains(&Some(it)))
        };
        let filters = Vec::from_iter(indexing.filters.iter().filter(|it| is_of_step(&it.reads)));
        let is_usable = |&at: &usize| {
            is_of_step(&sides[bounds[at].side].reads)
                && bounds[at].key_variables.iter().all(|&it| is_known(it))
        };
        let (equalities, mut limits): (Vec<_>, Vec<_>) = (0..bounds.len())
            .filter(is_usable)
            .partition(|&at| bounds[at].relation == Relation::Equal);

        let limits_on = |side: usize| limits.iter().filter(|&&at| bounds[at].side == side).count();
        let most_limited =
            limits.iter().map(|&at| bounds[at].side).max_by_key(|&side| limits_on(side));
        let wanted = indexing.order.filter(|it| is_of_step(&sides[it.side].reads));
        let order = match most_limited {
            Some(side) if wanted.is_none_or(|it| limits_on(it.side) == 0) => {
                Some(Order { side, is_descending: false, is_extreme: false })
            }
            _ => wanted,
        };
        limits.retain(|&at| order.is_some_and(|it| it.side == bounds[at].side));

        let used_sides =
            equalities.iter().map(|&at| bounds[at].side).chain(order.map(|it| it.side));
        let reads = Vec::from_iter(
            filters.iter().map(|it| &it.reads).chain(used_sides.map(|at| &sides[at].reads)),
        );
        let is_read = |variable: &VarId| reads.iter().any(|it| it.variables.contains(variable));
        (!reads.is_empty()).then(|| Self {
            element,
            ends: ends.map(|end| end.filter(is_read)),
            filters: filters.iter().map(|it| it.condition).collect(),
            attributes: reads.iter().flat_map(|it| it.attributes.iter().copied()).collect(),
            equalities,
            order,
            limits,
        })
    }

    pub fn only_filters(&self) -> bool {
        self.equalities.is_empty() && self.order.is_none()
    }
}
