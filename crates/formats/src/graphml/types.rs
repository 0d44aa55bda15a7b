//! How Neo4j's export, and those like it, name an element's type.

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::{Field, Item, Raw};

/// Moves Neo4j's `labels` or `label` from the data to the type names. False if it has none.
pub fn take_neo4j_types(item: &mut Item, has_neo4j_nodes: bool) -> bool {
    let is_edge = item.is_edge();
    let marker = |field: &Field| match (&*field.name, &field.value) {
        ("labels", Raw::Text(text)) if !is_edge => {
            text.starts_with(':') || (has_neo4j_nodes && text.is_empty())
        }
        ("labels", Raw::Text(text)) => has_neo4j_nodes || text.starts_with(':'),
        ("label", Raw::Text(text)) if is_edge => item
            .type_names
            .first()
            .map_or(has_neo4j_nodes, |name| name == text.trim_start_matches(':')),
        _ => false,
    };
    let Some(index) = item.fields.iter().position(marker) else { return false };
    if let Raw::Text(text) = item.fields.remove(index).value
        && item.type_names.is_empty()
    {
        item.type_names = if is_edge { edge_type(text) } else { split(text, ":") };
    }
    // Neo4j's export for Gephi says it once more.
    item.fields.iter_mut().filter(|it| it.name == "TYPE").for_each(|it| it.is_optional = true);
    true
}

/// An edge has one type, which may hold colons. One before it only marks it as a type.
pub fn edge_type(name: Cow<'_, str>) -> SmallVec<[Cow<'_, str>; 1]> {
    let name = name.strip_prefix(':').map(|it| it.to_owned().into()).unwrap_or(name);
    Some(name).filter(|it| !it.is_empty()).into_iter().collect()
}

pub fn split<'a>(names: Cow<'a, str>, separator: &str) -> SmallVec<[Cow<'a, str>; 1]> {
    fn parts<'t>(names: &'t str, separator: &str) -> impl Iterator<Item = &'t str> {
        names.split(separator).map(str::trim).filter(|it| !it.is_empty())
    }
    match names {
        Cow::Borrowed(names) => parts(names, separator).map(Cow::Borrowed).collect(),
        Cow::Owned(names) => parts(&names, separator).map(|it| it.to_owned().into()).collect(),
    }
}
