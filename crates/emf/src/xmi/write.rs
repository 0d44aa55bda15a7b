//! A graph as XMI, for the Ecore file that `ecore::write` makes of its metamodel.

use gt_core::{End, Error, Expr, Result, SqlState, TypeId};
use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};

use super::output::{NAMESPACES, Output};
use super::{trailer, values};
use crate::ecore::view::{Feature, Role, View};
use gt_formats::Snapshot;

/// Below what the XML reader accepts.
const MOST_DEPTH: usize = 9_000;

struct Writer<'a> {
    snapshot: &'a Snapshot<'a>,
    view: &'a View<'a>,
    /// Per element, edge type and the end that it stands at: the edges, each with its other end.
    incident: FxHashMap<(usize, TypeId, End), Vec<(usize, usize)>>,
    output: Output,
    trailer: String,
}

/// An element, and the feature that contains it.
type Content<'a> = (usize, Option<&'a Feature>);

pub fn write(snapshot: &Snapshot) -> Result<String> {
    let view = &View::new(snapshot.metamodel, snapshot.name);
    let (incident, output) = (FxHashMap::default(), Output::new());
    let mut writer = Writer { snapshot, view, incident, output, trailer: String::new() };
    let (roots, mut unwritten) = writer.gather();
    let is_wrapped = roots.len() != 1;
    if is_wrapped {
        writer.output.open("xmi:XMI", [])?;
        writer.namespaces()?;
    }
    // `None` ends an object.
    let mut pending: Vec<_> = roots.into_iter().rev().map(|root| Some((root, None))).collect();
    let mut depth = 0;
    while let Some(next) = pending.pop().filter(|_| depth <= MOST_DEPTH) {
        let Some(content) = next else {
            writer.output.close();
            depth -= 1;
            continue;
        };
        let contents = writer.object(content, depth == 0 && !is_wrapped)?;
        pending.push(None);
        pending.extend(contents.into_iter().rev().map(Some));
        (depth, unwritten) = (depth + 1, unwritten - 1);
    }
    if unwritten > 0 || depth > MOST_DEPTH {
        let message = format!("containment is circular, or more than {MOST_DEPTH} levels deep");
        return Err(Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
            .with_hint("The json format has no such limit."));
    }
    Ok(writer.output.finish() + &trailer::instruction(&writer.trailer))
}

impl<'a> Writer<'a> {
    /// Fills `incident`. Returns the objects that have no container, and the number of all objects.
    fn gather(&mut self) -> (Vec<usize>, isize) {
        let (view, elements) = (self.view, &self.snapshot.elements);
        let is_object = |index: &usize| view.class(elements[*index].ty).is_written;
        let is_symmetric = |ty| {
            let mut features = view.features.iter();
            features.any(|it| it.role == Role::Edges(ty, End::Source) && view.is_symmetric(it))
        };
        let symmetric: Vec<_> = view.metamodel.type_ids().map(is_symmetric).collect();
        let mut is_contained = vec![false; elements.len()];
        let mut edges: Vec<_> = (0..elements.len()).filter(|it| !is_object(it)).collect();
        // An edge that is no object has no attribute but its position.
        edges.sort_by_key(|&edge| elements[edge].values.first().and_then(Json::as_i64));
        for index in edges {
            gt_core::checkpoint();
            let (ty, ends) = (elements[index].ty, elements[index].ends);
            let Some(([source, target], edge)) = ends.zip(view.metamodel[ty].edge.as_ref()) else {
                continue;
            };
            is_contained[target] |= edge.is_containment;
            let mut add =
                |from, end, to| self.incident.entry((from, ty, end)).or_default().push((index, to));
            add(source, End::Source, target);
            if symmetric[ty.index()] && source != target {
                add(target, End::Source, source);
            } else if view.metamodel.surface(ty).opposite.is_some() && !edge.is_containment {
                add(target, End::Target, source);
            }
        }
        let objects = (0..elements.len()).filter(is_object);
        (objects.clone().filter(|&it| !is_contained[it]).collect(), objects.count() as isize)
    }

