//! The packages of a graph, from the notes on its types.
//!
//! gt 0.1 called a package by its path in its file, such as `/` or `//core`, and did not say which
//! file a class came from. Its notes are still read.

use gt_core::{ScalarType, TypeId};
use gt_lang::DeclaredTypes;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::names;
use super::notes::Note;

/// The key of the package that holds the types from no `.ecore` file.
pub const OWN_KEY: &str = "the graph's own";

#[derive(Default)]
pub struct Package {
    /// What tells it from all others. It is the namespace, unless that is missing or repeated.
    pub key: String,
    pub parent: Option<usize>,
    pub name: String,
    pub namespace: String,
    /// No other package has it.
    pub prefix: String,
    pub declared_prefix: String,
    /// It holds the types that came from no `.ecore` file.
    pub is_own: bool,
    pub is_built_in: bool,
    /// It was made from an XML schema without a target namespace.
    pub is_unqualified: bool,
    /// For a root package, the name of its file and its place in it.
    pub file: Option<String>,
    pub place: usize,
    /// By name.
    pub data_types: IndexMap<String, Note>,
}

/// Finds the package of each type, and makes those that have no note.
pub struct Packages<'a> {
    metamodel: &'a DeclaredTypes,
    graph_name: &'a str,
    /// A package comes after its parent.
    all: Vec<Package>,
    by_key: FxHashMap<String, usize>,
    /// The packages that list a type of this name and have none, as when its comment has been lost.
    listed: FxHashMap<String, Vec<usize>>,
    /// Per file that gt 0.1 read, its first class and its packages by path.
    old_files: Vec<(TypeId, IndexMap<String, usize>)>,
}

fn is_old(package: &Note) -> bool {
    package.subject.starts_with('/') && package.get("types").is_none()
}

