//! A rule's left-hand side with its application conditions.

use gt_lang::print::outline::{Body, Operator, Pattern, Phrase};

use super::Builder;
use super::scope::{Link, Scope, Var};
use crate::model::*;

impl Builder<'_> {
    /// `match`, and a `forbid` for each NAC that must hold.
    pub(super) fn precondition(
        &mut self,
        rule: &Rule,
        new: &[Var],
        named: &[Link],
        scope: &mut Scope,
    ) -> Carried<Body> {
        let mut matched = self.pattern(&rule.lhs, new, named, scope)?;
        let waiting =
            self.place_conditions(&Vec::from_iter(&rule.conditions), scope, &mut matched)?;
        let mut forbidden = Vec::new();
        for formula in rule.lhs.conjuncts() {
            let negated = if let Formula::Not(inner) = formula { Some(&**inner) } else { None };
            let Some(Formula::Nested(graph, mappings)) = negated else {
                let test = self.formula(formula, &waiting, scope)?;
                matched.conditions.extend(Some(test).filter(|it| *it != Phrase::boolean(true)));
                self.remark_on_paths(formula, scope);
                continue;
            };
            let pattern = self.nested(graph, mappings, &waiting, scope)?;
            scope.absent.extend(self.only_edge(graph, &pattern, scope));
            match pattern.is_empty() {
                true => matched.conditions.push(holds(&pattern).negated()),
                false => forbidden.push(pattern),
            }
        }
        for condition in waiting.into_iter().filter(|it| !self.placed.contains(&it.id)) {
            // This fails, and names the parameter that never gets a value.
            matched.conditions.push(self.translator(scope).condition(condition)?);
        }
        Ok(Body { matched, forbidden, ..Body::default() })
    }

    fn formula(
        &mut self,
        formula: &Formula,
        waiting: &[&Script],
        scope: &Scope,
    ) -> Carried<Phrase> {
        let mut join = |[left, right]: &[Formula; 2], operator| {
            let left = self.formula(left, waiting, scope)?;
            Ok(left.join(operator, &self.formula(right, waiting, scope)?))
        };
        match formula {
            Formula::And(pair) => join(pair, Operator::And),
            Formula::Or(pair) => join(pair, Operator::Or),
            Formula::Xor(pair) => join(pair, Operator::Unequal),
            Formula::True => Ok(Phrase::boolean(true)),
            Formula::Not(inner) => Ok(self.formula(inner, waiting, scope)?.negated()),
            Formula::Nested(graph, mappings) => {
                Ok(holds(&self.nested(graph, mappings, waiting, scope)?))
            }
        }
    }

    /// Henshin matches it injectively, whatever the rule says.
    fn nested(
        &mut self,
        graph: &Graph,
        mappings: &[Mapping],
        waiting: &[&Script],
        outer: &Scope,
    ) -> Carried<Pattern> {
        let (mut scope, names) = (outer.clone(), self.names.clone());
        let new = self.declare(graph, mappings, true, &mut scope)?;
        let mut pattern = self.pattern(graph, &new, &[], &mut scope)?;
        let waiting = self.place_conditions(waiting, &scope, &mut pattern)?;
        for formula in graph.conjuncts() {
            pattern.conditions.push(self.formula(formula, &waiting, &scope)?);
        }
        self.names = names;
        Ok(pattern)
    }

    /// For a PAC that is only paths between matched nodes, Henshin just follows their references.
    fn remark_on_paths(&mut self, formula: &Formula, scope: &Scope) {
        let Formula::Nested(graph, mappings) = formula else { return };
        let variables = Vec::from_iter(graph.nodes.iter().map(|it| self.of_node[&it.id]));
        let mut new = variables.iter().zip(&graph.nodes).filter(|it| !scope.matched.contains(it.0));
        let degree =
            |node: &Node| graph.edges.iter().filter(|it| it.ends.contains(&node.id)).count();
        let is_paths = mappings.len() > 1
            && graph.nodes.iter().all(|it| it.attributes.is_empty())
            && new.clone().all(|it| degree(it.1) > 1);
        let has_rival = |own: Var| {
            scope.matched.iter().chain(&variables).any(|&it| it != own && self.overlap(it, own))
        };
        if let Some((_, node)) = new.find(|it| is_paths && has_rival(*it.0)) {
            let text =
                "gt keeps the nodes of a PAC apart; Henshin may not, where the PAC is only paths";
            self.remarks.push(Reason::new(node.id, text));
        }
    }

    /// The edge between matched nodes that is all that a condition asks for.
    fn only_edge(&self, graph: &Graph, pattern: &Pattern, scope: &Scope) -> Option<Link> {
        let is_plain = pattern.calls.is_empty()
            && pattern.nodes.iter().all(|it| it.ty.is_none() && it.attributes.is_empty());
        let mut links = graph.edges.iter().map(|it| self.link(it));
        let link = links.find(|link| scope.links.iter().all(|it| it.0 != *link));
        link.filter(|_| is_plain && pattern.conditions.is_empty() && pattern.edges.len() == 1)
    }
}

/// Whether it has a match.
pub fn holds(pattern: &Pattern) -> Phrase {
    if pattern.is_empty() {
        Phrase::all(&pattern.conditions)
    } else {
        Phrase::over("exists", pattern)
    }
}

pub fn as_one_pattern(body: &Body) -> Pattern {
    let mut pattern = body.matched.clone();
    pattern.conditions.extend(body.forbidden.iter().map(|it| holds(it).negated()));
    pattern
}
