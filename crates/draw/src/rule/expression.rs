//! The text of a rule's expressions, variables and types.

use std::collections::BTreeSet;

use gt_lang::model::{Enum, Expr, ScalarType, TypeId, VarId};
use gt_lang::quote;

use super::{Builder, LONGEST_CAPTION, Scope};
use crate::metamodel::scalar_type;
use crate::text;

impl<'a> Builder<'a> {
    /// The attributes of `home` go without its name. A pattern is drawn, and its mark stands for it.
    pub(super) fn expression(&mut self, expr: &Expr, home: Option<VarId>, scope: &Scope) -> String {
        expr.to_sql(self.metamodel, "", &mut |part| self.own_form(part, home, scope))
    }

    fn own_form(&mut self, expr: &Expr, home: Option<VarId>, scope: &Scope) -> Option<String> {
        if let Some(text) = self.in_enum_order(expr, home, scope) {
            return Some(text);
        }
        Some(match expr {
            Expr::Parameter(id) => self.rule[*id].name.to_string(),
            Expr::Attribute(variable, attributes) => {
                let name = &self.metamodel[*attributes.first()?].name;
                let is_taken = self.rule.parameters.iter().any(|p| p.name.folded == name.folded);
                match home == Some(*variable) && !is_taken {
                    true => name.to_string(),
                    false => format!("{}.{name}", self.name(*variable)),
                }
            }
            Expr::Id(variable) => format!("id({})", self.name(*variable)),
            Expr::TypeName(variable) => format!("type({})", self.name(*variable)),
            Expr::Same(a, b) => format!("{} = {}", self.name(*a), self.name(*b)),
            Expr::Is(variable, types) => {
                format!("{} is {}", self.name(*variable), self.types(types))
            }
            Expr::Not(negated) if let Expr::Same(a, b) = **negated => {
                format!("{} <> {}", self.name(a), self.name(b))
            }
            Expr::Forbid(block) => format!("NOT {{{}}}", self.inner("exists", block, scope).name),
            Expr::Exists(block) => format!("{{{}}}", self.inner("exists", block, scope).name),
            Expr::Aggregate(aggregate) => {
                let inner = self.inner(aggregate.function.as_str(), &aggregate.block, scope);
                match &aggregate.value {
                    Some(value) => {
                        format!("{{{} of {}}}", inner.name, self.expression(value, None, &inner))
                    }
                    None => format!("{{{}}}", inner.name),
                }
            }
            Expr::Cast(value, ty) => {
                let value = self.expression(value, home, scope);
                format!("CAST({value} AS {})", scalar_type(self.metamodel, ty))
            }
            _ => return None,
        })
    }

    /// The checker turns the enum values that a rule orders into positions. This turns them back.
    fn in_enum_order(&mut self, expr: &Expr, home: Option<VarId>, scope: &Scope) -> Option<String> {
        if let Some((_, value)) = self.ranked(expr) {
            return Some(self.expression(value, home, scope));
        }
        if let Expr::Cast(value, ScalarType::Enum { .. }) = expr
            && let [all, position] = value.operands()[..]
            && self.listed_enum(all).is_some()
        {
            return Some(self.expression(position, home, scope));
        }
        let operands = expr.operands();
        let (declared, _) = operands.iter().find_map(|operand| self.ranked(operand))?;
        Some(expr.to_sql(self.metamodel, "", &mut |part| match part {
            _ if std::ptr::eq(part, expr) => None,
            Expr::Number(position) if operands.iter().any(|&it| std::ptr::eq(it, part)) => {
                let at = position.parse::<usize>().ok()?.checked_sub(1)?;
                Some(quote::literal(declared.values.get(at)?))
            }
            _ => self.own_form(part, home, scope),
        }))
    }

    /// The enum and the value, where it is the position of a value.
    fn ranked<'e>(&self, expr: &'e Expr) -> Option<(&'a Enum, &'e Expr)> {
        match expr {
            Expr::Call(name, arguments) if name == "array_position" => {
                let [all, Expr::Cast(value, _)] = &arguments[..] else { return None };
                Some((self.listed_enum(all)?, value))
            }
            _ => None,
        }
    }

    fn listed_enum(&self, array: &Expr) -> Option<&'a Enum> {
        let items = array.operands().into_iter().map(|item| match item {
            Expr::String(text) => Some(text),
            _ => None,
        });
        let items: Vec<_> = items.collect::<Option<_>>()?;
        self.metamodel.enums.iter().find(|it| it.values.iter().eq(items.iter().copied()))
    }

    /// A variable without a name gets one.
    pub(super) fn name(&mut self, variable: VarId) -> String {
        self.mentioned.insert(variable);
        let name = self.rule[variable].name.as_ref();
        name.map_or_else(|| format!("_{}", variable.index() + 1), ToString::to_string)
    }

    pub(super) fn types(&self, types: &[TypeId]) -> String {
        let mut seen = BTreeSet::new();
        let names = types.iter().map(|&ty| self.metamodel[ty].name.spelled.as_str());
        let names: Vec<_> = names.filter(|&name| seen.insert(name)).collect();
        match names[..] {
            [name] => name.to_owned(),
            _ => text::cut(&names.join("|"), LONGEST_CAPTION),
        }
    }
}
