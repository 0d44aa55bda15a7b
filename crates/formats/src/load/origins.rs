//! Keeps what a later file's edges need to find this file's nodes.

use std::collections::BTreeMap;

use gt_core::{AttrId, Result, TypeId};
use serde_json::Value as Json;

use super::Loader;
use super::search::{text_key, unique_attributes};
use crate::infer::names::FILE_ID;
use crate::item::LABEL_JOINER;
use crate::{FileId, Item, Origins, Target};

const FILE_IDS_AT_ONCE: usize = 50_000;

/// What the target is to remember, per family. It is told once the nodes are stored.
#[derive(Default)]
pub struct Notes(BTreeMap<TypeId, (Origins, Vec<FileId>)>);

impl Notes {
    pub fn hand_over(&self, target: &mut dyn Target) -> Result<()> {
        for (&family, (origins, file_ids)) in &self.0 {
            target.remember_origins(family, origins)?;
            file_ids
                .chunks(FILE_IDS_AT_ONCE)
                .try_for_each(|it| target.remember_file_ids(family, it))?;
        }
        Ok(())
    }
}

fn is_integer(value: &Json) -> bool {
    value.is_i64() || value.as_str().is_some_and(|it| it.parse::<i64>().is_ok())
}

impl Loader<'_> {
    /// For a new node, whose values have been read.
    pub(super) fn note_origin(&mut self, item: &Item, ty: TypeId, id: i64) {
        let (metamodel, is_given) = (self.metamodel, item.id == Some(id));
        // A model's labels are only the numbers of its objects.
        if item.ty.is_some() && !self.is_partial {
            return;
        }
        let label = item.label.as_deref().filter(|_| !item.has_private_label);
        let file_id = self.binder.attribute(ty, FILE_ID);
        let is_in_file_id = label
            .filter(|_| self.is_partial || !self.is_export)
            .is_some_and(|it| self.keep_in(file_id, it));
        let family = metamodel[ty].family;
        if is_given {
            let mut keys = unique_attributes(metamodel, ty);
            if keys.any(|key| self.values.iter().any(|(it, value)| *it == key && is_integer(value)))
            {
                self.notes.0.entry(family).or_default().0.has_given = true;
            }
        } else if !is_in_file_id {
            // New ids only rise, and lie above all that the file gives.
            let runs = &mut self.notes.0.entry(family).or_default().0.generated;
            let first = runs.pop().map_or(id, |it| *it.start());
            runs.push(first..=id);
        }
        let Some(label) = label.filter(|_| self.is_partial) else { return };
        let is_shown = is_in_file_id
            || match is_given {
                true => file_id.is_none(),
                false if item.id.is_some() => false,
                false => self.keep_as_key(ty, label),
            };
        let space = item.space.as_deref();
        let is_in_own_space = space.is_none_or(|it| {
            self.binder.space_type(it).is_some_and(|it| metamodel.is_subtype(ty, it))
        });
        let is_composite = label.contains(LABEL_JOINER);
        if !is_shown || !is_in_own_space || is_composite {
            // Neo4j also lets an edge give a composite id as one text.
            let joined = is_composite.then(|| label.replace(LABEL_JOINER, "").into());
            let all = [label.into()].into_iter().chain(joined);
            let file_ids = &mut self.notes.0.entry(family).or_default().1;
            file_ids.extend(all.map(|label| FileId { id, space: space.map(Into::into), label }));
        }
    }

    /// Whether the attribute now holds the label. A value that the file gives it stays.
    fn keep_in(&mut self, attribute: Option<AttrId>, label: &str) -> bool {
        let Some(attribute) = attribute else { return false };
        match self.values.iter().find(|it| it.0 == attribute) {
            Some((_, value)) => value.as_str() == Some(label),
            None => {
                self.values.push((attribute, label.into()));
                true
            }
        }
    }

    /// Whether the type's text key holds the label.
    fn keep_as_key(&mut self, ty: TypeId, label: &str) -> bool {
        let holds = |it: &(_, Json)| it.1.as_str() == Some(label);
        if !self.values.iter().any(holds) {
            let attribute = self.binder.attribute(ty, "id");
            self.keep_in(attribute, label);
        }
        let key = text_key(&mut self.binder, ty);
        self.values.iter().any(|it| Some(it.0) == key && holds(it))
    }
}
