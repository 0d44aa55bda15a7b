//! What EMF's URIs for the parts of a metamodel stand for among a graph's types.
//!
//! A URI is a file and a path in it: `http://example.org/bank#//Account/owner`. The file may be a
//! namespace, a file's name or a `platform:` URI. Errors have no place; the caller adds one.

use gt_core::{AttrId, End, EnumId, Error, Result, SqlState, TypeId};
use gt_lang::DeclaredTypes;

use crate::ecore::view::{Role, View};
use crate::ecore::{names, uri};
use crate::file_names::{Choice, RootPackage, in_package};

pub struct Lookup<'a> {
    view: View<'a>,
}

fn unknown(what: &str, written: &str) -> Error {
    Error::new(SqlState::UNDEFINED_OBJECT, format!("the graph has no {what} \"{written}\""))
        .with_hint("Import its .ecore file first.")
}

impl<'a> Lookup<'a> {
    pub fn new(metamodel: &'a DeclaredTypes) -> Self {
        Self { view: View::new(metamodel, "graph") }
    }

    /// Of `…#//Class`.
    pub fn class(&self, uri: &str) -> Result<TypeId> {
        let root = self.view.metamodel.type_ids().find(|&ty| self.view.class(ty).is_built_in);
        if let Some(root) = root.filter(|_| uri.ends_with("#//EObject")) {
            return Ok(root);
        }
        let classes = self.view.metamodel.type_ids().filter(|&ty| self.view.class(ty).is_written);
        let places =
            classes.map(|ty| (ty, self.view.class(ty).package, &*self.view.class(ty).name));
        self.classifier(uri, places).ok_or_else(|| unknown("class", uri))
    }

    /// Of `…#//Class/attribute`.
    pub fn attribute(&self, uri: &str) -> Result<AttrId> {
        match self.feature(uri) {
            Some(Role::Attribute(id, _)) => Ok(id),
            _ => Err(unknown("attribute", uri)),
        }
    }

    /// Of `…#//Class/reference`: the edge type, and the end at which the reference's owner stands.
    /// That is `End::Target` where the reference is the type's `opposite`.
    pub fn reference(&self, uri: &str) -> Result<(TypeId, End)> {
        match self.feature(uri) {
            Some(Role::Edges(ty, end)) => Ok((ty, end)),
            _ => Err(unknown("reference", uri)),
        }
    }

    /// Of `…#//Enum/literal`: the enum, and gt's value.
    pub fn literal(&self, uri: &str) -> Result<(EnumId, &'a str)> {
        let found = uri.rsplit_once('/').and_then(|(owner, name)| {
            let enums = self.view.enums.iter().enumerate();
            let places = enums.map(|(index, it)| (EnumId(index as _), it.package, &*it.name));
            let id = self.classifier(owner, places)?;
            Some((id, self.enum_value(id, &uri::decode(name))?))
        });
        found.ok_or_else(|| unknown("enum literal", uri))
    }

    /// gt's value for a literal, given by its name or as a model spells it.
    pub fn enum_value(&self, id: EnumId, written: &str) -> Option<&'a str> {
        let (seen, values) = (&self.view.enums[id.index()], &self.view.metamodel[id].values);
        let mut names =
            seen.notes.iter().zip(values).map(|(it, own)| it.get("name").unwrap_or(own));
        let index = names.position(|it| it == written);
        Some(&values[index.or_else(|| seen.literals.iter().position(|it| it == written))?])
    }

    fn feature(&self, uri: &str) -> Option<Role> {
        let (owner, name) = uri.rsplit_once('/')?;
        let class = self.view.class(self.class(owner).ok()?);
        Some(self.view.features[*class.by_name.get(&*uri::decode(name))?].role)
    }

    fn classifier<'p, T: Copy>(
        &self,
        written: &str,
        places: impl Iterator<Item = (T, usize, &'p str)>,
    ) -> Option<T> {
        let (file, fragment) = uri::file_and_fragment(uri::split(written).next()?);
        let name = names::for_xml(&uri::decode(fragment.rsplit('/').next()?));
        let named: Vec<_> = places.filter(|it| it.2 == name).map(|it| (it.0, it.1)).collect();
        // Types that were written by hand have no namespace, and go by their names alone.
        let own = || named.iter().find(|it| self.view.packages[it.1].is_own).map(|it| it.0);
        match self.view.locate(file, None, fragment, &named) {
            Choice::Certain(found) | Choice::Guess(found) => Some(found),
            Choice::Several(_) => None,
            Choice::None => own(),
        }
    }
}

impl View<'_> {
    /// Of some classifiers of one name, each with its package, the one that a URI means.
    pub(crate) fn locate<T: Copy>(
        &self,
        file: &str,
        from: Option<&str>,
        fragment: &str,
        named: &[(T, usize)],
    ) -> Choice<T> {
        let folder = fragment.rsplit_once('/').map(|it| uri::decode(it.0));
        let in_root = |root: usize| {
            let is_at_path = |package| {
                let below = folder
                    .as_deref()
                    .and_then(|it| it.get(1..))
                    .map(|it| it.find('/').map_or("", |at| &it[at..]));
                below.is_none_or(|below| below == self.path(package))
            };
            named
                .iter()
                .find(|it| self.root_package(it.1) == root && is_at_path(it.1))
                .map(|it| it.0)
        };
        let namespace = uri::built_in(file).unwrap_or(file);
        if let Some(package) = self.packages.iter().position(|it| it.namespace == namespace) {
            let inside = || named.iter().find(|it| it.1 == package).map(|it| it.0);
            return in_root(self.root_package(package))
                .or_else(inside)
                .map_or(Choice::None, Choice::Certain);
        }
        let is_root =
            |&it: &usize| self.packages[it].parent.is_none() && !self.packages[it].is_built_in;
        let roots: Vec<_> = (0..self.packages.len()).filter(is_root).collect();
        let packages = roots.iter().map(|&it| &self.packages[it]).map(|it| RootPackage {
            file: it.file.as_deref(),
            name: &it.name,
            prefix: &it.declared_prefix,
            namespace: &it.namespace,
            is_own: it.is_own,
        });
        in_package(file, from, &Vec::from_iter(packages), |index| in_root(roots[index]))
    }
}
