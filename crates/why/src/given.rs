//! Given ids that cannot stand for their variables, and types without elements.

use gt_core::{Atom, Expr, Output, PatternEdge, Query, Result, Rule, TypeId, VarId, Variable};
use gt_run::{Element, Key, Value};

use crate::inquiry::Inquiry;

/// The only variable of interest in [`lookup`]'s pattern.
const SOUGHT: VarId = VarId(0);

/// A line for each given id that does not exist, or is of another type.
pub fn unfit_ids(inquiry: &mut Inquiry) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    for (variable, element) in &inquiry.arguments.variables {
        let wanted = &inquiry.rule[*variable].types;
        let related = wanted.iter().filter(|&&ty| inquiry.metamodel[ty].family == element.family);
        if type_among(inquiry, related.copied(), &element.key)?.is_some() {
            continue;
        }
        let (name, id) = (inquiry.text.name(*variable), inquiry.probe.show(element)?);
        let wanted = inquiry.text.types(wanted);
        lines.push(match actual_type(inquiry, element)? {
            Some(actual) => {
                format!("{name} = {id} is of type {actual}, but must be of type {wanted}.")
            }
            None => format!("{name} = {id} does not exist: no {wanted} has this id."),
        });
    }
    Ok(lines)
}

pub fn has_elements(inquiry: &mut Inquiry, types: &[TypeId]) -> Result<bool> {
    for &ty in types {
        let arguments = inquiry.binding(std::iter::empty());
        if inquiry.probe.find(&lookup(inquiry, ty), &arguments)?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The element's own family comes first, as unrelated types may use the same id.
fn actual_type(inquiry: &mut Inquiry, element: &Element) -> Result<Option<String>> {
    let metamodel = inquiry.metamodel;
    let others = metamodel.type_ids().filter(|&ty| {
        let is_root = metamodel[ty].supertypes.is_empty();
        // Only gt's own types draw their ids from one sequence, and take any integer for a key.
        let is_own = |ty| metamodel.adopted_table(ty).is_none();
        is_root
            && metamodel[ty].family != element.family
            && is_own(ty)
            && is_own(element.family)
            && matches!(element.key, Key::Int(_))
    });
    type_among(inquiry, metamodel.roots(element.family).chain(others), &element.key)
}

/// The most specific type of the first element with this key that one of the types has.
fn type_among(
    inquiry: &mut Inquiry,
    types: impl Iterator<Item = TypeId>,
    key: &Key,
) -> Result<Option<String>> {
    for ty in types {
        let element = Element { family: inquiry.metamodel[ty].family, key: key.clone() };
        let arguments = inquiry.binding([(SOUGHT, element)].into_iter());
        if let Some(found) = inquiry.probe.find(&lookup(inquiry, ty), &arguments)? {
            return Ok(Some(match found.values.first() {
                Some(Value::Text(name)) => name.to_string(),
                _ => inquiry.text.types(&[ty]),
            }));
        }
    }
    Ok(None)
}

/// The pattern for one element of a type, which returns the name of its most specific type.
fn lookup(inquiry: &Inquiry, ty: TypeId) -> Rule {
    let mut types = vec![ty];
    types.extend(inquiry.metamodel.end_types(ty));
    let mut query = Query::from_iter((0..types.len() as u32).map(VarId).map(Atom::Element));
    if types.len() > 1 {
        query.atoms.push(Atom::Edge(PatternEdge::forward(SOUGHT, [VarId(1), VarId(2)], &[ty])));
    }
    let variable = |ty| Variable { name: None, types: vec![ty], shows_type: false };
    let pattern =
        inquiry.rule.asking(query, Output::numbered([&Expr::TypeName(SOUGHT)].into_iter()));
    Rule { variables: types.into_iter().map(variable).collect(), required: Vec::new(), ..pattern }
        .validated(inquiry.metamodel)
}
