//! Keeps variables apart, with no test that the rest of the pattern already implies.

use gt_lang::Result;
use gt_lang::model::VarId;

use super::{Builder, Scope};
use crate::tree::Scalar;

impl<'a> Builder<'a> {
    /// Tests a variable against those of the current block that were bound before it.
    pub(super) fn separate(&mut self, variable: VarId) -> Result<()> {
        let scope = &self.scopes[self.depth()];
        let groups: Vec<_> =
            scope.block.distinct.iter().filter(|group| group.contains(&variable)).collect();
        let ends = self.ends_of(variable);
        let mut others = Vec::new();
        for &other in &scope.separated {
            if groups.iter().any(|group| group.contains(&other))
                && self.could_meet(variable, other)
                && !ends.is_some_and(|ends| self.has_other_ends(other, ends))
            {
                others.push(self.comparable_key(other)?);
            }
        }
        if !others.is_empty() {
            let test = Scalar::NoneOf(Box::new(self.comparable_key(variable)?), others);
            self.scope().body.filter(test);
        }
        self.scope().separated.push(variable);
        Ok(())
    }

    /// Whether neither their types nor an outer block keep them apart.
    fn could_meet(&self, a: VarId, b: VarId) -> bool {
        self.rule[a].types.iter().any(|&ty| self.can_be(b, ty))
            && !are_kept_apart(&self.scopes[..self.depth()], a, b)
    }

    /// Edges differ if their sources or their targets do.
    fn has_other_ends(&self, edge: VarId, ends: [VarId; 2]) -> bool {
        self.ends_of(edge).is_some_and(|own| {
            own.into_iter().zip(ends).any(|(a, b)| are_kept_apart(&self.scopes, a, b))
        })
    }

    /// The variables at the stored source and target of an edge variable.
    fn ends_of(&self, variable: VarId) -> Option<[VarId; 2]> {
        let mut edges = self.scopes.iter().flat_map(|scope| &scope.block.edges);
        let stored = self.stored(edges.find(|edge| edge.variable == variable)?).ok()?;
        Some(stored.ends.map(|end| end.variable))
    }

    fn comparable_key(&self, variable: VarId) -> Result<Scalar<'a>> {
        Ok(Scalar::combine(self.element(variable)?.key.clone(), Scalar::Null, Scalar::Row))
    }
}

fn are_kept_apart(scopes: &[Scope], a: VarId, b: VarId) -> bool {
    let mut groups = scopes.iter().flat_map(|scope| &scope.block.distinct);
    a != b && groups.any(|group| group.contains(&a) && group.contains(&b))
}
