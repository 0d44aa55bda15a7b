//! A graph as flat GraphML, which is what most tools read.

use std::borrow::Cow;

use gt_core::{Attribute, Result};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    EDGE_TYPE, ENDS, ESCAPE_PREFIX, JSON_KEY_PREFIX, NODE_TYPE, NULLS, OWN_PREFIX, UNDIRECTED,
};
use crate::xml::escape;
use crate::xml_graph::{DECLARATIONS, needs_json, plain_text};
use crate::{Element, Schema, Snapshot};

#[derive(Clone, PartialEq, Eq, Hash)]
struct Key<'a> {
    name: Cow<'a, str>,
    domain: &'static str,
    ty: &'static str,
    is_json: bool,
}

struct Writer<'a> {
    snapshot: &'a Snapshot<'a>,
    type_names: Vec<String>,
    is_directed: bool,
    /// Each key in use, with its id.
    keys: IndexMap<Key<'a>, String, FxBuildHasher>,
    /// By an attribute's name and tag. Where types share the name, they share one key, as igraph needs.
    attribute_keys: FxHashMap<(&'a str, &'static str), Key<'a>>,
    /// For each element, the node that stands for it at the end of an edge.
    anchors: Vec<usize>,
    body: String,
}

pub fn write(snapshot: &Snapshot) -> Result<String> {
    let mut edges = snapshot.elements.iter().filter(|it| it.ends.is_some()).peekable();
    let mut writer = Writer {
        snapshot,
        type_names: snapshot.type_names(),
        is_directed: edges.peek().is_none() || !edges.all(|it| is_undirected(snapshot, it)),
        keys: IndexMap::default(),
        attribute_keys: attribute_keys(snapshot),
        anchors: Vec::with_capacity(snapshot.elements.len()),
        body: String::new(),
    };
    for (index, element) in snapshot.elements.iter().enumerate() {
        let source = element.ends.and_then(|[source, _]| writer.anchors.get(source).copied());
        writer.anchors.push(source.unwrap_or(index));
    }
    writer.body += "    ";
    let declarations = Schema::of(snapshot.metamodel).source();
    writer.data(Key::text(DECLARATIONS, "graph"), &declarations)?;
    writer.body += "\n";
    // Tools that read in one pass want the nodes first.
    for is_edge in [false, true] {
        for element in snapshot.elements.iter().filter(|it| it.ends.is_some() == is_edge) {
            writer.element(element)?;
        }
    }
    writer.finish()
}

impl<'a> Writer<'a> {
    fn element(&mut self, element: &'a Element) -> Result<()> {
        gt_core::checkpoint();
        let Snapshot { metamodel, elements, .. } = self.snapshot;
        let (tag, type_key) =
            if element.ends.is_some() { ("edge", EDGE_TYPE) } else { ("node", NODE_TYPE) };
        self.body.extend(["    <", tag, " id=\"", &escape(&element.label)?, "\""]);
        let ends = element.ends.iter().flatten().copied();
        for (name, end) in ["source", "target"].into_iter().zip(ends.clone()) {
            let node = &elements[self.anchors[end]];
            self.body.extend([" ", name, "=\"", &escape(&node.label)?, "\""]);
        }
        self.body += ">";
        self.data(Key::text(type_key, tag), &self.type_names[element.ty.index()].clone())?;
        for (name, end) in ENDS.into_iter().zip(ends) {
            if elements[end].ends.is_some() {
                self.data(Key::text(name, tag), &elements[end].label)?;
            }
        }
        if self.is_directed && is_undirected(self.snapshot, element) {
            self.data(Key { ty: "boolean", ..Key::text(UNDIRECTED, tag) }, "true")?;
        }
        let mut nulls = Vec::new();
        for (&id, value) in metamodel[element.ty].attributes.iter().zip(&element.values) {
            let attribute = &metamodel[id];
            if value.is_null() {
                nulls.extend(attribute.default.as_ref().map(|_| &*attribute.name.spelled));
            } else {
                let key = self.attribute_keys[&(&*attribute.name.spelled, tag)].clone();
                let text = if key.is_json { value.to_string().into() } else { plain_text(value) };
                self.data(key, &text)?;
            }
        }
        if !nulls.is_empty() {
            self.data(Key::text(NULLS, tag), &serde_json::Value::from(nulls).to_string())?;
        }
        self.body.extend(["</", tag, ">\n"]);
        Ok(())
    }

