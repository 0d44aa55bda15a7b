//! The narrowest SQL type that holds some values.

use serde_json::Value as Json;

use crate::{Field, Raw};

const DOUBLE: &str = "double precision";
/// The significant digits that print any double.
const DOUBLE_DIGITS: usize = 17;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ValueType {
    /// `None` until there is a value.
    element: Option<&'static str>,
    is_array: bool,
    /// Some value is text that need not be JSON.
    has_plain_text: bool,
}

impl ValueType {
    pub const TEXT: Self = Self { element: Some("text"), is_array: false, has_plain_text: true };

    pub fn of(field: &Field) -> Self {
        let Some(declared) = field.declared else { return Self::of_raw(&field.value) };
        let element = declared.trim_end_matches("[]");
        let has_plain_text = !element.starts_with("json");
        Self { element: Some(element), is_array: element != declared, has_plain_text }
    }

    fn scalar(element: &'static str) -> Self {
        Self { element: Some(element), ..Self::default() }
    }

    fn of_raw(raw: &Raw) -> Self {
        match raw {
            Raw::Null => Self::default(),
            Raw::Text(_) => Self::TEXT,
            Raw::List(all) => Self::array(all.iter().map(Self::of_raw)),
            Raw::Json(json) => Self::of_json(json),
        }
    }

    fn of_json(json: &Json) -> Self {
        Self::scalar(match json {
            Json::Null => return Self::default(),
            Json::Array(all) => return Self::array(all.iter().map(Self::of_json)),
            Json::Bool(_) => "boolean",
            Json::String(_) => "text",
            Json::Object(_) => "jsonb",
            Json::Number(number) => match number.as_i64() {
                Some(whole) if i32::try_from(whole).is_ok() => "integer",
                Some(_) => "bigint",
                None => {
                    let text = number.to_string();
                    let mantissa = text.split(['e', 'E']).next().unwrap_or_default();
                    let significant = mantissa.trim_matches(['-', '0', '.']).replace('.', "");
                    let is_double = text.contains(['.', 'e', 'E'])
                        && significant.len() <= DOUBLE_DIGITS
                        && number.as_f64().is_some();
                    if is_double { DOUBLE } else { "numeric" }
                }
            },
        })
    }

    fn array(elements: impl Iterator<Item = Self>) -> Self {
        match elements.fold(Self::default(), Self::widen) {
            it if it.is_array || it.element == Some("jsonb") => Self::scalar("jsonb"),
            it => Self { is_array: true, ..it },
        }
    }

    pub fn widen(self, other: Self) -> Self {
        let element = match (self.element, other.element) {
            (Some(a), Some(b)) => Some(wider(a, b)),
            (a, b) => a.or(b),
        };
        Self {
            element,
            is_array: self.is_array || other.is_array,
            has_plain_text: self.has_plain_text || other.has_plain_text,
        }
    }

    pub fn sql(self) -> String {
        match self.element.unwrap_or("text") {
            "jsonb" if self.has_plain_text => "text".to_owned(),
            "jsonb" => "jsonb".to_owned(),
            element => format!("{element}{}", if self.is_array { "[]" } else { "" }),
        }
    }
}

fn wider(a: &'static str, b: &'static str) -> &'static str {
    if a == b {
        return a;
    }
    let within = |chain: &[&'static str]| {
        let rank = |ty| chain.iter().position(|it| *it == ty);
        Some(chain[rank(a)?.max(rank(b)?)])
    };
    let is_among = |all: &[&str]| all.contains(&a) && all.contains(&b);
    within(&["smallint", "integer", "bigint", "numeric"])
        .or_else(|| within(&["date", "timestamp", "timestamptz"]))
        .or(is_among(&["smallint", "integer", "real", DOUBLE]).then_some(DOUBLE))
        .or(is_among(&["bigint", "numeric", "real", DOUBLE]).then_some("numeric"))
        .unwrap_or(if a == "jsonb" || b == "jsonb" { "jsonb" } else { "text" })
}
