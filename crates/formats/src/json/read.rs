//! gt's own JSON: `{"nodes": [{"id", "type", "attrs"}], "edges": [{…, "src", "trg"}]}`.

use std::borrow::Cow;

use gt_core::{Error, Result};
use gt_lang::suggest;

use super::scan::{Object, Span};
use crate::snapshot::id_in_label;
use crate::{Document, Item, Kind, Nature, Text};

const SHAPE: &str = r#"A graph is {"nodes": [{"id", "type", "attrs"}], "edges": [{"type", "src", "trg", "attrs"}]}."#;

struct Graph<'a> {
    text: &'a Text<'a>,
    types: Option<Cow<'a, str>>,
    nodes: Option<Span<'a>>,
    edges: Option<Span<'a>>,
}

pub fn open<'a>(top: Object<'a>) -> Result<impl Document + 'a> {
    let text = top.span.text;
    let mut graph = Graph { text, types: None, nodes: None, edges: None };
    for (key, value) in top.entries {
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
        for (key, value) in element.object(if is_edge { "an edge" } else { "a node" })?.entries {
            match &*key {
                _ if !keys.contains(&&*key) => return Err(unknown_key(&key, value, keys)),
                _ if value.is_null() => {}
                "id" => item.label = Some(value.label(&key)?),
                "type" => item.type_names.push(value.string(&key)?),
                "src" => source = Some(value.label(&key)?),
                "trg" => target = Some(value.label(&key)?),
                _ => item.fields = value.fields("\"attrs\"")?,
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

fn unknown_key(key: &str, value: Span, known: &[&str]) -> Error {
    let hint = suggest(key, known.iter().copied()).unwrap_or_else(|| SHAPE.to_owned());
    value.error(format!("key \"{key}\" is not known")).with_hint(hint)
}
