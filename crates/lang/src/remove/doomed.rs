//! What cannot stay once something is dropped.

use std::collections::BTreeSet;

use super::cut::cut_attribute;
use super::object::{Object, object_of};
use crate::model::*;
use crate::{Definition, Result};

pub(super) struct Doomed<'a> {
    pub model: &'a Model,
    pub objects: BTreeSet<Object>,
}

impl Doomed<'_> {
    fn has(&self, object: Object) -> bool {
        self.objects.contains(&object)
    }

    /// The definitions that remain, less their doomed attributes.
    pub(super) fn survivors(&self, stored: &[Definition]) -> Result<Vec<Definition>> {
        let (model, metamodel) = (self.model, &self.model.metamodel);
        let mut definitions = Vec::new();
        for definition in stored {
            if object_of(model, definition).is_some_and(|object| self.has(object)) {
                continue;
            }
            let mut definition = definition.clone();
            for attribute in
                model.type_of(&definition).iter().flat_map(|&ty| metamodel.own_attributes(ty))
            {
                if self.has(Object::Attribute(attribute)) {
                    cut_attribute(&mut definition.source, &metamodel[attribute].name)?;
                }
            }
            definitions.push(definition);
        }
        Ok(definitions)
    }

    /// Not a formula, nor an attribute or a role that goes with its type.
    pub(super) fn is_worth_naming(&self, object: Object) -> bool {
        match object {
            Object::Rule(id) => self.model[id].kind != RuleKind::Formula,
            Object::Attribute(id) => !self.has(Object::Type(self.model.metamodel[id].owner)),
            Object::Type(id) => !self.model.metamodel[id].edge.iter().any(|it| it.kind.is_role),
            _ => true,
        }
    }

    pub(super) fn add_dependents(&mut self) {
        let (model, metamodel) = (self.model, &self.model.metamodel);
        let ids = |count: usize| 0..count as u32;
        let mut candidates: Vec<_> = metamodel.type_ids().map(Object::Type).collect();
        candidates.extend(ids(metamodel.attributes.len()).map(AttrId).map(Object::Attribute));
        candidates.extend(ids(model.rules.len()).map(RuleId).map(Object::Rule));
        candidates.extend(ids(model.programs.len()).map(ProgramId).map(Object::Program));
        let mut count = 0;
        while count < self.objects.len() {
            count = self.objects.len();
            for &candidate in &candidates {
                if self.needs_doomed(candidate) {
                    self.objects.insert(candidate);
                }
            }
        }
    }

    fn needs_doomed(&self, object: Object) -> bool {
        let metamodel = &self.model.metamodel;
        match object {
            Object::Enum(_) | Object::Broken(..) => false,
            Object::Type(id) => {
                let mut ends = metamodel[id].edge.iter().flat_map(|edge| &edge.ends);
                let has_doomed_role = |(role, edge): (TypeId, &EdgeType)| {
                    edge.kind.is_role && edge.ends[0].ty == id && self.any_type(&[role])
                };
                self.any_type(&metamodel[id].supertypes)
                    || (metamodel[id].is_relation && metamodel.edge_types().any(has_doomed_role))
                    || ends.any(|end| self.any_type(&[end.ty]))
                    || metamodel
                        .adopted_table(id)
                        .and_then(|it| it.filter.as_ref())
                        .is_some_and(|it| self.expr(it))
            }
            Object::Attribute(id) => {
                let Attribute { owner, ty, default, .. } = &metamodel[id];
                self.any_type(&[*owner])
                    || self.scalar(ty)
                    || default.iter().any(|it| self.expr(it))
            }
            Object::Rule(id) => self.rule(&self.model[id]),
            Object::Program(id) => {
                let Program { locals, defaults, body, .. } = &*self.model[id];
                locals.iter().any(|local| match &local.ty {
                    LocalType::Scalar(ty) => self.scalar(ty),
                    LocalType::Element(types) => self.all_types(types),
                }) || defaults.iter().flatten().any(|default| self.operand(default))
                    || self.statement(body)
            }
        }
    }

    fn any_type(&self, types: &[TypeId]) -> bool {
        types.iter().any(|&ty| self.has(Object::Type(ty)))
    }

    /// A wildcard gets by with the types that are left. A text that names a doomed one no longer
    /// checks, and is found that way.
    fn all_types(&self, types: &[TypeId]) -> bool {
        types.iter().all(|&ty| self.has(Object::Type(ty)))
    }

    fn scalar(&self, ty: &ScalarType) -> bool {
        matches!(ty, ScalarType::Enum { id, .. } if self.has(Object::Enum(*id)))
    }

    /// Whether it declares a variable of a doomed type.
    fn block(&self, rule: &Rule, block: &Block) -> bool {
        let steps = block.walks.iter().map(|walk| &walk.edge);
        block.variables.iter().chain(steps).any(|&variable| self.all_types(&rule[variable].types))
    }

    fn expr(&self, expr: &Expr) -> bool {
        let mut is_doomed = false;
        expr.visit(&mut |expr| {
            is_doomed |= match expr {
                Expr::Attribute(_, all) => all.iter().all(|&it| self.has(Object::Attribute(it))),
                Expr::Is(_, types) => self.any_type(types),
                Expr::Cast(_, ty) => self.scalar(ty),
                _ => false,
            }
        });
        is_doomed
    }

    /// As `expr`, with the blocks in it.
    fn expr_in(&self, rule: &Rule, expr: &Expr) -> bool {
        let mut is_doomed = self.expr(expr);
        expr.visit(&mut |expr| is_doomed |= expr.block().is_some_and(|it| self.block(rule, it)));
        is_doomed
    }

    fn rule(&self, rule: &Rule) -> bool {
        let reads = |expr| self.expr_in(rule, expr);
        let parameter =
            |it: &Parameter| self.scalar(&it.ty) || it.default.iter().any(|it| self.expr(it));
        // The dangling condition is about whatever edge types there are, and needs none of them.
        let Block { conditions, walks, .. } = &rule.precondition;
        let written = conditions.iter().rev().skip(usize::from(rule.is_dpo));
        let outputs = rule.outputs.iter().filter_map(|output| match &output.value {
            OutputValue::Scalar(value) => Some(value),
            OutputValue::Element(_) => None,
        });
        self.block(rule, &rule.precondition)
            || rule.parameters.iter().any(parameter)
            || written
                .chain(walks.iter().flat_map(|walk| &walk.conditions))
                .chain(outputs)
                .any(reads)
            || rule.effects.levels().into_iter().any(|level| self.effects(rule, level))
    }

    fn effects(&self, rule: &Rule, effects: &Effects) -> bool {
        let reads = |expr| self.expr_in(rule, expr);
        let mut blocks = effects.foreach.iter().map(|foreach| &foreach.block);
        effects.creations.iter().any(|creation| self.any_type(&[creation.ty]))
            || effects.retypings.iter().any(|retyping| self.any_type(&[retyping.ty]))
            || effects.values().any(|(id, value)| self.has(Object::Attribute(id)) || reads(value))
            || blocks.any(|block| self.block(rule, block) || block.expressions().any(reads))
    }

    fn call(&self, call: &Call) -> bool {
        let mut operands = call.parameters.iter().chain(call.variables.iter().map(|(_, it)| it));
        self.has(Object::Rule(call.rule)) || operands.any(|operand| self.operand(operand))
    }

    fn operand(&self, operand: &Operand) -> bool {
        matches!(operand, Operand::Formula(call) if self.call(call))
    }

    fn statement(&self, statement: &Statement) -> bool {
        match statement {
            Statement::Apply(call) | Statement::ApplyAll(call) | Statement::Let(call, _) => {
                self.call(call)
            }
            Statement::Run(id, operands) => {
                self.has(Object::Program(*id)) || operands.iter().any(|it| self.operand(it))
            }
            Statement::Sequence(parts) | Statement::Choice(parts) => {
                parts.iter().any(|part| self.statement(part))
            }
            Statement::Repeat { body, min, max } => {
                self.statement(body)
                    || self.operand(min)
                    || matches!(max, Limit::AtMost(most) if self.operand(most))
            }
            Statement::Not(body) => self.statement(body),
            Statement::If { condition, then, otherwise } => {
                [condition, then, otherwise].into_iter().any(|part| self.statement(part))
            }
            Statement::ForRange { from, to, body, .. } => {
                self.operand(from) || self.operand(to) || self.statement(body)
            }
            Statement::ForMatches { call, body, .. } | Statement::Backtrack { call, body, .. } => {
                self.call(call) || self.statement(body)
            }
        }
    }
}
