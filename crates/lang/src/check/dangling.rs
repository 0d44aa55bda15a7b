//! The dangling condition of `dpo` rules, as an ordinary condition.
//!
//! What a `foreach` deletes is described by its block, so the condition holds copies of such blocks.
//! Each copy is checked anew from the text, which gives it variables of its own.

use gt_core::*;

use super::inference::TypeSet;
use super::scope::{Frame, Scope};
use crate::diagnostic::Located;
use crate::syntax::ast;

/// Conditions on a deleted variable, written at some place, any of which may hold.
type Test<'t, 'a> = &'t dyn Fn(&mut Scope<'a>, VarId, usize) -> Located<Vec<Expr>>;

impl<'a> Scope<'a> {
    pub fn nothing_dangles(&mut self, effects: &ast::Effects) -> Located<Expr> {
        let top = self.frame();
        let ways = self.of_deleted(effects, &|scope, deleted, at| {
            scope.dangling_edges(deleted, effects, &top, at)
        })?;
        Ok(Expr::Not(Box::new(Expr::Or(ways))))
    }

    /// The ways in which an element that the effects delete can pass the test.
    fn of_deleted(&mut self, effects: &ast::Effects, test: Test<'_, 'a>) -> Located<Vec<Expr>> {
        let (mut ways, mut seen) = (Vec::new(), Vec::new());
        for ident in &effects.deletions {
            let variable = self.expect_variable(ident)?;
            if !seen.contains(&variable) {
                seen.push(variable);
                ways.extend(test(self, variable, ident.at)?);
            }
        }
        for foreach in &effects.foreach {
            let count = self.variables.len();
            let (mut block, inner) = self.enclose(|scope| {
                let mut block = scope.foreach_query(foreach)?;
                match block.limit() {
                    Some(_) => block = scope.after_limit(block),
                    None => block.atoms.retain(|atom| !matches!(atom, Atom::Order(_))),
                }
                Ok((block, scope.of_deleted(&foreach.effects, test)?))
            })?;
            if inner.is_empty() {
                self.truncate(count);
            } else {
                block.atoms.push(Atom::Test(any(inner)));
                ways.push(Expr::Exists(block));
            }
        }
        Ok(ways)
    }

    /// Per edge type and end: an edge at `deleted` exists that the rule's `effects` do not delete.
    fn dangling_edges(
        &mut self,
        deleted: VarId,
        effects: &ast::Effects,
        top: &Frame,
        at: usize,
    ) -> Located<Vec<Expr>> {
        let (metamodel, types) = (self.metamodel, self.types_of(deleted));
        let mut ways = Vec::new();
        // A subtype only narrows the ends, so its root covers it.
        for (ty, edge_type) in
            metamodel.edge_types().filter(|&(ty, _)| metamodel[ty].supertypes.is_empty())
        {
            for end in End::BOTH {
                if !types.overlaps(&TypeSet::below(metamodel, [edge_type.ends[end.index()].ty])) {
                    continue;
                }
                let edge = self.declare_as(None, &[ty], at)?;
                let other = self.declare_as(None, &[edge_type.ends[end.other().index()].ty], at)?;
                let mut ends = [other; 2];
                ends[end.index()] = deleted;
                let deletions = self.enclose(|scope| {
                    scope.restore(top.clone());
                    scope.of_deleted(effects, &|scope, candidate, _| {
                        let may_be = scope.types_of(candidate).overlaps(&scope.types_of(edge));
                        Ok(Vec::from_iter(may_be.then_some(Expr::Same(edge, candidate))))
                    })
                })?;
                let mut atoms =
                    vec![Atom::Outer(deleted), Atom::Element(edge), Atom::Element(other)];
                atoms.push(Atom::Edge(PatternEdge::forward(edge, ends, &[ty])));
                atoms.extend(deletions.into_iter().map(|it| Atom::Test(Expr::Not(Box::new(it)))));
                let mut query = Query { atoms };
                self.add_missing_ends(&mut query, at)?;
                ways.push(Expr::Exists(query));
            }
        }
        Ok(ways)
    }
}

fn any(ways: Vec<Expr>) -> Expr {
    <[Expr; 1]>::try_from(ways).map_or_else(Expr::Or, |[only]| only)
}
