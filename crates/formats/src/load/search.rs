//! Finds the stored nodes that a partial file's labels stand for.
//!
//! A label is what an earlier file called the node. Mostly that became the node's id. Otherwise it
//! is in the attribute `file_id`, or the target remembers it. An id that gt made up is no label, as
//! the file's author could not know it. Where no file named the nodes, a unique attribute stands in.

use gt_core::{AttrId, Error, Metamodel, Result, SqlState, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::bind::Binder;
use crate::infer::names::FILE_ID;
use crate::{EndKey, FileId, Origins, Target, id_in_label};

const ID_HINT: &str = r#"Say what the ends are values of: options => '{"id": "code"}' for an attribute code, or '{"id": "id"}' for the ids in gt's tables."#;

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Attribute(AttrId),
    Id,
    Labels,
}

pub struct Search {
    pub ty: TypeId,
    pub place: Place,
    family: TypeId,
    space: Option<Box<str>>,
    /// The space is the name of `ty`, and so the nodes need not have been given that space.
    is_space_a_type: bool,
    origins: Origins,
    /// Subtypes may each have an attribute `file_id` of their own.
    file_ids: Vec<(TypeId, AttrId)>,
    /// For labels that are found nowhere else.
    text_key: Option<AttrId>,
}

fn is_text(metamodel: &Metamodel, attribute: AttrId) -> bool {
    let ty = &metamodel[attribute].ty;
    !ty.is_array()
        && ["text", "varchar", "char", "citext"].iter().any(|it| ty.canonical().starts_with(it))
}

fn only<T>(mut all: impl Iterator<Item = T>) -> Option<T> {
    all.next().filter(|_| all.next().is_none())
}

/// A text attribute `id`, or else the only unique text attribute.
pub fn text_key(binder: &mut Binder, ty: TypeId) -> Option<AttrId> {
    let metamodel = binder.metamodel;
    let unique = unique_attributes(metamodel, ty).filter(|&it| is_text(metamodel, it));
    binder.attribute(ty, "id").filter(|&it| is_text(metamodel, it)).or(only(unique))
}

pub fn unique_attributes(metamodel: &Metamodel, ty: TypeId) -> impl Iterator<Item = AttrId> {
    metamodel[ty].attributes.iter().copied().filter(|&it| metamodel[it].is_unique)
}

impl Search {
    /// Among the nodes of the type, or of the subtype that the space names.
    pub fn new(
        binder: &mut Binder,
        target: &mut dyn Target,
        ty: TypeId,
        space: Option<&str>,
        key: EndKey,
    ) -> Result<Self> {
        let metamodel = binder.metamodel;
        let named = space.and_then(|it| binder.space_type(it));
        let ty = named.filter(|&it| metamodel.is_subtype(it, ty)).unwrap_or(ty);
        let family = metamodel[ty].family;
        let own_file_id = |&below: &TypeId| {
            let attribute = binder.attribute(below, FILE_ID)?;
            (below == ty || metamodel[attribute].owner == below).then_some((below, attribute))
        };
        let file_ids = metamodel[ty].descendants.iter().filter_map(own_file_id).collect();
        Ok(Self {
            ty,
            place: match key {
                EndKey::Attribute(word) => {
                    binder.attribute(ty, word).map_or(Place::Labels, Place::Attribute)
                }
                EndKey::Id => Place::Id,
                EndKey::Label => Place::Labels,
            },
            family,
            space: space.map(Into::into),
            is_space_a_type: named.is_some_and(|it| metamodel.is_subtype(ty, it)),
            origins: target.origins(family)?,
            file_ids,
            text_key: text_key(binder, ty),
        })
    }

    /// Whether a label can be nothing but a node's id or its text key.
    pub fn is_plain(&self) -> bool {
        self.file_ids.is_empty()
            && self.origins.generated.is_empty()
            && (self.space.is_none() || self.is_space_a_type)
    }

    /// The label as an id, where it can be nothing else.
    pub fn plain_id(&self, label: &str) -> Option<i64> {
        let is_id = self.place == Place::Id || (self.place == Place::Labels && self.is_plain());
        is_id.then(|| id_in_label(label, false))?
    }

