//! Models in XMI, as EMF writes them.
//!
//! `open` walks the file once, to index its objects and turn all references into edges. Reading
//! walks it again for the objects' values. An object's label is its number in the file.

mod edges;
mod index;
pub(crate) mod output;
mod trailer;
mod values;
mod walk;
mod write;

use std::borrow::Cow;

use crate::ecore::view::{Role, View};
use edges::Edges;
use gt_core::{End, Error, Result, SqlState, TypeId};
use gt_formats::id_in_label;
use gt_formats::{Document, Field, Item, Kind, Nature, Raw, Text};
use gt_lang::DeclaredTypes;
use index::Index;
use trailer::Trailer;
use walk::Object;
pub use write::write;

struct Model<'a> {
    text: &'a Text<'a>,
    view: View<'a>,
    edges: Edges,
    trailer: Option<Trailer>,
}

pub fn open<'a>(text: &'a Text<'a>, metamodel: &'a DeclaredTypes) -> Result<impl Document + 'a> {
    if metamodel.types.is_empty() {
        let message = "an XMI file needs its metamodel, and the graph has no types";
        return Err(Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message)
            .with_hint("Import the .ecore file first."));
    }
    let view = View::new(metamodel, "graph");
    let index = Index::build(text, &view)?;
    let mut edges = Edges::resolve(&index)?;
    let trailer = Trailer::read(&index, &mut edges.all)?;
    Ok(Model { text, view, edges, trailer })
}

impl Document for Model<'_> {
    fn text(&self) -> &Text<'_> {
        self.text
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        walk::walk(self.text, &self.view, false, &mut |object| visit(&self.item(object)?))?;
        for edge in &self.edges.all {
            let position = edge.position.map(|it| Raw::Text(it.to_string().into()));
            visit(&Item {
                at: edge.at,
                kind: self.edge(edge.ty, edge.ends),
                id: edge.id,
                ty: Some(edge.ty),
                fields: position.into_iter().map(|it| Field::new("position", it)).collect(),
                ..Item::default()
            })?;
        }
        Ok(())
    }
}

fn label(object: u32) -> Cow<'static, str> {
    object.to_string().into()
}

impl<'a> Model<'a> {
    fn edge(&self, ty: TypeId, ends: [u32; 2]) -> Kind<'static> {
        let nature = match self.view.metamodel.surface(ty) {
            it if it.is_role => Nature::Role,
            _ if self.view.metamodel.is_containment(ty) => Nature::Containment,
            it if it.is_undirected => Nature::Undirected,
            _ => Nature::Directed,
        };
        Kind::Edge(ends.map(label), nature)
    }

    fn item(&self, object: Object<'a>) -> Result<Item<'a>> {
        let (metamodel, ty) = (self.view.metamodel, &self.view.metamodel[object.ty]);
        let kind = if ty.edge.is_some() {
            let end = |end| self.edges.ends.get(&(object.number, end)).copied();
            let Some(ends) = end(End::Source).zip(end(End::Target)) else {
                let message = format!("edge \"{}\" needs a source and a target", ty.name);
                return Err(self.text.error(object.at, message));
            };
            self.edge(object.ty, ends.into())
        } else if metamodel.surface(object.ty).is_relation {
            Kind::Relation
        } else {
            Kind::Node
        };
        let exact = self.trailer.as_ref().and_then(|it| it.values.get(&object.number));
        let mut values = object.values;
        let mut fields = Vec::with_capacity(values.len());
        let mut add = |feature: usize, value| {
            if let Role::Attribute(id, _) = self.view.features[feature].role {
                fields.push(Field::new(&metamodel[id].name.spelled, value));
            }
        };
        for (feature, value) in exact.into_iter().flatten() {
            // The trailer holds only while nobody has edited the value itself.
            let (written, _) = values::texts(&self.view, &self.view.features[*feature], value);
            let found = values.iter().filter(|it| it.0 == *feature).flat_map(|it| &it.1);
            if found.map(|it| it.as_deref()).eq(written.iter().map(|it| Some(&**it))) {
                values.retain(|it| it.0 != *feature);
                add(*feature, if value.is_null() { Raw::Null } else { Raw::Json(value.clone()) });
            }
        }
        for (feature, texts) in values {
            add(feature, values::raw(&self.view, &self.view.features[feature], texts));
        }
        let id = object.id.and_then(|id| match self.trailer {
            Some(_) => id_in_label(id.strip_prefix('_')?.split('.').next()?, false),
            None => id_in_label(&id, false),
        });
        let label = Some(label(object.number));
        Ok(Item { at: object.at, kind, label, id, ty: Some(object.ty), fields, ..Item::default() })
    }
}
