//! Finds types and attributes by their names.

use gt_core::*;

use super::scope::Scope;
use super::{storage, undefined};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::Ident;

impl Scope<'_> {
    /// The node type of this name, or the edge types with this label.
    pub fn named_types(&self, ident: &Ident, is_edge: bool) -> Located<Vec<TypeId>> {
        let metamodel = self.metamodel;
        let names =
            |ty: TypeId| [&metamodel[ty].name].into_iter().chain(&metamodel.surface(ty).opposite);
        let (fitting, others): (Vec<_>, Vec<_>) = metamodel
            .type_ids()
            .filter(|&ty| names(ty).any(|name| name.folded == ident.name.folded))
            .partition(|&ty| metamodel[ty].edge.is_some() == is_edge);
        if !fitting.is_empty() {
            // Inference may yet pick a usable one among those that share a label.
            if fitting.iter().all(|&ty| metamodel.fault(ty).is_some()) {
                storage::check_usable(metamodel, &fitting, ident.at)?;
            }
            return Ok(fitting);
        }
        let (what, other) = match is_edge {
            true => ("edge type", "a node type"),
            false => ("node type", "an edge type"),
        };
        let known = metamodel.type_ids().filter(|&ty| metamodel[ty].edge.is_some() == is_edge);
        let fault = undefined(what, ident, known.flat_map(names));
        let is_derived = self.library.derived_types().iter().any(|it| it.has_label(&ident.name));
        Err(match others.is_empty() {
            true if is_derived => fault.hint(format!(
                "\"{}\" is a derived edge, which only a pattern's brackets can name",
                ident.name
            )),
            true => fault,
            false => fault.hint(format!("\"{}\" is {other}", ident.name)),
        })
    }

    /// The attributes of this name, one of which the element has.
    pub fn attributes(&self, variable: VarId, ident: &Ident) -> Located<Vec<AttrId>> {
        let metamodel = self.metamodel;
        let mut found = Vec::new();
        let types = self.types_of(variable).tops(metamodel);
        self.note_attribute(&types, ident);
        for ty in types {
            let attribute = self.attribute_of(ty, &ident.name);
            found.push(attribute.ok_or_else(|| self.unknown_attribute(ty, ident))?);
        }
        found.sort_unstable();
        found.dedup();
        Ok(found)
    }

    pub fn attribute_of(&self, ty: TypeId, name: &Name) -> Option<AttrId> {
        let mut attributes = self.metamodel[ty].attributes.iter().copied();
        attributes.find(|&attribute| self.metamodel[attribute].name.folded == name.folded)
    }

    pub fn unknown_attribute(&self, id: TypeId, Ident { name, at }: &Ident) -> Fault {
        let (metamodel, ty) = (self.metamodel, &self.metamodel[id]);
        let message = format!("type \"{}\" has no attribute \"{name}\"", ty.name);
        let fault = Fault::new(SqlState::UNDEFINED_COLUMN, *at, message);
        match ty.descendants.iter().find(|&&below| self.attribute_of(below, name).is_some()) {
            Some(&below) => {
                let subtype = &metamodel[below].name;
                fault.hint(format!(
                    "its subtype \"{subtype}\" has one: read it as (x as {subtype}).{name}"
                ))
            }
            None if name.folded == "id" && !ty.storage.is_adopted() => {
                fault.hint("an element's id cannot be written")
            }
            None => fault.nearest(name, ty.attributes.iter().map(|&it| &metamodel[it].name)),
        }
    }
}
