//! Cytoscape's JSON, where each element has its id, ends and attributes under `data`.

use gt_core::Result;
use gt_lang::DeclaredTypes;

use super::scan::{Object, Span};
use crate::type_names::TypeNames;
use crate::{Document, Field, Item, Kind, Nature, Text, id_in_label};

/// What Cytoscape, or NetworkX for it, adds to each element's data.
const OWN_KEYS: [&str; 9] = [
    "id",
    "SUID",
    "selected",
    "name",
    "shared_name",
    "interaction",
    "shared_interaction",
    "value",
    "key",
];

pub fn is_element(object: &Object) -> bool {
    object.get("data").is_some_and(|it| it.json.starts_with('{')) && object.get("id").is_none()
}

struct Elements<'a> {
    text: &'a Text<'a>,
    /// Each with its key, which may say whether it holds nodes or edges.
    lists: Vec<(&'static str, Span<'a>)>,
    nature: Nature,
    type_names: Option<TypeNames>,
}

/// The elements are in one array, or under `nodes` and `edges`.
pub fn open<'a>(
    elements: Span<'a>,
    is_directed: bool,
    metamodel: Option<&DeclaredTypes>,
) -> Result<impl Document + use<'a>> {
    let lists = if elements.json.starts_with('[') {
        vec![("elements", elements)]
    } else {
        let groups = elements.object("\"elements\"")?;
        ["nodes", "edges"].into_iter().filter_map(|key| Some((key, groups.get(key)?))).collect()
    };
    Ok(Elements {
        text: elements.text,
        lists,
        nature: Nature::of(is_directed),
        type_names: metamodel.map(TypeNames::of),
    })
}

impl Document for Elements<'_> {
    fn text(&self) -> &Text<'_> {
        self.text
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        self.lists
            .iter()
            .try_for_each(|(key, list)| list.each(key, &mut |it| visit(&self.item(it, key)?)))
    }
}

impl<'a> Elements<'a> {
    fn item(&self, element: Span<'a>, list: &str) -> Result<Item<'a>> {
        let object = element.object("an element")?;
        let data = object.required("data", "element")?.object("\"data\"")?;
        let is_edge = match object.get("group").map_or(list, |it| it.json.trim_matches('"')) {
            "nodes" => false,
            "edges" => true,
            _ => data.get("source").is_some() && data.get("target").is_some(),
        };
        let label = data.get("id").map(|it| it.label("id")).transpose()?;
        let id = label.as_ref().and_then(|it| id_in_label(it, false));
        let mut item = Item { at: element.at(), id, ..Item::default() };
        let taken: &[&str] = match (is_edge, id) {
            (false, _) => &["id"],
            (true, Some(_)) => &["id", "source", "target"],
            (true, None) => &["source", "target"],
        };
        if is_edge {
            let end = |key| data.required(key, "edge")?.label(key);
            item.kind = Kind::Edge([end("source")?, end("target")?], self.nature);
        } else {
            item.label = label;
        }
        for (name, value) in data.entries.iter().filter(|it| !taken.contains(&&*it.0)) {
            item.fields.push(Field {
                is_optional: OWN_KEYS.contains(&&**name),
                ..Field::new(name.clone(), value.raw()?)
            });
        }
        let place = object.get("position").map(|it| it.fields("\"position\"")).transpose()?;
        let classes = object.get("classes").filter(|it| !matches!(it.json, "\"\"" | "[]"));
        let classes = classes.map(|it| it.raw()).transpose()?.map(|it| Field::new("classes", it));
        for field in
            place.into_iter().flatten().chain(classes).filter(|it| data.get(&it.name).is_none())
        {
            item.fields.push(Field { is_optional: true, ..field });
        }
        self.type_names.iter().for_each(|it| it.pick(&mut item));
        Ok(item)
    }
}
