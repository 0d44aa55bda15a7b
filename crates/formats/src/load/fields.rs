//! An item's fields as the values of a row.

use gt_core::{Error, Result, SqlState, TypeId};
use serde_json::Value as Json;

use super::Loader;
use crate::infer::names::FILE_ID;
use crate::{Item, Raw};

impl Loader<'_> {
    pub(super) fn read_fields(&mut self, item: &Item, ty: TypeId) -> Result<()> {
        self.values.clear();
        // The format's own fields give way to the user's.
        for is_optional in [false, true] {
            for field in item.fields.iter().filter(|it| it.is_optional == is_optional) {
                let Some(id) = self.binder.attribute(ty, &field.name) else {
                    if is_optional || field.value == Raw::Null {
                        continue;
                    }
                    return Err(self.binder.unknown_attribute(ty, &field.name));
                };
                let convert = || self.converters[id.index()].convert(&field.value);
                match self.values.iter().find(|(other, _)| *other == id) {
                    None => self.values.push((id, convert()?)),
                    Some((_, first)) if is_optional || *first == convert()? => {}
                    Some(_) => {
                        let name = &self.metamodel[id].name;
                        let message = format!("attribute \"{name}\" is given two values");
                        return Err(Error::new(SqlState::DUPLICATE_COLUMN, message));
                    }
                }
            }
        }
        Ok(())
    }

    /// Keeps a node's label where the edges of a later file can find it.
    pub(super) fn keep_label(&mut self, item: &Item, ty: TypeId, label: &str) {
        let is_foreign = self.is_partial || !(self.is_export || item.ty.is_some());
        let mut attribute = self.binder.attribute(ty, FILE_ID).filter(|_| is_foreign);
        if attribute.is_none() && self.is_partial && item.id.is_none() {
            if self.values.iter().any(|(_, it)| it.as_str() == Some(label)) {
                return;
            }
            attribute = self.binder.attribute(ty, "id");
            if attribute.is_none() {
                let name = &self.metamodel[ty].name;
                self.remark_once(format!(
                    "ids that are not integers are not kept: \"{name}\" has no attribute \"{FILE_ID}\""
                ));
            }
        }
        if let Some(id) = attribute.filter(|id| self.values.iter().all(|(it, _)| it != id)) {
            self.values.push((id, label.into()));
        }
    }

    /// Sorts the values, and writes NULL for the attributes without a default that earlier rows
    /// had, so that sparse rows share a batch.
    pub(super) fn pad_values(&mut self, ty: TypeId) {
        let (values, usual) = (&mut self.values, &mut self.usual[ty.index()]);
        values.sort_unstable_by_key(|(id, _)| *id);
        if values.iter().map(|(id, _)| id).eq(usual.iter()) {
            return;
        }
        for &(id, _) in values.iter() {
            if let Err(place) = usual.binary_search(&id)
                && self.metamodel[id].default.is_none()
                && !self.metamodel.is_position(id)
            {
                usual.insert(place, id);
            }
        }
        let given = values.len();
        for id in usual {
            if values[..given].binary_search_by_key(id, |(it, _)| *it).is_err() {
                values.push((*id, Json::Null));
            }
        }
        values.sort_unstable_by_key(|(id, _)| *id);
    }
}
