//! What cannot stay once something is dropped.

use std::collections::BTreeSet;

use gt_core::*;

use super::cut::cut_attribute;
use super::object::{Object, object_of};
use crate::{Checked, Definition, Kind};

pub(super) struct Doomed<'a> {
    pub model: &'a Checked,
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
            let own = model.type_of(&definition);
            let is_role = |&ty: &TypeId| {
                metamodel.surface(ty).is_role && Some(metamodel.end_type(ty, End::Source)) == own
            };
            let roles =
                metamodel.type_ids().filter(|_| definition.kind == Kind::Relation).filter(is_role);
            for ty in own.into_iter().chain(roles) {
                for attribute in
                    metamodel.own_attributes(ty).filter(|&it| self.has(Object::Attribute(it)))
                {
                    let role = Some(&metamodel[ty].name).filter(|_| Some(ty) != own);
                    cut_attribute(&mut definition.source, role, &metamodel[attribute].name)?;
                }
            }
            definitions.push(definition);
        }
        Ok(definitions)
    }

    /// Not a formula, nor an attribute, a role or a constraint that goes with its type.
    pub(super) fn is_worth_naming(&self, object: Object) -> bool {
        match object {
            Object::Rule(id) => {
                let (rule, library) = (&self.model[id], &self.model.library);
                rule.is_named()
                    && rule.origin.is_some_and(|it| !library.declaration(it).kind().is_type())
            }
            Object::Attribute(id) => !self.has(Object::Type(self.model.metamodel[id].owner)),
            Object::Type(id) => !self.model.metamodel.surface(id).is_role,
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
            // A derived edge that misses something no longer checks, and is found that way.
            Object::Enum(_) | Object::Broken(..) | Object::Derived(_) => false,
            Object::Type(id) => {
                let has_doomed_role = |(role, edge): (TypeId, &EdgeType)| {
                    metamodel.surface(role).is_role
                        && edge.ends[0].ty == id
                        && self.any_type(&[role])
                };
                self.any_type(&metamodel[id].supertypes)
                    || (metamodel.surface(id).is_relation
                        && metamodel.edge_types().any(has_doomed_role))
                    || metamodel.end_types(id).any(|end| self.any_type(&[end]))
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
            Object::Rule(id) => self.rule(id),
            Object::Program(id) => self.program(&self.model[id]),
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

    fn expr(&self, expr: &Expr) -> bool {
        expr.parts().expressions().any(|it| self.reads_doomed(it))
    }

    fn reads_doomed(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Attribute(_, all) => all.iter().all(|&it| self.has(Object::Attribute(it))),
            Expr::Is(_, types) => self.any_type(types),
            Expr::Cast(_, ty) => self.scalar(ty),
            _ => false,
        }
    }

    fn rule(&self, id: RuleId) -> bool {
        // The dangling condition is about whatever edge types there are, and needs none of them.
        let rule = &Rule { query: self.model.written_query(id), ..self.model.written(id).clone() };
        let parameter =
            |it: &Parameter| self.scalar(&it.ty) || it.default.iter().any(|it| self.expr(it));
        let mut written = rule.action.levels().into_iter().flat_map(Action::values);
        rule.parameters.iter().any(parameter)
            || rule.parts().matched_variables().any(|it| self.all_types(&rule[it].types))
            || rule.parts().expressions().any(|it| self.reads_doomed(it))
            || rule.parts().effects().filter_map(Effect::new_type).any(|ty| self.any_type(&[ty]))
            || written.any(|(id, _)| self.has(Object::Attribute(id)))
    }

    fn program(&self, program: &Program) -> bool {
        let is_doomed = |local: &Local| match &local.ty {
            LocalType::Scalar(ty) => self.scalar(ty),
            LocalType::Element(types) => self.all_types(types),
        };
        program.locals.iter().any(is_doomed)
            || program.calls().iter().any(|call| self.has(Object::Rule(call.rule)))
            || program.callees().any(|id| self.has(Object::Program(id)))
    }
}
