//! A graph as GXL that is valid against the DTD.

use gt_core::{Attribute, Result, ScalarType};
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value as Json;

use super::names::{to_id, to_link, to_token};
use super::{ID_KIND, JSON_KIND, NULL_KIND};
use crate::xml::escape;
use crate::xml_graph::{DECLARATIONS, needs_json, plain_text};
use crate::{Element, Schema, Snapshot};

struct Writer<'a> {
    snapshot: &'a Snapshot<'a>,
    type_names: Vec<String>,
    out: String,
}

pub fn write(snapshot: &Snapshot) -> Result<String> {
    let Snapshot { metamodel, elements, .. } = snapshot;
    let mut writer = Writer { snapshot, type_names: snapshot.type_names(), out: head(snapshot)? };
    // Nothing can refer to a `<relend>`, so a role's edge at which another ends is an `<edge>`.
    let ends = elements.iter().filter_map(|it| it.ends).flatten();
    let edges_at_ends: FxHashSet<usize> = ends.filter(|&it| elements[it].ends.is_some()).collect();
    let relation_of = |index: usize| {
        let is_role = metamodel.surface(elements[index].ty).is_role;
        let ends = elements[index].ends.filter(|_| is_role && !edges_at_ends.contains(&index));
        ends.map(|[relation, _]| relation)
    };
    let mut roles: FxHashMap<usize, Vec<&Element>> = FxHashMap::default();
    for (index, element) in elements.iter().enumerate() {
        if let Some(relation) = relation_of(index) {
            roles.entry(relation).or_default().push(element);
        }
    }
    for (index, element) in elements.iter().enumerate() {
        if relation_of(index).is_none() {
            writer.element(element, roles.get(&index).map_or(&[], Vec::as_slice))?;
        }
    }
    Ok(writer.out + "  </graph>\n</gxl>\n")
}

fn head(Snapshot { name, metamodel, .. }: &Snapshot) -> Result<String> {
    let has_relations = metamodel.type_ids().any(|ty| metamodel.surface(ty).is_relation);
    let is_mixed = metamodel.type_ids().any(|ty| metamodel.surface(ty).is_undirected);
    let mode = if is_mixed { "defaultdirected" } else { "directed" };
    Ok(format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <gxl xmlns:xlink=\"http://www.w3.org/1999/xlink\">\n  \
         <graph id=\"g_{}\" edgeids=\"true\" edgemode=\"{mode}\" \
         hypergraph=\"{has_relations}\">\n    \
         <attr name=\"{DECLARATIONS}\"><string>{}</string></attr>\n",
        to_token(name),
        escape(&Schema::of(metamodel).source())?
    ))
}

impl Writer<'_> {
    fn element(&mut self, element: &Element, roles: &[&Element]) -> Result<()> {
        gt_core::checkpoint();
        let Snapshot { metamodel, elements, .. } = self.snapshot;
        let tag = match element.ends {
            Some(_) => "edge",
            None if metamodel.surface(element.ty).is_relation => "rel",
            None => "node",
        };
        self.out.extend(["    <", tag, " id=\"", &id_of(element), "\""]);
        if let Some(ends) = element.ends {
            let [from, to] = ends.map(|end| id_of(&elements[end]));
            self.out.extend([" from=\"", &from, "\" to=\"", &to, "\""]);
        }
        if metamodel.surface(element.ty).is_undirected {
            self.out += " isdirected=\"false\"";
        }
        self.order("fromorder", element);
        let link = to_link(&self.type_names[element.ty.index()]);
        self.out.extend(["><type xlink:href=\"", &link, "\"/>"]);
        self.attributes(element)?;
        for role in roles {
            self.relend(role)?;
        }
        self.out.extend([if roles.is_empty() { "</" } else { "\n    </" }, tag, ">\n"]);
        Ok(())
    }

    fn relend(&mut self, role: &Element) -> Result<()> {
        let Some([_, participant]) = role.ends else { return Ok(()) };
        let target = id_of(&self.snapshot.elements[participant]);
        let name = to_token(&self.type_names[role.ty.index()]);
        self.out.extend(["\n      <relend target=\"", &target, "\" role=\"", &name, "\""]);
        self.order("startorder", role);
        self.out += ">";
        if let Some(id) = role.id {
            self.out +=
                &format!("<attr name=\"{ID_KIND}\" kind=\"{ID_KIND}\"><int>{id}</int></attr>");
        }
        self.attributes(role)?;
        self.out += "</relend>";
        Ok(())
    }

    fn order(&mut self, name: &str, edge: &Element) {
        let position = self.snapshot.metamodel.position(edge.ty);
        if let Some(Json::Number(number)) = position.map(|it| self.snapshot.value(edge, it)) {
            self.out += &format!(" {name}=\"{number}\"");
        }
    }

    fn attributes(&mut self, element: &Element) -> Result<()> {
        let metamodel = self.snapshot.metamodel;
        for (&id, value) in metamodel[element.ty].attributes.iter().zip(&element.values) {
            let attribute = &metamodel[id];
            if value.is_null() && attribute.default.is_none() {
                continue;
            }
            self.out.extend(["<attr name=\"", &to_token(&attribute.name.spelled), "\""]);
            let is_plain = |value: &Json| !value.is_null() && !needs_json(attribute, value);
            match value {
                Json::Null => self.out.extend([" kind=\"", NULL_KIND, "\"><tup/>"]),
                Json::Array(items) if attribute.ty.is_array() && items.iter().all(is_plain) => {
                    self.out += "><seq>";
                    for item in items {
                        self.value(value_tag(attribute), &plain_text(item))?;
                    }
                    self.out += "</seq>";
                }
                _ if is_plain(value) => {
                    self.out += ">";
                    self.value(value_tag(attribute), &plain_text(value))?;
                }
                _ => {
                    self.out.extend([" kind=\"", JSON_KIND, "\">"]);
                    self.value("string", &value.to_string())?;
                }
            }
            self.out += "</attr>";
        }
        Ok(())
    }

    fn value(&mut self, tag: &str, text: &str) -> Result<()> {
        self.out.extend(["<", tag, ">", &escape(text)?, "</", tag, ">"]);
        Ok(())
    }
}

fn id_of(element: &Element) -> String {
    to_id(if element.ends.is_some() { 'e' } else { 'n' }, &element.label)
}

/// Of the attribute's value, or of each item of an array.
fn value_tag(attribute: &Attribute) -> &'static str {
    let ScalarType::Sql(name) = &attribute.ty else { return "enum" };
    match ScalarType::resolve_alias(name.trim_end_matches("[]")) {
        "boolean" => "bool",
        "smallint" | "integer" | "bigint" => "int",
        "real" | "double precision" => "float",
        _ => "string",
    }
}
