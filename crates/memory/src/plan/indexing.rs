//! What an index could do for a query.
//!
//! Take `match (a:C), (b:C) where lower(b.mail) = lower(a.mail) and b.day < a.day and b.active`, with
//! `a` bound. `b.active` is a *filter*: an index need hold only the elements that pass it. The
//! other two conditions are *bounds*. Each has a *side*, such as `lower(b.mail)`, under whose value
//! the index lists an element, and a *key*, such as `lower(a.mail)`, that says where to look.
//!
//! An index only narrows a search. The conditions are still tested on what it yields.

use gt_core::{Aggregate, AggregateFunction, Atom, AttrId, Expr, Parts, Query, Result, VarId};
use gt_plan::Relation;

use super::native::{Operand, rank};
use super::{Compiler, Term};
use crate::{Native, Ranking, ValueType};

#[derive(Default)]
pub(crate) struct Indexing {
    pub filters: Vec<Filter>,
    pub sides: Vec<Side>,
    pub bounds: Vec<Bound>,
    pub order: Option<Order>,
}

pub(crate) struct Reads {
    pub variables: Vec<VarId>,
    pub attributes: Vec<AttrId>,
}

pub(crate) struct Filter {
    /// Its position in the query.
    pub condition: usize,
    pub reads: Reads,
}

pub(crate) struct Side {
    source: Expr,
    pub term: Term,
    /// The type in which it is compared.
    pub ty: ValueType,
    pub ranking: Option<Ranking>,
    pub reads: Reads,
}

pub(crate) struct Bound {
    pub condition: usize,
    /// A position among the sides.
    pub side: usize,
    pub relation: Relation,
    /// Of the side's type.
    pub key: Term,
    pub key_variables: Vec<VarId>,
}

/// The best order in which to try elements.
#[derive(Clone, Copy)]
pub(crate) struct Order {
    pub side: usize,
    pub is_descending: bool,
    /// The query is that of a `min` or `max` of the side, which its first match decides.
    pub is_extreme: bool,
}

impl Reads {
    /// `None` unless the parts depend on some of the query's own elements, and on nothing else.
    fn of_own_elements(parts: Parts<'_>, query: &Query) -> Option<Self> {
        let variables = parts.clone().free_variables();
        let is_own = !variables.is_empty()
            && variables.iter().all(|&it| query.variables().any(|own| own == it));
        let is_plain = !parts.clone().has_query() && parts.clone().parameters().next().is_none();
        let attributes = parts.attributes().map(|(_, attribute)| attribute).collect();
        (is_own && is_plain).then_some(Self { variables, attributes })
    }
}

