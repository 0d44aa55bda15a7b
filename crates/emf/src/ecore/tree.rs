//! The parts of an Ecore file that declare types, and what their references lead to.

use std::borrow::Cow;

use gt_core::{Error, Result, stable_hash};
use rustc_hash::FxHashMap;

use super::{ANNOTATION, uri};
use gt_formats::Text;
use gt_formats::xml::{Reader, Tag};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Package,
    Class,
    Enum,
    DataType,
    Literal,
    Attribute,
    Reference,
    TypeParameter,
}

pub struct Part<'a> {
    pub kind: Kind,
    pub tag: Tag<'a>,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// Each with the name of the property that holds it.
    references: Vec<(&'static str, String)>,
}

impl Part<'_> {
    pub fn get(&self, property: &str) -> Option<&str> {
        self.tag.get(property).map(|value| &**value)
    }

    pub fn name(&self) -> &str {
        self.get("name").unwrap_or_default()
    }

    pub fn flag(&self, property: &str) -> Option<bool> {
        self.get(property).map(|value| value.eq_ignore_ascii_case("true") || value == "1")
    }

    pub fn is(&self, property: &str) -> bool {
        self.flag(property) == Some(true)
    }

    /// The error for a reference from here into that file.
    pub fn other_file(&self, file: &str) -> Error {
        uri::other_file(self.tag.text, self.tag.at, file)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Referent<'a> {
    Part(usize),
    Ecore(&'a str),
    XmlType(&'a str),
}

#[derive(Default)]
pub struct Tree<'a> {
    /// In the file's order.
    pub parts: Vec<Part<'a>>,
    pub roots: Vec<usize>,
    by_name: FxHashMap<(usize, String), Vec<usize>>,
    by_id: FxHashMap<String, usize>,
    /// The root package that each namespace belongs to.
    by_namespace: FxHashMap<String, usize>,
    details: Vec<Tag<'a>>,
}

/// What a reference may be written as, and the property that this stands for.
const PROPERTIES: [(&str, &str); 6] = [
    ("eType", "eType"),
    ("eGenericType", "eType"),
    ("eBounds", "eType"),
    ("eSuperTypes", "eSuperTypes"),
    ("eGenericSuperTypes", "eSuperTypes"),
    ("eOpposite", "eOpposite"),
];

fn property(name: &str) -> Option<&'static str> {
    PROPERTIES.iter().find(|it| it.0 == name).map(|it| it.1)
}

fn kind_of(tag: &Tag, parent: Option<Kind>) -> Option<Kind> {
    let ty = tag.attributes.iter().find(|(name, _)| name.ends_with(":type"));
    let ty = ty.and_then(|(_, value)| value.rsplit(':').next());
    Some(match (parent, tag.local_name(), ty) {
        (None, "EPackage", _) | (Some(Kind::Package), "eSubpackages", _) => Kind::Package,
        (Some(Kind::Package), "eClassifiers", Some("EEnum")) => Kind::Enum,
        (Some(Kind::Package), "eClassifiers", Some("EDataType")) => Kind::DataType,
        (Some(Kind::Package), "eClassifiers", _) => Kind::Class,
        (Some(Kind::Enum), "eLiterals", _) => Kind::Literal,
        (Some(Kind::Class), "eStructuralFeatures", Some("EReference"))
        | (Some(Kind::Class), "eReferences", _) => Kind::Reference,
        (Some(Kind::Class), "eStructuralFeatures" | "eAttributes", _) => Kind::Attribute,
        (Some(Kind::Class), "eTypeParameters", _) => Kind::TypeParameter,
        _ => return None,
    })
}

fn link<'t>(tag: &'t Tag) -> Option<&'t Cow<'t, str>> {
    ["href", "xmi:idref", "eClassifier", "eTypeParameter"].iter().find_map(|name| tag.get(name))
}

impl<'a> Tree<'a> {
    pub fn parse(text: &'a Text<'a>) -> Result<Self> {
        let mut tree = Self::default();
        let (mut reader, mut open) = (Reader::new(text), None::<usize>);
        loop {
            let Some(tag) = reader.child()? else {
                let Some(closed) = open else { break };
                open = tree.parts[closed].parent;
                continue;
            };
            if let Some(kind) = kind_of(&tag, open.map(|it| tree.parts[it].kind)) {
                open = Some(tree.add(kind, tag, open)?);
            } else if let Some((owner, property)) = open.zip(property(tag.name)) {
                let mut written = link(&tag).map(|it| it.to_string());
                while let Some(inner) = reader.child()? {
                    if inner.name == "eClassifier" {
                        written = link(&inner).map(|it| it.to_string());
                    }
                    reader.content()?;
                }
                tree.parts[owner].references.extend(written.map(|it| (property, it)));
            } else if tag.name == "eAnnotations" && tag.get("source") == Some(&ANNOTATION.into()) {
                while let Some(detail) = reader.child()? {
                    tree.details.push(detail);
                    reader.content()?;
                }
            } else if open.is_some() || tag.local_name() != "XMI" {
                reader.content()?;
            }
        }
        while reader.next()?.is_some() {}
        if tree.roots.is_empty() {
            return Err(text
                .error(0, "the file holds no EPackage")
                .with_hint("For a model, and not a metamodel, use the format xmi."));
        }
        Ok(tree)
    }

