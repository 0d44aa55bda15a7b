//! What a graph remembers of each model that it has loaded, so that later files can refer to it.
//!
//! A record says how the file's objects were called then. Rules may move or delete them since.

use std::borrow::Cow;

use gt_core::{Error, Result, SqlState, TypeId};
use gt_lang::DeclaredTypes;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::outline::Outline;
use super::places::{Place, Places};

/// Where the records are kept. Each has a number, a short head and a body, both in JSON.
pub trait Records {
    /// In the order in which they were added.
    fn heads(&mut self) -> Result<Vec<(i64, String)>>;

    fn body(&mut self, number: i64) -> Result<String>;
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Head {
    pub name: Option<String>,
    /// Other files may call it by these too.
    pub namespaces: Vec<String>,
    /// The keys of the packages whose XML names it did not use.
    pub plain: Vec<String>,
    /// It is no file, but one node that stands for the object with this URI.
    pub stands_for: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Body<'a> {
    /// The folded names of node types.
    types: Vec<String>,
    names: Vec<String>,
    /// Per object, its type, its id in the graph and its place.
    objects: Vec<(usize, Option<i64>, Place)>,
    ids: Vec<(u32, Cow<'a, str>)>,
    id_attributes: Vec<(u32, Cow<'a, str>)>,
    keys: Vec<(u32, u32, Cow<'a, str>)>,
}

/// In ASCII, which every database can store.
pub fn to_text(value: &impl Serialize) -> Result<String> {
    let json = serde_json::to_string(value).map_err(|cause| Error::internal(cause.to_string()))?;
    if json.is_ascii() {
        return Ok(json);
    }
    let mut ascii = String::with_capacity(json.len());
    for unit in json.encode_utf16() {
        match u8::try_from(unit).ok().filter(u8::is_ascii) {
            Some(byte) => ascii.push(byte.into()),
            None => ascii += &format!("\\u{unit:04x}"),
        }
    }
    Ok(ascii)
}

fn damaged() -> Error {
    Error::new(SqlState::DATA_CORRUPTED, "the graph's record of an imported model is damaged")
        .with_hint("Delete the rows of gt_models. Later files then cannot refer to earlier ones.")
}

fn from_text<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|_| damaged())
}

pub fn heads(records: &mut dyn Records) -> Result<Vec<(i64, Head)>> {
    records.heads()?.into_iter().map(|(number, head)| Ok((number, from_text(&head)?))).collect()
}

/// `ids` has the id in the graph of each object that is a node.
pub fn body(outline: &Outline, ids: &[Option<i64>], metamodel: &DeclaredTypes) -> Result<String> {
    let mut types = IndexSet::new();
    let objects = outline.types.iter().zip(ids).zip(&outline.places.all);
    let objects =
        objects.map(|((ty, id), place)| (types.insert_full(*ty).0, *id, *place)).collect();
    let name =
        |ty: Option<TypeId>| ty.map(|ty| metamodel[ty].name.folded.clone()).unwrap_or_default();
    let id_attributes = outline.by_id_attribute.iter();
    to_text(&Body {
        types: types.into_iter().map(name).collect(),
        names: outline.places.names.iter().cloned().collect(),
        objects,
        ids: outline.by_id.iter().map(|(id, &object)| (object, Cow::from(&**id))).collect(),
        id_attributes: id_attributes
            .flat_map(|(id, all)| all.iter().map(|&it| (it, Cow::from(&**id))))
            .collect(),
        keys: outline
            .keys
            .iter()
            .map(|(&(object, name), it)| (object, name, Cow::from(&**it)))
            .collect(),
    })
}

/// The reverse of [`body`].
pub fn outline(
    records: &mut dyn Records,
    number: i64,
    metamodel: &DeclaredTypes,
) -> Result<(Outline<'static>, Vec<Option<i64>>)> {
    let Body { types, names, objects, ids, id_attributes, keys } =
        from_text(&records.body(number)?)?;
    if ids.iter().chain(&id_attributes).any(|it| it.0 as usize >= objects.len()) {
        return Err(damaged());
    }
    let nodes = metamodel.type_ids().filter(|&ty| metamodel[ty].edge.is_none());
    let nodes: FxHashMap<_, _> = nodes.map(|ty| (&*metamodel[ty].name.folded, ty)).collect();
    let types = Vec::from_iter(types.iter().map(|name| nodes.get(&**name).copied()));
    let mut outline = Outline {
        types: objects.iter().map(|it| *types.get(it.0)?).collect(),
        places: Places::new(names.into_iter().collect(), objects.iter().map(|it| it.2).collect()),
        by_id: ids.into_iter().map(|(object, id)| (id, object)).collect(),
        keys: keys.into_iter().map(|(object, name, value)| ((object, name), value)).collect(),
        ..Outline::default()
    };
    for (object, id) in id_attributes {
        outline.by_id_attribute.entry(id).or_default().push(object);
    }
    Ok((outline, objects.iter().map(|it| it.1).collect()))
}
