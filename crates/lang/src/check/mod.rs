//! From syntax trees to the model: resolves names, infers types and refuses what cannot work.

mod arguments;
mod callees;
mod dangling;
mod effects;
mod enums;
mod expressions;
mod formulas;
mod inference;
mod locals;
mod metamodel;
mod parameters;
mod patterns;
mod programs;
pub(crate) mod relations;
mod rules;
mod scope;
mod subpatterns;
mod unnamed;

use std::collections::HashMap;
use std::rc::Rc;

pub use unnamed::{check_query, check_rewrite, check_script};

use crate::diagnostic::{Fault, Located};
use crate::model::Model;
use crate::syntax::ast::{Body, Declaration, Ident};
use crate::{Definition, Result, SqlState};

/// The model of all the definitions. `Rule::origin` is a position among them.
pub fn check(definitions: &[Definition]) -> Result<Model> {
    let declarations = Definition::parse_all(definitions)?;
    check_declarations(&declarations).map_err(|fault| definitions[fault.definition].show(fault))
}

pub(crate) fn check_declarations(declarations: &[Declaration]) -> Located<Model> {
    check_unique_names(declarations)?;
    let metamodel = Rc::new(metamodel::build(declarations)?);
    let mut model = Model { metamodel, ..Model::default() };
    for (index, declaration) in declarations.iter().enumerate() {
        if let Body::Rule(body) = &declaration.body {
            let mut rule = rules::check(&model.metamodel, &declaration.name.name, body, None)
                .map_err(|fault| fault.within(index))?;
            rule.comment = declaration.comment.clone();
            rule.origin = Some(index);
            model.rules.push(Rc::new(rule));
        }
    }
    relations::check_clashes(declarations, &model)?;
    programs::add_all(&mut model, declarations)?;
    Ok(model)
}

pub(crate) fn check_unique_names(declarations: &[Declaration]) -> Located<()> {
    let mut seen = HashMap::new();
    for (index, declaration) in declarations.iter().enumerate() {
        let (kind, Ident { name, at }) = (declaration.kind(), &declaration.name);
        if let Some(first) = seen.insert((kind.namespace(), &name.folded), kind) {
            let message = match first == kind {
                true => format!("{} is declared twice", kind.describe(name)),
                false => format!("{} has the name of a {}", kind.describe(name), first.noun()),
            };
            return Err(Fault::new(SqlState::DUPLICATE_OBJECT, *at, message).within(index));
        }
    }
    Ok(())
}

fn duplicate(what: &str, Ident { name, at }: &Ident) -> Fault {
    let code = match what {
        "attribute" | "column" => SqlState::DUPLICATE_COLUMN,
        _ => SqlState::DUPLICATE_OBJECT,
    };
    Fault::new(code, *at, format!("{what} \"{name}\" appears twice"))
}

fn undefined<'a>(
    what: &str,
    wrong: &Ident,
    known: impl IntoIterator<Item = &'a crate::Name>,
) -> Fault {
    let message = format!("{what} \"{}\" does not exist", wrong.name);
    Fault::new(SqlState::UNDEFINED_OBJECT, wrong.at, message).nearest(&wrong.name, known)
}
