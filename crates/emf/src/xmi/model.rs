//! One file of an import, as the loader takes it.

use std::borrow::Cow;

use gt_core::{End, Result, TypeId};
use gt_formats::{Document, Field, Item, Kind, Nature, Raw, Text, id_in_label};
use rustc_hash::FxHashMap;

use super::edges::Edge;
use super::files::{Files, ObjectId, id_in_export};
use super::index::Index;
use super::trailer::Trailer;
use super::values;
use super::walk::{Object, walk};
use crate::ecore::uri::ECORE;
use crate::ecore::view::{Role, View};

pub struct Model<'m, 'a> {
    pub view: &'a View<'a>,
    pub files: &'m Files<'a>,
    pub index: &'m Index<'a>,
    pub file: u32,
    /// False when only the edges are left that had to wait for a later file.
    pub has_objects: bool,
    /// The files of the nodes that it is the first to need as stand-ins.
    pub stand_ins: &'m [u32],
    pub edges: &'m [&'m Edge],
    pub object_ends: &'m FxHashMap<(ObjectId, End), ObjectId>,
    pub trailer: Option<&'m Trailer>,
}

impl Document for Model<'_, '_> {
    fn text(&self) -> &Text<'_> {
        self.index.text
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        let mut implied = None;
        if self.has_objects {
            walk(self.index.text, self.index.spelling, false, &mut |object| {
                if object.is_implied {
                    implied = Some(ObjectId { file: self.file, number: object.number });
                }
                visit(&self.item(object)?)
            })?;
            self.stand_ins.iter().try_for_each(|&file| visit(&self.stand_in(file)))?;
        }
        for edge in self.edges {
            let position = edge.position.map(|it| Raw::Text(it.to_string().into()));
            visit(&Item {
                at: edge.at,
                kind: self.edge(edge.ty, edge.ends),
                id: edge.id,
                ty: Some(edge.ty),
                fields: position.into_iter().map(|it| Field::new("position", it)).collect(),
                is_implied: implied == Some(edge.ends[0]),
                ..Item::default()
            })?;
        }
        Ok(())
    }

    fn stored_nodes(&self) -> Vec<(Cow<'_, str>, TypeId, i64)> {
        let ends = self.edges.iter().flat_map(|it| &it.ends).chain(self.object_ends.values());
        let stored = |&it: &ObjectId| {
            let (id, ty) = (self.files.id(it)?, self.files.ty(it)?);
            Some((self.label(it), ty, id))
        };
        ends.filter_map(stored).collect()
    }

    fn node_has_id(&self, label: &str, _: TypeId, id: i64) {
        let (file, number) =
            label.split_once(':').map_or((Ok(self.file), label), |it| (it.0.parse(), it.1));
        if let (Ok(file), Ok(number)) = (file, number.parse::<usize>()) {
            self.files.file(file).ids.borrow_mut()[number] = Some(id);
        }
    }
}

impl<'a> Model<'_, 'a> {
    fn label(&self, ObjectId { file, number }: ObjectId) -> Cow<'static, str> {
        if file == self.file { number.to_string() } else { format!("{file}:{number}") }.into()
    }

    fn stand_in(&self, file: u32) -> Item<'_> {
        let (object, head) = (ObjectId { file, number: 0 }, &self.files.file(file).head);
        let uri = head.stands_for.as_deref().unwrap_or_default();
        let field = match uri.strip_suffix("#/") {
            Some(namespace) => Field::optional("nsURI", namespace.into(), "text"),
            None => Field::optional("name", uri.rsplit('/').next().unwrap_or(uri).into(), "text"),
        };
        let (label, ty) = (Some(self.label(object)), self.files.ty(object));
        let is_named = ty.is_some_and(|ty| self.view.package(ty).key == ECORE);
        Item {
            label,
            ty,
            fields: Vec::from_iter(is_named.then_some(field)),
            is_implied: true,
            ..Item::default()
        }
    }

    fn edge(&self, ty: TypeId, ends: [ObjectId; 2]) -> Kind<'static> {
        let nature = match self.view.metamodel.surface(ty) {
            it if it.is_role => Nature::Role,
            _ if self.view.metamodel.is_containment(ty) => Nature::Containment,
            it if it.is_undirected => Nature::Undirected,
            _ => Nature::Directed,
        };
        Kind::Edge(ends.map(|it| self.label(it)), nature)
    }

    fn item(&self, object: Object<'a>) -> Result<Item<'a>> {
        let (metamodel, ty) = (self.view.metamodel, &self.view.metamodel[object.ty]);
        let own = ObjectId { file: self.file, number: object.number };
        let kind = if ty.edge.is_some() {
            let end = |end| self.object_ends.get(&(own, end)).copied();
            let Some(ends) = end(End::Source).zip(end(End::Target)) else {
                let message = format!("edge \"{}\" needs a source and a target", ty.name);
                return Err(self.index.text.error(object.at, message));
            };
            self.edge(object.ty, ends.into())
        } else if metamodel.surface(object.ty).is_relation {
            Kind::Relation
        } else {
            Kind::Node
        };
        let exact = self.trailer.and_then(|it| it.values.get(&object.number));
        let mut values = object.values;
        let mut fields = Vec::with_capacity(values.len());
        let mut add = |feature: usize, value| {
            if let Role::Attribute(id, _) = self.view.features[feature].role {
                fields.push(Field::new(&metamodel[id].name.spelled, value));
            }
        };
        for (feature, value) in exact.into_iter().flatten() {
            // The trailer holds only while nobody has edited the value itself.
            let (written, _) = values::texts(self.view, &self.view.features[*feature], value);
            let found = values.iter().filter(|it| it.0 == *feature).flat_map(|it| &it.1);
            if found.map(|it| it.as_deref()).eq(written.iter().map(|it| Some(&**it))) {
                values.retain(|it| it.0 != *feature);
                add(*feature, if value.is_null() { Raw::Null } else { Raw::Json(value.clone()) });
            }
        }
        for (feature, texts) in values {
            add(feature, values::raw(self.view, &self.view.features[feature], texts));
        }
        let id = object.id.and_then(|id| match self.trailer {
            Some(_) => id_in_export(&id),
            None => id_in_label(&id, false),
        });
        let label = Some(self.label(own));
        let (at, ty, is_implied) = (object.at, Some(object.ty), object.is_implied);
        Ok(Item { at, kind, label, id, ty, fields, is_implied, ..Item::default() })
    }
}
