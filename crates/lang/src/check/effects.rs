//! What a rule does with a match.

use gt_core::*;

use super::creations::check_creatable;
use super::inference::TypeSet;
use super::scope::Scope;
use super::{duplicate, storage};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Ident};

impl Scope<'_> {
    /// Leaves the variables that it creates in scope.
    pub fn effects(&mut self, written: &ast::Effects) -> Located<Action> {
        gt_core::checkpoint();
        let outer_retyped = self.retyped.len();
        let mut effects = self.own_effects(written)?;
        for foreach in &written.foreach {
            effects.push(self.enclose(|scope| {
                let query = scope.foreach_query(foreach)?;
                Ok(Effect::ForEach(query, scope.effects(&foreach.effects)?))
            })?);
        }
        self.retyped.truncate(outer_retyped);
        Ok(Action::new(effects))
    }

    /// All but `foreach`.
    fn own_effects(&mut self, written: &ast::Effects) -> Located<Vec<Effect>> {
        for step in written.creations.iter().flat_map(|path| &path.steps) {
            check_creatable(self.metamodel, step)?;
        }
        let known_count = self.variables.len();
        let mut shape = self.shape(&written.creations)?;
        let new: Vec<_> = (known_count..self.variables.len()).map(|id| VarId(id as u32)).collect();
        self.created.extend(&new);

        let (mut effects, mut creations) = (Vec::new(), Vec::new());
        for (variable, ty) in &written.retypings {
            let (variable, ty) = self.retyping(variable, ty)?;
            effects.push(Effect::Retype(variable, ty));
            self.retyped.push((variable, ty));
        }
        // New edges must fit the new types, while expressions read the old ones.
        let old_types = self.types[..known_count].to_vec();
        for (variable, ty) in &self.retyped {
            self.types[variable.index()] = Some(TypeSet::below(self.metamodel, [*ty]));
        }
        self.infer_created_types(&mut shape, &new)?;
        self.types.splice(..known_count, old_types);

        let mut pending =
            new.iter().map(|&it| self.creation(it, &shape)).collect::<Located<Vec<_>>>()?;
        pending.sort_by_key(|creation| creation.ends.is_some());
        // No edge type ends at itself, so one of them always waits for no other.
        while let Some(ready) = pending.iter().position(|creation| {
            !creation.ends.iter().flatten().any(|end| pending.iter().any(|it| it.variable == *end))
        }) {
            creations.push(pending.remove(ready));
        }
        for (variable, element) in &shape.mentions {
            for (attribute, value) in &element.attributes {
                if !new.contains(variable) {
                    return Err(Fault::syntax(attribute.at, self.not_new(*variable))
                        .hint("change its attributes with \"set\""));
                }
                effects.extend(self.write(&mut creations, *variable, attribute, value)?);
            }
        }
        for ast::Assignment { variable, attribute, value } in &written.assignments {
            effects.extend(self.write(
                &mut creations,
                self.expect_variable(variable)?,
                attribute,
                value,
            )?);
        }
        self.place_creations(&mut creations, &shape)?;
        for merge in &written.merges {
            let merge = self.merge(merge, &effects, &creations)?;
            effects.push(Effect::Merge(merge));
        }
        for ident in &written.deletions {
            let deletion = Effect::Delete(self.matched(ident, "deleted")?);
            if !effects.contains(&deletion) {
                effects.push(deletion);
            }
        }
        for creation in &creations {
            let at = shape.first_mention(creation.variable);
            self.check_required_values(creation, written, at)?;
            // A foreach or a merge may yet bring the participants.
            if written.foreach.is_empty() && written.merges.is_empty() {
                self.check_roles(creation, &creations, at)?;
            }
        }
        effects.extend(creations.into_iter().map(Effect::Create));
        Ok(effects)
    }

    /// A variable that must not be a created one, since it is to be `changed`.
    pub(super) fn matched(&self, ident: &Ident, changed: &str) -> Located<VarId> {
        let variable = self.expect_variable(ident)?;
        if self.created.contains(&variable) {
            let message = format!("{} is both created and {changed}", self.describe(variable));
            return Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, ident.at, message));
        }
        storage::check_edges_usable(self.metamodel, &self.types_of(variable), ident.at)?;
        Ok(variable)
    }

    fn retyping(&self, variable: &Ident, name: &Ident) -> Located<(VarId, TypeId)> {
        let variable = self.matched(variable, "retyped")?;
        let (metamodel, old) = (self.metamodel, self.types_of(variable).tops(self.metamodel));
        let mut named = self.named_types(name, self.is_edge[variable.index()])?;
        if !self.is_edge[variable.index()] && old.iter().any(|&ty| metamodel[ty].edge.is_some()) {
            let message =
                format!("cannot retype {}, which may be an edge", self.describe(variable));
            return Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, name.at, message)
                .hint("write its type in \"match\""));
        }
        if named.len() > 1 {
            let source = |&ty: &TypeId| Some(metamodel[ty].edge.as_ref()?.ends[0].ty);
            let sources = TypeSet::below(metamodel, old.iter().filter_map(source));
            named.retain(|ty| TypeSet::below(metamodel, source(ty)).overlaps(&sources));
        }
        let &[ty] = named.as_slice() else {
            let message = format!("several edge types have the label \"{}\"", name.name);
            return Err(Fault::new(SqlState::INDETERMINATE_DATATYPE, name.at, message)
                .hint("the edge's source must decide between them"));
        };
        storage::check_usable(metamodel, &[ty], name.at)?;
        let mut involved = old.iter().chain([&ty]).map(|&ty| &metamodel[ty]);
        if let Some(fixed) = involved.find(|it| it.storage != Storage::Table) {
            let what = if fixed.storage.is_adopted() { "adopted type" } else { "column edge" };
            let message = format!("cannot retype from or to {what} \"{}\"", fixed.name);
            return Err(Fault::new(SqlState::FEATURE_NOT_SUPPORTED, name.at, message)
                .hint("delete the element, and create another"));
        }
        self.check_concrete(ty, "retype to", name.at)?;
        Ok((variable, ty))
    }

    pub(super) fn check_concrete(&self, ty: TypeId, verb: &str, at: usize) -> Located<()> {
        let metamodel = self.metamodel;
        if metamodel[ty].is_abstract {
            let message = format!("cannot {verb} abstract type \"{}\"", metamodel[ty].name);
            let mut fault = Fault::new(SqlState::WRONG_OBJECT_TYPE, at, message);
            let mut concrete =
                metamodel[ty].descendants.iter().filter(|&&it| !metamodel[it].is_abstract);
            if let Some(&first) = concrete.next() {
                let example = TypeSet::below(metamodel, [first]).describe(metamodel);
                fault = fault.hint(format!("use one of its subtypes, such as {example}"));
            }
            return Err(fault);
        }
        Ok(())
    }

    /// The attributes that a `set` can mean: the new type's, if the variable is retyped.
    fn writable(&self, variable: VarId, name: &Ident) -> Located<Vec<AttrId>> {
        let Some(&(_, ty)) = self.retyped.iter().rfind(|it| it.0 == variable) else {
            return self.attributes(variable, name);
        };
        match self.attribute_of(ty, &name.name) {
            Some(attribute) => Ok(vec![attribute]),
            None => self.attributes(variable, name).map_err(|_| self.unknown_attribute(ty, name)),
        }
    }

    pub(super) fn check_not_generated(&self, attributes: &[AttrId], name: &Ident) -> Located<()> {
        if attributes.iter().any(|&attribute| self.metamodel[attribute].is_generated) {
            let message = format!("cannot write generated column \"{}\"", name.name);
            return Err(Fault::new(SqlState::GENERATED_ALWAYS, name.at, message)
                .hint("its table gives it its value"));
        }
        Ok(())
    }

    /// The value goes into the variable's creation, if that is among `creations`.
    fn write(
        &mut self,
        creations: &mut [Creation],
        variable: VarId,
        name: &Ident,
        value: &ast::Expr,
    ) -> Located<Vec<Effect>> {
        let (metamodel, attributes) = (self.metamodel, self.writable(variable, name)?);
        self.check_not_generated(&attributes, name)?;
        let &[attribute] = attributes.as_slice() else {
            // Each alternative has an attribute of its own, so each is set under a type test.
            let under_test = |attribute: AttrId| {
                let test = Atom::Test(Expr::Is(variable, vec![metamodel[attribute].owner]));
                let value = self.value_for(value, &metamodel[attribute].ty)?;
                let set = Effect::Set(Assignment { variable, attribute, value });
                Ok(Effect::ForEach(Query::from_iter([test]), Action::new(vec![set])))
            };
            return attributes.into_iter().map(under_test).collect();
        };
        let value = self.value_for(value, &metamodel[attribute].ty)?;
        match creations.iter_mut().find(|creation| creation.variable == variable) {
            None => return Ok(vec![Effect::Set(Assignment { variable, attribute, value })]),
            Some(creation) => match creation.values.iter().find(|(it, _)| *it == attribute) {
                None => creation.values.push((attribute, value)),
                Some((_, first)) if *first == value => {}
                Some(_) => return Err(duplicate("attribute", name)),
            },
        }
        Ok(Vec::new())
    }
}
