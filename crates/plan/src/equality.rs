//! Conditions that say what an attribute must equal.

use gt_core::{Atom, AttrId, Expr, Metamodel, VarId};

use crate::Statistics;

/// `variable.attribute = key`, or the other way round.
#[derive(Clone, Copy)]
pub struct Equality<'a> {
    pub variable: VarId,
    pub attribute: AttrId,
    pub key: &'a Expr,
}

impl<'a> Equality<'a> {
    /// One for each side of the condition that is an attribute.
    pub fn all_in(condition: &'a Expr) -> impl Iterator<Item = Self> {
        let sides = condition.equation().into_iter().flat_map(|[a, b]| [(a, b), (b, a)]);
        sides.filter_map(|(side, key)| {
            let Expr::Attribute(variable, among) = side else { return None };
            (among.len() == 1).then(|| Self { variable: *variable, attribute: among[0], key })
        })
    }

    /// At least 1, if it is known.
    pub(crate) fn distinct_values(
        self,
        metamodel: &Metamodel,
        statistics: &dyn Statistics,
    ) -> Option<f64> {
        let declared = &metamodel[self.attribute];
        let counted = statistics.distinct_values(self.attribute);
        let distinct =
            counted.or_else(|| declared.is_unique.then(|| statistics.count(declared.owner)));
        distinct.filter(|&distinct| distinct >= 1.0).map(|distinct| distinct.min(1e18))
    }

    /// Those by which an index yields the variable's elements, once the key's variables are bound.
    pub fn lookups(condition: &'a Atom, statistics: &dyn Statistics) -> impl Iterator<Item = Self> {
        let test = if let Atom::Test(test) = condition { Some(test) } else { None };
        test.into_iter().flat_map(Self::all_in).filter(|it| {
            !it.key.parts().has_query()
                && statistics.is_indexed(it.attribute)
                && !it.key.parts().free_variables().contains(&it.variable)
        })
    }
}

pub(crate) fn is_equation(test: &Expr) -> bool {
    test.equation().is_some() || matches!(test, Expr::Same(..))
}

/// The variables whose ids the condition equates with something that does not depend on them.
pub(crate) fn looked_up_by_id(condition: &Atom) -> impl Iterator<Item = VarId> {
    let equation = if let Atom::Test(test) = condition { test.equation() } else { None };
    equation.into_iter().flat_map(|[a, b]| [(a, b), (b, a)]).filter_map(|(side, key)| {
        let Expr::Id(variable) = *side else { return None };
        let is_known =
            !key.parts().has_query() && !key.parts().free_variables().contains(&variable);
        is_known.then_some(variable)
    })
}
