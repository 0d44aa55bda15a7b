//! A node's or a relation's row.

use gt_core::Result;

use super::batches::Row;
use super::repeats::Repeat;
use super::{Element, Loader, Progress, Relation, duplicate_label};
use crate::{Item, Kind};

impl Loader<'_> {
    pub(super) fn node(&mut self, item: &Item) -> Result<Progress> {
        let text = self.document.text();
        let here = |error| text.locate(item.at, error);
        let ty = self.binder.node_type(item).map_err(here)?;
        self.check_storable(ty).map_err(here)?;
        let repeat = self.repeat(item, ty)?;
        self.read_fields(item, ty).map_err(here)?;
        let (id, completes) = match repeat {
            Some(Repeat::Mention(id)) => {
                return self
                    .label_node(item, Element { id, ty, is_held: false })
                    .map(|()| Progress::Done);
            }
            Some(Repeat::Completion(id, from)) => (id, Some(from)),
            Some(Repeat::TakenId) => (self.instead_of_taken_id(ty)?, None),
            None => (self.id(item, ty)?, None),
        };
        if completes.is_none() {
            self.note_origin(item, ty, id);
        }
        let missing = self.mandatory_roles[ty.index()].clone();
        let is_held = !missing.is_empty();
        if is_held {
            self.relations.insert((ty, id), Relation { at: item.at, missing });
        }
        self.label_node(item, Element { id, ty, is_held })?;
        match item.kind {
            _ if item.is_implied => {}
            Kind::Relation => self.counts.relations += 1,
            _ => self.counts.nodes += 1,
        }
        self.push(Row { ty, id, at: item.at, ends: None, completes }, is_held)
    }

    fn label_node(&mut self, item: &Item, node: Element) -> Result<()> {
        let Some(label) = &item.label else { return Ok(()) };
        if !self.nodes.insert_in(item.space.as_deref(), label, node) {
            return Err(self.document.text().locate(item.at, duplicate_label(label)));
        }
        self.document.node_has_id(label, node.ty, node.id);
        Ok(())
    }
}
