//! The objects of a file, each with its class, its values and its references as they are written.

use std::borrow::Cow;

use gt_core::{Result, TypeId};
use smallvec::SmallVec;

use super::spelling::Spelling;
use crate::ecore::uri;
use crate::ecore::view::Role;
use crate::ecore::xml_names::XmlKind;
use gt_formats::Text;
use gt_formats::xml::{Event, Reader, Tag};

/// The values of one attribute. `None` is `xsi:nil`.
pub type Texts<'a> = SmallVec<[Option<Cow<'a, str>>; 1]>;

pub struct Object<'a> {
    /// Counts start tags, from 0.
    pub number: u32,
    pub at: usize,
    pub ty: TypeId,
    pub is_root: bool,
    /// It stands for the document, and has no tag of its own.
    pub is_implied: bool,
    pub id: Option<Cow<'a, str>>,
    pub values: Vec<(usize, Texts<'a>)>,
    pub references: Vec<Reference<'a>>,
    /// The text between its tags, if a feature takes that.
    content: Option<(usize, Cow<'a, str>)>,
}

pub struct Reference<'a> {
    pub feature: usize,
    pub at: usize,
    pub to: Referent<'a>,
    /// The class that an `href` says it leads to.
    pub class: Option<TypeId>,
}

pub enum Referent<'a> {
    Child(u32),
    /// One or more, with spaces between them.
    Uris(Cow<'a, str>),
}

struct Walker<'a, 's> {
    text: &'a Text<'a>,
    spelling: &'s Spelling<'s>,
    reader: Reader<'a>,
    wants_references: bool,
    /// The roots stand in `xmi:XMI`.
    is_wrapped: bool,
    count: u32,
}