    /// Whether the labels may be a unique attribute's values, since no file is known to have given the ids.
    pub fn has_doubtful_ids(&self, metamodel: &Metamodel) -> bool {
        self.place == Place::Labels
            && !self.origins.has_given
            && unique_attributes(metamodel, self.ty).next().is_some()
    }

    /// Turns to a unique attribute if it has all these labels and the ids do not. Gives that attribute.
    pub fn weigh_unique_attributes(
        &mut self,
        metamodel: &Metamodel,
        target: &mut dyn Target,
        labels: &[&str],
    ) -> Result<Option<AttrId>> {
        let is_complete = |found: &[Vec<i64>]| found.iter().all(|it| !it.is_empty());
        let by_label = self.labelled(target, labels)?;
        let mut rivals = Vec::new();
        for attribute in unique_attributes(metamodel, self.ty) {
            let found = target.find(self.ty, Some(attribute), labels)?;
            if is_complete(&found) && found != by_label && rivals.iter().all(|(_, it)| *it != found)
            {
                rivals.push((attribute, found));
            }
        }
        let of = |attribute: AttrId| format!("values of \"{}\"", metamodel[attribute].name);
        let [one, other] = match (&rivals[..], is_complete(&by_label)) {
            ([], _) => return Ok(None),
            ([(only, _)], false) => {
                self.place = Place::Attribute(*only);
                return Ok(Some(*only));
            }
            // What a file called the nodes is no accident.
            (_, true) if target.find(self.ty, None, labels)? != by_label => return Ok(None),
            ([(first, _), ..], true) => ["ids".to_owned(), of(*first)],
            ([(first, _), (second, _), ..], false) => [of(*first), of(*second)],
        };
        let message =
            format!("the ends at type \"{}\" may be {one} or {other}", metamodel[self.ty].name);
        Err(Error::new(SqlState::AMBIGUOUS_NAME, message).with_hint(ID_HINT))
    }

    /// For each label, the ids of the nodes that it may stand for.
    pub fn find(&self, target: &mut dyn Target, labels: &[&str]) -> Result<Vec<Vec<i64>>> {
        let mut found = match self.place {
            Place::Attribute(attribute) => return target.find(self.ty, Some(attribute), labels),
            // Those that can be ids have been taken for plain ones.
            Place::Id | Place::Labels => self.labelled(target, labels)?,
        };
        let open = (0..labels.len()).filter(|&it| found[it].is_empty());
        let (places, asked): (Vec<_>, Vec<_>) = open.map(|it| (it, labels[it])).unzip();
        if self.text_key.is_some() && !asked.is_empty() {
            for (place, ids) in
                places.into_iter().zip(target.find(self.ty, self.text_key, &asked)?)
            {
                found[place] = ids;
            }
        }
        Ok(found)
    }

    /// For each label, the nodes that a file has called so.
    pub fn labelled(&self, target: &mut dyn Target, labels: &[&str]) -> Result<Vec<Vec<i64>>> {
        let remembered = self.remembered(target, labels)?;
        let mut by_label = FxHashMap::<&str, Vec<&FileId>>::default();
        remembered.iter().for_each(|it| by_label.entry(&it.label).or_default().push(it));
        let choose = |(label, shown): (&&str, Vec<i64>)| {
            let Some(remembered) = by_label.get(label) else { return shown };
            let ids = |is_chosen: &dyn Fn(&FileId) -> bool| -> Vec<i64> {
                remembered.iter().filter(|it| is_chosen(it)).map(|it| it.id).collect()
            };
            let in_space = ids(&|it| self.space.is_some() && it.space == self.space);
            let elsewhere = ids(&|it| self.space.is_some() && it.space.is_some());
            let mut others = [shown, ids(&|_| true)].concat();
            others.retain(|it| !elsewhere.contains(it));
            others.sort_unstable();
            others.dedup();
            let last_resort = if self.is_space_a_type { elsewhere } else { Vec::new() };
            [in_space, others, last_resort]
                .into_iter()
                .find(|it| !it.is_empty())
                .unwrap_or_default()
        };
        Ok(labels.iter().zip(self.shown(target, labels)?).map(choose).collect())
    }

