//! The properties of attributes and references.

use gt_core::{AttrId, End, Expr, ScalarType};

use super::{Properties, Writer, named, typed};
use crate::ecore::datatypes;
use crate::ecore::uri::{ECORE, XML_TYPE};
use crate::ecore::view::{Feature, Role};

impl Writer<'_> {
    pub fn attribute(&self, feature: &Feature, id: AttrId, type_name: &str) -> Properties {
        let (view, attribute) = (self.view, &self.view.metamodel[id]);
        let mut properties = named("EAttribute", &feature.name);
        let mut default = attribute.default.as_ref().and_then(literal).filter(|_| !feature.is_many);
        let written = feature.note.get("eType").filter(|it| !it.contains(['/', '#']));
        let written = written.unwrap_or(type_name);
        let uri = if let ScalarType::Enum { id, .. } = attribute.ty {
            let seen = &view.enums[id.index()];
            let index =
                view.metamodel[id].values.iter().position(|it| Some(it) == default.as_ref());
            default = index.filter(|&it| it > 0).map(|it| seen.literals[it].clone());
            typed("EEnum", format!("{}/{}", self.uris[seen.package], seen.name))
        } else if let Some((package, name)) = &feature.data_type {
            typed("EDataType", format!("{}/{name}", self.uris[*package]))
        } else if let Some(name) = written.strip_prefix("xml:") {
            format!("ecore:EDataType {XML_TYPE}#//{name}")
        } else {
            format!("ecore:EDataType {ECORE}#//{written}")
        };
        if feature.data_type.is_none() && datatypes::of_ecore(written).zero() == default {
            default = None;
        } else if type_name == "EDate" {
            default = default.map(|it| datatypes::date_for_java(&it).into_owned());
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

    pub fn reference(&self, feature: &Feature) -> Properties {
        let view = self.view;
        let mut properties = named("EReference", &feature.name);
        properties.extend(view.target(feature).map(|ty| ("eType", typed("EClass", self.uri(ty)))));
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
        let mut others = view.class(far.ty).features.iter().filter(|&&it| self.scope.features[it]);
        if let Some(opposite) =
            others.find_map(|&it| Some(&view.features[it]).filter(|it| it.role == wanted))
        {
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
