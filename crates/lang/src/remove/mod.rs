//! Drops a definition or an attribute, and finds what depends on it.

mod cut;
mod doomed;
mod object;
mod pruned;

use std::collections::BTreeSet;

use crate::catalog::Catalog;
use crate::check::{check_declarations, check_stored};
use crate::{Checked, Definition};
use doomed::Doomed;
use gt_core::*;
use object::{Object, find_object, kind_and_name, object_of};
pub(crate) use pruned::pruned_lines;

#[derive(Clone, Debug)]
pub struct Removal {
    /// Those that remain.
    pub definitions: Vec<Definition>,
    pub model: Checked,
    /// A line for each thing that is dropped, the one that was named first.
    pub dropped: Vec<String>,
}

/// `name` is a definition's, `Source.label` or `Type.attribute`. Without `cascade`, dependents are an
/// error.
pub fn remove(
    stored: &[Definition],
    name: &str,
    cascade: bool,
    catalog: &dyn Catalog,
) -> Result<Removal> {
    let model = check_stored(stored, catalog)?;
    let old_cause = |definition: &Definition| {
        model
            .excused
            .iter()
            .find(|(at, _)| stored[*at].is_same_as(definition))
            .map(|(_, cause)| cause)
    };
    let target = find_object(stored, &model, name)?;
    let mut doomed = Doomed { model: &model, objects: BTreeSet::from([target]) };
    let (definitions, remaining) = loop {
        doomed.add_dependents();
        let definitions = doomed.survivors(stored)?;
        let excuse = |at: usize| definitions.get(at).filter(|it| old_cause(it).is_some());
        // The text can name more than the model keeps, such as an alternative label that cannot fit.
        match check_declarations(&Definition::parse_all(&definitions)?, catalog, &excuse) {
            Ok(remaining) => {
                // What was broken already is a dependent if it now misses a name.
                let misses_name = remaining.excused.iter().find(|(at, cause)| {
                    cause.code == SqlState::UNDEFINED_OBJECT
                        && old_cause(&definitions[*at])
                            .is_some_and(|it| it.message != cause.message)
                });
                match misses_name.and_then(|(at, _)| object_of(&model, &definitions[*at])) {
                    Some(dependent) => doomed.objects.insert(dependent),
                    None => break (definitions, remaining),
                };
            }
            Err(fault) => {
                let broken = &definitions[fault.definition];
                match object_of(&model, broken) {
                    Some(it @ (Object::Rule(_) | Object::Program(_) | Object::Derived(_))) => {
                        doomed.objects.insert(it)
                    }
                    _ => return Err(broken.show(fault)),
                };
            }
        }
    };
    let dependents = doomed.objects.iter().copied().filter(|&it| it != target);
    let dependents: Vec<_> = dependents.filter(|&it| doomed.is_worth_naming(it)).collect();
    if !cascade && !dependents.is_empty() {
        return Err(refusal(&model, target, &dependents));
    }
    let line = |object| {
        let (kind, name) = kind_and_name(&model, object);
        format!("dropped {kind} {name}")
    };
    let dropped = [target].into_iter().chain(dependents).map(line).collect();
    Ok(Removal { model: remaining, definitions, dropped })
}

fn refusal(model: &Checked, target: Object, dependents: &[Object]) -> Error {
    const NAMED: usize = 5;
    let describe = |&object: &Object| {
        let (kind, name) = kind_and_name(model, object);
        format!("{kind} \"{name}\"")
    };
    let all: Vec<_> = dependents.iter().map(describe).collect();
    let mut named = all[..all.len().min(NAMED)].join(", ");
    if all.len() > NAMED {
        named += &format!(" and {} more", all.len() - NAMED);
    }
    let verb = if all.len() == 1 { "depends" } else { "depend" };
    let message = format!("cannot drop {} because {named} {verb} on it", describe(&target));
    let mut error = Error::new(SqlState::DEPENDENT_OBJECTS_STILL_EXIST, message);
    error.detail =
        (all.len() > NAMED).then(|| format!("The others are {}.", all[NAMED..].join(", ")));
    error.with_hint("pass cascade => true to drop what depends on it too")
}
