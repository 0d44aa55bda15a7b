//! Effects that can meet. Henshin applies them one after another, and gt all at once.

use gt_core::End;

use super::Builder;
use super::scope::{Link, Scope, Var};
use crate::model::{Id, Reason, Rule, Script};
use crate::script;

/// A link that a rule or a multi-rule creates or deletes.
pub struct Change {
    link: Link,
    rule: Id,
    is_creation: bool,
    /// For a creation that does nothing if the edge exists: the deletions that it allows for.
    known_deletions: Option<Vec<Link>>,
}

const LAST_WINS: &str = "the call fails where Henshin keeps the last";

impl Builder<'_> {
    pub(super) fn note_deletion(&mut self, rule: &Rule, link: Link) {
        self.changes.push(Change {
            link,
            rule: rule.id,
            is_creation: false,
            known_deletions: None,
        });
    }

    pub(super) fn note_creation(
        &mut self,
        rule: &Rule,
        link: Link,
        may_exist: bool,
        scope: &Scope,
    ) {
        let known_deletions = may_exist.then(|| scope.deleted.iter().map(|it| it.0).collect());
        self.changes.push(Change { link, rule: rule.id, is_creation: true, known_deletions });
        let is_contested = |end: End| {
            let [own, other] = [end, end.other()].map(|it| link.ends[it.index()]);
            let depth = self.depth_of_creation(&[own]);
            self.is_single(link.ty, end)
                && self.variables[other].depth > depth
                && !self.decide_match(&[own], depth, scope)
        };
        if End::BOTH.into_iter().any(is_contested) {
            self.remark_on_rivals(rule.id, link);
        }
    }

    pub(super) fn remark_on_assignment(&mut self, variable: Var, script: &Script, scope: &Scope) {
        let varies = script::names(&script.text).iter().any(|it| scope.slots.contains_key(it));
        if varies
            && !self.variables[variable].is_created
            && !self.decide_match(&[variable], 0, scope)
        {
            let name = self.name(variable);
            let text = format!("if two matches give \"{name}\" different values, {LAST_WINS}");
            self.remarks.push(Reason::new(script.id, text));
        }
    }

    pub(super) fn remark_on_clashes(&mut self) {
        let changes = std::mem::take(&mut self.changes);
        for (index, own) in changes.iter().enumerate().filter(|it| it.1.is_creation) {
            gt_core::checkpoint();
            let (link, label) = (own.link, self.type_name(own.link.ty));
            let mut earlier = changes[..index].iter().filter(|it| it.is_creation).map(|it| it.link);
            let are_rivals = |other: Link| {
                End::BOTH.into_iter().any(|end| {
                    self.may_coincide(link.ends[end.index()], other.ends[end.index()])
                        && self.rivals(link, end).contains(&other.ty)
                })
            };
            let is_overlooked = |it: &Change| {
                let is_unknown =
                    own.known_deletions.as_ref().is_some_and(|known| !known.contains(&it.link));
                !it.is_creation && is_unknown && self.may_be_same(it.link, link)
            };
            if earlier.clone().any(are_rivals) {
                self.remark_on_rivals(own.rule, link);
            } else if earlier.any(|it| self.may_be_same(it, link)) {
                let text = format!(
                    "if two of its new \"{label}\" edges have the same ends, gt makes both and \
                     Henshin one"
                );
                self.remarks.push(Reason::new(own.rule, text));
            } else if changes.iter().any(is_overlooked) {
                let text = format!(
                    "if one of its parts creates a \"{label}\" edge that another deletes, the \
                     edge goes; in Henshin the later part wins"
                );
                self.remarks.push(Reason::new(own.rule, text));
            }
        }
    }

    fn remark_on_rivals(&mut self, rule: Id, link: Link) {
        let label = self.type_name(link.ty);
        let text =
            format!("if it gives a node two \"{label}\" edges where only one fits, {LAST_WINS}");
        self.remarks.push(Reason::new(rule, text));
    }
}
