//! A graph as XMI: for the `.ecore` files that its types came from, or for the one that
//! `ecore::write` makes of them.

use gt_core::{AttrId, End, Error, Expr, Result, SqlState, TypeId};
use gt_formats::Snapshot;
use gt_lang::print::declarations::constant_default;
use serde_json::json;

use super::document::Document;
use super::layout::Layout;
use super::origins::Origins;
use super::output::{NAMESPACES, Output};
use super::record::Records;
use super::tags::Tags;
use super::{trailer, values};
use crate::ecore::view::{Feature, Role, View};
use crate::ecore::xml_names::XmlKind;
use crate::selection::Selection;

/// Below what the XML reader accepts.
const MOST_DEPTH: usize = 9_000;

struct Writer<'a> {
    snapshot: &'a Snapshot<'a>,
    selection: &'a Selection<'a>,
    view: &'a View<'a>,
    layout: Layout,
    document: Option<Document<'a>>,
    tags: Tags<'a>,
    output: Output,
    /// Where the namespaces go, once the outermost tag is open.
    mark: Option<usize>,
    trailer: String,
}

/// What is still to be written. A tag's attributes go out at once, and the rest waits its turn.
enum Task<'a> {
    /// An element, and the feature that contains it.
    Object(usize, Option<&'a Feature>),
    /// `None` is `xsi:nil`.
    Value(&'a Feature, Option<String>),
    Href(&'a Feature, usize),
    /// With the text between the tags.
    End(Option<String>),
}

pub fn write_part<'a>(
    snapshot: &'a Snapshot<'a>,
    selection: &'a Selection<'a>,
    records: &mut dyn Records,
    remark: &mut dyn FnMut(String),
) -> Result<String> {
    let (view, origins) = (&selection.view, Origins::read(records)?);
    let layout = Layout::new(snapshot, selection, (&origins, records), remark)?;
    let tags = Tags::new(view, &origins.plain_packages());
    let document = Document::of(snapshot, view, &layout, &tags);
    let (output, trailer) = (Output::new(), String::new());
    Writer { snapshot, selection, view, layout, document, tags, output, mark: None, trailer }.run()
}

impl<'a> Writer<'a> {
    fn run(mut self) -> Result<String> {
        let (mut depth, mut unwritten) = (0, self.layout.object_count);
        let mut pending = match &self.document {
            Some(document) => {
                unwritten -= usize::from(document.has_node);
                vec![Task::Object(document.start.0, Some(document.start.1))]
            }
            None => self.layout.roots.iter().rev().map(|&root| Task::Object(root, None)).collect(),
        };
        if pending.len() != 1 {
            self.output.open("xmi:XMI", [])?;
            self.mark = Some(self.output.mark());
        }
        while let Some(task) = pending.pop().filter(|_| depth <= MOST_DEPTH) {
            match task {
                Task::Object(index, container) => {
                    pending.extend(self.object(index, container)?.into_iter().rev());
                    (depth, unwritten) = (depth + 1, unwritten.saturating_sub(1));
                }
                Task::Value(feature, Some(text)) => {
                    self.output.element(&self.tags.feature(feature), &text)?
                }
                Task::Value(feature, None) => {
                    self.output.open(&self.tags.feature(feature), [("xsi:nil", "true")])?;
                    self.output.close();
                }
                Task::Href(feature, target) => {
                    let href = self.layout.hrefs.get(&target).cloned();
                    let href = href.unwrap_or_else(|| {
                        format!("#{}", self.reference(target).trim_start_matches('#'))
                    });
                    self.open(target, Some(feature))?;
                    self.output.attribute("href", &href)?;
                    self.output.close();
                }
                Task::End(content) => {
                    depth -= 1;
                    match content {
                        Some(text) => self.output.close_with(&text)?,
                        None => self.output.close(),
                    }
                }
            }
        }
        if unwritten > 0 || depth > MOST_DEPTH {
            let message = format!("containment is circular, or more than {MOST_DEPTH} levels deep");
            return Err(Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
                .with_hint("The json format has no such limit."));
        }
        let is_xmi = self.document.is_none();
        let own = NAMESPACES.into_iter().filter(|it| is_xmi || it.0 == "xmlns:xsi");
        let all = own.map(|(name, value)| (name.to_owned(), value)).chain(self.tags.declarations());
        self.output.insert_attributes(self.mark.unwrap_or_default(), &Vec::from_iter(all))?;
        let trailer = if is_xmi { trailer::instruction(&self.trailer) } else { String::new() };
        Ok(self.output.finish() + &trailer)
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

    fn reference(&self, index: usize) -> String {
        match &self.document {
            Some(document) => document.reference(self.snapshot, self.view, index),
            None => self.id(index),
        }
    }

    fn open(&mut self, index: usize, feature: Option<&'a Feature>) -> Result<()> {
        let ty = self.snapshot.elements[index].ty;
        let tag = match feature {
            Some(feature) => self.tags.feature(feature),
            None => self.tags.class(ty),
        };
        self.output.open(&tag, [])?;
        self.mark.get_or_insert(self.output.mark());
        match feature.is_some_and(|it| self.view.target(it) != Some(ty)) {
            true => self.output.attribute("xsi:type", &self.tags.class(ty)),
            false => Ok(()),
        }
    }

    /// Leaves its tag open, and returns what goes in it.
    fn object(&mut self, index: usize, container: Option<&'a Feature>) -> Result<Vec<Task<'a>>> {
        gt_core::checkpoint();
        let (view, element) = (self.view, &self.snapshot.elements[index]);
        self.open(index, container)?;
        if self.document.is_none() {
            self.output.attribute("xmi:id", &self.id(index))?;
        }
        let (mut tasks, mut content) = (Vec::new(), None);
        let features = view.class(element.ty).features.iter().map(|&it| &view.features[it]);
        for feature in features.filter(|it| it.is_written && self.selection.writes(it)) {
            let inline = match feature.role {
                Role::Attribute(attribute, _) => {
                    self.attribute(index, feature, attribute, &mut tasks)
                }
                Role::End(end) => element.ends.map(|ends| self.reference(ends[end.index()])),
                Role::Edges(ty, end) => self.edges(index, feature, (ty, end), &mut tasks),
            };
            match inline {
                Some(text) if self.tags.kind(feature) == Some(XmlKind::Content) => {
                    content = Some(text)
                }
                Some(text) => self.output.attribute(&self.tags.feature(feature), &text)?,
                None => {}
            }
        }
        tasks.push(Task::End(content));
        Ok(tasks)
    }

    /// Gives the text for the object's own tag, if there is one.
    fn attribute(
        &mut self,
        index: usize,
        feature: &'a Feature,
        id: AttrId,
        tasks: &mut Vec<Task<'a>>,
    ) -> Option<String> {
        let (attribute, kind) = (&self.view.metamodel[id], self.tags.kind(feature));
        let value = self.snapshot.value(&self.snapshot.elements[index], id);
        let (texts, mut is_exact) = values::texts(self.view, feature, value);
        let is_inline = match kind {
            Some(XmlKind::Attribute | XmlKind::Content) if feature.is_many => {
                texts.iter().all(|it| !it.is_empty() && !it.contains(char::is_whitespace))
            }
            _ => !feature.is_many && kind != Some(XmlKind::Element),
        };
        if feature.is_many {
            // A list that is left out takes its default.
            is_exact &= match &attribute.default {
                _ if !texts.is_empty() => true,
                Some(Expr::String(default)) => default == "{}" && !value.is_null(),
                default => default.is_none() && value.is_null(),
            };
        } else if value.is_null() && attribute.default.is_some() {
            tasks.push(Task::Value(feature, None));
        } else if feature.note.get("changeable").is_some() {
            // EMF refuses any value for it.
            let text = value.as_str().map_or_else(|| value.to_string(), gt_core::quote::literal);
            if constant_default(attribute) == Some(text) {
                return None;
            }
        }
        if !is_exact {
            self.trailer += &trailer::line(&self.id(index), &feature.name, [value.clone()]);
        }
        if is_inline {
            return (!texts.is_empty()).then(|| texts.join(" "));
        }
        tasks.extend(texts.into_iter().map(|it| Task::Value(feature, Some(it.into_owned()))));
        None
    }

    fn edges(
        &mut self,
        index: usize,
        feature: &'a Feature,
        (ty, end): (TypeId, End),
        tasks: &mut Vec<Task<'a>>,
    ) -> Option<String> {
        let incident = self.layout.incident.remove(&(index, ty, end))?;
        // EMF fills such a reference from its opposite, and refuses it in a file.
        if end == End::Target && feature.note.get("changeable").is_some() {
            return None;
        }
        let targets = incident.iter().map(|it| it.1);
        if targets.clone().any(|it| self.layout.hrefs.contains_key(&it)) {
            tasks.extend(targets.map(|it| Task::Href(feature, it)));
            return None;
        }
        if end == End::Source && !self.view.is_symmetric(feature) {
            self.keep_edge_ids(index, feature, &incident);
        }
        if self.view.is_containment(feature) {
            tasks.extend(targets.map(|it| Task::Object(it, Some(feature))));
        } else if self.tags.kind(feature) == Some(XmlKind::Element) {
            tasks.extend(targets.map(|it| Task::Value(feature, Some(self.reference(it)))));
        } else {
            return Some(Vec::from_iter(targets.map(|it| self.reference(it))).join(" "));
        }
        None
    }

    fn keep_edge_ids(&mut self, source: usize, feature: &Feature, incident: &[(usize, usize)]) {
        let elements = &self.snapshot.elements;
        if incident.iter().all(|it| elements[it.0].id.is_none()) {
            return;
        }
        let exact = incident.iter().map(|&(edge, target)| match elements[edge].values.first() {
            Some(position) => json!([self.id(target), elements[edge].id, position]),
            None => json!([self.id(target), elements[edge].id]),
        });
        self.trailer += &trailer::line(&self.id(source), &feature.name, exact);
    }
}