impl<'a> Packages<'a> {
    pub fn new(metamodel: &'a DeclaredTypes, graph_name: &'a str) -> Self {
        let (by_key, listed) = (FxHashMap::default(), FxHashMap::default());
        let mut packages =
            Self { metamodel, graph_name, all: Vec::new(), by_key, listed, old_files: Vec::new() };
        let types = metamodel.type_ids().map(|ty| (Some(ty), &metamodel[ty].comment));
        for (ty, comment) in types.chain(metamodel.enums.iter().map(|it| (None, &it.comment))) {
            let mut paths = IndexMap::new();
            Note::all(comment).for_each(|note| packages.add_note(note, &mut paths));
            packages.old_files.extend(ty.filter(|_| !paths.is_empty()).map(|ty| (ty, paths)));
        }
        let types =
            metamodel.types.iter().map(|it| (&it.name, Note::find(&it.comment, "class", "")));
        let enums =
            metamodel.enums.iter().map(|it| (&it.name, Note::find(&it.comment, "enum", "")));
        for (name, note) in types.chain(enums) {
            let own = note.get("package").and_then(|key| packages.by_key.get(key));
            if let Some(lists) = packages.listed.get_mut(note.get("name").unwrap_or(&name.spelled))
            {
                lists.retain(|it| Some(it) != own);
            }
        }
        packages
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    fn add_note(&mut self, note: Note, paths: &mut IndexMap<String, usize>) {
        let by_path = note.subject.rsplit_once('/').and_then(|it| Some((*paths.get(it.0)?, it.1)));
        let by_key = |key: &str| self.by_key.get(key).copied();
        match &*note.topic {
            "package" if is_old(&note) => {
                let (name, parent) = (note.get("name").unwrap_or_default(), by_path.map(|it| it.0));
                let above = parent.map(|it| &*self.all[it].key);
                let mut key = names::package_key(
                    name,
                    note.get("nsPrefix").unwrap_or(name),
                    note.get("nsURI"),
                    above,
                );
                if by_key(&key).is_some_and(|same| paths.values().any(|&it| it == same)) {
                    key = format!("{key}/{}", names::for_xml(name));
                }
                let index = self.add(&key, parent, &note);
                self.all[index].place = note.subject[1..].parse().unwrap_or(0);
                paths.insert(note.subject, index);
            }
            "package" => {
                let index = self.add(&note.subject, note.get("parent").and_then(by_key), &note);
                for name in note.list("types") {
                    self.listed.entry(name.to_owned()).or_default().push(index);
                }
            }
            "file" => {
                if let Some(package) = by_key(&note.subject).map(|it| &mut self.all[it]) {
                    package.file = note.get("name").map(str::to_owned);
                    package.place = note.get("root").and_then(|it| it.parse().ok()).unwrap_or(0);
                }
            }
            "datatype" => {
                let new = note.subject.rsplit_once('#').and_then(|it| Some((by_key(it.0)?, it.1)));
                if let Some((package, name)) = new.or(by_path) {
                    self.all[package].data_types.insert(name.to_owned(), note.clone());
                }
            }
            _ => {}
        }
    }

    fn add(&mut self, key: &str, parent: Option<usize>, note: &Note) -> usize {
        let index = *self.by_key.entry(key.to_owned()).or_insert(self.all.len());
        if index == self.all.len() {
            self.all.push(Package { key: key.to_owned(), parent, ..Package::default() });
        }
        let package = &mut self.all[index];
        package.name = names::for_xml(note.get("name").unwrap_or(self.graph_name));
        package.declared_prefix = names::for_xml(note.get("nsPrefix").unwrap_or(&package.name));
        package.namespace = match note.get("nsURI") {
            Some(declared) => declared.to_owned(),
            None if is_old(note) => names::namespace(&package.declared_prefix),
            None => key.to_owned(),
        };
        package.is_unqualified = note.get("xmlQualified") == Some("false");
        package.is_built_in = note.get("builtIn").is_some();
        index
    }

    /// The package of the types that came from no file.
    pub fn own(&mut self) -> usize {
        let index = self.add(OWN_KEY, None, &Note::new("package", "/"));
        self.all[index].is_own = true;
        index
    }

    /// The packages of the file that gt 0.1 read a type from. It defined one file after another.
    fn old_file(&self, ty: TypeId) -> Option<&IndexMap<String, usize>> {
        let family = |ty: TypeId| self.metamodel[ty].family;
        let related = self.old_files.iter().find(|it| family(it.0) == family(ty));
        let earlier = || self.old_files.iter().rfind(|it| it.0 <= ty);
        related.or_else(earlier).or(self.old_files.first()).map(|it| &it.1)
    }

    /// `ty` is the class, or one that uses the enum.
    fn of_classifier(&mut self, ty: TypeId, name: &str, note: &Note) -> usize {
        let (written, old_file) = (note.get("package"), self.old_file(ty));
        let found = match written {
            Some(key) => self.by_key.get(key).or_else(|| old_file?.get(key)),
            None => self
                .listed
                .get(name)
                .and_then(|it| it.first())
                .or_else(|| Some(old_file?.first()?.1)),
        };
        match (found.copied(), written.filter(|it| !it.starts_with('/'))) {
            (Some(index), _) => index,
            // The type with the package's note has been dropped.
            (None, Some(key)) => {
                let mut note = Note::new("package", key);
                note.keep("name", key.rsplit(['/', ':']).find(|it| !it.is_empty()), "");
                self.add(key, None, &note)
            }
            (None, None) => self.own(),
        }
    }

    pub fn of_class(&mut self, id: TypeId, note: &Note) -> usize {
        match &self.metamodel[id] {
            ty if ty.edge.is_some() && self.old_files.is_empty() => self.own(),
            ty => self.of_classifier(id, &ty.name.spelled, note),
        }
    }

    pub fn of_enum(&mut self, index: usize, note: &Note) -> usize {
        let metamodel = self.metamodel;
        let mut attributes = metamodel.attributes.iter().filter(|_| self.old_files.len() > 1);
        let user = attributes
            .find(|it| matches!(it.ty, ScalarType::Enum { id, .. } if id.index() == index));
        let ty = user.map(|it| it.owner).or(self.old_files.first().map(|it| it.0));
        self.of_classifier(ty.unwrap_or(TypeId(0)), &metamodel.enums[index].name.spelled, note)
    }

    /// The package and the name of the data type that a note on an attribute of `owner` gives.
    pub fn data_type(&self, owner: TypeId, written: &str) -> Option<(usize, String)> {
        let (package, name) = match written.rsplit_once('#') {
            Some((key, name)) => (*self.by_key.get(key)?, name),
            None => {
                let (path, name) = written.rsplit_once('/')?;
                (*self.old_file(owner)?.get(path)?, name)
            }
        };
        self.all[package].data_types.contains_key(name).then(|| (package, name.to_owned()))
    }

    /// At least one.
    pub fn finish(mut self) -> Vec<Package> {
        if self.all.is_empty() {
            self.own();
        }
        let mut prefixes = FxHashSet::from_iter(["xmi", "xsi", "xml"].map(str::to_owned));
        let mut namespaces = FxHashSet::default();
        for package in &mut self.all {
            package.prefix =
                names::numbered(&package.declared_prefix, |it| prefixes.insert(it.to_owned()));
            let is_made_up = package.namespace == names::namespace(&package.declared_prefix);
            if !namespaces.insert(package.namespace.clone()) && is_made_up {
                package.namespace = names::namespace(&package.prefix);
                package.declared_prefix.clone_from(&package.prefix);
            }
        }
        self.all
    }
}
