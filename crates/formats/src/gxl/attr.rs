//! An `<attr>` and its value, as fields.

use std::borrow::Cow;

use gt_core::Result;

use super::names::from_token;
use super::{ID_KIND, JSON_KIND, NULL_KIND};
use crate::xml::{Reader, Tag};
use crate::xml_graph::{integer_type, link, parsed_json, trimmed};
use crate::{Field, Item, Raw};

/// Attributes in attributes and lists in lists, together.
const MOST_DEPTH: usize = 32;

/// The types that a list's items may have, each with its array. Numbers go from narrow to wide.
const NUMBERS: [(&str, &str); 4] = [
    ("integer", "integer[]"),
    ("bigint", "bigint[]"),
    ("numeric", "numeric[]"),
    ("double precision", "double precision[]"),
];

type Value<'a> = (Raw<'a>, Option<&'static str>);

pub struct Attrs<'a, 'r> {
    pub reader: &'r mut Reader<'a>,
    /// It gets the fields.
    pub item: &'r mut Item<'a>,
    pub is_own_export: bool,
}

impl<'a> Attrs<'a, '_> {
    /// Reads to the end of the open `<attr>`.
    pub fn read(&mut self, tag: &Tag<'a>) -> Result<()> {
        self.attr(tag, None, 0)
    }

    fn attr(&mut self, tag: &Tag<'a>, outer: Option<&str>, depth: usize) -> Result<()> {
        check_depth(tag, depth)?;
        let name = trimmed(tag.required("name")?);
        let name = if self.is_own_export { from_token(name) } else { name };
        let name = outer.map_or(name.clone(), |outer| format!("{outer}_{name}").into());
        let mut value = None;
        while let Some(child) = self.reader.child()? {
            match child.local_name() {
                "attr" => self.attr(&child, Some(&name), depth + 1)?,
                "type" => drop(self.reader.content()?),
                _ if value.is_some() => {
                    let message = format!("attribute \"{name}\" has more than one value");
                    return Err(child.error(message).with_hint("Put them in a <seq>."));
                }
                _ => value = Some(self.value(&child, depth)?),
            }
        }
        let (value, declared) = match (tag.get("kind").map(|it| &**it), value) {
            (_, None) => return Ok(()),
            (Some(ID_KIND), Some((Raw::Text(id), _))) => {
                self.item.id = id.parse().ok();
                return Ok(());
            }
            (Some(NULL_KIND), _) => (Raw::Null, None),
            (Some(JSON_KIND), Some((Raw::Text(text), _))) => (parsed_json(text), None),
            (_, Some(value)) => value,
        };
        let is_optional = !self.is_own_export && name == "layout";
        self.item.fields.push(Field { name, value, declared, is_optional });
        Ok(())
    }

    fn value(&mut self, tag: &Tag<'a>, depth: usize) -> Result<Value<'a>> {
        check_depth(tag, depth)?;
        // The IAM data sets, and other files that Java programs wrote, use the names of Java's types.
        let kind = tag.local_name().to_ascii_lowercase();
        if matches!(&*kind, "seq" | "set" | "bag" | "tup") {
            let (mut items, mut types) = (Vec::new(), Vec::new());
            while let Some(child) = self.reader.child()? {
                let (item, ty) = self.value(&child, depth + 1)?;
                items.push(item);
                types.push(ty);
            }
            return Ok(list(items, &types));
        }
        let content = self.reader.content()?;
        let (text, declared): (Cow<str>, _) = match &*kind {
            "string" | "character" => (content, "text"),
            "enum" if self.is_own_export => (content, "text"),
            "enum" => (trimmed(content), "text"),
            "locator" => (link(tag).unwrap_or_default(), "text"),
            "bool" | "boolean" => (trimmed(content), "boolean"),
            "float" | "double" => (trimmed(content), "double precision"),
            "int" | "integer" | "long" | "short" => {
                (trimmed(content.clone()), integer_type(content.trim()))
            }
            _ => {
                let error = tag.error(format!("<{}> is not a GXL value", tag.name));
                return Err(error.with_hint(
                    "The values are bool, int, float, string, enum, locator, seq, set, bag and tup.",
                ));
            }
        };
        let is_missing = text.is_empty() && declared != "text";
        Ok((if is_missing { Raw::Null } else { Raw::Text(text) }, Some(declared)))
    }
}

fn check_depth(tag: &Tag, depth: usize) -> Result<()> {
    if depth < MOST_DEPTH {
        return Ok(());
    }
    let message = format!("an attribute is nested more than {MOST_DEPTH} levels deep");
    Err(tag.text.past_limit(tag.at, message))
}

/// An array, or JSON if it holds lists, which need not be of one length.
fn list<'a>(items: Vec<Raw<'a>>, types: &[Option<&'static str>]) -> Value<'a> {
    if items.iter().any(|it| matches!(it, Raw::List(_) | Raw::Json(_))) {
        return (Raw::Json(items.into_iter().map(into_json).collect()), Some("jsonb"));
    }
    let rank = |ty: &Option<&str>| NUMBERS.iter().position(|(number, _)| Some(*number) == *ty);
    let widest = types.iter().try_fold(0, |widest, ty| Some(rank(ty)?.max(widest)));
    let declared = match widest {
        _ if items.is_empty() => None,
        Some(widest) => Some(NUMBERS[widest].1),
        None if types.iter().all(|&it| it == Some("boolean")) => Some("boolean[]"),
        None => Some("text[]"),
    };
    (Raw::List(items), declared)
}

fn into_json(value: Raw) -> serde_json::Value {
    match value {
        Raw::Null => serde_json::Value::Null,
        Raw::Text(text) => text.into(),
        Raw::List(items) => items.into_iter().map(into_json).collect(),
        Raw::Json(json) => json,
    }
}
