//! GraphML's elements as items.

use std::borrow::Cow;

use gt_core::{Error, Result, SqlState};
use gt_lang::DeclaredTypes;
use rustc_hash::FxHashSet;

use super::data::{self, Data};
use super::keys::{Domain, Key, Keys, Meaning};
use super::types::{edge_type, split, take_neo4j_types};
use crate::snapshot::id_in_label;
use crate::type_names::TypeNames;
use crate::xml::{Reader, Tag};
use crate::xml_graph::{Graphs, Nesting, enter, link, misplaced, nature, role_by_direction};
use crate::{Document, Field, Item, Kind, Nature, Raw, Text};

/// Some tools write these as attributes of the tag, and not as `<data>`.
const DATA_ATTRIBUTES: [&str; 4] = ["type", "kind", "label", "name"];
const NODE_ATTRIBUTES: [&str; 2] = ["id", "labels"];
const EDGE_ATTRIBUTES: [&str; 8] =
    ["id", "source", "target", "directed", "sourceport", "targetport", "label", "labels"];

struct GraphMl<'a> {
    text: &'a Text<'a>,
    keys: Keys<'a>,
    graphs: Graphs,
    type_names: Option<TypeNames>,
}

/// The metamodel is that of a graph which had types before the import.
pub fn open<'a>(
    text: &'a Text,
    metamodel: Option<&DeclaredTypes>,
) -> Result<impl Document + use<'a>> {
    let (keys, graphs) =
        (Keys::read(text)?, Graphs::survey(text, "graphml", metamodel, |_| false)?);
    Ok(GraphMl { text, keys, graphs, type_names: metamodel.map(TypeNames::of) })
}

impl Document for GraphMl<'_> {
    fn remarks(&self) -> Vec<String> {
        self.graphs.remarks().to_vec()
    }

    fn text(&self) -> &Text<'_> {
        self.text
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        let (reader, nesting) = (enter(self.text, "graphml")?, Nesting::new(&self.graphs, visit));
        let edge_ids = SeenIds::default();
        let mut pass = Pass { file: self, reader, nesting, has_neo4j_nodes: false, edge_ids };
        while let Some(tag) = pass
            .nesting
            .next_tag(&mut pass.reader, |item| self.complete(item, &mut pass.has_neo4j_nodes))?
        {
            pass.start(&tag)?;
        }
        Ok(())
    }

    fn declarations(&self) -> Result<Option<String>> {
        let Some(key) = &self.keys.declarations else { return Ok(None) };
        let mut reader = enter(self.text, "graphml")?;
        while let Some(tag) = reader.child()? {
            if tag.local_name() != "graph" {
                let content = reader.content()?;
                if tag.local_name() == "data" && tag.get("key") == Some(key) {
                    return Ok(Some(content.into_owned()));
                }
            }
        }
        Ok(None)
    }
}

struct Pass<'a, 'v> {
    file: &'a GraphMl<'a>,
    reader: Reader<'a>,
    nesting: Nesting<'a, 'v>,

    has_neo4j_nodes: bool,
    /// NetworkX numbers the edges between each two nodes from 0.
    edge_ids: SeenIds,
}

/// Most files count upwards, and then nothing is hashed.
#[derive(Default)]
struct SeenIds {
    ascending: Vec<i64>,
    others: FxHashSet<i64>,
}

impl SeenIds {
    /// Whether it is new.
    fn insert(&mut self, id: i64) -> bool {
        if self.ascending.last().is_none_or(|&last| last < id) {
            self.ascending.push(id);
            return true;
        }
        self.ascending.binary_search(&id).is_err() && self.others.insert(id)
    }
}

