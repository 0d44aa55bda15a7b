//! What the references in a metamodel lead to.

use gt_core::Result;

use super::packages::OWN_KEY;
use super::part::Kind;
use super::tree::{Origin, Tree};
use super::uri::{self, ECORE};
use super::{built_in, names};
use crate::file_names::{Choice, RootPackage, in_package};

#[derive(Clone, Copy, PartialEq)]
pub enum Referent<'a> {
    Part(usize),
    /// A namespace and a name: a data type, `EObject`, or a class that is not in the tree.
    BuiltIn(&'static str, &'a str),
}

impl Tree<'_> {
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
        let found = if let Some(namespace) = uri::built_in(file) {
            let path = fragment.trim_start_matches('/');
            let is_class = built_in::has_class(namespace, path.split('/').next().unwrap_or(path));
            match self.in_namespace(from, namespace, fragment).filter(|_| is_class) {
                None => return Ok(Referent::BuiltIn(namespace, path)),
                found => found,
            }
        } else if file.is_empty() {
            self.in_file(self.parts[from].file, fragment)
        } else if self.by_key.contains_key(file) {
            self.in_namespace(from, file, fragment)
        } else if file.starts_with(&names::namespace("")) && self.by_key.contains_key(OWN_KEY) {
            // gt made that namespace up for an export, and its types have come back without it.
            self.in_namespace(from, OWN_KEY, fragment)
        } else {
            Some(self.in_other_file(from, file, fragment)?)
        };
        match found {
            Some(part) if self.is_e_object(part) => Ok(Referent::BuiltIn(ECORE, "EObject")),
            Some(part) => Ok(Referent::Part(*self.successors.get(&part).unwrap_or(&part))),
            None => {
                Err(self
                    .error(from, format!("reference \"{written}\" leads to nothing in the file")))
            }
        }
    }

    fn in_file(&self, file: usize, fragment: &str) -> Option<usize> {
        let Some(path) = fragment.strip_prefix('/') else {
            return self.by_id.get(&(file, fragment.to_owned())).copied();
        };
        let (roots, (first, rest)) = (&self.files[file].roots, split_root(path));
        let root = match first.parse::<usize>() {
            _ if first.is_empty() => roots.first(),
            Ok(index) => roots.get(index),
            Err(_) => roots.iter().find(|&&it| self.parts[it].name() == first),
        };
        self.follow(*root?, rest)
    }

    /// The referring file's own package comes first, and the stored one last.
    fn in_namespace(&self, from: usize, namespace: &str, fragment: &str) -> Option<usize> {
        let mut packages = self.by_key.get(namespace)?.clone();
        packages
            .sort_by_key(|&it| (self.parts[it].file != self.parts[from].file, self.is_stored(it)));
        packages.into_iter().find_map(|package| match fragment.strip_prefix("//") {
            Some(path) => {
                self.follow(self.root_of(package), path).or_else(|| self.follow(package, path))
            }
            None => self.in_root(self.root_of(package), fragment),
        })
    }

    fn root_of(&self, part: usize) -> usize {
        std::iter::successors(Some(part), |&it| self.parts[it].parent).last().unwrap_or(part)
    }

    /// The place that a root package has, or had, in its file.
    pub fn place_of(&self, root: usize) -> usize {
        match self.is_stored(root) {
            true => self.parts[root].get("gt:root").and_then(|it| it.parse().ok()).unwrap_or(0),
            false => self.files[self.parts[root].file].roots.partition_point(|&it| it < root),
        }
    }

    /// The name of a root package's file. It keeps the one that it had, if it now comes without.
    pub fn file_name(&self, root: usize) -> Option<&str> {
        let mut same = self.by_key[&self.keys[&root]].iter().filter(|&&it| self.is_stored(it));
        let own = self.files[self.parts[root].file].text.name.as_deref();
        own.or_else(|| self.parts[*same.next()?].get("gt:file"))
    }

    fn in_root(&self, root: usize, fragment: &str) -> Option<usize> {
        let Some(path) = fragment.strip_prefix('/') else {
            return self
                .in_file(self.parts[root].file, fragment)
                .filter(|&it| self.root_of(it) == root);
        };
        let (first, rest) = split_root(path);
        let place = if first.is_empty() { Some(0) } else { first.parse().ok() };
        let is_meant = place == Some(self.place_of(root)) || first == self.parts[root].name();
        self.follow(root, rest).filter(|_| is_meant)
    }

    fn in_other_file(&self, from: usize, file: &str, fragment: &str) -> Result<usize> {
        let (tag, own) = (&self.parts[from].tag, self.parts[from].file);
        let is_replaced =
            |root: &usize| self.is_stored(*root) && self.by_key[&self.keys[root]].len() > 1;
        let files = self.files.iter().filter(|it| it.origin != Origin::BuiltIn);
        let roots: Vec<_> = files.flat_map(|it| &it.roots).filter(|it| !is_replaced(it)).collect();
        let describe = |&&root: &&usize| RootPackage {
            file: self.file_name(root),
            name: self.parts[root].name(),
            prefix: self.parts[root].prefix(),
            namespace: &self.keys[&root],
            is_own: self.parts[root].file == own,
        };
        let packages: Vec<_> = roots.iter().map(describe).collect();
        let find = |index: usize| self.in_root(*roots[index], fragment);
        match in_package(file, tag.text.name.as_deref(), &packages, find) {
            Choice::Certain(part) => Ok(part),
            Choice::Guess(part) => {
                let key = &self.keys[&self.root_of(part)];
                let guess = format!("\"{file}\" is taken to be the package \"{key}\"");
                self.guesses.borrow_mut().insert(guess);
                Ok(part)
            }
            Choice::Several(all) => Err(tag.text.locate(tag.at, uri::several_files(file, &all))),
            Choice::None => {
                let mut error = uri::other_file(tag.text, tag.at, file);
                let lack = format!("No package that could be that file has \"{fragment}\".");
                error.detail = error.detail.take().map(|place| format!("{place}\n{lack}"));
                Err(error)
            }
        }
    }

    fn follow(&self, package: usize, path: &str) -> Option<usize> {
        path.split('/').filter(|it| !it.is_empty()).try_fold(package, |part, segment| {
            if let Some((list, index)) = segment.strip_prefix('@').and_then(uri::indexed) {
                // The graph does not keep the file's order.
                let children = self.parts[part].children.iter().filter(|_| !self.is_stored(part));
                return children.copied().filter(|&it| self.parts[it].tag.name == list).nth(index);
            }
            let named = |(name, index): (&str, usize)| {
                let name = uri::decode(name);
                let name = if self.is_stored(part) { names::for_xml(&name) } else { name.into() };
                self.by_name.get(&(part, name))?.get(index).copied()
            };
            named((segment, 0)).or_else(|| named(uri::indexed(segment)?))
        })
    }
}

/// The first segment of a path, which chooses among a file's roots, and the rest.
fn split_root(path: &str) -> (&str, &str) {
    path.split_once('/').unwrap_or((path, ""))
}
