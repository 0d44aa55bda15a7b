//! Constraints and triggers.

use gt_core::{Constraint, Trigger};
use gt_lang::{Checked, Demand};

use super::{Builder, Scope, assemble};
use crate::diagram::{Diagram, Role};

/// All its rules, each marked with its name.
pub fn trigger(model: &Checked, trigger: &Trigger) -> Diagram {
    let builders = trigger.rules.iter().map(|&id| {
        let (rule, query) = (model.written(id), model.written_query(id));
        Builder::draw(&model.metamodel, rule, &|builder| {
            let name = rule.name.to_string();
            let scope = Scope { path: name.clone(), name, role: Role::Kept };
            builder.query(&query, &scope);
            builder.action(&rule.action, &rule.query, &scope);
        })
    });
    assemble(&model[trigger.program].name, builders)
}

impl Builder<'_> {
    pub(super) fn constraint(&mut self, model: &Checked, constraint: &Constraint) {
        let (rule, top) = (self.rule, &Scope::default());
        let not_valid = if constraint.is_not_valid { "not valid " } else { "" };
        let immediate = if constraint.is_immediate { "immediate " } else { "" };
        self.say(&format!("{not_valid}{immediate}constraint"), Role::Kept);
        match model.demands(constraint.shown) {
            None => _ = self.inner("forbid", &rule.query, top),
            Some((matched, demands)) => {
                self.query(&matched, top);
                demands.into_iter().for_each(|demand| self.demand(demand));
            }
        }
    }

    fn demand(&mut self, demand: Demand) {
        let top = &Scope::default();
        match demand {
            Demand::Require(query) => _ = self.inner("require", query, top),
            Demand::Forbid(query) => _ = self.inner("forbid", query, top),
            Demand::Check(test) => {
                let text = format!("check {}", self.expression(test, None, top));
                self.say(&text, Role::Kept);
            }
        }
    }
}
