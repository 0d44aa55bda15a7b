//! The parts of Ecore files that declare types.
//!
//! One tree holds the files that are being imported, and after them what the graph has already,
//! written as Ecore again. So a reference is followed in one way, wherever it leads.

use std::borrow::Cow;
use std::cell::RefCell;

use gt_core::{Error, Result, stable_hash};
use gt_formats::Text;
use gt_formats::xml::{Reader, Tag};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::part::{Kind, Part, detail};
use super::{ANNOTATION, EXTENDED_META_DATA, names, uri};

const MOST_PACKAGE_PATH_BYTES: usize = 1_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    User,
    BuiltIn,
    /// The graph has it already.
    Stored,
}

pub struct File<'a> {
    pub text: &'a Text<'a>,
    pub origin: Origin,
    pub roots: Vec<usize>,
    /// Of gt's own annotation.
    details: Vec<Tag<'a>>,
}

#[derive(Default)]
pub struct Tree<'a> {
    pub files: Vec<File<'a>>,
    /// In the files' order.
    pub parts: Vec<Part<'a>>,
    /// Per package, what tells it from all others.
    pub keys: IndexMap<usize, String>,
    /// The packages that have a key, in the files' order.
    pub by_key: FxHashMap<String, Vec<usize>>,
    pub by_name: FxHashMap<(usize, String), Vec<usize>>,
    /// By file and `xmi:id`.
    pub by_id: FxHashMap<(usize, String), usize>,
    /// Per stored part that a file declares again, the new one; and the other way round.
    pub successors: FxHashMap<usize, usize>,
    pub predecessors: FxHashMap<usize, usize>,
    /// What files were taken to be.
    pub guesses: RefCell<IndexSet<String>>,
}

