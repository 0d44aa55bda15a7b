//! The text of a rule's expressions, variables and types.

use gt_core::{Expr, TypeId, VarId};

use super::{Builder, LONGEST_CAPTION, Scope};
use crate::text;

impl Builder<'_> {
    /// The attributes of `home` go without its name. A pattern is drawn, and its mark stands for it.
    pub(super) fn expression(&mut self, expr: &Expr, home: Option<VarId>, scope: &Scope) -> String {
        { self.text }.expression_with(expr, &mut |part| self.own_form(part, home, scope))
    }

    fn own_form(&mut self, expr: &Expr, home: Option<VarId>, scope: &Scope) -> Option<String> {
        match expr {
            Expr::Attribute(variable, among) if home == Some(*variable) => {
                let name = &self.metamodel[*among.first()?].name;
                if self.rule.parameters.iter().all(|it| it.name.folded != name.folded) {
                    return Some(name.to_string());
                }
            }
            Expr::Is(variable, types) => {
                return Some(format!("{} is {}", self.name(*variable), self.types(types)));
            }
            Expr::Exists(query) => {
                return Some(format!("{{{}}}", self.inner("exists", query, scope).name));
            }
            Expr::Aggregate(aggregate) => {
                let inner = self.inner(aggregate.function.as_str(), &aggregate.query, scope);
                let value = aggregate
                    .value
                    .as_ref()
                    .map(|it| format!(" of {}", self.expression(it, None, &inner)));
                return Some(format!("{{{}{}}}", inner.name, value.unwrap_or_default()));
            }
            Expr::Not(negated) if let Expr::Same(a, b) = **negated => self.mentioned.extend([a, b]),
            _ => {}
        }
        self.mentioned.extend(gt_core::Part::Expr(expr).used_variables());
        None
    }

    /// A variable without a name gets one.
    pub(super) fn name(&mut self, variable: VarId) -> String {
        self.mentioned.insert(variable);
        self.text.name(variable)
    }

    pub(super) fn types(&self, types: &[TypeId]) -> String {
        text::cut(&self.text.types(types), LONGEST_CAPTION)
    }
}
