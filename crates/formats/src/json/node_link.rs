//! The node-link JSON of NetworkX and D3: flat objects, with `source` and `target` in each link.

use std::borrow::Cow;

use gt_core::{Error, Result, SqlState};
use gt_lang::DeclaredTypes;
use serde_json::Value as Json;

use super::scan::{Object, Span};
use crate::load::Labels;
use crate::options::Column;
use crate::type_names::TypeNames;
use crate::{Document, Field, Item, Kind, Nature, Options, Text, id_in_label};

const TOP_KEYS: [&str; 5] = ["nodes", "links", "edges", "directed", "multigraph"];
const END_KEYS: [[&str; 2]; 2] = [["source", "target"], ["from", "to"]];
const ID_KEYS: [&str; 3] = ["id", "key", "name"];
/// What D3's layout adds to an element, and NetworkX to the edges of a multigraph.
const OWN_KEYS: [&str; 9] = ["index", "x", "y", "vx", "vy", "fx", "fy", "key", "id"];

pub fn is_graph(top: &Object, first_edge: Option<&Object>, options: &Options) -> bool {
    let has_ends = |edge: &Object| END_KEYS.iter().any(|[source, _]| edge.get(source).is_some());
    ["links", "directed", "multigraph"].iter().any(|it| top.get(it).is_some())
        || first_edge.is_some_and(has_ends)
        || options.ends.is_some()
}

struct Graph<'a> {
    text: &'a Text<'a>,
    nodes: Span<'a>,
    links: Option<Span<'a>>,
    /// `None` if the nodes have no ids, and are called by their places in the list.
    id_key: Option<&'a str>,
    end_keys: [&'a str; 2],
    /// The nodes' labels, if they have ids and yet the links give their places.
    labels_by_place: Vec<Cow<'a, str>>,
    nature: Nature,
    type_names: Option<TypeNames>,
    remarks: Vec<String>,
}

fn told_key<'o>(option: &str, columns: &'o [Column]) -> Result<Option<&'o str>> {
    match columns {
        [] => Ok(None),
        [Column::Named(key)] => Ok(Some(key)),
        _ => Err(Error::new(
            SqlState::INVALID_PARAMETER_VALUE,
            format!("for JSON, option \"{option}\" must be one key"),
        )),
    }
}

pub fn open<'a>(
    top: &Object<'a>,
    is_directed: bool,
    metamodel: Option<&DeclaredTypes>,
    options: &'a Options,
) -> Result<impl Document + use<'a>> {
    if let Some(adjacency) = top.get("adjacency") {
        return Err(adjacency
            .error("the data is in NetworkX's adjacency form, which gt does not read")
            .with_hint("Save the graph with node_link_data."));
    }
    if let Some(edges) = top.get("edges").filter(|_| top.get("links").is_some()) {
        return Err(edges.error("the graph has both \"links\" and \"edges\""));
    }
    let (nodes, links) = (top.required("nodes", "graph")?, top.get("links").or(top.get("edges")));
    let (node, link) = (super::first_element(Some(nodes)), super::first_element(links));
    let has = |object: &Option<Object>, key: &str| {
        object.as_ref().is_some_and(|it| it.get(key).is_some())
    };
    let end_keys = match &options.ends {
        Some([source, target]) => {
            told_key("source", source)?.zip(told_key("target", target)?).map(Into::into)
        }
        None => END_KEYS.into_iter().find(|[source, _]| has(&link, source)),
    };
    let end_keys = end_keys.unwrap_or(END_KEYS[0]);
    let has_named_ends = link
        .as_ref()
        .and_then(|it| it.get(end_keys[0]))
        .is_some_and(|it| it.json.starts_with(['"', '{']));
    let id_key = match &options.id {
        Some(columns) => told_key("id", columns)?,
        None => ID_KEYS
            .into_iter()
            .take(if has_named_ends { ID_KEYS.len() } else { 1 })
            .find(|it| has(&node, it)),
    };
    let skipped = top.entries.iter().filter(|(key, value)| {
        !TOP_KEYS.contains(&&**key) && !matches!(value.json, "{}" | "[]" | "null")
    });
    let mut graph = Graph {
        text: top.span.text,
        nodes,
        links,
        id_key,
        end_keys,
        labels_by_place: Vec::new(),
        nature: Nature::of(is_directed),
        type_names: metamodel.map(TypeNames::of),
        remarks: skipped
            .map(|(key, _)| format!("\"{key}\" is about the graph as a whole, and was skipped"))
            .collect(),
    };
    if id_key.is_some() && link.is_some() && !has_named_ends && options.id.is_none() {
        graph.find_out_if_ends_are_places()?;
    }
    Ok(graph)
}

