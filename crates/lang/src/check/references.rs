//! Which patterns a precondition names, and whether a recursion may pass through each place.

use crate::syntax::ast::{Block, Effects, Expr, Form, Ident, Rule};

pub struct Reference<'a> {
    pub name: &'a Ident,
    /// It is a label, which may be that of a derived edge. Otherwise it is called.
    pub is_label: bool,
    /// What keeps a recursion from passing here, for more rows of the callee could mean fewer here.
    pub obstacle: Option<&'static str>,
}

#[derive(Default)]
struct Search<'a>(Vec<Reference<'a>>);

type Obstacle = Option<&'static str>;

/// All that decides the rule's matches. The effects of a `dpo` rule are part of that.
pub fn of_precondition(rule: &Rule) -> Vec<Reference<'_>> {
    let mut search = Search::default();
    let limit = rule.order.limit.as_ref().map(|_| "\"limit\"");
    for branch in rule.branches() {
        search.block(&branch.lhs, limit);
        branch.nacs.iter().for_each(|nac| search.block(nac, Some("\"forbid\"")));
        branch.outputs.iter().for_each(|it| search.expression(&it.value, Some("a returned value")));
    }
    rule.order
        .expressions()
        .for_each(|it| search.expression(it, Some("\"order by\" or \"limit\"")));
    if rule.is_dpo {
        search.effects(&rule.effects);
    }
    search.0
}

impl<'a> Search<'a> {
    fn block(&mut self, block: &'a Block, obstacle: Obstacle) {
        gt_core::checkpoint();
        for path in &block.paths {
            let obstacle = obstacle.or(path.shortest.as_ref().map(|_| "\"shortest\""));
            let labels = path.steps.iter().flat_map(|step| &step.edge.types);
            self.0.extend(labels.map(|name| Reference { name, is_label: true, obstacle }));
        }
        let calls = block.calls.iter().map(|call| &call.name);
        self.0.extend(calls.map(|name| Reference { name, is_label: false, obstacle }));
        let listed = obstacle.or(Some("an expression in a path or a call"));
        block.listed_expressions().for_each(|it| self.expression(it, listed));
        block.condition.iter().for_each(|it| self.expression(it, obstacle));
    }

    fn expression(&mut self, expr: &'a Expr, obstacle: Obstacle) {
        let own = match &*expr.form {
            Form::And | Form::Or => None,
            Form::Not => Some("\"not\""),
            Form::Subpattern(inner) => {
                let obstacle = obstacle.or(inner.function.map(|_| "an aggregate"));
                self.block(&inner.block, obstacle);
                let rest = inner.value.iter().chain(inner.order.expressions());
                return rest.for_each(|it| self.expression(it, obstacle));
            }
            _ => Some("an expression other than \"and\" and \"or\""),
        };
        expr.operands.iter().for_each(|it| self.expression(it, obstacle.or(own)));
    }

    fn effects(&mut self, effects: &'a Effects) {
        let obstacle = Some("the dangling condition of a dpo rule");
        for foreach in &effects.foreach {
            [&foreach.lhs].into_iter().chain(&foreach.nacs).for_each(|it| self.block(it, obstacle));
            foreach.order.expressions().for_each(|it| self.expression(it, obstacle));
            self.effects(&foreach.effects);
        }
    }
}
