//! The classes and features that a file's tags and attributes name.
//!
//! A file may use their own names, or those that `ExtendedMetaData` gives them.

use std::cell::RefCell;

use gt_core::{Error, Result, SqlState, TypeId};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ecore::names;
use crate::ecore::view::View;
use crate::ecore::xml_names::XmlKind;

pub struct Spelling<'a> {
    pub view: &'a View<'a>,
    classes: FxHashMap<&'a str, Vec<TypeId>>,
    xml_features: FxHashMap<(TypeId, XmlKind, &'a str), usize>,
    /// The features of document roots, by their XML names.
    elements: FxHashMap<&'a str, Vec<usize>>,
    findings: RefCell<Findings>,
}

#[derive(Default)]
struct Findings {
    remarks: IndexSet<String>,
    /// The packages of which the file has used an own name where there is an XML name, and the reverse.
    plain: FxHashSet<usize>,
    xml: FxHashSet<usize>,
}

impl<'a> Spelling<'a> {
    pub fn new(view: &'a View<'a>) -> Self {
        let (mut classes, mut elements) =
            (FxHashMap::<_, Vec<_>>::default(), FxHashMap::<_, Vec<_>>::default());
        let mut xml_features = FxHashMap::default();
        for ty in view.metamodel.type_ids().filter(|&ty| view.class(ty).is_written) {
            let class = view.class(ty);
            for name in IndexSet::from([&*class.name, class.xml_name()]) {
                classes.entry(name).or_default().push(ty);
            }
            for (index, feature) in class.features.iter().map(|&it| (it, &view.features[it])) {
                let (kind, name) = (feature.xml_kind(), feature.xml_name());
                let kinds = match kind {
                    Some(XmlKind::Content) => vec![(XmlKind::Content, "")],
                    Some(kind) => vec![(kind, name)],
                    None if name != feature.name => {
                        vec![(XmlKind::Attribute, name), (XmlKind::Element, name)]
                    }
                    None => continue,
                };
                xml_features
                    .extend(kinds.into_iter().map(|(kind, name)| ((ty, kind, name), index)));
                if class.is_document_root() && kind == Some(XmlKind::Element) {
                    elements.entry(name).or_default().push(index);
                }
            }
        }
        Self { view, classes, xml_features, elements, findings: RefCell::default() }
    }

    pub fn remark(&self, text: String) {
        self.findings.borrow_mut().remarks.insert(text);
    }

    /// Since it was last asked: the remarks, and the keys of the packages that were spelled plainly.
    pub fn take_findings(&self) -> (IndexSet<String>, Vec<String>) {
        let Findings { remarks, plain, xml } = self.findings.take();
        (remarks, plain.difference(&xml).map(|&it| self.view.packages[it].key.clone()).collect())
    }

    fn note(&self, ty: TypeId, is_xml: bool) {
        let mut findings = self.findings.borrow_mut();
        if is_xml { &mut findings.xml } else { &mut findings.plain }
            .insert(self.view.class(ty).package);
    }

    /// A root has been named by its class, though a document would start with an element.
    pub fn note_root(&self, ty: TypeId) {
        let view = self.view;
        let has_documents =
            |&it: &usize| view.class(view.features[it].owner).package == view.class(ty).package;
        if !self.findings.borrow().plain.contains(&view.class(ty).package)
            && self.elements.values().flatten().any(has_documents)
        {
            self.note(ty, false);
        }
    }

    /// The class of the documents that start with this element. In XMI a class of that name wins.
    pub fn document_root(
        &self,
        name: &str,
        namespace: Option<&str>,
        is_xmi: bool,
    ) -> Option<TypeId> {
        let owners =
            Vec::from_iter(self.elements.get(name)?.iter().map(|&it| self.view.features[it].owner));
        let found = owners.iter().find(|&&ty| Some(&*self.view.package(ty).namespace) == namespace);
        let only = owners.first().filter(|_| owners.len() == 1 && !self.classes.contains_key(name));
        let found = *found.filter(|_| !(is_xmi && self.classes.contains_key(name))).or(only)?;
        self.note(found, true);
        self.check_namespace(found, namespace);
        Some(found)
    }

