//! `delete`, `create` and `set`.

use super::duplicate;
use super::inference::TypeSet;
use super::patterns::Shape;
use super::scope::Scope;
use crate::SqlState;
use crate::diagnostic::{Fault, Located};
use crate::model::*;
use crate::syntax::ast::{self, Ident};

impl Scope<'_> {
    pub fn effects(&mut self, written: &ast::Effects) -> Located<Effects> {
        let matched_count = self.variables.len();
        let mut shape = self.shape(&written.creations)?;
        self.created = (matched_count..self.variables.len()).map(|id| VarId(id as u32)).collect();
        self.infer_created_types(&mut shape)?;

        let mut effects = Effects::default();
        for is_edge in [false, true] {
            for &variable in self.created.iter().filter(|id| self.is_edge[id.index()] == is_edge) {
                effects.creations.push(self.creation(variable, &shape)?);
            }
        }
        for (variable, element) in &shape.mentions {
            for (attribute, value) in &element.attributes {
                if !self.created.contains(variable) {
                    let message = format!("{} is matched, not created", self.describe(*variable));
                    return Err(Fault::syntax(attribute.at, message)
                        .hint("change its attributes with \"set\""));
                }
                self.write(&mut effects, *variable, attribute, value)?;
            }
        }
        for ast::Assignment { variable, attribute, value } in &written.assignments {
            self.write(&mut effects, self.expect_variable(variable)?, attribute, value)?;
        }
        for ident in &written.deletions {
            let variable = self.expect_variable(ident)?;
            if self.created.contains(&variable) {
                let message = format!("{} is both created and deleted", self.describe(variable));
                return Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, ident.at, message));
            }
            if !effects.deletions.contains(&variable) {
                effects.deletions.push(variable);
            }
        }
        for creation in &effects.creations {
            self.check_required_values(creation, shape.first_mention(creation.variable))?;
        }
        Ok(effects)
    }

    /// Only a new node without a written type takes one from its edges. Any other node must fit
    /// them as it is, since `create` cannot fail to match.
    fn infer_created_types(&mut self, shape: &mut Shape) -> Located<()> {
        for &(variable, element) in &shape.mentions {
            let is_matched = !self.created.contains(&variable);
            if is_matched && self.is_edge[variable.index()] {
                let message = format!("{} is matched, not created", self.describe(variable));
                return Err(Fault::new(SqlState::DUPLICATE_OBJECT, element.at, message)
                    .hint("give the new edge another name"));
            }
            if let Some(ty) = &element.ty
                && self.assume_type(variable, ty)?.is_some()
                && is_matched
            {
                let message =
                    format!("{} may not be of type \"{}\"", self.describe(variable), ty.name);
                return Err(Fault::new(SqlState::DATATYPE_MISMATCH, ty.at, message)
                    .hint("write the narrower type in \"match\""));
            }
        }
        let written = self.types.clone();
        self.read_labels(shape)?;
        for (known, written) in self.types.iter_mut().zip(written) {
            *known = written.or(known.take());
        }
        for link in &shape.links {
            for end in End::BOTH {
                let allowed = link.allowed(self.metamodel, end);
                if !self.types_of(link.ends[end.index()]).is_within(&allowed) {
                    return Err(self.unfit_end(link, end));
                }
            }
        }
        self.created.clone().into_iter().try_for_each(|variable| self.settle(variable, shape))
    }

    fn creation(&self, variable: VarId, shape: &Shape) -> Located<Creation> {
        let (metamodel, at) = (self.metamodel, shape.first_mention(variable));
        let &[ty] = self.variables[variable.index()].types.as_slice() else {
            let (who, types) =
                (self.describe(variable), self.types_of(variable).describe(metamodel));
            let message = format!("{who} could be created as {types}");
            return Err(Fault::new(SqlState::INDETERMINATE_DATATYPE, at, message)
                .hint("write one type for it"));
        };
        if metamodel[ty].is_abstract {
            let message =
                format!("cannot create an element of abstract type \"{}\"", metamodel[ty].name);
            let mut fault = Fault::new(SqlState::WRONG_OBJECT_TYPE, at, message);
            let mut concrete =
                metamodel[ty].descendants.iter().filter(|&&it| !metamodel[it].is_abstract);
            if let Some(&first) = concrete.next() {
                let example = TypeSet::below(metamodel, [first]).describe(metamodel);
                fault = fault.hint(format!("create one of its subtypes, such as {example}"));
            }
            return Err(fault);
        }
        let mut links = shape.links.iter().filter(|link| link.variable == variable);
        let ends = links.next().map(|link| link.ends);
        if let Some(other) = links.next() {
            let message = format!("{} is created twice", self.describe(variable));
            return Err(Fault::new(SqlState::DUPLICATE_OBJECT, other.at[0], message));
        }
        Ok(Creation { variable, ty, ends, values: Vec::new() })
    }

    fn write(
        &self,
        effects: &mut Effects,
        variable: VarId,
        name: &Ident,
        value: &ast::Expr,
    ) -> Located<()> {
        let &[attribute] = self.attributes(variable, name)?.as_slice() else {
            let types = self.types_of(variable).describe(self.metamodel);
            let message = format!("attribute \"{}\" could be that of {types}", name.name);
            return Err(Fault::new(SqlState::INDETERMINATE_DATATYPE, name.at, message)
                .hint("write one type for the variable in \"match\""));
        };
        let value = self.value_for(value, &self.metamodel[attribute].ty)?;
        match effects.creations.iter_mut().find(|creation| creation.variable == variable) {
            None => effects.assignments.push(Assignment { variable, attribute, value }),
            Some(creation) => match creation.values.iter().find(|(it, _)| *it == attribute) {
                None => creation.values.push((attribute, value)),
                Some((_, first)) if *first == value => {}
                Some(_) => return Err(duplicate("attribute", name)),
            },
        }
        Ok(())
    }

    fn check_required_values(&self, creation: &Creation, at: usize) -> Located<()> {
        let ty = &self.metamodel[creation.ty];
        for &id in &ty.attributes {
            let attribute = &self.metamodel[id];
            let is_given = creation.values.iter().any(|(given, _)| *given == id);
            if attribute.is_not_null && attribute.default.is_none() && !is_given {
                let name = &attribute.name;
                let message =
                    format!("a new \"{}\" needs a value for attribute \"{name}\"", ty.name);
                return Err(Fault::new(SqlState::NOT_NULL_VIOLATION, at, message)
                    .hint(format!("it is not null and has no default: write {{{name}: value}}")));
            }
        }
        Ok(())
    }
}
