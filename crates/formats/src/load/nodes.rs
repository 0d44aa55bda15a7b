//! A node's or a relation's row.

use gt_core::Result;

use super::batches::Row;
use super::{Element, Loader, Progress, Relation, duplicate_label};
use crate::{Item, Kind};

impl Loader<'_> {
    pub(super) fn node(&mut self, item: &Item) -> Result<Progress> {
        let text = self.document.text();
        let here = |error| text.locate(item.at, error);
        let ty = self.binder.node_type(item).map_err(here)?;
        self.check_storable(ty).map_err(here)?;
        self.read_fields(item, ty).map_err(here)?;
        let id = self.id(item, ty)?;
        let missing = self.mandatory_roles[ty.index()].clone();
        let is_held = !missing.is_empty();
        if is_held {
            self.relations.insert((ty, id), Relation { at: item.at, missing });
        }
        if let Some(label) = &item.label {
            if !self.nodes.insert(label, Element { id, ty, is_held }) {
                return Err(here(duplicate_label(label)));
            }
            self.keep_label(item, ty, label);
            self.document.node_has_id(label, ty, id);
        }
        match item.kind {
            _ if item.is_implied => {}
            Kind::Relation => self.counts.relations += 1,
            _ => self.counts.nodes += 1,
        }
        self.push(Row { ty, id, at: item.at, ends: None }, is_held)
    }
}
