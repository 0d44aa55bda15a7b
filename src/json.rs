//! Values and keys to and from JSON.

use std::collections::hash_map::Entry;

use gt_core::{Error, Result, SqlState};
use gt_run::{Key, Value};
use pgrx::pg_sys::{JSONBOID, JSONOID};
use rustc_hash::FxHashMap;
use serde_json::{Map, Value as Json};

use crate::pg::{Expression, Planning, SearchPath, Signature, SqlType, Statement};

pub type Object = Map<String, Json>;

pub fn parse(text: &str) -> Result<Json> {
    serde_json::from_str(text).map_err(|cause| {
        Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, "a JSON value is nested too deeply")
            .with_detail(cause.to_string())
    })
}

/// A text that equal values share, as 1.0 and 1.00 do.
pub fn canonical(json: &Json) -> String {
    match json {
        Json::Number(number) if number.as_str().contains('.') => {
            number.as_str().trim_end_matches('0').trim_end_matches('.').to_owned()
        }
        Json::Array(items) => {
            format!("[{}]", items.iter().map(canonical).collect::<Vec<_>>().join(","))
        }
        Json::Object(fields) => {
            let field = |(name, value)| format!("{name:?}:{}", canonical(value));
            format!("{{{}}}", fields.iter().map(field).collect::<Vec<_>>().join(","))
        }
        _ => json.to_string(),
    }
}

/// Writes values as `to_jsonb` does.
#[derive(Default)]
pub struct Encoder(FxHashMap<SqlType, Expression>);

impl Encoder {
    pub fn value(&mut self, ty: SqlType, value: &Value) -> Result<Json> {
        Ok(match value {
            Value::Null => Json::Null,
            Value::Bool(truth) => (*truth).into(),
            Value::Int(number) => (*number).into(),
            Value::Text(text) => (**text).into(),
            _ => {
                let to_json = match self.0.entry(ty) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) => {
                        let signature = Signature::new(SearchPath::system(), vec![ty]);
                        place.insert(Expression::compile("to_jsonb($1)::text", signature, None)?)
                    }
                };
                match to_json.evaluate(std::slice::from_ref(value))? {
                    Value::Text(text) => parse(&text)?,
                    _ => Json::Null,
                }
            }
        })
    }

    /// A key of several columns is an array.
    pub fn key(&mut self, types: &[SqlType], key: &Key) -> Result<Json> {
        if let [ty] = types {
            return self.value(*ty, &key.column(0));
        }
        types.iter().enumerate().map(|(at, &ty)| self.value(ty, &key.column(at))).collect()
    }
}

/// Reads values as `jsonb_to_record` does.
#[derive(Default)]
pub struct Decoder(FxHashMap<SqlType, Statement>);

impl Decoder {
    pub fn value(&mut self, ty: SqlType, json: &Json) -> Result<Value> {
        match json {
            Json::Null if ty == ty.plain() => Ok(Value::Null),
            Json::Null => ty.parse(None),
            _ if [JSONOID, JSONBOID].contains(&ty.base) => ty.parse(Some(&json.to_string())),
            Json::Number(number) if ty == SqlType::BIGINT && number.is_i64() => {
                Ok(number.as_i64().map_or(Value::Null, Value::Int))
            }
            Json::String(text) if ty == SqlType::TEXT && !text.contains('\0') => {
                Ok(Value::Text(text.as_str().into()))
            }
            Json::String(text) => ty.parse(Some(text)),
            Json::Number(_) | Json::Bool(_) => ty.parse(Some(&json.to_string())),
            Json::Array(_) | Json::Object(_) => {
                let from_json = match self.0.entry(ty) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) => {
                        let sql = format!(
                            "SELECT value FROM jsonb_to_record($1::jsonb) AS args (value {})",
                            ty.name()
                        );
                        let signature = Signature::new(SearchPath::system(), vec![SqlType::TEXT]);
                        place.insert(Statement::prepare(&sql, signature, Planning::Usual)?)
                    }
                };
                let record = Value::Text(serde_json::json!({ "value": json }).to_string().into());
                Ok(from_json.rows(&[record])?.into_iter().flatten().next().unwrap_or_default())
            }
        }
    }
}

pub fn decode(ty: SqlType, json: &Json) -> Result<Value> {
    Decoder::default().value(ty, json)
}

/// Reads a key as a match shows it.
pub fn decode_key(types: &[SqlType], json: &Json) -> Result<Key> {
    let columns = match (types, json) {
        ([_], _) => std::slice::from_ref(json),
        (_, Json::Array(columns)) if columns.len() == types.len() => columns,
        _ => {
            let message = format!(
                "the key has {} columns, so it must be an array of that length",
                types.len()
            );
            return Err(Error::new(SqlState::INVALID_PARAMETER_VALUE, message));
        }
    };
    let columns = types.iter().zip(columns).map(|(ty, json)| decode(ty.plain(), json));
    Ok(Key::new(&columns.collect::<Result<Vec<_>>>()?))
}
