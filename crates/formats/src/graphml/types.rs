//! How an element names its type, where no key is set aside for that.

use std::borrow::Cow;

use gt_lang::DeclaredTypes;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::{Field, Item, Raw};

/// The attributes that may name a type, best first.
const TYPE_ATTRIBUTES: [&str; 4] = ["type", "label", "edge label", "kind"];

/// The names of a graph's node types and of its edge types, in lower case.
pub struct TypeNames([FxHashSet<String>; 2]);

impl TypeNames {
    pub fn of(metamodel: &DeclaredTypes) -> Self {
        let mut names = [FxHashSet::default(), FxHashSet::default()];
        for ty in &metamodel.types {
            names[usize::from(ty.edge.is_some())].insert(ty.name.spelled.to_ascii_lowercase());
        }
        Self(names)
    }

    /// Gives the item the type that one of its attributes names, if one does.
    pub fn pick(&self, item: &mut Item) {
        let names = &self.0[usize::from(item.is_edge())];
        for attribute in TYPE_ATTRIBUTES {
            for field in &mut item.fields {
                if field.name.eq_ignore_ascii_case(attribute)
                    && let Raw::Text(value) = &field.value
                    && names.contains(&value.to_ascii_lowercase())
                {
                    item.type_names.push(value.clone());
                    field.is_optional = true;
                    return;
                }
            }
        }
    }
}

/// Moves Neo4j's `labels` or `label` from the data to the type names. False if it has none.
pub fn take_neo4j_types(item: &mut Item, has_neo4j_nodes: bool) -> bool {
    let is_edge = item.is_edge();
    let marker = |field: &Field| match (&*field.name, &field.value) {
        ("labels", Raw::Text(text)) if !is_edge => {
            text.starts_with(':') || (has_neo4j_nodes && text.is_empty())
        }
        ("label", Raw::Text(text)) if is_edge => {
            item.type_names.first().map_or(has_neo4j_nodes, |name| name == text)
        }
        _ => false,
    };
    let Some(index) = item.fields.iter().position(marker) else { return false };
    if let Raw::Text(text) = item.fields.remove(index).value
        && item.type_names.is_empty()
    {
        item.type_names = if is_edge { [text].into() } else { split(text, ":") };
    }
    // Neo4j's export for Gephi says it once more.
    item.fields.iter_mut().filter(|it| it.name == "TYPE").for_each(|it| it.is_optional = true);
    true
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
