//! A file's values as an attribute's type takes them.

use gt_core::{Attribute, Error, Metamodel, Result, ScalarType, SqlState};
use serde_json::Value as Json;

use crate::Raw;

/// The built-in types that have no empty value, by their first word.
const NEVER_EMPTY: &str = "smallint integer bigint real double float numeric decimal dec boolean \
    date time timetz timestamp timestamptz interval uuid json jsonb money inet cidr macaddr point \
    int4range int8range numrange daterange tsrange tstzrange";

pub struct Converter<'a> {
    attribute: &'a Attribute,
    enum_values: &'a [String],
    is_array: bool,
    /// Its values or their elements are JSON.
    is_json: bool,
    has_empty_value: bool,
}

impl<'a> Converter<'a> {
    pub fn new(metamodel: &'a Metamodel, attribute: &'a Attribute) -> Self {
        let enum_values = match attribute.ty {
            ScalarType::Enum { id, .. } => &metamodel[id].values[..],
            _ => &[],
        };
        let word = attribute.ty.canonical().split([' ', '(', '[']).next().unwrap_or_default();
        let is_array = attribute.ty.is_array();
        let is_never_empty = NEVER_EMPTY.split(' ').any(|it| it == word);
        Self {
            attribute,
            enum_values,
            is_array,
            is_json: matches!(word, "json" | "jsonb"),
            has_empty_value: !is_array && enum_values.is_empty() && !is_never_empty,
        }
    }

    pub fn convert(&self, raw: &Raw) -> Result<Json> {
        let value = match raw {
            Raw::Text(text) if !self.has_empty_value && text.trim().is_empty() => Json::Null,
            Raw::Text(text) if self.is_array => match text.trim().as_bytes() {
                [b'[', .., b']'] if let Ok(array) = serde_json::from_str(text) => array,
                [b'{' | b'[', .., b'}'] => return Ok(text.trim().into()),
                _ => self.element(raw)?,
            },
            _ => self.element(raw)?,
        };
        let mut value = match value {
            Json::Null | Json::Array(_) => value,
            scalar if self.is_array => Json::Array(vec![scalar]),
            scalar => scalar,
        };
        if !self.enum_values.is_empty() {
            self.respell(&mut value);
        }
        Ok(value)
    }

    fn element(&self, raw: &Raw) -> Result<Json> {
        Ok(match raw {
            Raw::Null => Json::Null,
            Raw::Json(json) => json.clone(),
            Raw::Text(text) if self.is_json => serde_json::from_str(text).map_err(|cause| {
                let message = format!("attribute \"{}\" needs JSON", self.attribute.name);
                Error::new(SqlState::INVALID_TEXT_REPRESENTATION, message)
                    .with_detail(format!("In the value: {cause}."))
            })?,
            Raw::Text(text) => Json::String(text.to_string()),
            Raw::List(all) if self.is_json && !self.is_array => {
                let element = |it: &Raw| match it {
                    Raw::Text(text) => Ok(Json::String(text.to_string())),
                    other => self.element(other),
                };
                all.iter().map(element).collect::<Result<_>>()?
            }
            Raw::List(all) => all.iter().map(|it| self.element(it)).collect::<Result<_>>()?,
        })
    }

    /// Gives enum values their declared letter case, where only one fits.
    fn respell(&self, value: &mut Json) {
        match value {
            Json::Array(all) => all.iter_mut().for_each(|it| self.respell(it)),
            Json::String(text) if !self.enum_values.contains(text) => {
                let lower = text.trim().to_lowercase();
                let mut alike = self.enum_values.iter().filter(|it| it.to_lowercase() == lower);
                if let (Some(only), None) = (alike.next(), alike.next()) {
                    text.clone_from(only);
                }
            }
            _ => {}
        }
    }
}

/// About how much memory it takes.
pub fn bytes(value: &Json) -> usize {
    size_of::<Json>()
        + match value {
            Json::String(text) => text.len(),
            Json::Array(all) => all.iter().map(bytes).sum(),
            Json::Object(all) => all.iter().map(|(key, it)| key.len() + bytes(it)).sum(),
            _ => 0,
        }
}
