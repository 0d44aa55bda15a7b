//! What a rule deletes, and the dangling condition.

use gt_core::Name;
use gt_lang::print::outline::{self, Body, Operator, Pattern, Phrase};

use super::Builder;
use super::scope::{Link, Scope, Var};
use crate::model::{Reason, Rule};

impl Builder<'_> {
    /// Adds the deletions to the body, and returns each `foreach` that they need.
    pub(super) fn deletions(
        &mut self,
        rule: &Rule,
        matched: &[Var],
        links: &[Link],
        scope: &mut Scope,
        body: &mut Body,
    ) -> Vec<Body> {
        let nodes = Vec::from_iter(matched.iter().copied().filter(|&it| !self.is_kept(rule, it)));
        body.deleted.extend(nodes.iter().map(|&it| self.name(it)));
        for &link in links {
            self.delete_link(rule, link, scope, body);
        }
        let mut clearing = Vec::new();
        for variable in nodes {
            let ty = self.variables[variable].ty;
            let can_be = |other| self.metamodel.overlap(ty, other);
            let mut types = self.metamodel.edge_types().map(|it| it.1);
            let has_edges = types.any(|it| it.ends.iter().any(|end| can_be(end.ty)));
            let mut types = self.metamodel.edge_types().map(|it| it.1);
            let has_contents = types.any(|it| it.is_containment && can_be(it.ends[0].ty));
            let mut mappings = rule.multi_rules.iter().flat_map(|it| &it.multi_mappings);
            let is_in_multi_rule =
                mappings.any(|it| self.of_node.get(&it.origin) == Some(&variable));

            if rule.checks_dangling && self.levels.is_empty() {
                self.is_dpo = true;
                if is_in_multi_rule {
                    let text = format!(
                        "gt checks \"{}\" for dangling edges; Henshin skips that for a node \
                         that a multi-rule has too",
                        self.name(variable)
                    );
                    self.remarks.push(Reason::new(rule.id, text));
                }
            } else if rule.checks_dangling && !is_in_multi_rule && has_edges {
                // `dpo` would stop the whole rule, where Henshin passes over this one match.
                let own = links.iter().filter(|it| it.ends.contains(&variable)).count();
                let all = Phrase::over("count", &self.any_edges(variable, None));
                body.matched
                    .conditions
                    .push(all.join(Operator::Equal, &Phrase::integer(own as i64)));
            } else if (has_contents && (is_in_multi_rule || !rule.checks_dangling))
                || (self.is_dpo && has_edges)
            {
                let [edge] = self.spare_names(["dangling"]);
                clearing.push(Body {
                    comment: Some(
                        "The edges go first, so that what the node contains stays.".into(),
                    ),
                    matched: self.any_edges(variable, Some(edge.clone())),
                    deleted: vec![edge],
                    ..Body::default()
                });
            }
        }
        clearing
    }

    /// The link must be matched, with a name.
    pub(super) fn delete_link(
        &mut self,
        rule: &Rule,
        link: Link,
        scope: &mut Scope,
        body: &mut Body,
    ) {
        if let Some(name) = scope.link_name(link).cloned() {
            body.deleted.push(name.clone());
            scope.deleted.push((link, name));
            self.note_deletion(rule, link);
        }
    }

    fn any_edges(&self, variable: Var, name: Option<Name>) -> Pattern {
        let edge =
            outline::Edge { name, ends: [Some(self.name(variable)), None], ..Default::default() };
        Pattern { is_homomorphic: true, edges: vec![edge], ..Pattern::default() }
    }
}