impl<'a> Pass<'a, '_> {
    fn start(&mut self, tag: &Tag<'a>) -> Result<()> {
        let (file, is_own_export) = (self.file, self.file.keys.is_own_export());
        let domain = self.nesting.element().map(|item| domain_of(item));
        match (tag.local_name(), self.nesting.direction(), domain) {
            ("graph", ..) => {
                let default = tag.get("edgedefault").map_or("", |it| it.trim());
                self.nesting.open_graph(!default.eq_ignore_ascii_case("undirected"));
            }
            ("node", Some(_), _) => self.node(tag)?,
            ("edge", Some(is_directed), _) => self.edge(tag, is_directed)?,
            ("hyperedge", Some(_), _) => {
                let (at, id) = (tag.at, self.id(tag));
                self.nesting.open_element(Item { at, id, kind: Kind::Relation, ..Item::default() });
            }
            ("endpoint", _, Some(Domain::Hyperedge)) => self.endpoint(tag)?,
            ("data", _, Some(domain)) => {
                let (key, data) = (tag.required("key")?, data::read(&mut self.reader)?);
                if let Data::Markup(_) = data {
                    self.nesting.remark("graphics and other XML inside <data> were skipped");
                }
                if let Some(item) = self.nesting.element() {
                    file.add_data(item, key, domain, data);
                }
            }
            ("locator", ..) => {
                let place = link(tag).unwrap_or_default();
                let message = format!("<locator> refers to \"{place}\", and gt fetches no link");
                let error = Error::new(SqlState::FEATURE_NOT_SUPPORTED, message)
                    .with_hint("Put that graph's nodes and edges into this file.");
                return Err(file.text.locate(tag.at, error));
            }
            ("node" | "edge" | "hyperedge", ..) => return Err(misplaced(tag, "graph")),
            ("endpoint", ..) => return Err(misplaced(tag, "hyperedge")),
            (name, ..) => {
                let is_blank = self.reader.content()?.trim().is_empty();
                if name == "port" {
                    self.nesting.remark("ports were skipped, and their edges end at the nodes");
                } else if name == "data" && !is_blank && !is_own_export {
                    self.nesting.remark("the data of the graph as a whole was skipped");
                }
            }
        }
        Ok(())
    }

    fn id(&self, tag: &Tag) -> Option<i64> {
        id_in_label(
            tag.get("id").filter(|_| self.nesting.keeps_ids())?,
            self.file.keys.is_own_export(),
        )
    }

    fn node(&mut self, tag: &Tag<'a>) -> Result<()> {
        let label = Some(self.nesting.label(tag.required("id")?));
        let mut item = Item { at: tag.at, label, id: self.id(tag), ..Item::default() };
        if let Some(labels) = tag.get("labels") {
            item.type_names = split(labels.clone(), ":");
            self.has_neo4j_nodes = true;
        }
        self.add_further_attributes(&mut item, tag, &NODE_ATTRIBUTES);
        self.nesting.open_element(item);
        Ok(())
    }

    fn edge(&mut self, tag: &Tag<'a>, is_directed: bool) -> Result<()> {
        let ends = [tag.required("source")?, tag.required("target")?];
        let nature = nature(tag, "directed", is_directed)?;
        let is_own_export = self.file.keys.is_own_export();
        let mut item = Item {
            at: tag.at,
            kind: Kind::Edge(ends.map(|it| self.nesting.label(it)), nature),
            // Only in gt's own export does anything refer to an edge.
            label: tag.get("id").filter(|_| is_own_export).cloned(),
            id: self.id(tag).filter(|&id| is_own_export || self.edge_ids.insert(id)),
            type_names: tag
                .get("label")
                .or(tag.get("labels"))
                .cloned()
                .map(edge_type)
                .unwrap_or_default(),
            ..Item::default()
        };
        self.add_further_attributes(&mut item, tag, &EDGE_ATTRIBUTES);
        self.nesting.open_element(item);
        Ok(())
    }

    fn add_further_attributes(&mut self, item: &mut Item<'a>, tag: &Tag<'a>, known: &[&str]) {
        for (name, value) in tag.attributes.iter().filter(|it| !known.contains(&it.0)) {
            if DATA_ATTRIBUTES.contains(name) {
                item.fields.push(Field::optional(name, value.clone(), "text"));
            } else if !name.contains(['.', ':']) {
                self.nesting.remark("XML attributes that GraphML does not have were skipped");
            }
        }
    }

    fn endpoint(&mut self, tag: &Tag<'a>) -> Result<()> {
        let kind = Kind::Edge(Default::default(), Nature::Role);
        let mut end = Item { at: tag.at, kind, ..Item::default() };
        while let Some(child) = self.reader.child()? {
            let data = data::read(&mut self.reader)?;
            if child.local_name() == "data" {
                self.file.add_data(&mut end, child.required("key")?, Domain::Endpoint, data);
            }
        }
        self.file.add_defaults(&mut end, Domain::Endpoint);
        self.file.guess_type(&mut end);
        if end.type_names.is_empty() {
            end.type_names.push(role_by_direction(tag.get("type")).into());
        }
        self.nesting.add_end(end, tag.required("node")?);
        Ok(())
    }
}

