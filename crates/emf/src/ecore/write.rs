//! A view as the text of an Ecore file.

use gt_core::{AttrId, End, Expr, Result, ScalarType, TypeId};

use super::ANNOTATION;
use super::notes::Note;
use super::view::{Feature, Package, Role, View};
use crate::xmi::output::{NAMESPACES, Output};

const ECORE: &str = "http://www.eclipse.org/emf/2002/Ecore";
const XML_TYPE: &str = "http://www.eclipse.org/emf/2003/XMLType";

/// The properties of a note that are Ecore's own, and are written as they are.
const VERBATIM: [&str; 10] = [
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

struct Writer<'a> {
    view: &'a View<'a>,
    output: Output,
}

/// `details` go into an annotation on the first package.
pub fn write(view: &View, details: &[(&str, &str)]) -> Result<String> {
    let mut writer = Writer { view, output: Output::new() };
    let children =
        |parent| (0..view.packages.len()).filter(move |&it| view.packages[it].parent == parent);
    let is_wrapped = children(None).count() > 1;
    let namespaces = || NAMESPACES.into_iter().chain([("xmlns:ecore", ECORE)]);
    if is_wrapped {
        writer.output.open("xmi:XMI", namespaces())?;
    }
    // `None` ends a package.
    let mut pending: Vec<_> = children(None).rev().map(Some).collect();
    while let Some(next) = pending.pop() {
        let Some(index) = next else {
            writer.output.close();
            continue;
        };
        let Package { parent, name, namespace, prefix, .. } = &view.packages[index];
        let own = [("name", &**name), ("nsURI", namespace), ("nsPrefix", prefix)];
        let tag = if parent.is_none() { "ecore:EPackage" } else { "eSubpackages" };
        writer.output.open(tag, namespaces().filter(|_| index == 0 && !is_wrapped).chain(own))?;
        if index == 0 && !details.is_empty() {
            writer.output.open("eAnnotations", [("source", ANNOTATION)])?;
            for &(key, value) in details {
                writer.output.open("details", [("key", key), ("value", value)])?;
                writer.output.close();
            }
            writer.output.close();
        }
        writer.classifiers(index)?;
        pending.push(None);
        pending.extend(children(Some(index)).rev().map(Some));
    }
    Ok(writer.output.finish())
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
        self.output.open(tag, properties.iter().map(|(key, value)| (*key, &**value)))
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
            if class.is_written && !class.is_built_in && class.package == package {
                self.class(ty)?;
            }
        }
        let enums = view.enums.iter().zip(&metamodel.enums);
        for (seen, declared) in enums.filter(|it| it.0.package == package) {
            self.open("eClassifiers", named("EEnum", &seen.name), &Note::default())?;
            for (index, (value, note)) in declared.values.iter().zip(&seen.notes).enumerate() {
                let name = note.get("name").unwrap_or(value).to_owned();
                self.leaf("eLiterals", vec![("name", name), ("value", index.to_string())], note)?;
            }
            self.output.close();
        }
        for note in metamodel.types.iter().flat_map(|ty| Note::all(&ty.comment)) {
            let (path, name) = note.subject.rsplit_once('/').unwrap_or_default();
            if note.topic == "datatype" && path == view.packages[package].path {
                self.leaf("eClassifiers", named("EDataType", name), &note)?;
            }
        }
        Ok(())
    }

    fn uri(&self, ty: TypeId) -> String {
        let class = self.view.class(ty);
        match class.is_built_in {
            true => format!("ecore:EClass {ECORE}#//EObject"),
            false => format!("#{}/{}", self.view.packages[class.package].path, class.name),
        }
    }

    fn class(&mut self, ty: TypeId) -> Result<()> {
        gt_core::checkpoint();
        let (view, class) = (self.view, self.view.class(ty));
        let mut properties = named("EClass", &class.name);
        properties.extend(view.metamodel[ty].is_abstract.then(|| ("abstract", "true".into())));
        let supertypes = view.metamodel[ty].supertypes.iter();
        let supertypes = supertypes.filter(|&&it| !view.class(it).is_built_in);
        let supertypes = supertypes.map(|&it| self.uri(it)).collect::<Vec<_>>().join(" ");
        properties.extend((!supertypes.is_empty()).then_some(("eSuperTypes", supertypes)));
        self.open("eClassifiers", properties, &class.note)?;
        let features = class.features.iter().map(|&it| &view.features[it]);
        for feature in features.filter(|it| it.owner == ty && it.is_written) {
            let properties = match feature.role {
                Role::Attribute(id, type_name) => self.attribute(feature, id, type_name),
                _ => self.reference(feature),
            };
            self.leaf("eStructuralFeatures", properties, &feature.note)?;
        }
        self.output.close();
        Ok(())
    }

    fn attribute(&self, feature: &Feature, id: AttrId, type_name: &str) -> Properties {
        let (view, attribute) = (self.view, &self.view.metamodel[id]);
        let mut properties = named("EAttribute", &feature.name);
        let mut default = attribute.default.as_ref().and_then(literal).filter(|_| !feature.is_many);
        let written = feature.note.get("eType").unwrap_or(type_name);
        let uri = if let ScalarType::Enum { id, .. } = attribute.ty {
            let seen = &view.enums[id.index()];
            let index =
                view.metamodel[id].values.iter().position(|it| Some(it) == default.as_ref());
            default = index.filter(|&it| it > 0).map(|it| seen.literals[it].clone());
            format!("#{}/{}", view.packages[seen.package].path, seen.name)
        } else if written.starts_with('/') {
            format!("#{written}")
        } else if let Some(name) = written.strip_prefix("xml:") {
            format!("ecore:EDataType {XML_TYPE}#//{name}")
        } else {
            format!("ecore:EDataType {ECORE}#//{written}")
        };
        if super::datatypes::of_ecore(written).zero() == default {
            default = None;
        } else if type_name == "EByteArray" {
            default = default.and_then(|it| Some(it.strip_prefix("\\x")?.to_owned()));
        }
        properties.extend(attribute.is_not_null.then(|| ("lowerBound", "1".into())));
        if feature.is_many {
            properties.push(("upperBound", "-1".into()));
            properties.extend((!view.is_from_ecore).then(|| ("unique", "false".into())));
        }
        properties.push(("eType", uri));
        properties.extend(default.map(|it| ("defaultValueLiteral", it)));
        properties
    }

    fn reference(&self, feature: &Feature) -> Properties {
        let view = self.view;
        let mut properties = named("EReference", &feature.name);
        properties.extend(view.target(feature).map(|ty| ("eType", self.uri(ty))));
        let Role::Edges(ty, end) = feature.role else {
            properties.push(("lowerBound", "1".into()));
            return properties;
        };
        let Some(edge) = &view.metamodel[ty].edge else { return properties };
        let [near, far] = [end, end.other()].map(|it| &edge.ends[it.index()]);
        let mut add = |is_needed: bool, key, value: &str| {
            properties.extend(is_needed.then(|| (key, value.to_owned())));
        };
        let is_container = edge.is_containment && end == End::Target;
        let is_many = feature.is_many && !is_container;
        let is_unique = view.is_from_ecore || edge.is_unique || edge.is_containment;
        add(near.degree.min > 0, "lowerBound", &near.degree.min.to_string());
        add(is_many, "upperBound", &near.degree.max.map_or(-1, i64::from).to_string());
        add(is_many && end == End::Source && edge.position.is_none(), "ordered", "false");
        add(is_many && !is_unique && !far.is_exclusive, "unique", "false");
        add(view.is_containment(feature), "containment", "true");
        let wanted = Role::Edges(ty, if view.is_symmetric(feature) { end } else { end.other() });
        let mut others = view.class(far.ty).features.iter().map(|&it| &view.features[it]);
        if let Some(opposite) = others.find(|it| it.role == wanted) {
            add(true, "eOpposite", &format!("{}/{}", self.uri(far.ty), opposite.name));
        }
        properties
    }
}

fn literal(mut default: &Expr) -> Option<String> {
    while let Expr::Cast(inner, _) = default {
        default = inner;
    }
    match default {
        Expr::Bool(value) => Some(value.to_string()),
        Expr::Number(text) | Expr::String(text) => Some(text.clone()),
        _ => None,
    }
}
