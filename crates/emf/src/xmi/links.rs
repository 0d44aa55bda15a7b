//! References into other files.
//!
//! All the references that one file has into another are resolved together. So where the other one
//! came without a name, it is the one file in which they all lead somewhere.

use gt_core::{Error, Result, TypeId};
use gt_formats::BAD_FILE;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Store;
use super::files::{Files, ObjectId};
use super::index::Index;
use super::outline::Ambiguous;
use super::stand_ins::LIBRARY_SCHEME;
use super::walk::Referent;
use crate::ecore::uri;
use crate::file_names::{Choice, best_named, stem};

/// Per reference as it is written, and the type that it must lead to.
pub type Links<'i> = FxHashMap<(&'i str, TypeId), ObjectId>;

pub struct Link<'i> {
    pub at: usize,
    pub written: &'i str,
    pub fragment: &'i str,
    pub wanted: TypeId,
    /// As the file gives it, or else the wanted one.
    pub class: TypeId,
}

pub struct Linker<'l, 'i, 'a> {
    pub files: &'l mut Files<'a>,
    pub store: &'l mut dyn Store,
    pub index: &'i Index<'a>,
    /// The file that holds the references.
    pub from: u32,
}

impl<'i> Linker<'_, 'i, '_> {
    pub fn resolve(mut self) -> Result<Links<'i>> {
        let mut resolved = Links::default();
        for (file, links) in self.links_by_file() {
            self.files.read_heads(self.store)?;
            let objects = self.objects(file, &links)?;
            if let Some(gone) = self.files.first_gone(&objects, self.store)? {
                return Err(
                    self.error(&links[gone], "leads to an object that is no longer in the graph")
                );
            }
            resolved.extend(links.iter().map(|it| (it.written, it.wanted)).zip(objects));
        }
        Ok(resolved)
    }

    fn links_by_file(&self) -> IndexMap<&'i str, Vec<Link<'i>>> {
        let (view, outline) = (self.files.view, &self.files.file(self.from).outline);
        let (mut by_file, mut seen) = (IndexMap::<_, Vec<_>>::new(), FxHashSet::default());
        for reference in self.index.references().flat_map(|it| it.1) {
            let Referent::Uris(all) = &reference.to else { continue };
            let Some(wanted) = view.target(&view.features[reference.feature]) else { continue };
            for written in uri::split(all).filter(|_| all.contains('#')) {
                let (file, fragment) = uri::file_and_fragment(written);
                // An id may look like a URI.
                let is_id = || !matches!(outline.identified(written, &|_| true), Ok(None));
                if !file.is_empty() && !is_id() && seen.insert((written, wanted)) {
                    by_file.entry(file).or_default().push(Link {
                        at: reference.at,
                        written,
                        fragment,
                        wanted,
                        class: reference.class.unwrap_or(wanted),
                    });
                }
            }
        }
        by_file
    }

    pub fn error(&self, link: &Link, fault: &str) -> Error {
        self.index.text.locate(
            link.at,
            Error::new(BAD_FILE, format!("reference \"{}\" {fault}", link.written)),
        )
    }

    fn objects(&mut self, file: &str, links: &[Link]) -> Result<Vec<ObjectId>> {
        let (text, namespace) = (self.index.text, uri::built_in(file).unwrap_or(file));
        let mut heads = self.files.all.iter().map(|it| &it.head);
        if let Some(found) = heads.position(|it| it.namespaces.iter().any(|it| it == namespace)) {
            return self.in_file(found as u32, links);
        }
        let is_package = uri::built_in(file).is_some()
            || self.files.view.packages.iter().any(|it| it.namespace == file);
        let (named, is_certain) = self.named(file);
        if let ([only], true) = (&named[..], is_certain) {
            return self.in_file(*only, links);
        }
        if file.starts_with(LIBRARY_SCHEME) && named.is_empty() {
            return self.library_stand_ins(file, links);
        }
        let candidates = if named.is_empty() && !is_package { self.unnamed(file) } else { named };
        let mut fitting = Vec::new();
        for candidate in candidates {
            let found = self.fitting(candidate, links)?;
            fitting.extend(found.map(|it| (it, self.describe(candidate))));
        }
        // A metamodel's file is mostly named after its package.
        let is_namesake = |(objects, _): &(Vec<ObjectId>, String)| {
            let known = self.files.file(objects[0].file);
            !known.head.namespaces.is_empty()
                && known.outline.value(0, "name").eq_ignore_ascii_case(&stem(file))
        };
        if fitting.iter().any(is_namesake) {
            fitting.retain(is_namesake);
        }
        let found = match Choice::among(fitting.iter().map(|it| (it, &*it.1)).collect(), false) {
            Choice::Several(all) => {
                return Err(text.locate(links[0].at, uri::several_files(file, &all)));
            }
            Choice::Certain((objects, name)) | Choice::Guess((objects, name)) => {
                self.store.remark(format!("\"{file}\" is taken to be \"{name}\""));
                Some(objects.clone())
            }
            Choice::None => match self.stand_ins(file, links)? {
                None if !is_package => self.unrecorded(file, links)?,
                found => found,
            },
        };
        match found {
            Some(objects) => Ok(objects),
            None if is_package => {
                let lost =
                    links.iter().find(|it| self.part_of_metamodel(file, it.fragment).is_none());
                Err(self.error(lost.unwrap_or(&links[0]), "leads to nothing in that package"))
            }
            None => Err(uri::other_file(text, links[0].at, file)),
        }
    }

    /// Of the files with one name, only the latest counts.
    fn named(&self, file: &str) -> (Vec<u32>, bool) {
        let mut seen = FxHashSet::default();
        let names = self
            .files
            .all
            .iter()
            .enumerate()
            .filter_map(|(at, it)| Some((at, it.head.name.as_deref()?)));
        let (found, is_certain) =
            best_named(file, self.index.text.name.as_deref(), names.filter(|it| seen.insert(it.1)));
        (found.into_iter().map(|it| it as u32).collect(), is_certain)
    }

    fn unnamed(&self, written: &str) -> Vec<u32> {
        let is_unnamed = |&it: &u32| {
            let file = self.files.file(it);
            let is_of_kind = !(written.ends_with(".ecore") && file.head.namespaces.is_empty());
            is_of_kind
                && it != self.from
                && file.head.name.is_none()
                && file.head.stands_for.is_none()
        };
        (0..self.files.all.len() as u32).filter(is_unnamed).collect()
    }

    fn describe(&self, file: u32) -> String {
        let (file, view) = (self.files.file(file), self.files.view);
        file.head.name.clone().unwrap_or_else(|| {
            let root = file.outline.ty(0).map_or("", |ty| &view.class(ty).name);
            let id = file.ids.borrow().first().copied().flatten();
            format!("the model of {root}{}", id.map(|id| format!(" {id}")).unwrap_or_default())
        })
    }

    fn find(&self, file: u32, link: &Link) -> Result<Option<ObjectId>, Ambiguous> {
        let fits = |ty| self.files.view.metamodel.is_subtype(ty, link.wanted);
        let fragment = if link.fragment.is_empty() { "/" } else { link.fragment };
        Ok(self
            .files
            .file(file)
            .outline
            .find(fragment, &fits)?
            .map(|number| ObjectId { file, number }))
    }

    fn in_file(&mut self, file: u32, links: &[Link]) -> Result<Vec<ObjectId>> {
        self.files.read_outline(file, self.store)?;
        let find = |link| match self.find(file, link) {
            Ok(Some(object)) => Ok(object),
            Ok(None) => {
                Err(self.error(link, &format!("leads to nothing in \"{}\"", self.describe(file))))
            }
            Err(Ambiguous) => Err(self.error(link, "fits more than one object")),
        };
        links.iter().map(find).collect()
    }

    /// The objects, if each link finds one of its type in the file, and the first is still there.
    fn fitting(&mut self, file: u32, links: &[Link]) -> Result<Option<Vec<ObjectId>>> {
        gt_core::checkpoint();
        self.files.read_outline(file, self.store)?;
        let find = |link: &Link| {
            let object = self.find(file, link).ok()??;
            self.files
                .view
                .metamodel
                .is_subtype(self.files.ty(object)?, link.wanted)
                .then_some(object)
        };
        let Some(objects) = links.iter().map(find).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        Ok(self.files.first_gone(&objects[..1], self.store)?.is_none().then_some(objects))
    }
}
