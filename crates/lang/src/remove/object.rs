//! What can be dropped, and how it is named.

use gt_core::*;

use crate::lookup::{enforcer_of, not_found, position_of, read_name, split_member};
use crate::{Checked, Definition, Kind, find_definition, names_match};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Object {
    Enum(EnumId),
    Type(TypeId),
    /// The position of its definition.
    Derived(usize),
    Attribute(AttrId),
    Rule(RuleId),
    Program(ProgramId),
    /// A position in `Checked::broken`.
    Broken(Kind, usize),
}

pub(super) fn kind_and_name(model: &Checked, object: Object) -> (&'static str, String) {
    let metamodel = &model.metamodel;
    let (kind, name) = match object {
        Object::Attribute(id) => {
            let Attribute { name, owner, .. } = &metamodel[id];
            return ("attribute", format!("{}.{name}", metamodel[*owner].name));
        }
        Object::Enum(id) => (Kind::Enum, &metamodel[id].name),
        Object::Type(id) if metamodel[id].edge.is_some() => {
            return (Kind::Edge.as_str(), metamodel.distinct_name(id));
        }
        Object::Derived(at) => {
            return (Kind::Edge.as_str(), model.library.declaration(at).name.name.to_string());
        }
        Object::Broken(kind, at) => (kind, &model.broken[at].0),
        Object::Type(id) if metamodel.surface(id).is_relation => {
            (Kind::Relation, &metamodel[id].name)
        }
        Object::Type(id) => (Kind::Node, &metamodel[id].name),
        Object::Rule(id) => (model.kind_of(id), &model[id].name),
        Object::Program(id) => (model.kind_of_program(id), &model[id].name),
    };
    (kind.as_str(), name.to_string())
}

pub(super) fn object_of(model: &Checked, definition: &Definition) -> Option<Object> {
    let is_it = |name: &Name| name.folded == definition.name.folded;
    if !definition.kind.is_type()
        && let Some(at) = model.broken.iter().position(|(name, _)| is_it(name))
    {
        return Some(Object::Broken(definition.kind, at));
    }
    if let Some(declaration) = definition.declaration().ok().filter(|it| it.as_derived().is_some())
    {
        return model.library.position_of_type(&declaration).map(Object::Derived);
    }
    Some(match definition.kind {
        Kind::Node | Kind::Relation | Kind::Edge => Object::Type(model.type_of(definition)?),
        Kind::Rule | Kind::Pattern | Kind::Constraint => {
            Object::Rule(model.named_rules().find(|(_, it)| is_it(&it.name))?.0)
        }
        Kind::Enum => Object::Enum(EnumId(
            model.metamodel.enums.iter().position(|it| is_it(&it.name))? as u32,
        )),
        Kind::Program | Kind::Trigger => {
            Object::Program(ProgramId(model.programs.iter().position(|it| is_it(&it.name))? as u32))
        }
    })
}

pub(super) fn find_object(stored: &[Definition], model: &Checked, text: &str) -> Result<Object> {
    let attribute = split_member(text).map(|(owner, name)| find_attribute(model, owner, name));
    match (find_definition(stored, text), attribute) {
        // The edge type that `Type.name` may also mean can be had as `edge Type.name`.
        (Ok(index), Some(Ok(attribute))) if !names_match(&stored[index].name, text) => {
            Ok(attribute)
        }
        (Ok(index), _)
            if !names_match(&stored[index].name, text)
                && enforcer_of(stored, text) == Some(index) =>
        {
            let message =
                format!("cannot drop the constraint on the bounds of {}", stored[index].describe());
            Err(Error::new(SqlState::WRONG_OBJECT_TYPE, message)
                .with_hint("define it again without \"enforced\""))
        }
        (Ok(index), _) => object_of(model, &stored[index])
            .ok_or_else(|| Error::internal("a definition is missing from its model")),
        (Err(unknown), attribute) => attribute.unwrap_or(Err(unknown)),
    }
}

fn find_attribute(model: &Checked, owner: &str, name: &str) -> Result<Object> {
    let metamodel = &model.metamodel;
    let id = metamodel.find_type(owner)?;
    let attributes = &metamodel[id].attributes;
    let names = || attributes.iter().map(|&attribute| &metamodel[attribute].name);
    let Some(attribute) = position_of(names(), name).map(|index| attributes[index]) else {
        let mut error = not_found("attribute", name, names());
        let name = read_name(name).map_or(name.to_owned(), |name| name.spelled);
        error.message = format!("type \"{}\" has no attribute \"{name}\"", metamodel[id].name);
        error.code = SqlState::UNDEFINED_COLUMN;
        return Err(error);
    };
    if metamodel[id].storage.is_adopted() {
        let message = format!("cannot drop a column of adopted type \"{}\"", metamodel[id].name);
        return Err(Error::new(SqlState::WRONG_OBJECT_TYPE, message)
            .with_hint("gt never alters an adopted table: use ALTER TABLE"));
    }
    if metamodel.is_position(attribute) {
        let message =
            format!("cannot drop the position of ordered edge type \"{}\"", metamodel[id].name);
        return Err(Error::new(SqlState::WRONG_OBJECT_TYPE, message)
            .with_hint("define it again without \"ordered\""));
    }
    if metamodel[attribute].owner != id {
        let message = format!("cannot drop inherited attribute \"{}\"", metamodel[attribute].name);
        let (_, declared) = kind_and_name(model, Object::Attribute(attribute));
        return Err(Error::new(SqlState::WRONG_OBJECT_TYPE, message)
            .with_hint(format!("it is declared as {declared}")));
    }
    Ok(Object::Attribute(attribute))
}