    fn data(&mut self, key: Key<'a>, text: &str) -> Result<()> {
        let number = self.keys.len();
        let id = self.keys.entry(key).or_insert_with_key(|key| match &*key.name {
            // TinkerPop looks for these by their ids.
            name @ (NODE_TYPE | EDGE_TYPE) => name.to_owned(),
            _ if key.is_json => format!("{JSON_KEY_PREFIX}{number}"),
            _ => format!("d{number}"),
        });
        self.body.extend(["<data key=\"", id, "\">", &escape(text)?, "</data>"]);
        Ok(())
    }

    fn finish(mut self) -> Result<String> {
        let mut head = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".to_owned();
        head += "<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n";
        for (Key { name, domain, ty, .. }, id) in &self.keys {
            let name = escape(name)?;
            head += &format!(
                "  <key id=\"{id}\" for=\"{domain}\" attr.name=\"{name}\" attr.type=\"{ty}\"/>\n"
            );
        }
        let name = escape(self.snapshot.name)?;
        let default = if self.is_directed { "directed" } else { "undirected" };
        head += &format!("  <graph id=\"{name}\" edgedefault=\"{default}\">\n");
        self.body.insert_str(0, &head);
        Ok(self.body + "  </graph>\n</graphml>\n")
    }
}

impl<'a> Key<'a> {
    fn text(name: &'a str, domain: &'static str) -> Self {
        Self { name: name.into(), domain, ty: "string", is_json: false }
    }

    fn of(attribute: &'a Attribute, domain: &'static str, is_json: bool) -> Self {
        let name = attribute.name.spelled.as_str();
        let is_taken = name == NODE_TYPE || name == EDGE_TYPE || name.starts_with(OWN_PREFIX);
        let ty = match attribute.ty.canonical() {
            "boolean" => "boolean",
            "smallint" | "integer" => "int",
            "bigint" => "long",
            "real" => "float",
            "double precision" => "double",
            _ => "string",
        };
        let name = if is_taken { format!("{ESCAPE_PREFIX}{name}").into() } else { name.into() };
        Self { name, domain, ty, is_json }
    }
}

fn attribute_keys<'a>(snapshot: &'a Snapshot) -> FxHashMap<(&'a str, &'static str), Key<'a>> {
    let (metamodel, mut keys) = (snapshot.metamodel, FxHashMap::<_, Key>::default());
    for element in &snapshot.elements {
        gt_core::checkpoint();
        let tag = if element.ends.is_some() { "edge" } else { "node" };
        let values = metamodel[element.ty].attributes.iter().zip(&element.values);
        for (attribute, value) in
            values.filter(|it| !it.1.is_null()).map(|(&id, it)| (&metamodel[id], it))
        {
            let own = Key::of(attribute, tag, needs_json(attribute, value));
            let shared = keys.entry((&*attribute.name.spelled, tag)).or_insert_with(|| own.clone());
            shared.is_json |= own.is_json;
            shared.ty = match [shared.ty, own.ty] {
                [one, other] if one == other => one,
                ["int", "long"] | ["long", "int"] => "long",
                ["int" | "float" | "double", "int" | "float" | "double"] => "double",
                _ => "string",
            };
        }
    }
    keys
}

fn is_undirected(snapshot: &Snapshot, element: &Element) -> bool {
    snapshot.metamodel.surface(element.ty).is_undirected
}
