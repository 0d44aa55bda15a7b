//! Translates the JSON form into the text form. docs/gt.schema.json describes its shape.

mod item;
mod rules;

use gt_core::{Error, Result, SqlState};
use item::{Item, name_text};

use crate::syntax::Parser;
use crate::{limits, locate};

pub(crate) fn translate(source: &str) -> Result<String> {
    limits::SOURCE_BYTES.check(source.len(), 0).map_err(|fault| fault.error)?;
    let source = source.trim_start_matches('\u{feff}');
    let value = serde_json::from_str(source).map_err(|error| {
        let lines = source.split_inclusive('\n').take(error.line().saturating_sub(1));
        let at = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        Error::new(
            SqlState::of_json_error(&error, SqlState::INVALID_TEXT_REPRESENTATION),
            format!("invalid JSON: {error}"),
        )
        .with_detail(locate(source, at, None))
    })?;
    let root = Item::root(&value);
    let mut declarations = Vec::new();
    for item in if value.is_array() { root.items()? } else { vec![root] } {
        if ["name", "kind", "lhs", "rhs", "body"].iter().any(|key| item.get(key).is_present()) {
            declarations.push(rules::behaviour(&item)?);
        } else {
            metamodel(&item, &mut declarations)?;
        }
    }
    Ok(declarations.join("\n\n"))
}

fn metamodel(item: &Item, declarations: &mut Vec<String>) -> Result<()> {
    item.expect_keys(&["enums", "nodes", "edges", "relations", "rules", "$schema"])?;
    type Translator = fn(&Item) -> Result<String>;
    let lists: [(&str, Translator); 5] = [
        ("enums", enumeration),
        ("nodes", node),
        ("edges", edge),
        ("relations", relation),
        ("rules", rules::behaviour),
    ];
    for (key, translator) in lists {
        for member in item.get(key).items()? {
            declarations.push(translator(&member)?);
        }
    }
    Ok(())
}

/// The comment, the keywords and the name.
fn header(item: &Item, keywords: &str) -> Result<String> {
    let comment = item.get("comment").optional(Item::text)?.unwrap_or_default();
    let lines = comment.lines().flat_map(|line| line.split('\r'));
    let comment: String = lines.map(|line| format!("-- {line}\n")).collect();
    Ok(format!("{comment}{keywords} {}", item.get("name").name()?))
}

fn enumeration(item: &Item) -> Result<String> {
    item.expect_keys(&["name", "comment", "values"])?;
    let values = item.get("values").each(Item::name)?;
    Ok(format!("{} {{ {} }}", header(item, "enum")?, values.join(", ")))
}

/// The header, with a keyword for each of the `flags` that is set, and the supertypes.
fn type_header(item: &Item, flags: &[&str], keyword: &str) -> Result<String> {
    let mut keywords = String::new();
    for flag in flags {
        if item.get(flag).flag()? {
            keywords += &format!("{flag} ");
        }
    }
    let mut text = header(item, &(keywords + keyword))?;
    let supertypes = item.get("extends").each(Item::name)?;
    if !supertypes.is_empty() {
        text += &format!(" extends {}", supertypes.join(", "));
    }
    Ok(text)
}

fn node(item: &Item) -> Result<String> {
    item.expect_keys(&["name", "comment", "extends", "abstract", "table", "attrs"])?;
    Ok(type_header(item, &["abstract"], "node")? + &storage_and_attributes(item)?)
}

fn relation(item: &Item) -> Result<String> {
    item.expect_keys(&["name", "comment", "extends", "abstract", "roles", "table", "attrs"])?;
    let mut roles = Vec::new();
    for (name, rest) in item.get("roles").entries()? {
        let text = format!("{}: {}", name_text(name), rest.text()?);
        roles.push(rest.fragment(&text, |parser| parser.lone_role())?);
    }
    let header = type_header(item, &["abstract"], "relation")?;
    Ok(format!("{header} ({}){}", roles.join(", "), storage_and_attributes(item)?))
}

fn edge(item: &Item) -> Result<String> {
    item.expect_keys(&[
        "name",
        "comment",
        "src",
        "trg",
        "one_src",
        "one_trg",
        "unique",
        "table",
        "attrs",
        "extends",
        "abstract",
        "ordered",
        "containment",
        "undirected",
        "opposite",
        "src_bounds",
        "trg_bounds",
    ])?;
    let header = type_header(item, &["abstract", "unique", "ordered", "containment"], "edge")?;
    let arrow = if item.get("undirected").flag()? { "<->" } else { "->" };
    let mut text = format!("{header}: {} {arrow} {}", end(item, "src")?, end(item, "trg")?);
    if let Some(label) = item.get("opposite").optional(Item::name)? {
        text += &format!(" opposite {label}");
    }
    Ok(text + &storage_and_attributes(item)?)
}

fn end(edge: &Item, key: &str) -> Result<String> {
    let (is_one, bounds) =
        (edge.get(&format!("one_{key}")).flag()?, edge.get(&format!("{key}_bounds")));
    let prefix = match (is_one, bounds.optional(Item::text)?) {
        (true, Some(_)) => return Err(bounds.error(&format!("cannot go with one_{key}"))),
        (true, None) => "one ".to_owned(),
        (false, Some(text)) => {
            bounds.fragment(&format!("[{text}]"), |parser| parser.bounds().map(drop))? + " "
        }
        (false, None) => String::new(),
    };
    let name = edge.get(key).name()?;
    Ok(prefix + if name.eq_ignore_ascii_case("one") { "\"one\"" } else { &name })
}

fn storage_and_attributes(item: &Item) -> Result<String> {
    let table = item.get("table").optional(Item::name)?;
    let mut text = table.map(|table| format!(" as table {table}")).unwrap_or_default();
    let attributes =
        item.get("attrs").declarations(|parser: &mut Parser| parser.attribute().map(drop))?;
    if !attributes.is_empty() {
        text += &format!(" {{ {} }}", attributes.join(", "));
    }
    Ok(text)
}
