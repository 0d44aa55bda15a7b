//! Nodes that stand for objects outside the graph.
//!
//! These are the parts of a metamodel that has not been loaded as a model, such as `…/Ecore#//EString`,
//! and the objects of a tool's own libraries. An export refers to each by its URI again.

use gt_core::{Result, TypeId};

use super::files::ObjectId;
use super::links::{Link, Linker};
use super::record::Head;
use crate::ecore::uri::{self, ECORE};
use crate::ecore::view::Role;
use crate::ecore::{built_in, names};
use crate::file_names::Choice;

/// A tool looks such a URI up among the libraries that it comes with, so users have no file for it.
pub const LIBRARY_SCHEME: &str = "pathmap:";

#[derive(Clone, Copy)]
enum Classifier {
    Class(TypeId),
    Other(&'static str),
}

impl Linker<'_, '_, '_> {
    /// The part's own URI, and which of Ecore's classes it is an object of.
    pub fn part_of_metamodel(&self, file: &str, fragment: &str) -> Option<(String, &'static str)> {
        if let Some(namespace) = uri::built_in(file) {
            let path = fragment.strip_prefix('/')?.trim_start_matches('/');
            let uri = if path.is_empty() {
                format!("{namespace}#/")
            } else {
                format!("{namespace}#//{path}")
            };
            return Some((uri, built_in::kind_at(namespace, path)?));
        }
        let view = self.files.view;
        if fragment == "/" {
            let packages = Vec::from_iter((0..view.packages.len()).map(|it| (it, it)));
            let (_, root) = self.locate(file, fragment, &packages)?;
            return Some((format!("{}#/", view.packages[root].namespace), "EPackage"));
        }
        if let Some((uri, found)) = self.classifier(file, fragment) {
            return Some((uri, if let Classifier::Other(kind) = found { kind } else { "EClass" }));
        }
        let (owner, name) = fragment.rsplit_once('/')?;
        let (uri, kind) = match self.classifier(file, owner)? {
            (uri, Classifier::Class(ty)) => {
                match view.features[*view.class(ty).by_name.get(name)?].role {
                    Role::Attribute(..) => (uri, "EAttribute"),
                    _ => (uri, "EReference"),
                }
            }
            (uri, Classifier::Other(kind)) => (uri, (kind == "EEnum").then_some("EEnumLiteral")?),
        };
        Some((format!("{uri}/{name}"), kind))
    }

    /// Each of `named` comes with its package.
    fn locate<T: Copy>(
        &self,
        file: &str,
        fragment: &str,
        named: &[(T, usize)],
    ) -> Option<(T, usize)> {
        let (view, named) = (self.files.view, Vec::from_iter(named.iter().map(|&it| (it, it.1))));
        match view.locate(file, self.index.text.name.as_deref(), fragment, &named) {
            Choice::Certain(found) => Some(found),
            Choice::Guess(found) => {
                let key = &view.packages[view.root_package(found.1)].key;
                self.index
                    .spelling
                    .remark(format!("\"{file}\" is taken to be the package \"{key}\""));
                Some(found)
            }
            Choice::Several(_) | Choice::None => None,
        }
    }

    fn classifier(&self, file: &str, fragment: &str) -> Option<(String, Classifier)> {
        let (view, name) = (self.files.view, names::for_xml(fragment.rsplit_once('/')?.1));
        let classes = view
            .metamodel
            .type_ids()
            .filter(|&ty| view.class(ty).is_written && view.class(ty).name == name);
        let mut named =
            Vec::from_iter(classes.map(|ty| (Classifier::Class(ty), view.class(ty).package)));
        named.extend(
            view.enums
                .iter()
                .filter(|it| it.name == name)
                .map(|it| (Classifier::Other("EEnum"), it.package)),
        );
        let with_data_type =
            view.packages.iter().enumerate().filter(|it| it.1.data_types.contains_key(&name));
        named.extend(with_data_type.map(|it| (Classifier::Other("EDataType"), it.0)));
        let (found, package) = self.locate(file, fragment, &named)?;
        let namespace = &view.packages[view.root_package(package)].namespace;
        Some((format!("{namespace}#/{}/{name}", view.path(package)), found))
    }

    /// `None` unless each link leads to a part of a metamodel.
    pub fn stand_ins(&mut self, file: &str, links: &[Link]) -> Result<Option<Vec<ObjectId>>> {
        let view = self.files.view;
        let classes =
            Vec::from_iter(view.metamodel.type_ids().filter(|&ty| view.package(ty).key == ECORE));
        let part = |link: &Link| {
            let (uri, kind) = self.part_of_metamodel(file, link.fragment)?;
            Some((uri, *classes.iter().find(|&&ty| view.class(ty).name == kind)?))
        };
        let parts = links.iter().map(part).collect::<Option<Vec<_>>>();
        parts
            .map(|all| all.into_iter().map(|(uri, ty)| self.stand_in(uri, ty)).collect())
            .transpose()
    }

    pub fn library_stand_ins(&mut self, file: &str, links: &[Link]) -> Result<Vec<ObjectId>> {
        let metamodel = self.files.view.metamodel;
        let is_unfit =
            |it: &&Link| metamodel[it.class].is_abstract || metamodel[it.class].edge.is_some();
        if let Some(link) = links.iter().find(is_unfit) {
            return Err(uri::other_file(self.index.text, link.at, file));
        }
        self.index.spelling.remark(format!(
            "each object in a \"{LIBRARY_SCHEME}\" library that is not loaded becomes a node without values"
        ));
        links.iter().map(|link| self.stand_in(link.written.to_owned(), link.class)).collect()
    }

    fn stand_in(&mut self, uri: String, ty: TypeId) -> Result<ObjectId> {
        if let Some(&(file, is_checked)) = self.files.stand_ins.get(&uri) {
            let object = ObjectId { file, number: 0 };
            self.files.read_outline(file, self.store)?;
            if is_checked || self.files.first_gone(&[object], self.store)?.is_none() {
                self.files.stand_ins.insert(uri, (file, true));
                return Ok(object);
            }
        }
        let head = Head { stands_for: Some(uri.clone()), ..Head::default() };
        let object = self.files.add_single(head, ty, Some(self.from));
        self.files.stand_ins.insert(uri, (object.file, true));
        Ok(object)
    }
}
