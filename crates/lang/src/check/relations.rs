//! The names that definitions take in the graph's schema, where tables, views and enums share one
//! namespace.

use std::collections::HashMap;
use std::rc::Rc;

use gt_core::{SqlState, derived_name};

use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{Body, Declaration};
use crate::{Checked, bounds};

pub fn is_reserved(name: &str) -> bool {
    ["gt_graph", "gt_catalog", "gt_ids"].contains(&name) || name.starts_with("gt_root_")
}

pub const OTHER_NAME_FOR_BOUNDS: &str = "give the constraint another name with \"enforced as\"";

/// Every name that these of the declarations may need, each with its declaration's position.
pub fn all_names(
    declarations: &[Rc<Declaration>],
    positions: impl IntoIterator<Item = usize>,
) -> Vec<(usize, String)> {
    let enforced = HashMap::<_, _>::from_iter(bounds::constraint_names(declarations));
    let at = |at: usize| {
        let view = enforced.get(&at).map(|it| it.folded.clone());
        names(&declarations[at]).into_iter().chain(view).map(move |name| (at, name))
    };
    positions.into_iter().flat_map(at).collect()
}

/// Every name that the declaration may need, but for that of an `enforced` type's constraint.
pub fn names(declaration: &Declaration) -> Vec<String> {
    declaration.parts().flat_map(own_names).collect()
}

/// As [`names`], less those of its roles.
pub fn own_names(declaration: &Declaration) -> Vec<String> {
    let base = declaration.table().unwrap_or(&declaration.name.name.folded);
    let mut suffixes = vec![String::new()];
    match &declaration.body {
        Body::Program(_) | Body::Derived(_) => suffixes.clear(),
        Body::Type(ty) if ty.is_adopted() || ty.is_mandatory_role() => suffixes.clear(),
        Body::Type(ty) if !ty.supertypes.is_empty() => suffixes.push("_own".to_owned()),
        Body::Rule(rule) if !rule.is_pattern => {
            suffixes.push("_lhs".to_owned());
            suffixes.extend((1..=rule.first.nacs.len()).map(|number| format!("_nac{number}")));
            suffixes.extend((rule.first.nacs.len() == 1).then(|| "_nac".to_owned()));
        }
        _ => {}
    }
    suffixes.iter().map(|suffix| derived_name(base, suffix)).collect()
}

/// The names that the declarations at these positions need, each with its position.
pub fn claims(
    declarations: &[Rc<Declaration>],
    positions: impl IntoIterator<Item = usize>,
    model: &Checked,
) -> Vec<(usize, String)> {
    let needs_names = |&at: &usize| {
        !matches!(declarations[at].body, Body::Rule(_))
            || model.rule_defined_at(at).is_some_and(|id| !model[id].needs_arguments())
    };
    all_names(declarations, positions.into_iter().filter(needs_names))
}

pub fn check_clashes(declarations: &[Rc<Declaration>], model: &Checked) -> Located<()> {
    let claims = claims(declarations, 0..declarations.len(), model);
    let mut owners = HashMap::with_capacity(claims.len());
    for (index, name) in claims.iter().map(|(index, name)| (*index, name)) {
        if is_reserved(name) {
            return Err(clash(&declarations[index], name, "gt reserves").within(index));
        }
        if let Some(first) = owners.insert(name, &declarations[index]) {
            let holder = format!("{} needs too", first.kind().describe(&first.name.name));
            return Err(clash(&declarations[index], name, &holder).within(index));
        }
    }
    Ok(())
}

pub fn clash(declaration: &Declaration, name: &str, holder: &str) -> Fault {
    let who = declaration.kind().describe(&declaration.name.name);
    let message = format!("{who} needs the name \"{name}\", which {holder}");
    Fault::new(SqlState::DUPLICATE_TABLE, declaration.name.at, message).hint(
        match declaration.as_type() {
            Some(ty)
                if ty.enforced.is_some() && !names(declaration).iter().any(|it| it == name) =>
            {
                OTHER_NAME_FOR_BOUNDS
            }
            Some(_) => "rename it, or give it another table with \"as table\"",
            None => "rename it: tables, views and enums share the names of the graph's schema",
        },
    )
}
