//! The constraint that `enforced` makes of the bounds of an edge type, or of a relation's roles.

use gt_core::*;

use super::constraints::{any_of, as_text};
use super::forms::binary;
use super::rules::Lowered;
use super::scope::{Scope, Site};
use super::storage::check_usable;
use crate::OpenBounds;
use crate::diagnostic::Located;

/// A violation is an element that has too few or too many edges.
pub fn check(site: Site, ty: TypeId, at: usize) -> Located<Lowered> {
    let (metamodel, mut scope) = (site.metamodel, site.scope("rule"));
    check_usable(metamodel, &[ty], at)?;
    let is_bounded = |&edge: &TypeId| match metamodel.surface(ty).is_relation {
        true => {
            let is_own = metamodel.is_subtype(ty, metamodel.end_type(edge, End::Source));
            metamodel.surface(edge).is_role && is_own && !metamodel.is_mandatory(edge)
        }
        false => edge == ty,
    };
    let all = metamodel.type_ids().filter(is_bounded).flat_map(|it| metamodel.open_bounds(it));
    let all = Vec::from_iter(all);
    let owner = |it: &OpenBounds| metamodel.end_type(ty, it.end);
    let mut owners = Vec::from_iter(all.iter().map(owner));
    owners.extend(all.is_empty().then(|| metamodel.end_type(ty, End::Source)));
    let element = scope.declare_as(Some(&Name::unquoted("element")), &owners, at)?;
    let types = scope.variables[element.index()].types.clone();
    scope.variables[element.index()].shows_type = types.len() > 1;
    let (mut breaches, mut complaints) = (Vec::new(), Vec::new());
    for bounds in &all {
        let is_owner = (types != [owner(bounds)]).then(|| Expr::Is(element, vec![owner(bounds)]));
        // Each inner query has variables of its own.
        let mut breach = || {
            let is_met = scope.is_within(element, bounds, at)?;
            Located::Ok(Expr::Not(Box::new(match is_owner.clone() {
                Some(is_owner) => Expr::Or(vec![Expr::Not(Box::new(is_owner)), is_met]),
                None => is_met,
            })))
        };
        breaches.push(breach()?);
        let (is_broken, count) = (breach()?, count(scope.edges_at(element, bounds, at)?));
        let text = |it: String| Expr::String(it).typed();
        let start = text(format!("{} has ", metamodel[owner(bounds)].name));
        let complaint =
            binary("||", binary("||", start, as_text(count)), text(bounds.complaint.clone()));
        complaints.push((is_broken, complaint));
    }
    let mut query = Query { atoms: vec![Atom::Element(element)] };
    scope.add_missing_ends(&mut query, at)?;
    query.atoms.push(any_of(breaches).unwrap_or(Atom::Test(Expr::Bool(false))));
    let message = match complaints.pop() {
        Some((_, last)) if complaints.is_empty() => last,
        Some((_, last)) => Expr::Case(complaints, Box::new(last)),
        None => Expr::Null.typed(),
    };
    scope.violations(query, message, at)
}

fn count(query: Query) -> Expr {
    Expr::Aggregate(Box::new(Aggregate { function: AggregateFunction::Count, query, value: None }))
}

impl Scope<'_> {
    fn is_within(&mut self, element: VarId, open: &OpenBounds, at: usize) -> Located<Expr> {
        let (edges, number) =
            (self.edges_at(element, open, at)?, |n: u32| Expr::Number(n.to_string()));
        let text = |it: &str| Piece::Text(it.to_owned());
        Ok(match open.bounds {
            Bounds { min: 1, max: None } => Expr::Exists(edges),
            Bounds { min, max: None } => binary(">=", count(edges), number(min)),
            Bounds { min, max: Some(max) } => Expr::Sql(vec![
                text("("),
                Piece::Operand(count(edges)),
                text(&format!(" BETWEEN {min} AND {max})")),
            ]),
        })
    }

    fn edges_at(&mut self, element: VarId, open: &OpenBounds, at: usize) -> Located<Query> {
        let &OpenBounds { edge: ty, end, is_symmetric, .. } = open;
        let variable = self.declare_as(None, &[ty], at)?;
        let other = self.declare_as(None, &[self.metamodel.end_type(ty, end.other())], at)?;
        let mut edge = PatternEdge::forward(variable, [other; 2], &[ty]);
        edge.ends[end.index()] = element;
        edge.readings.extend(is_symmetric.then_some(Reading { ty, is_reversed: true }));
        let atoms = [Atom::Outer(element), Atom::Element(variable), Atom::Element(other)];
        let mut query = Query::from_iter(atoms.into_iter().chain([Atom::Edge(edge)]));
        self.add_missing_ends(&mut query, at)?;
        Ok(query)
    }
}
