//! The narrowest SQL type that holds some values.

use serde_json::Value as Json;

use crate::{Field, Raw};

const DOUBLE: &str = "double precision";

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
                None if number.as_str().contains(['.', 'e', 'E'])
                    && fits_double(number.as_str()) =>
                {
                    DOUBLE
                }
                None => "numeric",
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

/// Whether a double keeps all the digits of this number, which has a decimal point if any mark.
pub fn fits_double(number: &str) -> bool {
    /// A double keeps any so many digits.
    const SAFE_DIGITS: usize = 15;
    let digits = |text: &str| {
        let mantissa = text.split(['e', 'E']).next().unwrap_or_default();
        mantissa.replace('.', "").trim_matches(['-', '+', '0']).to_owned()
    };
    if number.len() <= SAFE_DIGITS && !number.contains(['e', 'E']) {
        return true;
    }
    number.parse::<f64>().is_ok_and(|it| digits(&format!("{it:e}")) == digits(number))
}

/// Whether the number ends in a zero that a double would not print, as `1.10` does.
pub fn is_padded(number: &str) -> bool {
    number
        .split_once('.')
        .is_some_and(|(_, it)| it.len() > 1 && it.ends_with('0') && !it.contains(['e', 'E']))
}

/// The type of an attribute that has values of one type, and gets values of the other.
pub fn wider_sql(old: &str, new: &str) -> String {
    const INFERRED: [&str; 14] = [
        "boolean",
        "smallint",
        "integer",
        "bigint",
        "numeric",
        DOUBLE,
        "date",
        "timestamp",
        "timestamptz",
        "time",
        "timetz",
        "interval",
        "jsonb",
        "text",
    ];
    let known = |sql: &str| {
        let element = INFERRED.into_iter().find(|it| *it == sql.trim_end_matches("[]"))?;
        Some(ValueType { element: Some(element), is_array: element != sql, has_plain_text: true })
    };
    match known(old).zip(known(new)) {
        Some((old, new)) if old != new && old.is_array == new.is_array => old.widen(new).sql(),
        _ => old.to_owned(),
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