impl Document for Graph<'_> {
    fn text(&self) -> &Text<'_> {
        self.text
    }

    fn remarks(&self) -> Vec<String> {
        self.remarks.clone()
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        let mut places = 0_usize..;
        self.nodes
            .each("nodes", &mut |it| visit(&self.node(it, places.next().unwrap_or_default())?))?;
        self.links
            .iter()
            .try_for_each(|links| links.each("links", &mut |it| visit(&self.link(it)?)))
    }
}

/// NetworkX lets any value be a node, such as a pair of coordinates.
fn label<'a>(value: Span<'a>, key: &str) -> Result<Cow<'a, str>> {
    value.label(key).or_else(|_| Ok(value.parse::<Json>()?.to_string().into()))
}

impl<'a> Graph<'a> {
    /// D3 before version 4, and NetworkX before version 2, give places although the nodes have ids.
    fn find_out_if_ends_are_places(&mut self) -> Result<()> {
        let (mut labels, mut known) = (Vec::new(), Labels::default());
        let (mut are_ids, mut are_places) = (true, true);
        self.nodes.each("nodes", &mut |node| {
            let label = self.node_label(&node.object("a node")?, labels.len())?;
            known.insert(&label, ());
            labels.push(label);
            Ok(())
        })?;
        self.links.iter().try_for_each(|links| {
            links.each("links", &mut |link| {
                for end in self.ends(&link.object("a link")?)? {
                    are_ids &= known.get(&end).is_some();
                    are_places &= end.parse::<usize>().is_ok_and(|it| it < labels.len());
                }
                Ok(())
            })
        })?;
        if are_places && !are_ids {
            self.labels_by_place = labels;
            self.remarks.push(
                "the ends of the links are no ids, and were read as places in the list of nodes"
                    .to_owned(),
            );
        }
        Ok(())
    }

    fn node_label(&self, node: &Object<'a>, place: usize) -> Result<Cow<'a, str>> {
        match self.id_key {
            Some(key) => label(node.required(key, "node")?, key),
            None => Ok(place.to_string().into()),
        }
    }

    fn node(&self, node: Span<'a>, place: usize) -> Result<Item<'a>> {
        let object = node.object("a node")?;
        let label = self.node_label(&object, place)?;
        let item = Item {
            at: node.at(),
            id: id_in_label(&label, false),
            label: Some(label),
            ..Item::default()
        };
        // An id under another key is one of the node's attributes as well.
        self.with_fields(item, object, &|key| key == "id" && self.id_key == Some("id"))
    }

    fn ends(&self, link: &Object<'a>) -> Result<[Cow<'a, str>; 2]> {
        let end = |key: &str| {
            let value = link.required(key, "link")?;
            // Once D3 has laid a graph out, each end is the whole node.
            let label = match value.json.starts_with('{') {
                true => {
                    let id_key = self.id_key.unwrap_or("index");
                    label(value.object("an end")?.required(id_key, "end")?, id_key)?
                }
                false => label(value, key)?,
            };
            Ok(label
                .parse()
                .ok()
                .and_then(|place: usize| self.labels_by_place.get(place))
                .cloned()
                .unwrap_or(label))
        };
        Ok([end(self.end_keys[0])?, end(self.end_keys[1])?])
    }

    fn link(&self, link: Span<'a>) -> Result<Item<'a>> {
        let object = link.object("a link")?;
        let id = object.get("id").and_then(|it| id_in_label(&it.label("id").ok()?, false));
        let item = Item {
            at: link.at(),
            id,
            kind: Kind::Edge(self.ends(&object)?, self.nature),
            ..Item::default()
        };
        self.with_fields(item, object, &|key| {
            self.end_keys.contains(&key) || (key == "id" && id.is_some())
        })
    }

    fn with_fields(
        &self,
        mut item: Item<'a>,
        object: Object<'a>,
        is_taken: &dyn Fn(&str) -> bool,
    ) -> Result<Item<'a>> {
        for (name, value) in object.entries.into_iter().filter(|it| !is_taken(&it.0)) {
            let is_optional =
                OWN_KEYS.contains(&&*name) || (!item.is_edge() && self.id_key == Some(&name));
            item.fields.push(Field { is_optional, ..Field::new(name, value.raw()?) });
        }
        self.type_names.iter().for_each(|it| it.pick(&mut item));
        Ok(item)
    }
}
