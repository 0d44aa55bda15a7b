//! All that the result of an inner query depends on, so that the result can be kept.

use gt_core::{AttrId, Expr, Metamodel, ParamId, Part, Parts, Rule, TypeId, VarId};

use super::CalleeReads;

pub(crate) struct Inputs {
    /// The outer variables of which more than attributes matters.
    pub elements: Vec<VarId>,
    /// Of outer variables. Elements that agree in these share a result.
    pub values: Vec<(VarId, AttrId)>,
    pub value_variables: Vec<VarId>,
    pub parameters: Vec<ParamId>,
    /// The exact types and the attributes that must not change.
    pub types: Vec<TypeId>,
    pub attributes: Vec<AttrId>,
}

impl Inputs {
    pub fn of(metamodel: &Metamodel, rule: &Rule, whole: Part<'_>) -> Self {
        let parts = || Parts::of([whole]);
        let outer = parts().free_variables();
        let is_attribute = |part: &Part| matches!(part, Part::Expr(Expr::Attribute(..)));
        let named = parts().filter(|it| !is_attribute(it)).flat_map(Part::used_variables);
        let (value_variables, elements): (Vec<_>, Vec<_>) =
            distinct(named.filter(|it| outer.contains(it)))
                .into_iter()
                .partition(|&it| rule[it].is_value());
        let callees = CalleeReads::of(metamodel, rule, parts().calls().map(|call| call.predicate));
        let variables = parts().matched_variables().chain(elements.iter().copied());
        let types =
            variables.flat_map(|it| &rule[it].types).flat_map(|&ty| &metamodel[ty].descendants);
        let inner_reads = parts().attributes().filter(|(variable, _)| !outer.contains(variable));
        Self {
            values: distinct(parts().attributes().filter(|(variable, _)| outer.contains(variable))),
            parameters: distinct(parts().parameters()),
            types: distinct(types.copied().chain(callees.types)),
            attributes: distinct(
                inner_reads.map(|(_, attribute)| attribute).chain(callees.attributes),
            ),
            elements,
            value_variables,
        }
    }
}

fn distinct<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    std::collections::BTreeSet::from_iter(items).into_iter().collect()
}
