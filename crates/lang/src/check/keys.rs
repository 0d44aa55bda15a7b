//! Values that stand for elements, as their keys.

use gt_core::*;
use serde_json::Value;

use super::forms::binary;
use super::formulas::bigint;
use super::scope::Scope;
use crate::DeclaredTypes;
use crate::diagnostic::{Fault, Located};

/// The type of each key column. Any integer is read as a `bigint`.
fn column_types(metamodel: &Metamodel, ty: TypeId) -> Vec<ScalarType> {
    match metamodel.key(ty) {
        [] => vec![bigint()],
        key => key.iter().map(|&column| widened(&metamodel[column].ty)).collect(),
    }
}

/// Without its length or scale, since a cast that cuts a value would find another element.
fn widened(ty: &ScalarType) -> ScalarType {
    let name = ty.canonical();
    if ["smallint", "integer"].contains(&name) {
        return bigint();
    }
    let parts = name.split_once('(').and_then(|(base, rest)| Some((base, rest.split_once(')')?.1)));
    ScalarType::Sql(match parts.filter(|_| !name.contains('"')) {
        Some(("character", "")) => "bpchar".to_owned(),
        Some(("bit", "")) => "varbit".to_owned(),
        Some((base, rest)) => format!("{base}{rest}"),
        None => name.to_owned(),
    })
}

/// The type of the one value that can stand for element `name`.
pub fn scalar_type(
    metamodel: &Metamodel,
    name: &Name,
    types: &[TypeId],
    at: usize,
) -> Located<ScalarType> {
    let mut keys: Vec<_> = types.iter().map(|&ty| column_types(metamodel, ty)).collect();
    keys.dedup();
    let reason = match keys.as_slice() {
        [key] if key.len() == 1 => return Ok(key[0].clone()),
        [_] => "its key has several columns",
        _ => "its types have different keys",
    };
    let message = format!("a value cannot stand for \"{name}\": {reason}");
    Err(Fault::new(SqlState::DATATYPE_MISMATCH, at, message)
        .hint("pass an element of a match, as in: let m = Find; Use(x: m.x)"))
}

/// The element's type, if it has just one and a key that is not an integer.
pub fn type_to_look_up(metamodel: &Metamodel, ty: &LocalType) -> Option<TypeId> {
    let LocalType::Element(types) = ty else { return None };
    let &[ty] = types.as_slice() else { return None };
    (column_types(metamodel, ty) != [bigint()]).then_some(ty)
}

/// A pattern whose first variable is the element with this key.
pub fn look_up(
    metamodel: &DeclaredTypes,
    name: &Name,
    ty: TypeId,
    key: &Value,
    at: usize,
) -> Located<Rule> {
    let columns = metamodel.key(ty);
    let values = match key {
        Value::Array(values) if columns.len() > 1 => values.as_slice(),
        value => std::slice::from_ref(value),
    };
    if values.len() != columns.len() || values.iter().any(Value::is_null) {
        let names: Vec<_> = columns.iter().map(|&id| metamodel[id].column.as_str()).collect();
        let message = format!("the key of \"{name}\" must be an array of {} values", names.len());
        return Err(Fault::new(SqlState::INVALID_PARAMETER_VALUE, at, message)
            .hint(format!("write [{}]", names.join(", "))));
    }
    let mut scope = Scope::new(metamodel, None);
    let element = scope.declare_as(Some(name), &[ty], at)?;
    let mut query = Query::default();
    scope.require(&[element], &mut query, at)?;
    let column_edge = query.edges().next().filter(|_| metamodel[ty].storage.is_column());
    let row = column_edge.map_or(element, |edge| edge.ends[0]);
    for (&column, value) in columns.iter().zip(values) {
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let column = Expr::Attribute(row, vec![column]);
        query.atoms.push(Atom::Test(binary("=", column, Expr::String(text))));
    }
    let outputs = vec![Output::new(name.clone(), OutputValue::Element(element))];
    Ok(Rule { outputs, ..Rule::pattern(name.clone(), scope.variables, query) }.validated(metamodel))
}
