//! Finds a file's objects by id and by path, while it is read and in later imports.

use std::borrow::Cow;
use std::cell::RefCell;

use gt_core::TypeId;
use gt_formats::Text;
use gt_formats::xml::Reader;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::places::Places;
use crate::ecore::{names, uri};

/// A container, one of its features or all of them, and the names of key attributes.
type Keys = (u32, Option<u32>, Vec<String>);
type ChildrenByValues = FxHashMap<Vec<String>, Vec<u32>>;

#[derive(Default)]
pub struct Outline<'a> {
    /// Per object. `None` where the graph has lost the type since.
    pub types: Vec<Option<TypeId>>,
    pub places: Places,
    pub by_id: FxHashMap<Cow<'a, str>, u32>,
    /// Real models use one value in several classes, so a reference's type helps to choose.
    pub by_id_attribute: FxHashMap<Cow<'a, str>, SmallVec<[u32; 2]>>,
    /// By object and name, the values that the metamodel lets paths go by.
    pub keys: FxHashMap<(u32, u32), Cow<'a, str>>,
    /// While the file is at hand, paths may go by any attribute. With the start of each object.
    pub source: Option<(&'a Text<'a>, Vec<usize>)>,
    /// Filled when a path first asks, as few files have such paths.
    pub by_keys: RefCell<FxHashMap<Keys, ChildrenByValues>>,
}

/// An ID attribute's value fits more than one object.
pub struct Ambiguous;

impl Outline<'_> {
    /// `fits` tells whether the reference may lead to an object of a type.
    pub fn find(
        &self,
        fragment: &str,
        fits: &dyn Fn(TypeId) -> bool,
    ) -> Result<Option<u32>, Ambiguous> {
        match (self.identified(fragment, fits)?, fragment.strip_prefix('/')) {
            (Some(found), _) => Ok(Some(found)),
            (None, Some(path)) => Ok(self.follow(path)),
            (None, None) => self.identified(&uri::decode(fragment), fits),
        }
    }

    pub fn identified(
        &self,
        id: &str,
        fits: &dyn Fn(TypeId) -> bool,
    ) -> Result<Option<u32>, Ambiguous> {
        if let Some(&found) = self.by_id.get(id) {
            return Ok(Some(found));
        }
        let Some(all) = self.by_id_attribute.get(id) else { return Ok(None) };
        let mut fitting = all.iter().filter(|&&it| self.ty(it).is_some_and(fits));
        match (fitting.next(), fitting.next()) {
            (Some(_), Some(_)) => Err(Ambiguous),
            (found, _) => Ok(found.or(all.first()).copied()),
        }
    }

    pub fn ty(&self, object: u32) -> Option<TypeId> {
        *self.types.get(object as usize)?
    }

    fn follow(&self, path: &str) -> Option<u32> {
        let mut segments = path.split('/');
        let root = match segments.next()? {
            "" => self.places.child(None, 0, 0),
            first => match first.parse() {
                Ok(index) => self.places.child(None, 0, index),
                Err(_) => self
                    .places
                    .contents(None)
                    .iter()
                    .copied()
                    .find(|&it| self.value(it, "name") == first),
            },
        };
        segments
            .filter(|it| !it.is_empty())
            .try_fold(root?, |object, segment| self.step(object, segment))
    }

    fn step(&self, object: u32, segment: &str) -> Option<u32> {
        let Some(segment) = segment.strip_prefix('@') else {
            let named = |(name, nth): (&str, usize)| {
                // An annotation goes by its source, between percent signs.
                let source = name.strip_prefix('%').and_then(|it| it.strip_suffix('%'));
                let key = if source.is_some() { "source" } else { "name" };
                let value = uri::decode(source.unwrap_or(name)).into();
                self.keyed((object, None, vec![key.into()]), &[value], nth)
            };
            return named((segment, 0)).or_else(|| named(uri::indexed(segment)?));
        };
        let feature =
            |name: &str| Some(self.places.names.get_index_of(&names::for_xml(name))? as u32);
        if let Some((name, keys)) = segment.strip_suffix(']').and_then(|it| it.split_once('[')) {
            let (names, values) = predicate(keys)?;
            return self.keyed((object, Some(feature(name)?), names), &values, 0);
        }
        let (feature, nth) = (uri::indexed(segment))
            .and_then(|(name, nth)| Some((feature(name)?, nth)))
            .or_else(|| Some((feature(segment)?, 0)))?;
        self.places.child(Some(object), feature, nth)
    }

    fn keyed(&self, keys: Keys, values: &[String], nth: usize) -> Option<u32> {
        let mut cache = self.by_keys.borrow_mut();
        let children = cache.entry(keys).or_insert_with_key(|(object, feature, names)| {
            let mut children = ChildrenByValues::default();
            let is_in_feature =
                |it: &&u32| feature.is_none_or(|f| f == self.places.all[**it as usize].1);
            for &child in self.places.contents(Some(*object)).iter().filter(is_in_feature) {
                let values = names.iter().map(|name| self.value(child, name));
                children.entry(values.collect()).or_default().push(child);
            }
            children
        });
        children.get(values)?.get(nth).copied()
    }

    /// Empty where it has none.
    pub fn value(&self, object: u32, name: &str) -> String {
        let key =
            self.places.names.get_index_of(name).and_then(|it| self.keys.get(&(object, it as u32)));
        let in_text = || {
            let (text, starts) = self.source.as_ref()?;
            let rest = Text::new(&text.as_str()[starts[object as usize]..]);
            Some(Reader::new(&rest).child().ok()??.get(name)?.to_string())
        };
        key.map(|it| it.to_string()).or_else(in_text).unwrap_or_default()
    }
}

/// The names and the values in `a='x',b='y'`.
fn predicate(mut rest: &str) -> Option<(Vec<String>, Vec<String>)> {
    let (mut names, mut values) = (Vec::new(), Vec::new());
    while let Some((name, after)) = rest.split_once('=') {
        let (value, after) = match after.chars().next().filter(|c| matches!(c, '\'' | '"')) {
            Some(quote) => after[1..].split_once(quote)?,
            None => ("", after.strip_prefix("null")?),
        };
        names.push(name.trim_start_matches(',').to_owned());
        values.push(uri::decode(value).into_owned());
        rest = after;
    }
    Some((names, values))
}
