//! The JSON values of `args`, as literals.

use std::mem::discriminant;

use gt_core::{Expr, ScalarType};
use serde_json::Value;

use super::forms::{list_texts, template};

/// `place` is the type that is wanted, where that is known.
pub fn inline(value: &Value, place: Option<&ScalarType>) -> Expr {
    let wants_json = place.is_some_and(|ty| ["json", "jsonb"].contains(&ty.canonical()));
    let wants_sql_array = matches!(place, Some(ty @ ScalarType::Sql(_)) if ty.is_array());
    match value {
        Value::Null => Expr::Null,
        _ if wants_json => Expr::String(value.to_string()),
        Value::Bool(value) => Expr::Bool(*value),
        Value::Number(number) => Expr::Number(number.to_string()),
        Value::String(text) => Expr::String(text.clone()),
        Value::Array(items) if items.is_empty() || wants_sql_array => {
            Expr::String(array_text(value))
        }
        Value::Array(items) if is_uniform(items) => {
            let elements = items.iter().map(|item| inline(item, None));
            template(&list_texts("ARRAY[", items.len(), "]"), elements)
        }
        Value::Array(_) | Value::Object(_) => {
            Expr::Cast(Box::new(Expr::String(value.to_string())), ScalarType::Sql("jsonb".into()))
        }
    }
}

/// For `= ANY (...)`, where strings take the type of the value that is searched for.
pub fn inline_for_search(value: &Value, is_enum: bool) -> Expr {
    match value {
        Value::Array(items) if !is_enum && !items.iter().any(Value::is_number) => {
            Expr::String(array_text(value))
        }
        _ => inline(value, None),
    }
}

/// Whether they are scalars of one kind, some perhaps null.
fn is_uniform(items: &[Value]) -> bool {
    let mut present = items.iter().filter(|item| !item.is_null());
    present.next().is_none_or(|first| {
        !first.is_array()
            && !first.is_object()
            && present.all(|item| discriminant(item) == discriminant(first))
    })
}

/// PostgreSQL's text form of an array, or of one of its elements.
fn array_text(value: &Value) -> String {
    let quoted = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
    match value {
        Value::Null => "NULL".to_owned(),
        Value::Array(items) => {
            format!("{{{}}}", items.iter().map(array_text).collect::<Vec<_>>().join(","))
        }
        Value::String(text) => quoted(text),
        other => quoted(&other.to_string()),
    }
}
