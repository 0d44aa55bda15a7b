//! Ecore's, XML Schema's and Java's data types, and the SQL types that hold their values.

use std::borrow::Cow;

use gt_core::{ScalarType, quote};

#[derive(Clone, Copy)]
pub struct DataType {
    pub sql: &'static str,
    /// It cannot be null, so a value that is left out is zero or false.
    pub is_primitive: bool,
}

pub const TEXT: DataType = DataType { sql: "text", is_primitive: false };

/// Per SQL type, Ecore's types for it with and without a default, and what others call it.
const TYPES: [(&str, &str, &str, &[&str]); 10] = [
    ("text", "EString", "EString", &[]),
    ("boolean", "EBoolean", "EBooleanObject", &["boolean", "bool"]),
    ("smallint", "EShort", "EShortObject", &["short", "byte", "unsignedbyte"]),
    ("integer", "EInt", "EIntegerObject", &["int", "integer", "unsignedshort"]),
    ("bigint", "ELong", "ELongObject", &["long", "unsignedint"]),
    ("real", "EFloat", "EFloatObject", &["float"]),
    ("double precision", "EDouble", "EDoubleObject", &["double", "real"]),
    ("numeric", "EBigDecimal", "EBigDecimal", &["bigdecimal", "biginteger", "decimal"]),
    ("timestamptz", "EDate", "EDate", &["date", "datetime"]),
    ("bytea", "EByteArray", "EByteArray", &["bytearray", "byte[]"]),
];

fn sql_for(name: &str) -> &'static str {
    let name = name.to_ascii_lowercase();
    let name = name.strip_suffix("object").unwrap_or(&name);
    TYPES.iter().find(|it| it.3.contains(&name)).map_or("text", |it| it.0)
}

fn built_in(sql: &'static str, name: &str) -> DataType {
    let has_zero = TYPES.iter().any(|it| it.0 == sql && it.1 != it.2);
    DataType { sql, is_primitive: has_zero && !name.ends_with("Object") }
}

pub fn of_ecore(name: &str) -> DataType {
    built_in(sql_for(name.strip_prefix('E').unwrap_or(name)), name)
}

pub fn of_xml_type(name: &str) -> DataType {
    let sql = match name {
        "Date" => "date",
        _ if name.ends_with("Integer") || name == "UnsignedLong" => "numeric",
        _ => sql_for(name),
    };
    built_in(sql, name)
}

/// A data type that names no Java class goes by its own name, as `Integer` does.
pub fn of_user(name: &str, class: Option<&str>) -> DataType {
    let Some(class) = class else {
        let sql = Some(sql_for(name)).filter(|sql| !["timestamptz", "bytea"].contains(sql));
        return DataType { sql: sql.unwrap_or("text"), is_primitive: false };
    };
    let packages = ["java.lang.", "java.math.", "java.util."];
    match packages.iter().find_map(|package| class.strip_prefix(package)) {
        Some(simple) => DataType { sql: sql_for(simple), is_primitive: false },
        None => built_in(sql_for(class), class),
    }
}

/// An enum of this name would hide the SQL type.
pub fn is_sql_name(folded: &str) -> bool {
    ["date", "double"].contains(&folded) || TYPES.iter().any(|it| it.0 == folded)
}

pub fn ecore_name(sql: &str, has_default: bool) -> &'static str {
    let sql = match sql.split('(').next().unwrap_or(sql).trim() {
        "decimal" => "numeric",
        "timestamp with time zone" => "timestamptz",
        other => ScalarType::resolve_alias(other),
    };
    let found = TYPES.iter().find(|it| it.0 == sql);
    found.map_or("EString", |it| if has_default { it.1 } else { it.2 })
}

/// Whether it starts with a year, a month and a day.
fn is_date(text: &str) -> bool {
    let mut numbers = text.split(|c: char| !c.is_ascii_digit()).map(|it| it.parse::<u32>().ok());
    matches!([(); 3].map(|()| numbers.next().flatten()), [Some(_), Some(1..=12), Some(1..=31)])
}

/// Java has a year 0, which metamodels use for "no date". PostgreSQL calls it 1 BC.
pub fn date_for_sql(text: &str) -> Cow<'_, str> {
    text.strip_prefix("0000-").map_or(text.into(), |rest| format!("0001-{rest} BC").into())
}

/// The reverse of [`date_for_sql`].
pub fn date_for_java(text: &str) -> Cow<'_, str> {
    let rest = text.strip_prefix("0001-").and_then(|it| it.strip_suffix(" BC"));
    rest.map_or(text.into(), |rest| format!("0000-{rest}").into())
}

impl DataType {
    pub fn zero(self) -> Option<String> {
        self.is_primitive.then(|| if self.sql == "boolean" { "false" } else { "0" }.to_owned())
    }

    /// A `defaultValueLiteral` as SQL text, if it is one of this type.
    pub fn constant(self, literal: &str) -> Option<String> {
        let bare = literal.trim();
        match self.sql {
            "text" => Some(quote::literal(literal)),
            "boolean" => bare.to_ascii_lowercase().parse::<bool>().ok().map(|it| it.to_string()),
            "smallint" => bare.parse::<i16>().ok().map(|it| it.to_string()),
            "integer" => bare.parse::<i32>().ok().map(|it| it.to_string()),
            "bigint" => bare.parse::<i64>().ok().map(|it| it.to_string()),
            "bytea" => (bare.chars().all(|c| c.is_ascii_hexdigit()))
                .then(|| quote::literal(&format!("\\x{bare}"))),
            "date" | "timestamptz" => is_date(bare).then(|| quote::literal(&date_for_sql(bare))),
            _ => {
                let number = bare.strip_suffix(['f', 'F', 'd', 'D']);
                let number = number.filter(|it| it.parse::<f64>().is_ok()).unwrap_or(bare);
                Some(match number.parse::<f64>().ok()?.is_finite() {
                    true => number.trim_start_matches('+').to_owned(),
                    false => quote::literal(number),
                })
            }
        }
    }
}
