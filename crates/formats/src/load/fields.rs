//! An item's fields as the values of a row.

use gt_core::{Error, Result, SqlState, TypeId};
use serde_json::Value as Json;

use super::Loader;
use crate::infer::names::IS_UNDIRECTED;
use crate::{Item, Kind, Nature, Raw};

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
        for at in 0..self.values.len() {
            let id = self.values[at].0;
            if self.holds_dates[id.index()] {
                let mut value = self.values[at].1.take();
                self.settle_dates(id, &mut value)?;
                self.values[at].1 = value;
            }
        }
        Ok(())
    }

    /// Marks an undirected edge in a directed type, if that has an attribute for it.
    pub(super) fn keep_direction(&mut self, item: &Item, ty: TypeId) {
        if !matches!(item.kind, Kind::Edge(_, Nature::Undirected))
            || self.metamodel.surface(ty).is_undirected
        {
            return;
        }
        match self.binder.attribute(ty, IS_UNDIRECTED) {
            Some(id) if self.values.iter().any(|it| it.0 == id) => {}
            Some(id) => self.values.push((id, true.into())),
            None if self.lost_directions.insert(ty) => {
                let name = &self.metamodel[ty].name;
                self.store.target.remark(format!(
                    "undirected edges are stored as directed, since type \"{name}\" is directed and has no attribute \"{IS_UNDIRECTED}\""
                ));
            }
            None => {}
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
