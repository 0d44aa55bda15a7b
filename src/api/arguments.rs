//! The `args` object: values for a rule's parameters, and ids for its variables.

use gt_core::{Error, Model, Name, Parameter, Result, Rule, SqlState, TypeId, VarId};
use gt_lang::names_match;
use gt_run::{Arguments, Element, Value};
use gt_store::{Command, Database};
use serde_json::Value as Json;

use crate::graph::Graph;
use crate::json::{self, Object};
use crate::pg::{self, Call, Expression, Signature};
use crate::query::resolve_type;
use crate::store::Connection;

fn invalid(message: String) -> Error {
    Error::new(SqlState::INVALID_PARAMETER_VALUE, message)
}

pub fn read(call: &Call, position: usize) -> Result<Object> {
    match call.optional_text(position).map(|text| json::parse(&text)).transpose()? {
        None => Ok(Object::new()),
        Some(Json::Object(object)) => Ok(object),
        Some(_) => Err(invalid("args must be a JSON object".to_owned())
            .with_hint(r#"For example: '{"p": 1}'."#)),
    }
}

fn named_variables(rule: &Rule) -> impl Iterator<Item = (VarId, &Name)> {
    rule.query
        .variables()
        .chain(rule.match_values())
        .filter_map(|variable| Some((variable, rule[variable].name.as_ref()?)))
}

pub fn reject_unknown_keys(rule: &Rule, args: &Object) -> Result<()> {
    let names = || {
        rule.parameters.iter().map(|p| &p.name).chain(named_variables(rule).map(|(_, name)| name))
    };
    let Some(key) = args.keys().find(|key| !names().any(|name| names_match(name, key))) else {
        return Ok(());
    };
    let known: Vec<&str> = names().map(|name| name.spelled.as_str()).collect();
    let hint = gt_lang::suggest(key, known.iter().copied()).unwrap_or_else(|| match known[..] {
        [] => "It takes no arguments.".to_owned(),
        _ => format!("It takes: {}.", known.join(", ")),
    });
    let message = format!("\"{}\" has no parameter or variable \"{key}\"", rule.name);
    Err(Error::new(SqlState::UNDEFINED_PARAMETER, message).with_hint(hint))
}

pub fn bind(graph: &Graph, model: &Model, rule: &Rule, args: &Object) -> Result<Arguments> {
    let given = |name: &Name| {
        let mut values =
            args.iter().filter(|(key, _)| names_match(name, key)).map(|(_, value)| value);
        match (values.next(), values.next()) {
            (_, Some(_)) => Err(invalid(format!("args gives \"{name}\" twice"))),
            (value, None) => Ok(value),
        }
    };
    let mut arguments = Arguments::default();
    for parameter in &rule.parameters {
        arguments.parameters.push(parameter_value(
            graph,
            model,
            rule,
            parameter,
            given(&parameter.name)?,
        )?);
    }
    for (variable, name) in named_variables(rule) {
        if let (Some(value), Some(ty)) = (given(name)?, &rule[variable].value_type) {
            let ty = resolve_type(graph, model, Some(rule), ty)?;
            arguments.values.push((variable, in_argument(name, || json::decode(ty, value))?));
        } else if let Some(id) = given(name)? {
            arguments.variables.push((variable, element(graph, rule, variable, name, id)?));
        } else if rule.required.contains(&variable) {
            return Err(missing(rule, name));
        }
    }
    Ok(arguments)
}

fn parameter_value(
    graph: &Graph,
    model: &Model,
    rule: &Rule,
    parameter: &Parameter,
    given: Option<&Json>,
) -> Result<Value> {
    let ty = resolve_type(graph, model, Some(rule), &parameter.ty)?;
    match (given, &parameter.default) {
        (Some(value), _) => in_argument(&parameter.name, || json::decode(ty, value)),
        (None, Some(default)) => {
            let sql = default.to_sql(graph.metamodel(), &graph.home.name, &mut |_| None);
            let signature = Signature::new(graph.search_path(rule), Vec::new());
            let default = Expression::compile(&sql, signature, Some(ty))?;
            pg::with_one_snapshot(|| default.evaluate(&[]))
        }
        (None, None) => Err(missing(rule, &parameter.name)),
    }
}

fn missing(rule: &Rule, name: &Name) -> Error {
    Error::new(
        SqlState::UNDEFINED_PARAMETER,
        format!("parameter \"{name}\" of \"{}\" needs a value", rule.name),
    )
    .with_hint(format!("Pass it in args: '{{\"{name}\": ...}}'."))
}

fn element(graph: &Graph, rule: &Rule, variable: VarId, name: &Name, id: &Json) -> Result<Element> {
    if id.is_null() {
        let error = Error::new(
            SqlState::NULL_VALUE_NOT_ALLOWED,
            format!("variable \"{name}\" cannot be bound to null"),
        );
        return Err(error.with_hint("Leave it out of args to match any element."));
    }
    let metamodel = graph.metamodel();
    let of_type = |ty: TypeId, id: &Json| {
        let key = in_argument(name, || json::decode_key(graph.storage.key_types(ty), id))?;
        Ok(Element { family: metamodel[ty].family, key })
    };
    let types = &rule[variable].types;
    let is_of_one_family =
        types.iter().all(|&ty| metamodel[ty].family == metamodel[types[0]].family);
    if is_of_one_family && !rule.outputs.iter().any(|output| output.is_type_of == Some(variable)) {
        return of_type(types[0], id);
    }
    // Unrelated types may use the same id, so `["Type", id]` can say which is meant.
    if let Some([Json::String(ty), id]) = id.as_array().map(Vec::as_slice)
        && let Some(ty) = metamodel.type_ids().find(|&it| {
            names_match(&metamodel[it].name, ty) && types.iter().any(|&t| metamodel.overlap(t, it))
        })
    {
        return of_type(ty, id);
    }
    let readings: Vec<_> = types.iter().map(|&ty| (ty, pg::attempt(|| of_type(ty, id)))).collect();
    let mut existing = Vec::new();
    for (ty, element) in
        readings.iter().filter_map(|(ty, reading)| Some((*ty, reading.as_ref().ok()?)))
    {
        let (read, key) = (Command::Read(ty, None, Vec::new()), std::slice::from_ref(&element.key));
        if !existing.contains(&element) && Connection::new(graph).count(read, key)? > 0 {
            existing.push(element);
        }
    }
    match existing[..] {
        [element] => Ok(element.clone()),
        [] => readings
            .iter()
            .find_map(|(_, reading)| reading.clone().ok())
            .map_or_else(|| of_type(types[0], id), Ok),
        _ => Err(invalid(format!(
            "several types of variable \"{name}\" have an element with id {id}"
        ))
        .with_hint(format!("Say which is meant, as in [\"{}\", {id}].", metamodel[types[0]].name))),
    }
}

fn in_argument<T>(name: &Name, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    pg::catch(decode).map_err(|failure| {
        failure.error.with_detail(format!("It is the value of \"{name}\" in args."))
    })
}

/// `what` is the argument, such as a format.
pub fn choose<T: Copy>(what: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    let chosen = choices.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
    chosen.map(|(_, choice)| *choice).ok_or_else(|| {
        let known: Vec<&str> = choices.iter().map(|(known, _)| *known).collect();
        Error::new(SqlState::INVALID_PARAMETER_VALUE, format!("{what} \"{name}\" is not known"))
            .with_hint(format!("The {what}s are: {}.", known.join(", ")))
    })
}
