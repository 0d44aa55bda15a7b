//! An export that is a document of an XML schema. It has no `xmi:id`, which the schema would refuse,
//! so references go by ID attributes and paths.

use gt_core::End;
use gt_formats::Snapshot;

use super::layout::Layout;
use super::origins::is_plain;
use super::places::{Place, Places};
use super::tags::Tags;
use crate::ecore::view::{Feature, Role, View};

pub struct Document<'a> {
    /// The outermost element, and the feature of a document's root that names it.
    pub start: (usize, &'a Feature),
    /// Whether a node stands for the document itself.
    pub has_node: bool,
    places: Places,
}

impl<'a> Document<'a> {
    /// `None` unless the export has one root, which the metamodel lets a document start with.
    pub fn of(
        snapshot: &Snapshot,
        view: &'a View<'a>,
        layout: &Layout,
        tags: &Tags<'a>,
    ) -> Option<Self> {
        let &[root] = &layout.roots[..] else { return None };
        let contents = |object: usize| {
            let features = view
                .class(snapshot.elements[object].ty)
                .features
                .iter()
                .map(|&it| &view.features[it]);
            features.filter(|it| view.is_containment(it)).flat_map(move |feature| {
                let Role::Edges(ty, _) = feature.role else { return Vec::new() };
                let edges = layout.incident.get(&(object, ty, End::Source)).into_iter().flatten();
                edges.zip(0..).map(|(edge, nth)| (edge.1, feature, nth)).collect()
            })
        };
        let ty = snapshot.elements[root].ty;
        let has_node = view.class(ty).is_document_root() && tags.is_xml(ty);
        let start = match Vec::from_iter(contents(root).filter(|_| has_node))[..] {
            [(only, feature, _)] => (only, feature),
            _ => (root, tags.document_element(ty)?),
        };
        // The document itself comes after the snapshot's elements.
        let (mut places, whole) = (Places::default(), snapshot.elements.len() as u32);
        places.set(whole, Place::default());
        let name = places.intern(&start.1.name);
        places.set(start.0 as u32, Place(Some(whole), name, 0, false));
        let mut pending = vec![start.0];
        while let Some(object) = pending.pop() {
            for (child, feature, nth) in contents(object) {
                let name = places.intern(&feature.name);
                places.set(child as u32, Place(Some(object as u32), name, nth, feature.is_many));
                pending.push(child);
            }
        }
        Some(Self { start, has_node, places })
    }

    pub fn reference(&self, snapshot: &Snapshot, view: &View, object: usize) -> String {
        let element = &snapshot.elements[object];
        let features = view.class(element.ty).features.iter().map(|&it| &view.features[it]);
        let id = features.filter(|it| it.note.get("iD").is_some()).find_map(|it| match it.role {
            Role::Attribute(attribute, _) => snapshot.value(element, attribute).as_str(),
            _ => None,
        });
        id.filter(|it| is_plain(it))
            .map_or_else(|| format!("#{}", self.places.path(object as u32)), str::to_owned)
    }
}
