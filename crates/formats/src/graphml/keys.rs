//! The `<key>` declarations, and what they tell of the tool that wrote the file.

use std::borrow::Cow;

use gt_core::Result;
use rustc_hash::FxHashMap;

use super::{EDGE_TYPE, ENDS, ESCAPE_PREFIX, JSON_KEY_PREFIX, NODE_TYPE, NULLS, UNDIRECTED};
use crate::xml::{Event, Reader, Tag};
use crate::xml_graph::{DECLARATIONS, enter, integer_type, parsed_json, plain_text, trimmed};
use crate::{Field, Raw, Text};

const GEPHI_KEYS: [&str; 11] =
    ["label", "edgelabel", "edgeid", "weight", "r", "g", "b", "x", "y", "z", "size"];

/// The kind of element that a key is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Domain {
    Node,
    Edge,
    Hyperedge,
    Endpoint,
}

const DOMAINS: [&str; 4] = ["node", "edge", "hyperedge", "endpoint"];

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Meaning {
    #[default]
    Attribute,
    Type,
    Graphics,
    Nulls,
    End(usize),
    Undirected,
}

#[derive(Default)]
pub struct Key<'a> {
    pub id: Cow<'a, str>,
    pub name: Cow<'a, str>,
    pub meaning: Meaning,
    pub default: Option<Cow<'a, str>>,
    domain: Cow<'a, str>,
    /// Of the value, or of each item of a list.
    declared: Option<&'static str>,
    is_list: bool,
    is_json: bool,
    is_optional: bool,
    /// yEd writes an empty text, and igraph a NaN, where an element has no value.
    missing: Option<&'static str>,
}

#[derive(Default)]
pub struct Keys<'a> {
    keys: Vec<Key<'a>>,
    /// Neo4j uses one id for a key of nodes and a key of edges.
    by_id: FxHashMap<Cow<'a, str>, [usize; 4]>,
    with_defaults: [Vec<usize>; 4],
    /// The id of the key for the declarations, which only gt's own export has.
    pub declarations: Option<Cow<'a, str>>,
}

impl<'a> Keys<'a> {
    pub fn read(text: &'a Text<'a>) -> Result<Self> {
        let (mut reader, mut keys) = (enter(text, "graphml")?, Vec::new());
        // Keys belong before the graphs, but some tools write them inside or after one.
        let last =
            ["<key", ":key"].iter().filter_map(|it| text.as_str().rfind(it)).max().unwrap_or(0);
        while let Some(event) = reader.event()? {
            match event {
                Event::Start(tag) if tag.at > last => break,
                Event::Start(tag) if tag.local_name() == "key" => {
                    keys.push(Key::read(&tag, &mut reader)?)
                }
                Event::Start(tag) if tag.local_name() == "data" => drop(reader.content()?),
                _ => {}
            }
        }
        let declarations = keys.iter().find(|it| it.name == DECLARATIONS).map(|it| it.id.clone());
        let has = |id: &str| keys.iter().any(|key| key.id == id);
        let is_gephi = has("edgelabel") || ["r", "g", "b"].into_iter().all(has);
        let is_yed = keys.iter().any(|key| key.meaning == Meaning::Graphics);
        let mut all = Self { declarations, ..Self::default() };
        for mut key in keys {
            if all.is_own_export() {
                key.read_as_own();
            } else if is_yed && matches!(&*key.name, "url" | "description") {
                (key.is_optional, key.missing) = (true, Some(""));
            } else if key.id.strip_prefix("v_").or(key.id.strip_prefix("e_")) == Some(&key.name) {
                key.missing = Some("NaN").filter(|_| key.declared == Some("double precision"));
            } else {
                key.is_optional = is_gephi && GEPHI_KEYS.contains(&&*key.id);
            }
            all.add(key);
        }
        Ok(all)
    }

    fn add(&mut self, key: Key<'a>) {
        let index = self.keys.len();
        let by_domain = self.by_id.entry(key.id.clone()).or_insert([index; 4]);
        for (domain, name) in DOMAINS.into_iter().enumerate() {
            if key.domain == name || key.domain == "all" {
                by_domain[domain] = index;
                self.with_defaults[domain].extend(key.default.as_ref().map(|_| index));
            }
        }
        self.keys.push(key);
    }

    pub fn is_own_export(&self) -> bool {
        self.declarations.is_some()
    }