/// Visits an object when it ends, since its values may follow its contents.
pub fn walk<'a, 's>(
    text: &'a Text<'a>,
    spelling: &'s Spelling<'s>,
    wants_references: bool,
    visit: &mut dyn FnMut(Object<'a>) -> Result<()>,
) -> Result<()> {
    let reader = Reader::new(text);
    let mut walker =
        Walker { text, spelling, reader, wants_references, is_wrapped: false, count: 0 };
    let first = walker.reader.child()?.ok_or_else(|| text.error(0, "the file holds no XML"))?;
    let mut open = walker.begin(first)?;
    while let Some(event) = walker.reader.event()? {
        match (event, open.last_mut()) {
            (Event::Text(piece), Some(object)) => walker.add_text(object, piece),
            (Event::Text(_), None) => {}
            (Event::End, None) => break,
            (Event::End, Some(_)) => {
                open.pop().into_iter().try_for_each(|it| visit(walker.end(it)))?;
            }
            (Event::Start(tag), _) if walker.own_name(tag.name).is_some() => {
                walker.reader.content()?;
            }
            (Event::Start(tag), Some(parent)) if !parent.is_implied => {
                let child = walker.child(parent, tag)?;
                open.extend(child);
            }
            (Event::Start(tag), None) if walker.is_wrapped => open.push(walker.object(tag, None)?),
            (Event::Start(tag), _) => return Err(follows_root(&tag)),
        }
    }
    open.into_iter().try_for_each(visit)?;
    walker.reader.child()?.map_or(Ok(()), |tag| Err(follows_root(&tag)))
}

fn follows_root(tag: &Tag) -> gt_core::Error {
    tag.error(format!("<{}> follows the root element", tag.name))
}

impl<'a> Walker<'a, '_> {
    /// The objects that the outermost tag opens.
    fn begin(&mut self, first: Tag<'a>) -> Result<Vec<Object<'a>>> {
        self.is_wrapped = self.own_name(first.name) == Some("XMI");
        if self.is_wrapped {
            return Ok(Vec::new());
        }
        let namespace = self.namespace(first.name);
        let is_xmi = self.own(&first, "version").is_some();
        let Some(ty) = self.spelling.document_root(first.local_name(), namespace, is_xmi) else {
            return Ok(vec![self.object(first, None)?]);
        };
        let mut document =
            Object { is_implied: true, content: None, ..self.new_object(first.at, ty, true) };
        let child = self.child(&mut document, first)?;
        Ok([document].into_iter().chain(child).collect())
    }

    fn add_text(&self, object: &mut Object<'a>, piece: Cow<'a, str>) {
        match &mut object.content {
            Some((_, content)) => *content += piece,
            None if piece.trim().is_empty() || object.is_implied => {}
            None => self.spelling.remark(format!(
                "text between the tags of class \"{}\" is left out: no feature takes it",
                self.spelling.view.class(object.ty).name
            )),
        }
    }

    fn end(&self, mut object: Object<'a>) -> Object<'a> {
        if let Some((feature, text)) = object.content.take() {
            let is_set = object.values.iter().any(|it| it.0 == feature);
            let is_text =
                matches!(self.spelling.view.features[feature].role, Role::Attribute(_, "EString"));
            if !is_set && (!text.trim().is_empty() || (is_text && !text.is_empty())) {
                self.set(&mut object, feature, text);
            }
        }
        object
    }

    fn namespace(&self, name: &str) -> Option<&str> {
        self.reader.namespace(name.split_once(':').map_or("", |it| it.0))
    }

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

    fn class(&self, at: usize, written: &str, declared: Option<TypeId>) -> Result<TypeId> {
        let class = self.spelling.class(written, self.namespace(written), declared);
        class.map_err(|error| self.text.locate(at, error))
    }

    fn feature(
        &self,
        at: usize,
        ty: TypeId,
        name: &str,
        kind: XmlKind,
    ) -> Result<(usize, Option<TypeId>)> {
        self.spelling.feature(ty, name, kind).map_err(|error| self.text.locate(at, error))
    }

    fn new_object(&mut self, at: usize, ty: TypeId, is_root: bool) -> Object<'a> {
        self.count += 1;
        Object {
            number: self.count - 1,
            at,
            ty,
            is_root,
            is_implied: false,
            id: None,
            values: Vec::new(),
            references: Vec::new(),
            content: self.spelling.content(ty).map(|feature| (feature, Cow::Borrowed(""))),
        }
    }

    fn object(&mut self, tag: Tag<'a>, declared: Option<TypeId>) -> Result<Object<'a>> {
        let (at, view) = (tag.at, self.spelling.view);
        let ty = match (self.own(&tag, "type"), declared) {
            (Some(written), _) => self.class(at, written, declared)?,
            (None, Some(ty)) => ty,
            (None, None) => self.class(at, tag.name, None)?,
        };
        if view.metamodel[ty].is_abstract {
            let error = tag.error(format!("class \"{}\" is abstract", view.class(ty).name));
            return Err(error.with_hint("Name one of its subclasses with xsi:type."));
        }
        if declared.is_none() {
            self.spelling.note_root(ty);
        }
        let mut object = self.new_object(at, ty, declared.is_none());
        object.id = self.own(&tag, "id").or_else(|| self.own(&tag, "uuid")).cloned();
        for (name, value) in tag.attributes {
            let feature = match name.split_once(':') {
                Some((_, local)) if !view.class(ty).by_name.contains_key(name) => {
                    let is_own = self.own_name(name).is_some();
                    if is_own { None } else { self.spelling.qualified_attribute(ty, name, local) }
                }
                _ => Some(self.feature(at, ty, name, XmlKind::Attribute)?.0),
            };
            if let Some(feature) = feature {
                self.set(&mut object, feature, value);
            }
        }
        Ok(object)
    }

    /// Gives a feature all its values, which have spaces between them.
    fn set(&self, object: &mut Object<'a>, index: usize, value: Cow<'a, str>) {
        let feature = &self.spelling.view.features[index];
        if !matches!(feature.role, Role::Attribute(..)) {
            self.refer(object, index, object.at, Referent::Uris(value));
        } else if feature.is_many {
            let words = value.split_ascii_whitespace().map(|it| Some(it.to_owned().into()));
            object.values.push((index, words.collect()));
        } else {
            object.values.push((index, [Some(value)].into()));
        }
    }

    fn refer(&self, object: &mut Object<'a>, feature: usize, at: usize, to: Referent<'a>) {
        if self.wants_references {
            object.references.push(Reference { feature, at, to, class: None });
        }
    }

    /// Reads a value or a reference to its end, or returns an object that has just begun.
    fn child(&mut self, parent: &mut Object<'a>, tag: Tag<'a>) -> Result<Option<Object<'a>>> {
        let (at, view) = (tag.at, self.spelling.view);
        let (index, narrowed) = self.feature(at, parent.ty, tag.local_name(), XmlKind::Element)?;
        let feature = &view.features[index];
        let is_nil = self.own(&tag, "nil").is_some_and(|it| it == "true" || it == "1");
        let Some(target) = view.target(feature).map(|it| narrowed.unwrap_or(it)) else {
            let value = Some(self.reader.content()?).filter(|_| !is_nil);
            match parent.values.iter_mut().find(|it| it.0 == index) {
                Some((_, values)) if feature.is_many => values.push(value),
                Some(_) => return Err(tag.error(format!("\"{}\" has two values", tag.name))),
                None => parent.values.push((index, [value].into())),
            }
            return Ok(None);
        };
        // A class may have an attribute that is called `href`.
        let class = tag.get("href").and(self.own(&tag, "type"));
        let class = class.and_then(|it| self.class(at, it, Some(target)).ok());
        let href = tag.get("href").filter(|_| {
            !(view.is_containment(feature)
                && view.class(class.unwrap_or(target)).by_name.contains_key("href"))
        });
        let written = match href {
            // A file stands for its first root.
            Some(it) if !it.contains('#') && it.contains('.') && !it.starts_with('/') => {
                Some(format!("{}#/", it.replace(' ', "%20")).into())
            }
            Some(it)
                if it.contains(' ')
                    && it.matches('#').count() == 1
                    && uri::split(it).nth(1).is_some() =>
            {
                Some(it.replace(' ', "%20").into())
            }
            _ => href.or(self.own(&tag, "idref")).cloned(),
        };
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
        if let Some(reference) = parent.references.last_mut() {
            reference.class = class;
        }
        Ok(None)
    }
}