    /// `declared` is the type of the reference that contains the object.
    pub fn class(
        &self,
        written: &str,
        namespace: Option<&str>,
        declared: Option<TypeId>,
    ) -> Result<TypeId> {
        let view = self.view;
        let (prefix, name) = written.split_once(':').unwrap_or(("", written));
        let folded: Vec<_>;
        let named = match self.classes.get(name) {
            Some(named) => named,
            None => {
                let is_named = |&ty: &TypeId| {
                    view.class(ty).is_written && view.class(ty).name.eq_ignore_ascii_case(name)
                };
                folded = view.metamodel.type_ids().filter(is_named).collect();
                &folded
            }
        };
        let package = |ty| view.package(ty);
        let tests: [&dyn Fn(TypeId) -> bool; 5] = [
            &|_| true,
            &|ty| Some(&*package(ty).namespace) == namespace,
            &|ty| Some(&*package(ty).name) == namespace,
            &|ty| {
                [&package(ty).prefix, &package(ty).declared_prefix, &package(ty).name]
                    .iter()
                    .any(|it| *it == prefix)
            },
            &|ty| declared.is_none_or(|declared| view.metamodel.is_subtype(ty, declared)),
        ];
        let only = |test: &&dyn Fn(TypeId) -> bool| {
            let mut fitting = named.iter().copied().filter(|&ty| test(ty));
            fitting.next().filter(|_| fitting.next().is_none())
        };
        let Some(ty) = tests.iter().find_map(only) else {
            return Err(self.unknown_class(written, namespace.unwrap_or(prefix), named));
        };
        self.check_namespace(ty, namespace);
        if view.class(ty).xml_name() != view.class(ty).name {
            self.note(ty, name == view.class(ty).xml_name());
        }
        Ok(ty)
    }

    fn check_namespace(&self, ty: TypeId, namespace: Option<&str>) {
        let package = self.view.package(ty);
        if let Some(other) = namespace.filter(|it| *it != package.namespace)
            && !package.is_own
            && !package.namespace.starts_with(&names::namespace(""))
        {
            self.remark(format!(
                "classes of \"{other}\" are read as those of their names in \"{}\"",
                package.namespace
            ));
        }
    }

    fn unknown_class(&self, written: &str, namespace: &str, named: &[TypeId]) -> Error {
        if named.is_empty() {
            let message = format!("the graph has no type for class \"{written}\"");
            return Error::new(SqlState::UNDEFINED_OBJECT, message)
                .with_hint(format!("Import the .ecore file of \"{namespace}\" first."));
        }
        let known = Vec::from_iter(
            named.iter().map(|&ty| format!("\"{}\"", self.view.package(ty).namespace)),
        );
        let message = format!("class \"{written}\" could be in any of {}", known.join(", "));
        Error::new(SqlState::AMBIGUOUS_NAME, message).with_hint(format!(
            "Import the .ecore file of \"{namespace}\" first, or declare one of these namespaces with xmlns."
        ))
    }

    pub fn content(&self, ty: TypeId) -> Option<usize> {
        self.xml_features.get(&(ty, XmlKind::Content, "")).copied()
    }

    /// The feature that an attribute with a prefix names. Other tools' own attributes have one too.
    pub fn qualified_attribute(&self, ty: TypeId, name: &str, local: &str) -> Option<usize> {
        let found = self.xml_features.get(&(ty, XmlKind::Attribute, local)).copied();
        let found = found.filter(|&it| self.view.features[it].xml_namespace("").is_some());
        if found.is_none() {
            self.remark(format!("attribute \"{name}\" is left out: it is no feature"));
        }
        found
    }

    /// With the class of its object, where an element of a substitution group tells that.
    pub fn feature(
        &self,
        ty: TypeId,
        name: &str,
        kind: XmlKind,
    ) -> Result<(usize, Option<TypeId>)> {
        let (view, class) = (self.view, self.view.class(ty));
        if let Some(&found) = self.xml_features.get(&(ty, kind, name)) {
            let feature = &view.features[found];
            if feature.name != name {
                self.note(feature.owner, true);
            }
            return Ok((found, None));
        }
        let other = if kind == XmlKind::Element { XmlKind::Attribute } else { XmlKind::Element };
        if let Some(&found) = class.by_name.get(name) {
            let feature = &view.features[found];
            // A list of values is written as elements in XMI, and so is a reference into another file.
            if !self.xml_features.is_empty()
                && (feature.xml_name() != name
                    || feature.xml_kind() == Some(XmlKind::Content)
                    || (feature.xml_kind(), kind) == (Some(XmlKind::Element), XmlKind::Attribute))
            {
                self.note(feature.owner, false);
            }
            return Ok((found, None));
        }
        let folded =
            || class.features.iter().find(|&&it| view.features[it].name.eq_ignore_ascii_case(name));
        let loose = || Some((*self.xml_features.get(&(ty, other, name)).or_else(folded)?, None));
        self.substitute(ty, name).or_else(loose).ok_or_else(|| {
            let message = format!("class \"{}\" has no feature \"{name}\"", class.name);
            Error::new(SqlState::UNDEFINED_COLUMN, message)
        })
    }

    fn substitute(&self, ty: TypeId, name: &str) -> Option<(usize, Option<TypeId>)> {
        let element = |name: &str| Some(&self.view.features[*self.elements.get(name)?.first()?]);
        let own = element(name)?;
        let heads = std::iter::successors(own.affiliation(), |it| element(it)?.affiliation());
        let mut heads = heads.take(self.elements.len());
        let feature =
            heads.find_map(|head| self.xml_features.get(&(ty, XmlKind::Element, head)))?;
        Some((*feature, self.view.target(own)))
    }
}