impl Compiler<'_> {
    /// Takes a condition that is not volatile.
    pub(super) fn add_to_indexing(
        &mut self,
        indexing: &mut Indexing,
        query: &Query,
        position: usize,
        condition: &Atom,
    ) -> Result<()> {
        if let Some(forbidden) = forbidden_by(condition) {
            return self.order_by_rival(indexing, query, forbidden);
        }
        let Atom::Test(test) = condition else { return Ok(()) };
        if !query.precautions(self.metamodel, condition).are_none() {
            return Ok(());
        }
        // An index evaluates its expressions on elements that the search may never have reached.
        let can_fail = condition.can_fail(self.metamodel);
        if let Some(reads) = Reads::of_own_elements(test.parts(), query).filter(|_| !can_fail) {
            indexing.filters.push(Filter { condition: position, reads });
        }
        for gt_plan::Bound { side, relation, key } in gt_plan::Bound::all_in(test) {
            let Some(reads) = Reads::of_own_elements(side.parts(), query) else { continue };
            let key_variables = key.parts().free_variables();
            let is_constant = key_variables.is_empty()
                && !key.parts().has_query()
                && key.parts().parameters().next().is_none();
            if is_constant
                || key_variables.iter().any(|it| reads.variables.contains(it))
                || can_fail && relation != Relation::Equal
            {
                continue;
            }
            let (side_term, key_term) = (self.typed(side)?, self.typed(key)?);
            let Some(ty) = self.common_type(side_term.1, key_term.1) else { continue };
            if relation == Relation::Equal || self.ranking(ty).is_some() {
                let side = self.add_side(indexing, side, side_term, ty, reads)?;
                let key = self.converted(key_term, ty)?;
                indexing.bounds.push(Bound {
                    condition: position,
                    side,
                    relation,
                    key,
                    key_variables,
                });
            }
        }
        Ok(())
    }

    /// With `forbid (y) where y.due < x.due`, the `x` that is due first is the likeliest match.
    fn order_by_rival(
        &mut self,
        indexing: &mut Indexing,
        query: &Query,
        forbidden: &Query,
    ) -> Result<()> {
        for bound in forbidden.tests().flat_map(gt_plan::Bound::all_in) {
            let is_descending = match bound.relation {
                Relation::Equal => continue,
                Relation::Below { .. } => false,
                Relation::Above { .. } => true,
            };
            let is_rival = Reads::of_own_elements(bound.side.parts(), forbidden).is_some();
            if is_rival && indexing.order.is_none() {
                let side = self.side_to_sort_by(indexing, query, bound.key)?;
                indexing.order = side.map(|side| Order { side, is_descending, is_extreme: false });
            }
        }
        Ok(())
    }

    pub(super) fn order_by_extreme(&mut self, query: usize, aggregate: &Aggregate) -> Result<()> {
        let is_descending = aggregate.function == AggregateFunction::Max;
        let is_extreme = is_descending || aggregate.function == AggregateFunction::Min;
        let Some(value) = aggregate.value.as_ref().filter(|_| is_extreme) else { return Ok(()) };
        if !self.queries[query].is_volatile {
            let mut indexing = std::mem::take(&mut self.queries[query].indexing);
            let side = self.side_to_sort_by(&mut indexing, &aggregate.query, value)?;
            indexing.order = side.map(|side| Order { side, is_descending, is_extreme });
            self.queries[query].indexing = indexing;
        }
        Ok(())
    }

    fn side_to_sort_by(
        &mut self,
        indexing: &mut Indexing,
        query: &Query,
        side: &Expr,
    ) -> Result<Option<usize>> {
        let is_safe = !Atom::Test(side.clone()).can_fail(self.metamodel);
        let Some(reads) = Reads::of_own_elements(side.parts(), query).filter(|_| is_safe) else {
            return Ok(None);
        };
        let typed = self.typed(side)?;
        let ty = self.common_type(typed.1, typed.1).filter(|&ty| self.ranking(ty).is_some());
        ty.map(|ty| self.add_side(indexing, side, typed, ty, reads)).transpose()
    }

    fn add_side(
        &mut self,
        indexing: &mut Indexing,
        source: &Expr,
        typed: (Term, ValueType),
        ty: ValueType,
        reads: Reads,
    ) -> Result<usize> {
        if let Some(known) =
            indexing.sides.iter().position(|it| it.source == *source && it.ty == ty)
        {
            return Ok(known);
        }
        let (term, ranking) = (self.converted(typed, ty)?, self.ranking(ty));
        indexing.sides.push(Side { source: source.clone(), term, ty, ranking, reads });
        Ok(indexing.sides.len() - 1)
    }

    fn common_type(&mut self, a: ValueType, b: ValueType) -> Option<ValueType> {
        match (a.native, b.native) {
            (Native::Other, _) | (_, Native::Other) => self.host.common_type(a, b),
            (a, b) if rank(a).and(rank(b)).is_none() => self.builtin(a).filter(|_| a == b),
            (Native::Float8, _) | (_, Native::Float8) => Some(self.builtins.float8),
            _ => Some(self.builtins.int8),
        }
    }

    fn ranking(&mut self, ty: ValueType) -> Option<Ranking> {
        match ty.native {
            Native::Other => self.host.ranking(ty),
            native => rank(native).map(|_| Ranking::Exact),
        }
    }

    fn converted(&mut self, (term, from): (Term, ValueType), to: ValueType) -> Result<Term> {
        if from == to {
            return Ok(term);
        }
        if from.native == Native::Other || to.native == Native::Other {
            return Ok(self.hand_over("$1", vec![(term, from)], Some(to))?.0);
        }
        let converted = Operand::Typed(term, from).convert(to.native);
        converted.ok_or_else(|| gt_core::Error::internal("two compared values have no common type"))
    }
}

fn forbidden_by(condition: &Atom) -> Option<&Query> {
    match condition {
        Atom::Not(query) => Some(query),
        Atom::Test(Expr::Not(operand)) => match &**operand {
            Expr::Exists(query) => Some(query),
            _ => None,
        },
        _ => None,
    }
}
