//! The ends of a partial file's edges, among the stored elements.

use gt_core::{AttrId, Error, Result, SqlState, TypeId};
use gt_lang::DeclaredTypes;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::batches::Store;
use super::bind::Binder;
use crate::infer::names::FILE_ID;

/// Where labels are looked for, at one end of an edge type.
#[derive(Clone, Copy)]
pub struct Search {
    ty: TypeId,
    /// The attribute that the file names, which is then the only place.
    named: Option<AttrId>,
    file_id: Option<AttrId>,
    /// For labels that cannot be ids.
    key: Option<AttrId>,
}

/// An end that is still to be found.
pub struct Wanted {
    pub row: usize,
    pub at: usize,
    pub label: Box<str>,
}

impl Search {
    pub fn new(binder: &mut Binder, ty: TypeId, word: Option<&str>) -> Self {
        let metamodel = binder.metamodel;
        let is_text = |id: &AttrId| {
            let ty = &metamodel[*id].ty;
            let names = ["text", "varchar", "char", "citext"];
            !ty.is_array() && names.iter().any(|it| ty.canonical().starts_with(it))
        };
        let texts = metamodel[ty].attributes.iter().copied().filter(is_text);
        let mut unique = texts.filter(|&it| metamodel[it].is_unique);
        let only_unique = unique.next().filter(|_| unique.next().is_none());
        Self {
            ty,
            named: word.and_then(|it| binder.attribute(ty, it)),
            file_id: binder.attribute(ty, FILE_ID),
            key: binder.attribute(ty, "id").filter(is_text).or(only_unique),
        }
    }

    /// The label as an id, where it can be nothing else. The foreign key will check it.
    pub fn plain_id(&self, label: &str) -> Option<i64> {
        self.named.or(self.file_id).is_none().then(|| label.parse().ok())?
    }

    /// One id for each.
    pub fn find(&self, wanted: &[Wanted], store: &mut Store) -> Result<Vec<i64>> {
        let Store { metamodel, text, target } = store;
        let mut labels = IndexSet::<&str, FxBuildHasher>::default();
        let places: Vec<_> = wanted.iter().map(|it| labels.insert_full(&it.label).0).collect();
        let mut found = vec![Vec::new(); labels.len()];
        let attempts: Vec<_> = match self.named {
            Some(named) => vec![Some(named)],
            None => {
                let (first, last) = (self.file_id.map(Some), self.key.map(Some));
                first.into_iter().chain([None]).chain(last).collect()
            }
        };
        for by in attempts {
            let can_be = |label: &str| by.is_some() || label.parse::<i64>().is_ok();
            let open = (0..labels.len()).filter(|&it| found[it].is_empty() && can_be(labels[it]));
            let (indexes, asked): (Vec<_>, Vec<_>) = open.map(|it| (it, labels[it])).unzip();
            if !asked.is_empty() {
                for (index, ids) in indexes.into_iter().zip(target.find(self.ty, by, &asked)?) {
                    found[index] = ids;
                }
            }
        }
        let id = |(it, place): (&Wanted, usize)| match found[place][..] {
            [only] => Ok(only),
            ref ids => Err(text.locate(it.at, self.failure(metamodel, &it.label, ids.len()))),
        };
        wanted.iter().zip(places).map(id).collect()
    }

    fn failure(&self, metamodel: &DeclaredTypes, label: &str, count: usize) -> Error {
        let by = self.named.or(self.file_id).or(self.key);
        let (ty, place) =
            (&metamodel[self.ty].name, by.map_or("id", |it| &metamodel[it].name.spelled));
        if count > 1 {
            let message = format!("{count} elements of type \"{ty}\" have {place} \"{label}\"");
            return Error::new(SqlState::CARDINALITY_VIOLATION, message);
        }
        let error = not_stored(metamodel, self.ty, place, label);
        match by {
            Some(_) => error,
            None => error.with_hint(format!(
                "Ends that are not ids need an attribute \"{FILE_ID} text\" on \"{ty}\"."
            )),
        }
    }
}

pub fn not_stored(metamodel: &DeclaredTypes, ty: TypeId, place: &str, label: &str) -> Error {
    let message = format!("no element of type \"{}\" has {place} \"{label}\"", metamodel[ty].name);
    Error::new(SqlState::FOREIGN_KEY_VIOLATION, message).with_hint("Import the nodes first.")
}
