//! What GraphML and GXL have in common.

mod nesting;

use std::borrow::Cow;

use gt_core::{Attribute, Error, Result};
use serde_json::Value as Json;

use crate::xml::{Reader, Tag};
use crate::{Nature, Raw, Text};
pub use nesting::{Graphs, Nesting};

/// The graph's attribute in which an export holds its declarations.
pub const DECLARATIONS: &str = "gt.types";

/// A reader that stands inside the outermost tag, which must have this name.
pub fn enter<'a>(text: &'a Text<'a>, root: &str) -> Result<Reader<'a>> {
    let mut reader = Reader::new(text);
    match reader.child()? {
        Some(tag) if tag.local_name() == root => Ok(reader),
        Some(tag) => Err(tag.error(format!("expected <{root}>, found <{}>", tag.name))),
        None => Err(text.error(0, format!("expected <{root}>, found no tag"))),
    }
}

/// The value of `xlink:href`, whatever its prefix.
pub fn link<'a>(tag: &Tag<'a>) -> Option<Cow<'a, str>> {
    let found = tag.attributes.iter().find(|(name, _)| name.rsplit(':').next() == Some("href"));
    found.map(|(_, value)| value.clone())
}

pub fn trimmed(text: Cow<'_, str>) -> Cow<'_, str> {
    match text {
        Cow::Borrowed(text) => text.trim().into(),
        Cow::Owned(text) => text.trim().to_owned().into(),
    }
}

/// What an edge's attribute such as `directed` says, or else its graph.
pub fn nature(tag: &Tag, name: &str, is_graph_directed: bool) -> Result<Nature> {
    let is_directed = match tag.get(name).map(|it| it.trim()) {
        None => is_graph_directed,
        Some(it) if it == "1" || it.eq_ignore_ascii_case("true") => true,
        Some(it) if it == "0" || it.eq_ignore_ascii_case("false") => false,
        Some(it) => return Err(tag.error(format!("{name} is \"{it}\", not true or false"))),
    };
    Ok(Nature::of(is_directed))
}

pub fn misplaced(tag: &Tag, parent: &str) -> Error {
    tag.error(format!("<{}> is not directly inside a <{parent}>", tag.local_name()))
}

/// Tools write `int` for integers of any size.
pub fn integer_type(digits: &str) -> &'static str {
    match digits.parse::<i128>() {
        Ok(number) if i64::try_from(number).is_err() => "numeric",
        Ok(number) if i32::try_from(number).is_err() => "bigint",
        _ => "integer",
    }
}

/// The role of a hyperedge's end that has only a direction, or not even that.
pub fn role_by_direction(direction: Option<&Cow<str>>) -> &'static str {
    match direction.map(|it| it.trim()) {
        Some("in") => "input",
        Some("out") => "output",
        _ => "member",
    }
}

/// Whether only JSON text can hold the value exactly.
pub fn needs_json(attribute: &Attribute, value: &Json) -> bool {
    matches!(attribute.ty.canonical().trim_end_matches("[]"), "json" | "jsonb")
        || value.is_array()
        || value.is_object()
}

pub fn plain_text(value: &Json) -> Cow<'_, str> {
    value.as_str().map_or_else(|| value.to_string().into(), Cow::Borrowed)
}

pub fn parsed_json(text: Cow<'_, str>) -> Raw<'_> {
    serde_json::from_str(&text).map_or(Raw::Text(text), Raw::Json)
}
