//! The ends of a partial file's edges, among the stored elements.

use std::rc::Rc;

use gt_core::{Result, TypeId};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Loader;
use super::batches::{End, Store};
use super::search::{Search, text_key};
use crate::{Item, Kind};

/// So many different labels tell which attribute the ends are values of.
const SAMPLE_LABELS: usize = 1000;

/// An end that is still to be found.
pub struct Wanted {
    pub row: usize,
    pub at: usize,
    pub label: Box<str>,
}

/// An edge type, its end, and that end in the file.
pub type EndOfType = (TypeId, usize, usize);

impl Loader<'_> {
    pub(super) fn stored_end<'l>(
        &mut self,
        item: &Item,
        which: EndOfType,
        label: &'l str,
    ) -> Result<End<'l>> {
        let (ty, end, written) = which;
        let space = item.end_spaces[written].as_deref();
        let known =
            self.searches.get(&which).into_iter().flatten().find(|it| it.0.as_deref() == space);
        let search = match known {
            Some((_, search)) => search.clone(),
            None => {
                let search = Rc::new(self.search(item, which)?);
                self.searches
                    .entry(which)
                    .or_default()
                    .push((space.map(Into::into), search.clone()));
                search
            }
        };
        // The foreign key checks a plain id, but not that it is of a subtype.
        let is_checked = self.metamodel.end_types(ty).nth(end) == Some(search.ty);
        Ok(search
            .plain_id(label)
            .filter(|_| is_checked)
            .map_or(End::Stored(search, label), End::Id))
    }

    fn search(&mut self, item: &Item, (ty, end, written): EndOfType) -> Result<Search> {
        let (metamodel, document) = (self.metamodel, self.document);
        let ends: Vec<TypeId> = metamodel.end_types(ty).collect();
        let (space, key) = (item.end_spaces[written].as_deref(), document.end_keys()[written]);
        let mut search = Search::new(&mut self.binder, self.store.target, ends[end], space, key)?;
        if !search.has_doubtful_ids(metamodel) || !self.store.target.has_readable(search.ty)? {
            return Ok(search);
        }
        let mut sample = IndexSet::<Box<str>, FxBuildHasher>::default();
        self.read(&mut |_, _, other| {
            if let Kind::Edge(labels, _) = &other.kind
                && sample.len() < SAMPLE_LABELS
                && other.ty == item.ty
                && other
                    .type_names
                    .iter()
                    .map(|it| &**it)
                    .eq(item.type_names.iter().map(|it| &**it))
            {
                let is_alike = |&at: &usize| {
                    other.end_spaces[at].as_deref() == space
                        && (at == written || ends[0] == ends[1])
                };
                sample.extend((0..2).filter(is_alike).map(|at| Box::from(&*labels[at])));
            }
            Ok(())
        })?;
        let in_file = |label: &&str| {
            self.nodes.get_in(space, label).is_some_and(|it| metamodel.is_subtype(it.ty, ends[end]))
        };
        let labels: Vec<&str> = sample.iter().map(|it| &**it).filter(|it| !in_file(it)).collect();
        let chosen = search.weigh_unique_attributes(metamodel, self.store.target, &labels);
        let chosen = chosen.map_err(|error| document.text().locate(item.at, error))?;
        let are_names = labels.iter().all(|it| it.parse::<i64>().is_err());
        if let Some(attribute) =
            chosen.filter(|&it| !(are_names && Some(it) == text_key(&mut self.binder, search.ty)))
        {
            let (ty, name) = (&metamodel[search.ty].name, &metamodel[attribute].name);
            self.remark_once(format!(
                "the ends at type \"{ty}\" were read as values of its attribute \"{name}\""
            ));
        }
        Ok(search)
    }
}

impl Store<'_> {
    /// One id for each.
    pub(super) fn find(&mut self, search: &Search, wanted: &[Wanted]) -> Result<Vec<i64>> {
        let mut labels = IndexSet::<&str, FxBuildHasher>::default();
        let places: Vec<_> = wanted.iter().map(|it| labels.insert_full(&it.label).0).collect();
        let found = search.find(self.target, &Vec::from_iter(labels))?;
        let id = |(it, place): (&Wanted, usize)| match found[place][..] {
            [only] => Ok(only),
            ref ids => Err(self
                .text
                .locate(it.at, search.failure(self.metamodel, self.target, &it.label, ids.len())?)),
        };
        wanted.iter().zip(places).map(id).collect()
    }
}
