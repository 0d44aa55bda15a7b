//! Conditions that say what an attribute must equal.

use gt_lang::model::{AttrId, Expr, Metamodel, VarId};

use crate::Statistics;

/// `variable.attribute = key`, or the other way round.
#[derive(Clone, Copy)]
pub(crate) struct Equality<'a> {
    pub variable: VarId,
    pub attribute: AttrId,
    key: &'a Expr,
}

impl<'a> Equality<'a> {
    /// One for each side of the condition that is an attribute.
    pub fn all_in(condition: &'a Expr) -> impl Iterator<Item = Self> {
        let sides = match condition {
            Expr::Binary(operator, a, b) if operator == "=" => Some([(a, b), (b, a)]),
            _ => None,
        };
        sides.into_iter().flatten().filter_map(|(side, key)| match &**side {
            Expr::Attribute(variable, attributes) if attributes.len() == 1 => {
                Some(Self { variable: *variable, attribute: attributes[0], key })
            }
            _ => None,
        })
    }

    /// At least 1, if it is known.
    pub fn distinct_values(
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

    /// Whether an index yields the variable's elements, once the key's variables are bound.
    pub fn is_lookup(self, statistics: &dyn Statistics) -> bool {
        let mut searches = false;
        self.key.visit(&mut |part| searches |= part.block().is_some());
        !searches
            && statistics.is_indexed(self.attribute)
            && !self.key.free_variables().contains(&self.variable)
    }
}
