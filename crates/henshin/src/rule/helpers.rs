//! The patterns that a rule calls, for what a path cannot say.

use gt_core::{AttrId, Name};
use gt_lang::print::outline::{self, Body, Content, Declaration, Pattern, Phrase};

use super::Builder;
use super::scope::{Scope, Var};
use crate::model::*;

impl Builder<'_> {
    /// Only a call can make a value a variable of the match.
    pub(super) fn return_attribute(
        &mut self,
        variable: Var,
        id: AttrId,
        name: &Name,
        pattern: &mut Pattern,
    ) {
        let (owner, ty) = (self.name(variable), Some(self.type_name(self.variables[variable].ty)));
        let matched = Pattern {
            nodes: vec![outline::Node { ty, ..self.mention(variable) }],
            ..Pattern::default()
        };
        let value = Phrase::member(&owner, &self.metamodel[id].name);
        let results = vec![(self.phrase(variable), owner.clone()), (value, name.clone())];
        let callee = self.add_helper(&name.spelled, matched, results);
        pattern.calls.push((callee, vec![owner, name.clone()]));
    }

    /// Conditions cannot stand without a pattern.
    pub(super) fn anchor(&mut self, pattern: &mut Pattern, scope: &Scope) {
        if !pattern.is_empty() || pattern.conditions.is_empty() {
            return;
        } else if let Some(&variable) = scope.matched.first() {
            return pattern.nodes.push(self.mention(variable));
        }
        let results = vec![(Phrase::boolean(true), Name::unquoted("holds"))];
        pattern.calls.push((self.add_helper("once", Pattern::default(), results), Vec::new()));
    }

    pub(super) fn match_derived(
        &mut self,
        graph: &Graph,
        scope: &mut Scope,
        pattern: &mut Pattern,
    ) {
        for edge in &graph.derived {
            let key @ (name, ends) = self.derived_key(edge);
            if scope.derived.contains(&key) {
                continue;
            }
            scope.derived.push(key);
            let callee = self
                .derivations
                .get(name)
                .cloned()
                .unwrap_or_else(|| self.derive(&edge.derivation));
            self.derivations.insert(name, callee.clone());
            pattern.calls.push((callee, ends.map(|it| self.name(it)).to_vec()));
        }
    }

    pub(super) fn check_derived_are_kept(&self, rule: &Rule) -> Carried<()> {
        for (own, other) in [(&rule.lhs, &rule.rhs), (&rule.rhs, &rule.lhs)] {
            let is_kept = |it: &&DerivedEdge| {
                other.derived.iter().any(|other| self.derived_key(other) == self.derived_key(it))
            };
            if let Some(edge) = own.derived.iter().find(|it| !is_kept(it)) {
                return refuse(
                    edge.id,
                    format!("it changes the derived reference \"{}\"", edge.derivation.name),
                );
            }
        }
        Ok(())
    }

    fn derived_key(&self, edge: &DerivedEdge) -> (&'static str, [Var; 2]) {
        (edge.derivation.name, edge.ends.map(|it| self.of_node[&it]))
    }

    fn derive(&mut self, derivation: &Derivation) -> Name {
        let [owner, between, target] = ["owner", "supertype", "target"].map(Name::unquoted);
        let middle = match (derivation.walk, derivation.last) {
            (None, _) => &owner,
            (_, None) => &target,
            _ => &between,
        };
        let edge = |ty, ends: [&Name; 2], least_steps| outline::Edge {
            label: Some(self.type_name(ty)),
            ends: ends.map(|it| Some(it.clone())),
            least_steps,
            ..outline::Edge::default()
        };
        let walk = derivation.walk.map(|(ty, least)| edge(ty, [&owner, middle], Some(least)));
        let edges = walk
            .into_iter()
            .chain(derivation.last.map(|ty| edge(ty, [middle, &target], None)))
            .collect();
        let nodes =
            [&owner, &target].into_iter().zip(derivation.classes).map(|(name, ty)| outline::Node {
                name: name.clone(),
                ty: Some(self.type_name(ty)),
                attributes: Vec::new(),
            });
        let matched =
            Pattern { is_homomorphic: true, nodes: nodes.collect(), edges, ..Pattern::default() };
        self.add_helper(
            derivation.name,
            matched,
            [owner, target].map(|it| (Phrase::variable(&it), it)).to_vec(),
        )
    }

    /// Returns the pattern's name, which ends in `end`.
    fn add_helper(&mut self, end: &str, matched: Pattern, results: Vec<(Phrase, Name)>) -> Name {
        let (name, body) = ((self.helper_name)(end), Body { matched, ..Body::default() });
        let content = Content::Pattern { body, results };
        self.helpers.push(Declaration {
            name: name.clone(),
            comment: None,
            parameters: Vec::new(),
            content,
        });
        name
    }
}
