//! The elements that the argument `root` gives: each by its id or as `["Type", id]`, and several in an array.

use gt_core::{Error, Result, SqlState, TypeId};
use gt_formats::Snapshot;
use rustc_hash::FxHashMap;
use serde_json::Value as Json;

fn invalid(message: String) -> Error {
    Error::new(SqlState::INVALID_PARAMETER_VALUE, message)
}

/// `7` and `"7"` are the same id.
fn key_text(key: &Json) -> String {
    key.as_str().map_or_else(|| key.to_string(), str::to_owned)
}

struct Finder<'a> {
    snapshot: &'a Snapshot<'a>,
    by_key: FxHashMap<String, Vec<usize>>,
}

/// Their places in the snapshot. An edge brings its ends.
pub fn find(snapshot: &Snapshot, root: &Json) -> Result<Vec<usize>> {
    let (names, mut by_key) = (snapshot.type_names(), FxHashMap::<_, Vec<_>>::default());
    for (index, element) in snapshot.elements.iter().enumerate() {
        gt_core::checkpoint();
        let in_label = || {
            let (_, key) = element.label.get(names[element.ty.index()].len()..)?.split_once(':')?;
            Some(serde_json::from_str(key).map_or_else(|_| key.to_owned(), |it| key_text(&it)))
        };
        if let Some(key) = element.id.map(|id| id.to_string()).or_else(in_label) {
            by_key.entry(key).or_default().push(index);
        }
    }
    let finder = Finder { snapshot, by_key };
    let mut found = match root.as_array() {
        Some(several) if !finder.is_one(root) => {
            several.iter().map(|it| finder.element(it)).collect()
        }
        _ => finder.element(root).map(|it| vec![it]),
    }?;
    let mut next = 0;
    while let Some(&element) = found.get(next) {
        found.extend(snapshot.elements[element].ends.into_iter().flatten());
        next += 1;
    }
    Ok(found)
}

impl Finder<'_> {
    /// An array may be a type with an id, or a key of several columns.
    fn is_one(&self, array: &Json) -> bool {
        let is_typed = matches!(array.as_array().map(Vec::as_slice), Some([Json::String(first), _])
            if self.snapshot.metamodel.find_type(first).is_ok() || !self.by_key.contains_key(first) && first.parse::<i64>().is_err());
        is_typed || self.by_key.contains_key(&key_text(array))
    }

    fn type_and_key<'j>(&self, given: &'j Json) -> Result<(Option<TypeId>, &'j Json)> {
        let (ty, key) = match (given, given.as_array().map(Vec::as_slice)) {
            (_, Some([Json::String(ty), key])) if !self.by_key.contains_key(&key_text(given)) => {
                (Some(&**ty), key)
            }
            (Json::Object(object), _) if object.contains_key("id") => {
                (given["type"].as_str(), &object["id"])
            }
            (Json::Null | Json::Bool(_) | Json::Object(_), _) => {
                return Err(invalid(format!("root {given} is no element"))
                    .with_hint(r#"Give an id, ["Type", id], or an array of those."#));
            }
            _ => (None, given),
        };
        Ok((ty.map(|name| self.snapshot.metamodel.find_type(name)).transpose()?, key))
    }

    fn element(&self, given: &Json) -> Result<usize> {
        let (metamodel, elements) = (self.snapshot.metamodel, &self.snapshot.elements);
        let (ty, key) = self.type_and_key(given)?;
        let mut found = self.by_key.get(&key_text(key)).cloned().unwrap_or_default();
        found.retain(|&it| ty.is_none_or(|ty| metamodel.is_subtype(elements[it].ty, ty)));
        if found.iter().any(|&it| elements[it].ends.is_none()) {
            found.retain(|&it| elements[it].ends.is_none());
        }
        match found[..] {
            [only] => Ok(only),
            [] => Err(invalid(format!("root {given} is not in the graph"))),
            [first, ..] => Err(invalid(format!("several types have an element with id {key}"))
                .with_hint(format!(
                    "Say which is meant, as in [\"{}\", {key}].",
                    metamodel[elements[first].ty].name
                ))),
        }
    }
}
