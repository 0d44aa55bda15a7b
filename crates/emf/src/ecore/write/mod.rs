//! A view as the text of an Ecore file.

mod features;

use gt_core::{Result, TypeId};
use rustc_hash::FxHashMap;

use super::notes::Note;
use super::uri::ECORE;
use super::view::{Role, View};
use super::{ANNOTATION, EXTENDED_META_DATA, xml_names};
use crate::xmi::output::{NAMESPACES, Output};

/// The properties of a note that are Ecore's own, and are written as they are.
const VERBATIM: [&str; 12] = [
    "xmi:id",
    "changeable",
    "interface",
    "instanceClassName",
    "literal",
    "value",
    "iD",
    "lowerBound",
    "upperBound",
    "ordered",
    "unique",
    "transient",
];

type Properties = Vec<(&'static str, String)>;

/// What goes into the file. The rest is referred to by its namespace.
pub struct Scope {
    /// Each has an entry per item of the view's list of that name.
    pub packages: Vec<bool>,
    pub classes: Vec<bool>,
    pub enums: Vec<bool>,
    pub features: Vec<bool>,
    /// The text is for gt's own reader, and says what each of its parts is in the view.
    pub is_internal: bool,
}

impl Scope {
    pub fn all(view: &View) -> Self {
        Self {
            packages: vec![true; view.packages.len()],
            classes: vec![true; view.classes.len()],
            enums: vec![true; view.enums.len()],
            features: vec![true; view.features.len()],
            is_internal: false,
        }
    }
}

struct Writer<'a> {
    view: &'a View<'a>,
    scope: &'a Scope,
    /// Per package, how a reference spells it: `#/`, `#/1/core` or `http://example.org/roads#/`.
    uris: Vec<String>,
    output: Output,
}

/// `details` go into an annotation on the first package.
pub fn write(view: &View, scope: &Scope, details: &[(&str, &str)]) -> Result<String> {
    let mut children = FxHashMap::<_, Vec<_>>::default();
    for (index, package) in view.packages.iter().enumerate().filter(|it| scope.packages[it.0]) {
        children.entry(package.parent.filter(|&it| scope.packages[it])).or_default().push(index);
    }
    let roots = children.remove(&None).unwrap_or_default();
    let mut writer = Writer { view, scope, uris: uris(view, scope, &roots), output: Output::new() };
    let is_wrapped = roots.len() > 1;
    let namespaces = || NAMESPACES.into_iter().chain([("xmlns:ecore", ECORE)]);
    if is_wrapped {
        writer.output.open("xmi:XMI", namespaces())?;
    }
    // `None` ends a package.
    let mut pending: Vec<_> = roots.iter().copied().rev().map(Some).collect();
    while let Some(next) = pending.pop() {
        let Some(index) = next else {
            writer.output.close();
            continue;
        };
        let (package, is_first) = (&view.packages[index], index == roots[0]);
        let is_root = roots.binary_search(&index).is_ok();
        let tag = if is_root { "ecore:EPackage" } else { "eSubpackages" };
        writer.output.open(tag, namespaces().filter(|_| is_first && !is_wrapped))?;
        let mut properties = vec![
            ("name", package.name.clone()),
            ("nsURI", package.namespace.clone()),
            ("nsPrefix", package.declared_prefix.clone()),
            ("gt:key", package.key.clone()),
            ("gt:root", package.place.to_string()),
        ];
        properties.extend(package.file.clone().map(|it| ("gt:file", it)));
        writer.add(properties)?;
        writer.annotation(ANNOTATION, if is_first { details } else { &[] })?;
        if package.is_unqualified {
            writer.annotation(EXTENDED_META_DATA, &[("qualified", "false")])?;
        }
        writer.classifiers(index)?;
        pending.push(None);
        pending.extend(children.remove(&Some(index)).into_iter().flatten().rev().map(Some));
    }
    Ok(writer.output.finish())
}

fn uris(view: &View, scope: &Scope, roots: &[usize]) -> Vec<String> {
    let mut uris = Vec::<String>::new();
    for (index, package) in view.packages.iter().enumerate() {
        uris.push(match (roots.binary_search(&index), package.parent) {
            (Ok(_), _) if roots.len() == 1 => "#/".to_owned(),
            (Ok(place), _) => format!("#/{place}"),
            (_, Some(parent)) if scope.packages[index] => {
                format!("{}/{}", uris[parent], package.name)
            }
            _ => format!(
                "{}#/{}",
                view.packages[view.root_package(index)].namespace,
                view.path(index)
            ),
        });
    }
    uris
}

/// A reference into another file says what it leads to.
fn typed(kind: &str, uri: String) -> String {
    if uri.starts_with('#') { uri } else { format!("ecore:{kind} {uri}") }
}