    /// Whether a file has given one of these labels to a node in exactly this search's id space.
    pub fn has_any_in_space(&self, target: &mut dyn Target, labels: &[&str]) -> Result<bool> {
        Ok(self.space.is_some()
            && self.remembered(target, labels)?.iter().any(|it| it.space == self.space))
    }

    /// Only those whose nodes are still there, and are of the type.
    fn remembered(&self, target: &mut dyn Target, labels: &[&str]) -> Result<Vec<FileId>> {
        let mut all = target.file_ids(self.family, labels)?;
        let ids: Vec<i64> = all.iter().map(|it| it.id).collect();
        let stored = self.stored(target, &[], &ids)?;
        all.retain(|it| stored.contains(&it.id));
        Ok(all)
    }

    fn stored(
        &self,
        target: &mut dyn Target,
        without: &[AttrId],
        ids: &[i64],
    ) -> Result<FxHashSet<i64>> {
        let found =
            if ids.is_empty() { Vec::new() } else { target.lacking(self.ty, &[], without, ids)? };
        Ok(found.into_iter().collect())
    }

    /// For each label, the nodes that show it as their `file_id`, or else as their id.
    fn shown(&self, target: &mut dyn Target, labels: &[&str]) -> Result<Vec<Vec<i64>>> {
        let mut found = vec![Vec::new(); labels.len()];
        for &(ty, attribute) in &self.file_ids {
            found
                .iter_mut()
                .zip(target.find(ty, Some(attribute), labels)?)
                .for_each(|(all, it)| all.extend(it));
        }
        let as_id = |label: &&str| {
            id_in_label(label, false)
                .filter(|id| !self.origins.generated.iter().any(|it| it.contains(id)))
        };
        let ids: Vec<i64> = labels.iter().filter_map(as_id).collect();
        let stored =
            self.stored(target, &Vec::from_iter(self.file_ids.iter().map(|it| it.1)), &ids)?;
        for (label, found) in labels.iter().zip(&mut found) {
            found.extend(as_id(label).filter(|it| stored.contains(it)));
        }
        Ok(found)
    }

    /// For a label that stands for no node, or for several.
    pub fn failure(
        &self,
        metamodel: &Metamodel,
        target: &mut dyn Target,
        label: &str,
        count: usize,
    ) -> Result<Error> {
        let as_id = id_in_label(label, false).filter(|_| self.place == Place::Labels);
        let by = match self.place {
            Place::Attribute(attribute) => Some(attribute),
            Place::Id => None,
            Place::Labels => {
                self.file_ids.first().map(|it| it.1).or(self.text_key.filter(|_| as_id.is_none()))
            }
        };
        let (ty, place) =
            (&metamodel[self.ty].name, by.map_or("id", |it| &metamodel[it].name.spelled));
        if count > 1 {
            let message = format!("{count} elements of type \"{ty}\" have {place} \"{label}\"");
            let hint = "If ids repeat from type to type, name the type in the end's heading, as in :START_ID(City).";
            return Ok(Error::new(SqlState::CARDINALITY_VIOLATION, message).with_hint(hint));
        }
        let is_foreign_space = self.space.is_some() && !self.is_space_a_type;
        if !is_foreign_space && !self.stored(target, &[], as_id.as_slice())?.is_empty() {
            let message = format!(
                "the end \"{label}\" is an id that gt gave a node of type \"{ty}\", and no file did"
            );
            return Ok(Error::new(SqlState::FOREIGN_KEY_VIOLATION, message).with_hint(ID_HINT));
        }
        let mut error = not_stored(metamodel, self.ty, place, label);
        error.message.extend(
            self.space
                .iter()
                .filter(|_| is_foreign_space)
                .map(|it| format!(" in id space \"{it}\"")),
        );
        Ok(error)
    }
}

pub fn not_stored(metamodel: &Metamodel, ty: TypeId, place: &str, label: &str) -> Error {
    let message = format!("no element of type \"{}\" has {place} \"{label}\"", metamodel[ty].name);
    let hint = r#"Import the nodes first. If the ends are values of an attribute, name it, as in options => '{"id": "code"}'."#;
    Error::new(SqlState::FOREIGN_KEY_VIOLATION, message).with_hint(hint)
}