fn domain_of(item: &Item) -> Domain {
    match item.kind {
        Kind::Node => Domain::Node,
        Kind::Edge(..) => Domain::Edge,
        Kind::Relation => Domain::Hyperedge,
    }
}

impl<'a> GraphMl<'a> {
    /// Adds what can be told only when the element has ended.
    fn complete(&self, item: &mut Item<'a>, has_neo4j_nodes: &mut bool) {
        let domain = domain_of(item);
        self.add_defaults(item, domain);
        if !self.keys.is_own_export() {
            *has_neo4j_nodes |= take_neo4j_types(item, *has_neo4j_nodes) && domain == Domain::Node;
            self.guess_type(item);
        }
    }

    fn guess_type(&self, item: &mut Item) {
        if let Some(names) = self.type_names.as_ref().filter(|_| item.type_names.is_empty()) {
            names.pick(item);
        }
    }

    fn add_data(&self, item: &mut Item<'a>, id: Cow<'a, str>, domain: Domain, data: Data<'a>) {
        match (data, self.keys.get(&id, domain)) {
            (Data::Text(text), Some(key)) => self.add_value(item, key, text),
            (Data::Text(text), None) => self.add_value(item, &Key::undeclared(id), text),
            (Data::Markup(Some(label)), _) if !item.fields.iter().any(|it| it.name == "label") => {
                item.fields.push(Field::optional("label", label, "text"));
            }
            (Data::Markup(_), _) => {}
        }
    }

    fn add_defaults(&self, item: &mut Item<'a>, domain: Domain) {
        for key in self.keys.with_defaults(domain) {
            let is_given = match key.meaning {
                Meaning::Type => !item.type_names.is_empty(),
                _ => item.fields.iter().any(|it| it.name == key.name),
            };
            if let Some(default) = key.default.as_ref().filter(|_| !is_given) {
                self.add_value(item, key, default.clone());
            }
        }
    }

    fn add_value(&self, item: &mut Item<'a>, key: &Key<'a>, text: Cow<'a, str>) {
        match (key.meaning, &mut item.kind) {
            (Meaning::Attribute, _) => {
                // A key of that name wins over the label in yEd's graphics.
                if key.name == "label" {
                    item.fields.retain(|it| it.name != "label");
                }
                item.fields.extend(key.field(text));
            }
            (Meaning::Type, _) if self.keys.is_own_export() => item.type_names = [text].into(),
            // TinkerPop joins a vertex's several labels in this way.
            (Meaning::Type, _) => item.type_names = split(text, "::"),
            (Meaning::Nulls, _) => {
                let names: Vec<String> = serde_json::from_str(&text).unwrap_or_default();
                item.fields.extend(names.into_iter().map(|name| Field::new(name, Raw::Null)));
            }
            (Meaning::End(end), Kind::Edge(ends, _)) => ends[end] = text,
            (Meaning::Undirected, Kind::Edge(_, nature)) => *nature = Nature::Undirected,
            (Meaning::Graphics | Meaning::End(_) | Meaning::Undirected, _) => {}
        }
    }
}
