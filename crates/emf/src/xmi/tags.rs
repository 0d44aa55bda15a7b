//! The names that an export gives classes and features, and the namespaces that these need.

use gt_core::TypeId;
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use crate::ecore::names;
use crate::ecore::view::{Feature, View};
use crate::ecore::xml_names::XmlKind;

const XML: &str = "http://www.w3.org/XML/1998/namespace";

pub struct Tags<'a> {
    view: &'a View<'a>,
    /// Per package, whether it is written by its `ExtendedMetaData`.
    is_xml: Vec<bool>,
    /// By prefix, those that have been used.
    namespaces: IndexMap<String, &'a str>,
}

impl<'a> Tags<'a> {
    pub fn new(view: &'a View<'a>, plain: &FxHashSet<&str>) -> Self {
        let is_xml = view.packages.iter().map(|it| !plain.contains(&*it.key)).collect();
        Self { view, is_xml, namespaces: IndexMap::new() }
    }

    pub fn is_xml(&self, ty: TypeId) -> bool {
        self.is_xml[self.view.class(ty).package]
    }

    pub fn class(&mut self, ty: TypeId) -> String {
        let (class, package) = (self.view.class(ty), self.view.package(ty));
        let name = if self.is_xml(ty) { class.xml_name() } else { &class.name };
        if self.is_xml(ty) && package.is_unqualified {
            return names::for_xml(name);
        }
        if !self.namespaces.contains_key(&package.prefix) {
            self.namespaces.insert(package.prefix.clone(), &package.namespace);
        }
        format!("{}:{}", package.prefix, names::for_xml(name))
    }

    pub fn kind(&self, feature: &Feature) -> Option<XmlKind> {
        feature.xml_kind().filter(|_| self.is_xml(feature.owner))
    }

    pub fn feature(&mut self, feature: &'a Feature) -> String {
        let (view, package) = (self.view, self.view.package(feature.owner));
        if !self.is_xml(feature.owner) || feature.note.properties.is_empty() {
            return feature.name.clone();
        }
        let name = names::for_xml(feature.xml_name());
        let namespace = feature.xml_namespace(&package.namespace);
        let prefix =
            match namespace.filter(|it| !(package.is_unqualified && *it == package.namespace)) {
                None => return name,
                Some(XML) => return format!("xml:{name}"),
                Some(namespace) => {
                    let known = view
                        .packages
                        .iter()
                        .find(|it| it.namespace == namespace)
                        .map(|it| it.prefix.clone());
                    let is_free = |prefix: &str| {
                        self.namespaces.get(prefix).is_none_or(|it| *it == namespace)
                            && view.packages.iter().all(|it| it.prefix != prefix)
                    };
                    let prefix = known.unwrap_or_else(|| names::numbered("ns", is_free));
                    self.namespaces.insert(prefix.clone(), namespace);
                    prefix
                }
            };
        format!("{prefix}:{name}")
    }

    /// The element that a document starts with if its root is of this type.
    pub fn document_element(&self, ty: TypeId) -> Option<&'a Feature> {
        let view = self.view;
        let elements = view.features.iter().filter(|it| {
            view.class(it.owner).is_document_root()
                && self.kind(it) == Some(XmlKind::Element)
                && view.is_containment(it)
        });
        elements.into_iter().find(|it| view.target(it) == Some(ty))
    }

    pub fn declarations(&self) -> impl Iterator<Item = (String, &'a str)> {
        self.namespaces.iter().map(|(prefix, namespace)| (format!("xmlns:{prefix}"), *namespace))
    }
}