    fn namespaces(&mut self) -> Result<()> {
        NAMESPACES.iter().try_for_each(|(name, value)| self.output.attribute(name, value))?;
        (self.view.packages.iter()).try_for_each(|it| {
            self.output.attribute(&format!("xmlns:{}", it.prefix), &it.namespace)
        })
    }

    /// An `xmi:id` cannot start with a digit.
    fn id(&self, index: usize) -> String {
        let element = &self.snapshot.elements[index];
        match element.id {
            Some(id) if !element.label.contains(':') => format!("_{id}"),
            Some(id) => format!("_{id}.{index}"),
            None => format!("_.{index}"),
        }
    }

    /// Leaves its tag open, and returns its contents.
    fn object(&mut self, content: Content, is_outermost: bool) -> Result<Vec<Content<'a>>> {
        gt_core::checkpoint();
        let (index, container) = content;
        let (view, element) = (self.view, &self.snapshot.elements[index]);
        let (class, id) = (view.class(element.ty), self.id(index));
        let class_name = format!("{}:{}", view.packages[class.package].prefix, class.name);
        let is_subtype = container.is_some_and(|it| view.target(it) != Some(element.ty));
        let tag = container.map_or(&class_name, |it| &it.name);
        self.output.open(tag, is_subtype.then_some(("xsi:type", &*class_name)))?;
        if is_outermost {
            self.namespaces()?;
        }
        self.output.attribute("xmi:id", &id)?;
        let (mut contents, mut children) = (Vec::new(), Vec::new());
        for feature in
            class.features.iter().map(|&it| &view.features[it]).filter(|it| it.is_written)
        {
            match feature.role {
                Role::Attribute(attribute, _) => {
                    let value = self.snapshot.value(element, attribute);
                    let default = view.metamodel[attribute].default.as_ref();
                    let (texts, mut is_exact) = values::texts(view, feature, value);
                    if feature.is_many {
                        // A list that is left out takes its default.
                        is_exact &= match default {
                            _ if !texts.is_empty() => true,
                            Some(Expr::String(default)) => default == "{}" && !value.is_null(),
                            _ => default.is_none() && value.is_null(),
                        };
                        children.extend(texts.into_iter().map(|it| (&feature.name, Some(it))));
                    } else if let Some(text) = texts.first() {
                        self.output.attribute(&feature.name, text)?;
                    } else if value.is_null() && default.is_some() {
                        children.push((&feature.name, None));
                    }
                    if !is_exact {
                        self.trailer += &trailer::line(&id, &feature.name, [value.clone()]);
                    }
                }
                Role::End(end) => {
                    if let Some(ends) = element.ends {
                        self.output.attribute(&feature.name, &self.id(ends[end.index()]))?;
                    }
                }
                Role::Edges(ty, end) => {
                    let Some(incident) = self.incident.remove(&(index, ty, end)) else { continue };
                    if view.is_containment(feature) {
                        contents.extend(incident.iter().map(|it| (it.1, Some(feature))));
                    } else {
                        let ids: Vec<_> = incident.iter().map(|it| self.id(it.1)).collect();
                        self.output.attribute(&feature.name, &ids.join(" "))?;
                    }
                    if end == End::Source && !view.is_symmetric(feature) {
                        self.keep_edge_ids(&id, feature, &incident);
                    }
                }
            }
        }
        for (name, text) in children {
            match text {
                Some(text) => self.output.element(name, &text)?,
                None => {
                    self.output.open(name, [("xsi:nil", "true")])?;
                    self.output.close();
                }
            }
        }
        Ok(contents)
    }

    fn keep_edge_ids(&mut self, source: &str, feature: &Feature, incident: &[(usize, usize)]) {
        let elements = &self.snapshot.elements;
        if incident.iter().all(|it| elements[it.0].id.is_none()) {
            return;
        }
        let exact = incident.iter().map(|&(edge, target)| match elements[edge].values.first() {
            Some(position) => json!([self.id(target), elements[edge].id, position]),
            None => json!([self.id(target), elements[edge].id]),
        });
        self.trailer += &trailer::line(source, &feature.name, exact);
    }
}