/// What a reference may be written as, and the property that this stands for.
const PROPERTIES: [(&str, &str); 7] = [
    ("eType", "eType"),
    ("eGenericType", "eType"),
    ("eBounds", "eType"),
    ("eSuperTypes", "eSuperTypes"),
    ("eGenericSuperTypes", "eSuperTypes"),
    ("eOpposite", "eOpposite"),
    ("eKeys", "eKeys"),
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
    pub fn add_file(&mut self, text: &'a Text<'a>, origin: Origin) -> Result<()> {
        let file = self.files.len();
        self.files.push(File { text, origin, roots: Vec::new(), details: Vec::new() });
        let (mut reader, mut open) = (Reader::new(text), None::<usize>);
        loop {
            let Some(tag) = reader.child()? else {
                let Some(closed) = open else { break };
                open = self.parts[closed].parent;
                continue;
            };
            if let Some(kind) = kind_of(&tag, open.map(|it| self.parts[it].kind)) {
                open = Some(self.add(kind, tag, open)?);
            } else if let Some((owner, property)) = open.zip(property(tag.name)) {
                let mut written = link(&tag).map(|it| it.to_string());
                while let Some(inner) = reader.child()? {
                    if inner.name == "eClassifier" {
                        written = link(&inner).map(|it| it.to_string());
                    }
                    reader.content()?;
                }
                self.parts[owner].references.extend(written.map(|it| (property, it)));
            } else if let Some(owner) = open.filter(|_| tag.name == "eAnnotations") {
                while let Some(detail) = reader.child()? {
                    match tag.get("source").map(|it| &**it) {
                        Some(ANNOTATION) => self.files[file].details.push(detail),
                        Some(EXTENDED_META_DATA) => self.parts[owner].details.push(detail),
                        _ => {}
                    }
                    reader.content()?;
                }
            } else if open.is_some() || tag.local_name() != "XMI" {
                reader.content()?;
            }
        }
        while reader.event()?.is_some() {}
        if self.files[file].roots.is_empty() {
            return Err(text
                .error(0, "the file holds no EPackage")
                .with_hint("For a model, and not a metamodel, use the format xmi."));
        }
        Ok(())
    }

    fn add(&mut self, kind: Kind, tag: Tag<'a>, parent: Option<usize>) -> Result<usize> {
        let (index, file) = (self.parts.len(), self.files.len() - 1);
        let written = tag.attributes.iter();
        let references = written.filter_map(|(name, it)| Some((property(name)?, it.to_string())));
        let (references, children, details) = (references.collect(), Vec::new(), Vec::new());
        let part = Part { kind, tag, file, parent, children, references, details };
        if let Some(href) = part.get("href") {
            let error = uri::other_file(part.tag.text, part.tag.at, uri::file_and_fragment(href).0);
            return Err(error.with_hint("Save the package with all that it contains in one file."));
        }
        if part.name().is_empty() && !matches!(kind, Kind::Package | Kind::Literal) {
            return Err(part.tag.error(format!("<{}> has no name", part.tag.name)));
        }
        match parent {
            Some(parent) => {
                self.parts[parent].children.push(index);
                self.by_name.entry((parent, part.name().to_owned())).or_default().push(index);
            }
            None => self.files[file].roots.push(index),
        }
        self.by_id.extend(part.get("xmi:id").map(|id| ((file, id.to_owned()), index)));
        if matches!(kind, Kind::Class | Kind::Enum | Kind::DataType) {
            self.by_id.entry((file, part.name().to_owned())).or_insert(index);
        }
        self.parts.push(part);
        if kind == Kind::Package {
            self.add_key(index)?;
        }
        Ok(index)
    }

    fn add_key(&mut self, package: usize) -> Result<()> {
        let part = &self.parts[package];
        let above = std::iter::successors(Some(package), |&it| self.parts[it].parent);
        if above.map(|it| self.parts[it].name().len() + 1).sum::<usize>() > MOST_PACKAGE_PATH_BYTES
        {
            return Err(self.past_limit(package, "packages are nested too deeply".to_owned()));
        }
        let parent = part.parent.map(|it| &*self.keys[&it]);
        let mut key = match part.get("gt:key").filter(|_| self.is_stored(package)) {
            Some(key) => key.to_owned(),
            None => names::package_key(part.name(), part.prefix(), part.get("nsURI"), parent),
        };
        let is_taken = |key: &str| {
            let latest = self.by_key.get(key).and_then(|all| all.last());
            latest.is_some_and(|&it| self.parts[it].file == part.file)
        };
        if is_taken(&key) {
            key = format!("{key}/{}", names::for_xml(part.name()));
        }
        if is_taken(&key) {
            key = format!("{key}/{}", self.keys.len());
        }
        self.by_key.entry(key.clone()).or_default().push(package);
        self.keys.insert(package, key);
        Ok(())
    }

    pub fn origin(&self, part: usize) -> Origin {
        self.files[self.parts[part].file].origin
    }

    pub fn is_stored(&self, part: usize) -> bool {
        self.origin(part) == Origin::Stored
    }

    /// Without the stored parts that are being replaced.
    pub fn all(&self, kind: Kind) -> impl Iterator<Item = usize> {
        let is_feature = matches!(kind, Kind::Attribute | Kind::Reference);
        (0..self.parts.len()).filter(move |&part| {
            self.parts[part].kind == kind
                && !self.successors.contains_key(&if is_feature { self.owner(part) } else { part })
                && !self.is_e_object(part)
        })
    }

    /// Those that the graph is to get.
    pub fn all_new(&self, kind: Kind) -> impl Iterator<Item = usize> {
        self.all(kind).filter(|&part| !self.is_stored(part))
    }

    /// The user may import `Ecore.ecore` itself, whose `EObject` is still the root of all classes.
    pub fn is_e_object(&self, part: usize) -> bool {
        self.parts[part].name() == "EObject"
            && self.keys.get(&self.owner(part)).is_some_and(|key| key == uri::ECORE)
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
    pub fn detail(&self, file: usize, key: &str) -> Option<&str> {
        detail(&self.files[file].details, key)
    }

    /// Changes when a declaration does, but not when an editor only saves the file again.
    pub fn digest(&self, file: usize) -> String {
        let properties =
            ["name", "lowerBound", "upperBound", "containment", "abstract", "defaultValueLiteral"];
        let parts = self.parts.iter().filter(|it| it.file == file && it.kind != Kind::Package);
        let words = parts.flat_map(|part| {
            let references = part.references.iter().flat_map(|it| uri::split(&it.1));
            let names = references.filter_map(|it| it.rsplit('/').next());
            properties.iter().map(|it| part.get(it).unwrap_or_default()).chain(names)
        });
        format!("{:08x}", stable_hash(&String::from_iter(words.flat_map(|it| [it, "\0"]))))
    }
}
