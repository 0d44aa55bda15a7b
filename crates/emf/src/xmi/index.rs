//! The first reading of a file: its outline, and its references as they are written.

use std::borrow::Cow;
use std::ops::Range;

use gt_core::{Error, Result, SqlState};
use gt_formats::Text;
use rustc_hash::FxHashSet;

use super::outline::Outline;
use super::places::Place;
use super::spelling::Spelling;
use super::walk::{Object, Reference, Referent, walk};
use crate::ecore::uri::{self, ECORE};
use crate::ecore::view::View;

pub struct Index<'a> {
    pub text: &'a Text<'a>,
    pub spelling: &'a Spelling<'a>,
    /// Per object, its references, which are sorted by feature.
    ranges: Vec<Range<usize>>,
    references: Vec<Reference<'a>>,
    /// Those of the `EPackage`s among its objects, each of which other files may call it by.
    pub namespaces: Vec<String>,
}

struct Indexer<'a> {
    index: Index<'a>,
    outline: Outline<'a>,
    starts: Vec<usize>,
    roots: u32,
    /// Per feature, whether it identifies its object, and whether paths may go by it.
    is_id: Vec<bool>,
    is_key: Vec<bool>,
    /// The values that each ID attribute has had.
    ids: FxHashSet<(usize, Cow<'a, str>)>,
}

fn key_features(view: &View) -> Vec<bool> {
    let keys = FxHashSet::from_iter(view.features.iter().flat_map(|it| it.note.list("keys")));
    let is_ecore = |it| view.package(it).key == ECORE;
    (view.features.iter())
        .map(|it| {
            keys.contains(&*it.name)
                || (is_ecore(it.owner) && ["name", "source"].contains(&&*it.name))
        })
        .collect()
}

impl<'a> Index<'a> {
    pub fn build(text: &'a Text<'a>, spelling: &'a Spelling<'a>) -> Result<(Self, Outline<'a>)> {
        let view = spelling.view;
        let (ranges, references, namespaces) = (Vec::new(), Vec::new(), Vec::new());
        let mut indexer = Indexer {
            index: Self { text, spelling, ranges, references, namespaces },
            outline: Outline::default(),
            starts: Vec::new(),
            roots: 0,
            // Declarations that were written by hand cannot say which attribute identifies.
            is_id: (view.features.iter())
                .map(|it| {
                    it.note.get("iD").is_some()
                        || (view.package(it.owner).is_own && it.name == "id")
                })
                .collect(),
            is_key: key_features(view),
            ids: FxHashSet::default(),
        };
        walk(text, spelling, true, &mut |object| indexer.add(object))?;
        indexer.outline.source = Some((text, indexer.starts));
        Ok((indexer.index, indexer.outline))
    }

    /// Those of one object and one feature together, each time with the object's number.
    pub fn references(&self) -> impl Iterator<Item = (u32, &[Reference<'a>])> {
        self.ranges.iter().zip(0..).flat_map(|(range, object)| {
            let groups = self.references[range.clone()].chunk_by(|a, b| a.feature == b.feature);
            groups.map(move |it| (object, it))
        })
    }
}

impl<'a> Indexer<'a> {
    fn add(&mut self, mut object: Object<'a>) -> Result<()> {
        let (number, start) = (object.number as usize, self.index.references.len());
        object.references.sort_by_key(|it| it.feature);
        self.place_contents(&object);
        self.index.references.append(&mut object.references);
        // The containers fill their own places when they end.
        let length = self.starts.len().max(number + 1);
        self.index.ranges.resize(length, 0..0);
        self.outline.types.resize(length, None);
        self.starts.resize(length, 0);
        self.index.ranges[number] = start..self.index.references.len();
        (self.outline.types[number], self.starts[number]) = (Some(object.ty), object.at);
        for (feature, texts) in std::mem::take(&mut object.values) {
            self.add_values(&object, feature, texts.into_iter().flatten())?;
        }
        match object.id {
            Some(id) if self.outline.by_id.insert(id.clone(), object.number).is_some() => {
                Err(self.index.text.error(object.at, format!("two objects have xmi:id \"{id}\"")))
            }
            _ => Ok(()),
        }
    }

    fn place_contents(&mut self, object: &Object) {
        let places = &mut self.outline.places;
        if object.is_root {
            places.set(object.number, Place(None, 0, self.roots, true));
            self.roots += 1;
        }
        for group in object.references.chunk_by(|a, b| a.feature == b.feature) {
            let (feature, mut nth) = (&self.index.spelling.view.features[group[0].feature], 0);
            for reference in group {
                match &reference.to {
                    Referent::Child(child) => {
                        let name = places.intern(&feature.name);
                        // EMF takes the features of a document's root for single ones.
                        places.set(
                            *child,
                            Place(
                                Some(object.number),
                                name,
                                nth,
                                feature.is_many && !object.is_implied,
                            ),
                        );
                        nth += 1;
                    }
                    Referent::Uris(all) if group.len() > 1 => nth += uri::split(all).count() as u32,
                    Referent::Uris(_) => {}
                }
            }
        }
    }

    fn add_values(
        &mut self,
        object: &Object,
        index: usize,
        values: impl Iterator<Item = Cow<'a, str>>,
    ) -> Result<()> {
        let (spelling, view) = (self.index.spelling, self.index.spelling.view);
        let (feature, mut seen) = (&view.features[index], FxHashSet::default());
        let is_set = feature.is_many
            && feature.note.get("unique").is_none()
            && !view.package(feature.owner).is_own;
        let described = || format!("{}.{}", view.class(feature.owner).name, feature.name);
        for value in values {
            if is_set && !seen.insert(value.clone()) {
                spelling.remark(format!(
                    "\"{}\" is unique, but repeats a value; both are kept, as EMF keeps them",
                    described()
                ));
            }
            if self.is_key[index] {
                let name = self.outline.places.intern(&feature.name);
                self.outline.keys.insert((object.number, name), value.clone());
            }
            if feature.name == "nsURI" && view.package(feature.owner).key == ECORE {
                self.index.namespaces.push(value.to_string());
            }
            if !self.is_id[index] || value.is_empty() {
                continue;
            }
            if feature.note.get("iD").is_some() && !self.ids.insert((index, value.clone())) {
                let message =
                    format!("two objects have \"{value}\" in the ID attribute \"{}\"", described());
                let error = Error::new(SqlState::UNIQUE_VIOLATION, message).with_hint(
                    "An attribute with iD=\"true\" identifies its object within a file.",
                );
                return Err(self.index.text.locate(object.at, error));
            }
            self.outline.by_id_attribute.entry(value).or_default().push(object.number);
        }
        Ok(())
    }
}
