//! Rows on their way to the target, and the line of one that it refuses.

use std::rc::Rc;

use gt_core::{AttrId, Error, Result, SqlState, TypeId};
use gt_lang::DeclaredTypes;
use rustc_hash::FxHashMap;
use serde_json::Value as Json;

use super::search::{Search, not_stored};
use super::stored_ends::Wanted;
use super::values;
use crate::{Batch, Target, Text};

const MOST_ROWS: usize = 50_000;
const MOST_BYTES: usize = 32 << 20;

pub struct Row<'a> {
    pub ty: TypeId,
    pub id: i64,
    /// Where its item starts; for a mandatory role, its relation.
    pub at: usize,
    pub ends: Option<[End<'a>; 2]>,
    /// It is for a node that is stored already, with this type.
    pub completes: Option<TypeId>,
}

pub enum End<'a> {
    Id(i64),
    Stored(Rc<Search>, &'a str),
}

struct Open {
    batch: Batch,
    places: Vec<usize>,
    /// The ends to be found, each list with its end and its search.
    wanted: Vec<(usize, Rc<Search>, Vec<Wanted>)>,
    completes: Option<TypeId>,
}

#[derive(Default)]
pub struct Batches {
    open: Vec<Open>,
    /// By a type and its attributes.
    index: FxHashMap<Vec<u32>, usize>,
    key: Vec<u32>,
    rows: usize,
    pub bytes: usize,
    pub stored: u64,
}

impl Batches {
    pub fn is_full(&self) -> bool {
        self.rows >= MOST_ROWS || self.bytes >= MOST_BYTES
    }

    /// Takes the values, which are in the order of their attributes.
    pub fn push(&mut self, row: Row, values: &mut Vec<(AttrId, Json)>) {
        self.key.clear();
        self.key.extend(
            [row.ty.0, row.completes.map_or(u32::MAX, |it| it.0)]
                .into_iter()
                .chain(values.iter().map(|(id, _)| id.0)),
        );
        let index = self.index.get(&self.key).copied().unwrap_or_else(|| {
            let attributes = values.iter().map(|(id, _)| *id).collect();
            let batch = Batch { ty: row.ty, attributes, ids: vec![], ends: vec![], values: vec![] };
            self.open.push(Open {
                batch,
                places: Vec::new(),
                wanted: Vec::new(),
                completes: row.completes,
            });
            self.index.insert(self.key.clone(), self.open.len() - 1);
            self.open.len() - 1
        });
        let Open { batch, places, wanted, .. } = &mut self.open[index];
        if let Some(ends) = row.ends {
            batch.ends.push([0, 1].map(|end| match &ends[end] {
                End::Id(id) => *id,
                End::Stored(search, label) => {
                    let known =
                        wanted.iter().position(|it| it.0 == end && Rc::ptr_eq(&it.1, search));
                    let list = known.unwrap_or(wanted.len());
                    wanted.extend(known.is_none().then(|| (end, search.clone(), Vec::new())));
                    wanted[list].2.push(Wanted {
                        row: places.len(),
                        at: row.at,
                        label: (*label).into(),
                    });
                    self.bytes += size_of::<Wanted>() + label.len();
                    0
                }
            }));
        }
        batch.ids.push(row.id);
        places.push(row.at);
        self.rows += 1;
        self.bytes += 32 + values.iter().map(|(_, it)| values::bytes(it)).sum::<usize>();
        batch.values.extend(values.drain(..).map(|(_, value)| value));
    }

    /// Stores them in the order of their types, which puts ends first. Relations that have
    /// mandatory roles go together with these, after the other nodes. Containment edges go
    /// together and last, since checking one type means looking at all.
    pub fn flush(&mut self, store: &mut Store) -> Result<()> {
        let metamodel = store.metamodel;
        let mut open = std::mem::take(&mut self.open);
        self.index.clear();
        self.stored += self.rows as u64;
        (self.rows, self.bytes) = (0, 0);
        open.sort_by_key(|it| it.batch.ty);
        let is_role = |it: &Open| metamodel.is_mandatory(it.batch.ty);
        let has_roles = open.iter().any(is_role);
        let is_together =
            |it: &Open| has_roles && (metamodel[it.batch.ty].edge.is_none() || is_role(it));
        let (together, apart): (Vec<_>, Vec<_>) = open.into_iter().partition(is_together);
        if !together.is_empty() {
            store.insert(together)?;
        }
        let is_plain_containment = |it: &Open| {
            let ty = it.batch.ty;
            metamodel.is_containment(ty)
                && metamodel.losses_at(ty).next().is_none()
                && metamodel.end_types(ty).all(|it| metamodel[it].edge.is_none())
        };
        let (containments, apart): (Vec<_>, Vec<_>) =
            apart.into_iter().partition(is_plain_containment);
        apart.into_iter().try_for_each(|it| store.insert(vec![it]))?;
        if containments.is_empty() { Ok(()) } else { store.insert(containments) }
    }
}

