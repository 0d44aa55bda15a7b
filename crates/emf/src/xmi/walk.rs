//! The objects of a file, each with its class, its values and its references as they are written.

use std::borrow::Cow;

use gt_core::{Error, Result, SqlState, TypeId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ecore::uri;
use crate::ecore::view::{Role, View};
use gt_formats::Text;
use gt_formats::xml::{Reader, Tag};

/// The values of one attribute. `None` is `xsi:nil`.
pub type Texts<'a> = SmallVec<[Option<Cow<'a, str>>; 1]>;

pub struct Object<'a> {
    /// Counts start tags, from 0.
    pub number: u32,
    pub at: usize,
    pub ty: TypeId,
    pub is_root: bool,
    pub id: Option<Cow<'a, str>>,
    pub values: Vec<(usize, Texts<'a>)>,
    pub references: Vec<Reference<'a>>,
}

pub struct Reference<'a> {
    pub feature: usize,
    pub at: usize,
    pub to: Referent<'a>,
}

pub enum Referent<'a> {
    Child(u32),
    /// One or more, with spaces between them.
    Uris(Cow<'a, str>),
}

struct Walker<'a, 'v> {
    text: &'a Text<'a>,
    view: &'v View<'v>,
    reader: Reader<'a>,
    classes: FxHashMap<&'v str, Vec<TypeId>>,
    wants_references: bool,
    count: u32,
}

/// Visits an object when it ends, since its values may follow its contents.
pub fn walk<'a>(
    text: &'a Text<'a>,
    view: &View,
    wants_references: bool,
    visit: &mut dyn FnMut(Object<'a>) -> Result<()>,
) -> Result<()> {
    let mut classes = FxHashMap::<_, Vec<_>>::default();
    for ty in view.metamodel.type_ids().filter(|&ty| view.class(ty).is_written) {
        classes.entry(&*view.class(ty).name).or_default().push(ty);
    }
    let reader = Reader::new(text);
    let mut walker = Walker { text, view, reader, classes, wants_references, count: 0 };
    let first = walker.reader.child()?.ok_or_else(|| text.error(0, "the file holds no XML"))?;
    let mut open = Vec::new();
    if walker.own_name(first.name) != Some("XMI") {
        open.push(walker.object(first, None)?);
    }
    loop {
        let Some(tag) = walker.reader.child()? else {
            let Some(object) = open.pop() else { break };
            visit(object)?;
            continue;
        };
        if walker.own_name(tag.name).is_some() {
            walker.reader.content()?;
        } else if let Some(parent) = open.last_mut() {
            let child = walker.child(parent, tag)?;
            open.extend(child);
        } else {
            open.push(walker.object(tag, None)?);
        }
    }
    match walker.reader.child()? {
        Some(tag) => Err(tag.error(format!("<{}> follows the root element", tag.name))),
        None => Ok(()),
    }
}