    fn add(&mut self, kind: Kind, tag: Tag<'a>, parent: Option<usize>) -> Result<usize> {
        let index = self.parts.len();
        let written = tag.attributes.iter();
        let references = written.filter_map(|(name, it)| Some((property(name)?, it.to_string())));
        let references = references.collect();
        let part = Part { kind, tag, parent, children: Vec::new(), references };
        if let Some(href) = part.get("href") {
            return Err(part.other_file(uri::file_and_fragment(href).0));
        }
        if part.name().is_empty() && !matches!(kind, Kind::Package | Kind::Literal) {
            return Err(part.tag.error(format!("<{}> has no name", part.tag.name)));
        }
        match parent {
            Some(parent) => {
                self.parts[parent].children.push(index);
                self.by_name.entry((parent, part.name().to_owned())).or_default().push(index);
            }
            None => self.roots.push(index),
        }
        self.by_id.extend(part.get("xmi:id").map(|id| (id.to_owned(), index)));
        if matches!(kind, Kind::Class | Kind::Enum | Kind::DataType) {
            self.by_id.entry(part.name().to_owned()).or_insert(index);
        }
        let namespace = part.get("nsURI").map(str::to_owned);
        self.by_namespace.extend(namespace.zip(self.roots.last().copied()));
        self.parts.push(part);
        Ok(index)
    }

    pub fn all(&self, kind: Kind) -> impl Iterator<Item = usize> {
        (0..self.parts.len()).filter(move |&part| self.parts[part].kind == kind)
    }

    pub fn owner(&self, part: usize) -> usize {
        self.parts[part].parent.unwrap_or(part)
    }

    /// `Owner.name`.
    pub fn describe(&self, part: usize) -> String {
        format!("{}.{}", self.parts[self.owner(part)].name(), self.parts[part].name())
    }

    pub fn error(&self, part: usize, message: String) -> Error {
        self.parts[part].tag.error(message)
    }

    pub fn past_limit(&self, part: usize, message: String) -> Error {
        let tag = &self.parts[part].tag;
        tag.text.past_limit(tag.at, message)
    }

    /// A value in gt's own annotation.
    pub fn detail(&self, key: &str) -> Option<&str> {
        let detail = self.details.iter().find(|it| it.get("key").is_some_and(|it| it == key))?;
        detail.get("value").map(|value| &**value)
    }

    /// Changes when a declaration does, but not when an editor only saves the file again.
    pub fn digest(&self) -> String {
        let properties =
            ["name", "lowerBound", "upperBound", "containment", "abstract", "defaultValueLiteral"];
        let words = self.parts.iter().filter(|part| part.kind != Kind::Package).flat_map(|part| {
            let references = part.references.iter().flat_map(|it| uri::split(&it.1));
            let names = references.filter_map(|it| it.rsplit('/').next());
            properties.iter().map(|it| part.get(it).unwrap_or_default()).chain(names)
        });
        format!("{:08x}", stable_hash(&String::from_iter(words.flat_map(|it| [it, "\0"]))))
    }

    pub fn referents(&self, part: usize, property: &str) -> Result<Vec<Referent<'_>>> {
        gt_core::checkpoint();
        let written = self.parts[part].references.iter().filter(|it| it.0 == property);
        written.flat_map(|it| uri::split(&it.1)).map(|it| self.resolve(part, it)).collect()
    }

    /// A feature's type. A type parameter stands for its first bound.
    pub fn type_of(&self, feature: usize) -> Result<Option<Referent<'_>>> {
        let parameter = |found| match found {
            Some(Referent::Part(it)) if self.parts[it].kind == Kind::TypeParameter => Some(it),
            _ => None,
        };
        let mut found = self.referents(feature, "eType")?.first().copied();
        if let Some(parameter) = parameter(found) {
            found = self.referents(parameter, "eType")?.first().copied();
        }
        Ok(found.filter(|_| parameter(found).is_none()))
    }

    fn resolve<'t>(&'t self, from: usize, written: &'t str) -> Result<Referent<'t>> {
        let (file, fragment) = uri::file_and_fragment(written);
        let root = self.by_namespace.get(file).copied().filter(|_| !file.is_empty());
        if !file.is_empty() && root.is_none() {
            let name = fragment.trim_start_matches('/');
            return if file.ends_with("/emf/2002/Ecore") || file.ends_with("/Ecore.ecore") {
                Ok(Referent::Ecore(name))
            } else if file.ends_with("/emf/2003/XMLType") || file.ends_with("/XMLType.ecore") {
                Ok(Referent::XmlType(name))
            } else {
                Err(self.parts[from].other_file(file))
            };
        }
        let found = match fragment.strip_prefix('/') {
            Some(path) => self.follow(root, path),
            None => self.by_id.get(fragment).copied(),
        };
        found.map(Referent::Part).ok_or_else(|| {
            self.error(from, format!("reference \"{written}\" leads to nothing in the file"))
        })
    }

    fn follow(&self, root: Option<usize>, path: &str) -> Option<usize> {
        let mut segments = path.split('/');
        let root = match segments.next()? {
            "" => root.or(self.roots.first().copied())?,
            first => match first.parse::<usize>() {
                Ok(index) => *self.roots.get(index)?,
                Err(_) => *self.roots.iter().find(|&&it| self.parts[it].name() == first)?,
            },
        };
        segments.try_fold(root, |part, segment| {
            if let Some((list, index)) = segment.strip_prefix('@').and_then(uri::indexed) {
                let children = self.parts[part].children.iter().copied();
                return children.filter(|&it| self.parts[it].tag.name == list).nth(index);
            }
            let named = |(name, index): (&str, usize)| {
                self.by_name.get(&(part, uri::decode(name).into_owned()))?.get(index).copied()
            };
            named((segment, 0)).or_else(|| named(uri::indexed(segment)?))
        })
    }
}