/// The target, with what it takes to tell the user which line of the file it refuses.
pub struct Store<'a> {
    pub metamodel: &'a DeclaredTypes,
    pub text: &'a Text<'a>,
    pub target: &'a mut dyn Target,
}

impl Store<'_> {
    fn insert(&mut self, open: Vec<Open>) -> Result<()> {
        let (mut batches, mut all_places) = (Vec::new(), Vec::new());
        for Open { mut batch, places, wanted, completes } in open {
            if let Some(from) = completes {
                self.target.complete(from, &batch)?;
                continue;
            }
            for (end, search, wanted) in wanted {
                let ids = self.find(&search, &wanted)?;
                wanted.iter().zip(ids).for_each(|(it, id)| batch.ends[it.row][end] = id);
            }

            batches.push(batch);
            all_places.push(places);
        }
        match self.target.insert(&batches) {
            Err(error) if is_about_data(&error) => {
                Err(self.blame(&batches, &all_places)?.unwrap_or(error))
            }
            result => result,
        }
    }

    /// Stores ever smaller first halves, until one item is left that fails.
    fn blame(&mut self, batches: &[Batch], places: &[Vec<usize>]) -> Result<Option<Error>> {
        let mut sorted = places.concat();
        sorted.sort_unstable();
        sorted.dedup();
        let mut suspects = &sorted[..];
        while !suspects.is_empty() {
            let (half, rest) = suspects.split_at(suspects.len().div_ceil(2));
            let range = half[0]..=half[half.len() - 1];
            let parts = batches.iter().zip(places);
            let parts =
                parts.map(|(batch, places)| part(batch, |row| range.contains(&places[row])));
            let parts: Vec<_> = parts.filter(|it| !it.ids.is_empty()).collect();
            match self.target.insert(&parts) {
                Ok(()) => suspects = rest,
                Err(error) if !is_about_data(&error) => return Err(error),
                Err(_) if half.len() > 1 => suspects = half,
                Err(error) => {
                    let error = self.name_missing_end(&parts, error)?;
                    return Ok(Some(self.text.locate(half[0], error)));
                }
            }
        }
        Ok(None)
    }

    fn name_missing_end(&mut self, batches: &[Batch], mut error: Error) -> Result<Error> {
        if let [Batch { ty, ends, .. }] = batches
            && let (Some(edge), [ends]) = (&self.metamodel[*ty].edge, &ends[..])
            && error.code == SqlState::FOREIGN_KEY_VIOLATION
        {
            for (end, id) in edge.ends.iter().zip(ends.map(|it| it.to_string())) {
                if self.target.find(end.ty, None, &[&id])?.concat().is_empty() {
                    let clearer = not_stored(self.metamodel, end.ty, "id", &id);
                    (error.message, error.hint) = (clearer.message.clone(), clearer.hint.clone());
                    break;
                }
            }
        }
        Ok(error)
    }
}

fn is_about_data(error: &Error) -> bool {
    error.code.0.starts_with("22") || error.code.0.starts_with("23")
}

fn part(batch: &Batch, is_kept: impl Fn(usize) -> bool) -> Batch {
    let rows: Vec<_> = (0..batch.ids.len()).filter(|&row| is_kept(row)).collect();
    let width = batch.attributes.len();
    let values = rows.iter().flat_map(|row| &batch.values[row * width..][..width]);
    Batch {
        ty: batch.ty,
        attributes: batch.attributes.clone(),
        ids: rows.iter().map(|&row| batch.ids[row]).collect(),
        ends: rows.iter().filter_map(|&row| batch.ends.get(row).copied()).collect(),
        values: values.cloned().collect(),
    }
}
