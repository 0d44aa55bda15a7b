//! A JSON document's elements as items.

use std::borrow::Cow;

use gt_core::{Error, Result};
use gt_lang::suggest;

use super::scan::Span;
use crate::snapshot::id_in_label;
use crate::{Document, Field, Item, Kind, Nature, Raw, Text};

const SHAPE: &str = r#"A graph is {"nodes": [{"id", "type", "attrs"}], "edges": [{"type", "src", "trg", "attrs"}]}."#;

struct Graph<'a> {
    text: &'a Text<'a>,
    types: Option<Cow<'a, str>>,
    nodes: Option<Span<'a>>,
    edges: Option<Span<'a>>,
}

pub fn open<'a>(text: &'a Text<'a>) -> Result<impl Document + 'a> {
    let whole = Span::whole(text);
    let entries = whole.entries("a graph")?;
    if entries.iter().any(|(key, _)| matches!(&**key, "multigraph" | "links")) {
        return Err(whole
            .error("the data is in the node-link form, which gt does not read")
            .with_hint("Save the graph as GraphML, as NetworkX's write_graphml does."));
    }
    let mut graph = Graph { text, types: None, nodes: None, edges: None };
    for (key, value) in entries {
        let given = Some(value).filter(|it| !it.is_null());
        match &*key {
            "nodes" => graph.nodes = given,
            "edges" => graph.edges = given,
            "types" if !value.json.starts_with(['[', '{']) => {
                graph.types = given.map(|it| it.string("types")).transpose()?;
            }
            "types" | "enums" | "rules" | "patterns" | "programs" | "node_types" | "edge_types" => {
                return Err(value
                    .error(format!("\"{key}\" holds definitions, and not a graph's elements"))
                    .with_hint("Pass definitions to gt_define."));
            }
            _ => return Err(unknown_key(&key, value, &["nodes", "edges", "types"])),
        }
    }
    Ok(graph)
}

impl Document for Graph<'_> {
    fn text(&self) -> &Text<'_> {
        self.text
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        for (key, list, is_edge) in [("nodes", self.nodes, false), ("edges", self.edges, true)] {
            if let Some(list) = list {
                list.each(key, &mut |element| visit(&self.item(element, is_edge)?))?;
            }
        }
        Ok(())
    }

    fn declarations(&self) -> Result<Option<String>> {
        Ok(self.types.as_deref().map(str::to_owned))
    }
}

impl<'a> Graph<'a> {
    fn item(&self, element: Span<'a>, is_edge: bool) -> Result<Item<'a>> {
        const KEYS: [&str; 5] = ["id", "type", "attrs", "src", "trg"];
        let keys = if is_edge { &KEYS[..] } else { &KEYS[..3] };
        let mut item = Item { at: element.at(), ..Item::default() };
        let (mut source, mut target) = (None, None);
        for (key, value) in element.entries(if is_edge { "an edge" } else { "a node" })? {
            match &*key {
                _ if !keys.contains(&&*key) => return Err(unknown_key(&key, value, keys)),
                _ if value.is_null() => {}
                "id" => item.label = Some(label(&key, value)?),
                "type" => item.type_names.push(value.string(&key)?),
                "src" => source = Some(label(&key, value)?),
                "trg" => target = Some(label(&key, value)?),
                _ => item.fields = fields(value)?,
            }
        }
        item.id = item.label.as_deref().and_then(|it| id_in_label(it, self.types.is_some()));
        if is_edge {
            let missing = |key| element.error(format!("the edge has no \"{key}\""));
            let ends =
                [source.ok_or_else(|| missing("src"))?, target.ok_or_else(|| missing("trg"))?];
            item.kind = Kind::Edge(ends, Nature::Directed);
        }
        Ok(item)
    }
}

fn label<'a>(key: &str, value: Span<'a>) -> Result<Cow<'a, str>> {
    match value.json.as_bytes() {
        [b'"', ..] => value.string(key),
        [b'-' | b'0'..=b'9', ..] => Ok(value.json.strip_suffix(".0").unwrap_or(value.json).into()),
        _ => Err(value.error(format!("\"{key}\" must be a number or a string"))),
    }
}

fn fields(attrs: Span<'_>) -> Result<Vec<Field<'_>>> {
    let raw = |it: Span| if it.is_null() { Ok(Raw::Null) } else { it.parse().map(Raw::Json) };
    let entries = attrs.entries("\"attrs\"")?.into_iter();
    entries.map(|(name, it)| Ok(Field::new(name, raw(it)?))).collect()
}

fn unknown_key(key: &str, value: Span, known: &[&str]) -> Error {
    let hint = suggest(key, known.iter().copied()).unwrap_or_else(|| SHAPE.to_owned());
    value.error(format!("key \"{key}\" is not known")).with_hint(hint)
}