    pub fn get(&self, id: &str, domain: Domain) -> Option<&Key<'a>> {
        self.by_id.get(id).map(|by_domain| &self.keys[by_domain[domain as usize]])
    }

    pub fn with_defaults(&self, domain: Domain) -> impl Iterator<Item = &Key<'a>> {
        self.with_defaults[domain as usize].iter().map(|&index| &self.keys[index])
    }
}

impl<'a> Key<'a> {
    pub fn undeclared(id: Cow<'a, str>) -> Self {
        Self { meaning: meaning_of(&id), name: id.clone(), id, ..Self::default() }
    }

    fn read(tag: &Tag<'a>, reader: &mut Reader<'a>) -> Result<Self> {
        let id = tag.required("id")?;
        let name = tag.get("attr.name").filter(|it| !it.is_empty()).unwrap_or(&id).clone();
        let is_graphics = tag.get("yfiles.type").is_some() || tag.get("y:attr.uri").is_some();
        let mut key = Self {
            meaning: if is_graphics { Meaning::Graphics } else { meaning_of(&name) },
            domain: tag.get("for").cloned().unwrap_or("all".into()),
            declared: tag.get("attr.list").or(tag.get("attr.type")).and_then(|it| sql_type(it)),
            is_list: tag.get("attr.list").is_some(),
            id,
            name,
            ..Self::default()
        };
        while let Some(child) = reader.child()? {
            let content = reader.content()?;
            if child.local_name() == "default" && !is_graphics {
                key.default = Some(content);
            }
        }
        Ok(key)
    }

    fn read_as_own(&mut self) {
        self.is_json = self.id.starts_with(JSON_KEY_PREFIX);
        // NetworkX turns the ids of edges into data when it saves an export again.
        self.is_optional = self.name == "id" && self.domain == "edge";
        if let Some(name) = self.name.strip_prefix(ESCAPE_PREFIX) {
            self.name = name.to_owned().into();
        } else if let Some(end) = ENDS.iter().position(|&it| it == self.name) {
            self.meaning = Meaning::End(end);
        } else if self.name == NULLS {
            self.meaning = Meaning::Nulls;
        } else if self.name == UNDIRECTED {
            self.meaning = Meaning::Undirected;
        }
    }

    /// `None` if the text stands for no value.
    pub fn field(&self, text: Cow<'a, str>) -> Option<Field<'a>> {
        let is_text = !self.is_list && matches!(self.declared, None | Some("text"));
        let text = if is_text { text } else { trimmed(text) };
        if (!is_text && text.is_empty()) || self.missing == Some(&text) {
            return None;
        }
        let (declared, value) = match self.declared {
            _ if self.is_json => (None, parsed_json(text)),
            item if self.is_list => (Some(array_of(item)), list(&text)),
            Some("integer") => (Some(integer_type(&text)), Raw::Text(text)),
            declared => (declared, Raw::Text(text)),
        };
        Some(Field { name: self.name.clone(), value, declared, is_optional: self.is_optional })
    }
}

fn meaning_of(name: &str) -> Meaning {
    if name == NODE_TYPE || name == EDGE_TYPE { Meaning::Type } else { Meaning::Attribute }
}

fn sql_type(name: &str) -> Option<&'static str> {
    Some(match name.trim().to_ascii_lowercase().as_str() {
        "boolean" | "bool" => "boolean",
        "int" | "integer" | "short" | "byte" => "integer",
        "long" => "bigint",
        // NetworkX writes `float` for NumPy's doubles.
        "float" | "double" => "double precision",
        "string" => "text",
        _ => return None,
    })
}

fn array_of(item: Option<&str>) -> &'static str {
    match item {
        Some("boolean") => "boolean[]",
        Some("integer") => "integer[]",
        Some("bigint") => "bigint[]",
        Some("double precision") => "double precision[]",
        _ => "text[]",
    }
}

/// Neo4j writes a JSON array or, in older versions, `[a, b]`.
fn list<'a>(text: &str) -> Raw<'a> {
    let item = |text: &str| Raw::Text(text.to_owned().into());
    Raw::List(match serde_json::from_str::<Vec<serde_json::Value>>(text) {
        Ok(values) => values
            .iter()
            .map(|it| if it.is_null() { Raw::Null } else { item(&plain_text(it)) })
            .collect(),
        Err(_) => {
            let inside = text.strip_prefix('[').and_then(|it| it.strip_suffix(']'));
            inside.unwrap_or(text).split(',').map(str::trim).map(item).collect()
        }
    })
}