fn indexed(mut properties: Properties, index: usize) -> Properties {
    properties.push(("gt:index", index.to_string()));
    properties
}

fn named(kind: &str, name: &str) -> Properties {
    vec![("xsi:type", format!("ecore:{kind}")), ("name", name.to_owned())]
}

impl Writer<'_> {
    fn open(&mut self, tag: &str, mut properties: Properties, note: &Note) -> Result<()> {
        for (key, value) in VERBATIM.into_iter().filter_map(|key| Some((key, note.get(key)?))) {
            properties.retain(|it| it.0 != key);
            properties.push((key, value.to_owned()));
        }
        self.output.open(tag, [])?;
        self.add(properties)?;
        let details =
            xml_names::DETAILS.iter().filter_map(|(key, noted)| Some((*key, note.get(noted)?)));
        self.annotation(EXTENDED_META_DATA, &Vec::from_iter(details))
    }

    fn add(&mut self, properties: Properties) -> Result<()> {
        for (key, mut value) in properties {
            if self.scope.is_internal {
                // What XML cannot hold must not keep a graph from taking another file.
                value.retain(|c| gt_formats::xml::escape(c.encode_utf8(&mut [0; 4])).is_ok());
            }
            if self.scope.is_internal || !key.starts_with("gt:") {
                self.output.attribute(key, &value)?;
            }
        }
        Ok(())
    }

    fn annotation(&mut self, source: &str, details: &[(&str, &str)]) -> Result<()> {
        if details.is_empty() {
            return Ok(());
        }
        self.output.open("eAnnotations", [("source", source)])?;
        for &(key, value) in details {
            self.output.open("details", [("key", key), ("value", value)])?;
            self.output.close();
        }
        self.output.close();
        Ok(())
    }

    fn leaf(&mut self, tag: &str, properties: Properties, note: &Note) -> Result<()> {
        self.open(tag, properties, note)?;
        self.output.close();
        Ok(())
    }

    fn classifiers(&mut self, package: usize) -> Result<()> {
        let (view, metamodel) = (self.view, self.view.metamodel);
        for ty in metamodel.type_ids() {
            let class = view.class(ty);
            if class.is_written
                && !class.is_built_in
                && class.package == package
                && self.scope.classes[ty.index()]
            {
                self.class(ty)?;
            }
        }
        let enums = view.enums.iter().zip(&metamodel.enums).enumerate();
        for (index, (seen, declared)) in enums {
            if !(seen.is_written && seen.package == package && self.scope.enums[index]) {
                continue;
            }
            self.open("eClassifiers", indexed(named("EEnum", &seen.name), index), &seen.note)?;
            for (index, (value, note)) in declared.values.iter().zip(&seen.notes).enumerate() {
                let name = note.get("name").unwrap_or(value).to_owned();
                self.leaf("eLiterals", vec![("name", name), ("value", index.to_string())], note)?;
            }
            self.output.close();
        }
        for (name, note) in &view.packages[package].data_types {
            self.leaf("eClassifiers", named("EDataType", name), note)?;
        }
        Ok(())
    }

    fn uri(&self, ty: TypeId) -> String {
        let class = self.view.class(ty);
        match class.is_built_in {
            true => format!("{ECORE}#//EObject"),
            false => format!("{}/{}", self.uris[class.package], class.name),
        }
    }

    fn class(&mut self, ty: TypeId) -> Result<()> {
        gt_core::checkpoint();
        let (view, class) = (self.view, self.view.class(ty));
        let mut properties = indexed(named("EClass", &class.name), ty.index());
        properties.extend(view.metamodel[ty].is_abstract.then(|| ("abstract", "true".into())));
        let supertypes = view.metamodel[ty].supertypes.iter();
        let supertypes = supertypes.filter(|&&it| !view.class(it).is_built_in);
        let supertypes = supertypes.map(|&it| self.uri(it)).collect::<Vec<_>>().join(" ");
        properties.extend((!supertypes.is_empty()).then_some(("eSuperTypes", supertypes)));
        self.open("eClassifiers", properties, &class.note)?;
        let features = class.features.iter().map(|&it| (it, &view.features[it]));
        for (index, feature) in features.filter(|(_, it)| it.owner == ty && it.is_written) {
            if !self.scope.features[index] {
                continue;
            }
            let properties = match feature.role {
                Role::Attribute(id, type_name) => self.attribute(feature, id, type_name),
                _ => self.reference(feature),
            };
            self.leaf("eStructuralFeatures", indexed(properties, index), &feature.note)?;
        }
        self.output.close();
        Ok(())
    }
}
