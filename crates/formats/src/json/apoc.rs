//! What Neo4j's APOC exports: an object for each node and relationship, on a line each or in arrays.

use gt_core::Result;

use super::scan::{Object, Span};
use crate::{Document, Item, Kind, Nature, Text, id_in_label};

pub fn is_element(object: &Object) -> bool {
    object.get("type").is_some_and(|it| matches!(it.json, "\"node\"" | "\"relationship\""))
}

pub struct Export<'a> {
    text: &'a Text<'a>,
    lines: Option<Span<'a>>,
    arrays: Vec<Span<'a>>,
}

impl<'a> Export<'a> {
    pub fn of_lines(lines: Span<'a>) -> Self {
        Self { text: lines.text, lines: Some(lines), arrays: Vec::new() }
    }

    pub fn of_arrays(text: &'a Text<'a>, arrays: Vec<Span<'a>>) -> Self {
        Self { text, lines: None, arrays }
    }
}

impl Document for Export<'_> {
    fn text(&self) -> &Text<'_> {
        self.text
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        let mut visit = |element: Span| visit(&item(element)?);
        self.lines.iter().try_for_each(|it| it.each_line(&mut visit))?;
        self.arrays.iter().try_for_each(|it| it.each("nodes\" or \"rels", &mut visit))
    }
}

fn item(element: Span<'_>) -> Result<Item<'_>> {
    let object = element.object("an element")?;
    let label = object.get("id").map(|it| it.label("id")).transpose()?;
    let id = label.as_ref().and_then(|it| id_in_label(it, false));
    let fields = object.get("properties").map(|it| it.fields("\"properties\"")).transpose()?;
    let mut item =
        Item { at: element.at(), id, fields: fields.unwrap_or_default(), ..Item::default() };
    let kind = object.required("type", "element")?;
    match &*kind.string("type")? {
        "node" => {
            item.label = label;
            object.get("labels").iter().try_for_each(|labels| {
                labels.each("labels", &mut |it| {
                    item.type_names.push(it.string("labels")?);
                    Ok(())
                })
            })?;
        }
        "relationship" => {
            let end = |key| {
                object
                    .required(key, "relationship")?
                    .object("an end")?
                    .required("id", "end")?
                    .label("id")
            };
            item.kind = Kind::Edge([end("start")?, end("end")?], Nature::Directed);
            item.type_names.extend(object.get("label").map(|it| it.string("label")).transpose()?);
        }
        other => {
            return Err(kind
                .error(format!("\"type\" is \"{other}\", and not \"node\" or \"relationship\"")));
        }
    }
    Ok(item)
}