impl<'a> Walker<'a, '_> {
    /// Without its prefix, if it is XMI's or XML Schema's and not the model's.
    fn own_name<'n>(&self, name: &'n str) -> Option<&'n str> {
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        let is_own = |it: &str| {
            (it.contains("omg.org") && it.contains("/XMI")) || it.ends_with("/XMLSchema-instance")
        };
        (matches!(prefix, "xmi" | "xsi")
            || ((name == "XMI" || !prefix.is_empty())
                && self.reader.namespace(prefix).is_some_and(is_own)))
        .then_some(local)
    }

    fn own<'t>(&self, tag: &'t Tag<'a>, name: &str) -> Option<&'t Cow<'a, str>> {
        tag.attributes.iter().find(|it| self.own_name(it.0) == Some(name)).map(|it| &it.1)
    }

    fn class(&self, at: usize, written: &str) -> Result<TypeId> {
        let view = self.view;
        let (prefix, name) = written.split_once(':').unwrap_or(("", written));
        let named = self.classes.get(name).map_or(&[][..], |it| it);
        if let [only] = named {
            return Ok(*only);
        }
        let package = |ty: &&TypeId| &view.packages[view.class(**ty).package];
        let namespace = self.reader.namespace(prefix);
        let by_namespace = named.iter().find(|ty| Some(&*package(ty).namespace) == namespace);
        let has_prefix = |ty: &&TypeId| package(ty).prefix == prefix || package(ty).name == prefix;
        let found = by_namespace.or_else(|| named.iter().find(has_prefix));
        let folded = || {
            let is_named = |ty: &TypeId| view.class(*ty).name.eq_ignore_ascii_case(name);
            view.metamodel.type_ids().filter(|&ty| view.class(ty).is_written).find(is_named)
        };
        found.copied().or_else(|| named.is_empty().then(folded)?).ok_or_else(|| {
            let message = format!("the graph has no type for class \"{written}\"");
            let hint =
                format!("Import the .ecore file of \"{}\" first.", namespace.unwrap_or(prefix));
            self.text.locate(at, Error::new(SqlState::UNDEFINED_OBJECT, message).with_hint(hint))
        })
    }

    fn feature(&self, at: usize, ty: TypeId, name: &str) -> Result<usize> {
        let class = self.view.class(ty);
        let is_named = |&&it: &&usize| self.view.features[it].name.eq_ignore_ascii_case(name);
        let folded = || class.features.iter().find(is_named);
        class.by_name.get(name).or_else(folded).copied().ok_or_else(|| {
            let message = format!("class \"{}\" has no feature \"{name}\"", class.name);
            self.text.locate(at, Error::new(SqlState::UNDEFINED_COLUMN, message))
        })
    }

    fn object(&mut self, tag: Tag<'a>, declared: Option<TypeId>) -> Result<Object<'a>> {
        let (at, view) = (tag.at, self.view);
        let ty = match (self.own(&tag, "type"), declared) {
            (Some(written), _) => self.class(at, written)?,
            (None, Some(ty)) => ty,
            (None, None) => self.class(at, tag.name)?,
        };
        if view.metamodel[ty].is_abstract {
            let error = tag.error(format!("class \"{}\" is abstract", view.class(ty).name));
            return Err(error.with_hint("Name one of its subclasses with xsi:type."));
        }
        let mut object = Object {
            number: self.count,
            at,
            ty,
            is_root: declared.is_none(),
            id: self.own(&tag, "id").or_else(|| self.own(&tag, "uuid")).cloned(),
            values: Vec::new(),
            references: Vec::new(),
        };
        self.count += 1;
        let is_feature =
            |name: &str| !name.contains(':') || view.class(ty).by_name.contains_key(name);
        for (name, value) in tag.attributes.into_iter().filter(|it| is_feature(it.0)) {
            let feature = self.feature(at, ty, name)?;
            if !matches!(view.features[feature].role, Role::Attribute(..)) {
                self.refer(&mut object, feature, at, Referent::Uris(value));
            } else if view.features[feature].is_many {
                let words = value.split_ascii_whitespace().map(|it| Some(it.to_owned().into()));
                object.values.push((feature, words.collect()));
            } else {
                object.values.push((feature, [Some(value)].into()));
            }
        }
        Ok(object)
    }

    fn refer(&self, object: &mut Object<'a>, feature: usize, at: usize, to: Referent<'a>) {
        if self.wants_references {
            object.references.push(Reference { feature, at, to });
        }
    }

    /// Reads a value or a reference to its end, or returns an object that has just begun.
    fn child(&mut self, parent: &mut Object<'a>, tag: Tag<'a>) -> Result<Option<Object<'a>>> {
        let (at, view) = (tag.at, self.view);
        let index = self.feature(at, parent.ty, tag.local_name())?;
        let feature = &view.features[index];
        let is_nil = self.own(&tag, "nil").is_some_and(|it| it == "true" || it == "1");
        let Some(target) = view.target(feature) else {
            let value = Some(self.reader.content()?).filter(|_| !is_nil);
            match parent.values.iter_mut().find(|it| it.0 == index) {
                Some((_, values)) if feature.is_many => values.push(value),
                Some(_) => return Err(tag.error(format!("\"{}\" has two values", tag.name))),
                None => parent.values.push((index, [value].into())),
            }
            return Ok(None);
        };
        // A class may have an attribute that is called `href`.
        let ty = self.own(&tag, "type").and_then(|it| self.class(at, it).ok()).unwrap_or(target);
        let href = tag.get("href").filter(|_| {
            !(view.is_containment(feature) && view.class(ty).by_name.contains_key("href"))
        });
        if let Some(file) =
            href.filter(|it| !it.contains('#') && it.contains('.') && !it.starts_with('/'))
        {
            return Err(uri::other_file(self.text, at, file));
        }
        let written = href.or(self.own(&tag, "idref")).cloned();
        if written.is_none()
            && !is_nil
            && (view.is_containment(feature) || !tag.attributes.is_empty())
        {
            let child = self.object(tag, Some(target))?;
            self.refer(parent, index, at, Referent::Child(child.number));
            return Ok(Some(child));
        }
        let content = self.reader.content()?;
        self.refer(parent, index, at, Referent::Uris(written.unwrap_or(content)));
        Ok(None)
    }
}
