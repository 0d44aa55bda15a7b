//! Finds objects by id and by path.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::Range;

use gt_core::{Result, TypeId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::walk::{Reference, Referent, walk};
use crate::ecore::uri;
use crate::ecore::view::View;
use gt_formats::Text;
use gt_formats::xml::Reader;

#[derive(Clone)]
pub struct Entry {
    pub at: usize,
    pub ty: TypeId,
    /// Its references, which are sorted by feature.
    references: Range<usize>,
}

/// A container, one of its features or all of them, and the names of key attributes.
type Keys = (u32, Option<usize>, Vec<String>);
type ChildrenByValues = FxHashMap<Vec<String>, Vec<u32>>;

pub struct Index<'a> {
    pub text: &'a Text<'a>,
    pub view: &'a View<'a>,
    pub objects: Vec<Entry>,
    pub by_id: FxHashMap<Cow<'a, str>, u32>,
    /// Real models use one value in several classes, so a reference's type helps to choose.
    by_id_attribute: FxHashMap<Cow<'a, str>, SmallVec<[u32; 2]>>,
    roots: Vec<u32>,
    references: Vec<Reference<'a>>,
    /// Filled when a path first asks, as few files have such paths.
    by_keys: RefCell<FxHashMap<Keys, ChildrenByValues>>,
}

impl<'a> Index<'a> {
    pub fn build(text: &'a Text<'a>, view: &'a View<'a>) -> Result<Self> {
        let mut index = Self {
            text,
            view,
            objects: Vec::new(),
            by_id: FxHashMap::default(),
            by_id_attribute: FxHashMap::default(),
            roots: Vec::new(),
            references: Vec::new(),
            by_keys: RefCell::default(),
        };
        // Declarations that were written by hand cannot say which attribute identifies.
        let is_id: Vec<_> = (view.features.iter())
            .map(|it| it.note.get("iD").is_some() || (!view.is_from_ecore && it.name == "id"))
            .collect();
        walk(text, view, true, &mut |mut object| {
            let (number, start) = (object.number, index.references.len());
            object.references.sort_by_key(|it| it.feature);
            index.references.append(&mut object.references);
            let entry =
                Entry { at: object.at, ty: object.ty, references: start..index.references.len() };
            // The containers fill their own places when they end.
            index.objects.resize(index.objects.len().max(number as usize + 1), entry.clone());
            index.objects[number as usize] = entry;
            index.roots.extend(object.is_root.then_some(number));
            let ids = object.values.into_iter().filter(|it| is_id[it.0]);
            for value in ids.flat_map(|it| it.1).flatten() {
                index.by_id_attribute.entry(value).or_default().push(number);
            }
            match object.id {
                Some(id) if index.by_id.insert(id.clone(), number).is_some() => {
                    Err(text.error(object.at, format!("two objects have xmi:id \"{id}\"")))
                }
                _ => Ok(()),
            }
        })?;
        Ok(index)
    }

    pub fn ty(&self, object: u32) -> TypeId {
        self.objects[object as usize].ty
    }

    pub fn references(&self, object: u32) -> &[Reference<'a>] {
        &self.references[self.objects[object as usize].references.clone()]
    }

    pub fn resolve(&self, at: usize, written: &str, wanted: TypeId) -> Result<u32> {
        let (file, fragment) = uri::file_and_fragment(written);
        if let Some(found) = self.identified(at, written, wanted)? {
            return Ok(found);
        }
        if !file.is_empty() {
            return Err(uri::other_file(self.text, at, file));
        }
        let found = match fragment.strip_prefix('/') {
            Some(path) => self.follow(path),
            None => self.identified(at, &uri::decode(fragment), wanted)?,
        };
        found.ok_or_else(|| {
            self.text.error(at, format!("reference \"{written}\" leads to nothing in the file"))
        })
    }

    fn identified(&self, at: usize, id: &str, wanted: TypeId) -> Result<Option<u32>> {
        if let Some(&found) = self.by_id.get(id) {
            return Ok(Some(found));
        }
        let Some(all) = self.by_id_attribute.get(id) else { return Ok(None) };
        let mut fitting =
            all.iter().filter(|&&it| self.view.metamodel.is_subtype(self.ty(it), wanted));
        match (fitting.next(), fitting.next()) {
            (Some(_), Some(_)) => {
                Err(self.text.error(at, format!("reference \"{id}\" fits more than one object")))
            }
            (found, _) => Ok(found.or(all.first()).copied()),
        }
    }

    fn follow(&self, path: &str) -> Option<u32> {
        let mut segments = path.split('/');
        let first = segments.next()?;
        let root = *self.roots.get(if first.is_empty() { 0 } else { first.parse().ok()? })?;
        segments.try_fold(root, |object, segment| self.step(object, segment))
    }

    fn step(&self, object: u32, segment: &str) -> Option<u32> {
        let Some(segment) = segment.strip_prefix('@') else {
            let named = |(name, nth): (&str, usize)| {
                self.keyed((object, None, vec!["name".into()]), &[uri::decode(name).into()], nth)
            };
            return named((segment, 0)).or_else(|| named(uri::indexed(segment)?));
        };
        let feature = |name: &str| self.view.class(self.ty(object)).by_name.get(name).copied();
        if let Some((name, keys)) = segment.strip_suffix(']').and_then(|it| it.split_once('[')) {
            let (names, values) = predicate(keys)?;
            return self.keyed((object, Some(feature(name)?), names), &values, 0);
        }
        let (feature, nth) = (uri::indexed(segment))
            .and_then(|(name, nth)| Some((feature(name)?, nth)))
            .or_else(|| Some((feature(segment)?, 0)))?;
        let references = self.references(object);
        let start = references.partition_point(|it| it.feature < feature);
        child(references[start..].get(nth).filter(|it| it.feature == feature)?)
    }

    fn keyed(&self, keys: Keys, values: &[String], nth: usize) -> Option<u32> {
        let mut cache = self.by_keys.borrow_mut();
        let children = cache.entry(keys).or_insert_with_key(|(object, feature, names)| {
            let mut children = FxHashMap::<_, Vec<_>>::default();
            let references = self.references(*object).iter();
            for child in
                references.filter(|it| feature.is_none_or(|f| f == it.feature)).filter_map(child)
            {
                let text = Text::new(&self.text.as_str()[self.objects[child as usize].at..]);
                let Ok(Some(tag)) = Reader::new(&text).child() else { continue };
                let value =
                    |name: &String| tag.get(name).map(|it| it.to_string()).unwrap_or_default();
                children.entry(names.iter().map(value).collect()).or_default().push(child);
            }
            children
        });
        children.get(values)?.get(nth).copied()
    }
}

fn child(reference: &Reference) -> Option<u32> {
    match reference.to {
        Referent::Child(child) => Some(child),
        Referent::Uris(_) => None,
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
