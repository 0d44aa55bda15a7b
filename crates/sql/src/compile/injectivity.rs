//! Keeps variables apart, with no test that the rest of the pattern already implies.

use gt_core::{Result, VarId};

use super::element::Element;
use super::{Builder, Scope};
use crate::tree::Scalar;

impl<'a> Builder<'a> {
    /// Tests a variable against those of the current query that were bound before it.
    pub(super) fn separate(&mut self, variable: VarId) -> Result<()> {
        let scope = &self.scopes[self.depth()];
        let groups: Vec<_> =
            scope.query.distinct_groups().filter(|group| group.contains(&variable)).collect();
        let ends = self.ends_of(variable);
        let (mut others, mut tests) = (Vec::new(), Vec::new());
        for &other in &scope.separated {
            gt_core::checkpoint();
            if groups.iter().any(|group| group.contains(&other))
                && self.could_meet(variable, other)
                && !ends.is_some_and(|ends| self.has_other_ends(other, ends))
            {
                let (own, theirs) = (self.element(variable)?, self.element(other)?);
                match comparable_key(theirs).filter(|_| own.families().eq(theirs.families())) {
                    Some(key) => others.push(key),
                    None => tests.push(Scalar::all(own.same_as(theirs)).negated()),
                }
            }
        }
        if let Some(key) = comparable_key(self.element(variable)?).filter(|_| !others.is_empty()) {
            tests.push(Scalar::NoneOf(Box::new(key), others));
        }
        tests.into_iter().for_each(|test| self.scope().body.filter(test));
        self.scope().separated.push(variable);
        Ok(())
    }

    /// Whether neither their types nor an outer query keep them apart.
    fn could_meet(&self, a: VarId, b: VarId) -> bool {
        self.metamodel.can_meet(&self.rule[a].types, &self.rule[b].types)
            && !are_kept_apart(&self.scopes[..self.depth()], a, b)
    }

    /// Edges differ if their sources or their targets do.
    fn has_other_ends(&self, edge: VarId, ends: [VarId; 2]) -> bool {
        self.ends_of(edge).is_some_and(|own| {
            own.into_iter().zip(ends).any(|(a, b)| are_kept_apart(&self.scopes, a, b))
        })
    }

    /// The variables at the stored source and target of an edge variable with one reading.
    fn ends_of(&self, variable: VarId) -> Option<[VarId; 2]> {
        let edge = self.scopes.iter().find_map(|scope| scope.query.edge_of(variable))?;
        let [way] = &self.ways_of(edge).ok()?[..] else { return None };
        Some(way.stored_order().map(|at| edge.ends[at]))
    }
}

/// The key as one value, if it alone identifies the element.
fn comparable_key<'a>(element: &Element<'a>) -> Option<Scalar<'a>> {
    let (key, columns) = element.only_key().filter(|_| !element.spans_families())?;
    // Such values are compared as an array's items, and no array holds arrays.
    if matches!(columns, [column] if column.is_array()) {
        return None;
    }
    Some(Scalar::combine(key.to_vec(), Scalar::Null, Scalar::Row))
}

fn are_kept_apart(scopes: &[Scope], a: VarId, b: VarId) -> bool {
    let mut groups = scopes.iter().flat_map(|scope| scope.query.distinct_groups());
    a != b && groups.any(|group| group.contains(&a) && group.contains(&b))
}
