//! The files that an import's references can lead into: its own, and those loaded before.

use std::borrow::Cow;
use std::cell::RefCell;

use gt_core::{Result, TypeId};
use rustc_hash::FxHashMap;

use super::Store;
use super::outline::Outline;
use super::places::Place;
use super::record::{self, Head};
use crate::ecore::view::View;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId {
    pub file: u32,
    /// Counts start tags, from 0.
    pub number: u32,
}

#[derive(Default)]
pub struct File<'a> {
    pub head: Head,
    pub outline: Outline<'a>,
    /// Per object, its node's id once it has one.
    pub ids: RefCell<Vec<Option<i64>>>,
    /// The file of this import with which its objects are stored. `None` if they are there already.
    pub turn: Option<u32>,
    /// The number of its record, until that has been read.
    unread: Option<i64>,
}

impl File<'_> {
    /// An export of gt's that has kept its ids says nothing that the graph does not.
    pub fn needs_no_record(&self) -> bool {
        let (ids, by_id) = (self.ids.borrow(), &self.outline.by_id);
        let is_kept = |(written, &object): (&Cow<str>, &u32)| {
            id_in_export(written).is_some_and(|id| ids[object as usize].is_none_or(|it| it == id))
        };
        self.head == Head::default() && by_id.len() == ids.len() && by_id.iter().all(is_kept)
    }
}

/// The id in an `xmi:id` that gt has written, such as `_7`.
pub fn id_in_export(written: &str) -> Option<i64> {
    gt_formats::id_in_label(written.strip_prefix('_')?.split('.').next()?, false)
}

/// Those of the import come first, then the recorded ones with the latest in front.
pub struct Files<'a> {
    pub view: &'a View<'a>,
    pub all: Vec<File<'a>>,
    has_heads: bool,
    /// By URI, the files that stand for an object outside the graph. With whether it is known to be there.
    pub stand_ins: FxHashMap<String, (u32, bool)>,
}

impl<'a> Files<'a> {
    pub fn new(view: &'a View<'a>) -> Self {
        Self { view, all: Vec::new(), has_heads: false, stand_ins: FxHashMap::default() }
    }

    pub fn file(&self, file: u32) -> &File<'a> {
        &self.all[file as usize]
    }

    pub fn add(&mut self, head: Head, outline: Outline<'a>, turn: Option<u32>) -> u32 {
        let ids = RefCell::new(vec![None; outline.types.len()]);
        self.all.push(File { head, outline, ids, turn, unread: None });
        self.all.len() as u32 - 1
    }

    /// A file of its own for a node that is in none.
    pub fn add_single(&mut self, head: Head, ty: TypeId, turn: Option<u32>) -> ObjectId {
        let mut outline = Outline { types: vec![Some(ty)], ..Outline::default() };
        outline.places.set(0, Place::default());
        ObjectId { file: self.add(head, outline, turn), number: 0 }
    }

    /// Few files refer to others, so the records are read only when one does.
    pub fn read_heads(&mut self, store: &mut dyn Store) -> Result<()> {
        if !std::mem::replace(&mut self.has_heads, true) {
            for (number, head) in record::heads(store)?.into_iter().rev() {
                if let Some(uri) = &head.stands_for {
                    self.stand_ins.entry(uri.clone()).or_insert((self.all.len() as u32, false));
                }
                self.all.push(File { head, unread: Some(number), ..File::default() });
            }
        }
        Ok(())
    }

    pub fn read_outline(&mut self, file: u32, store: &mut dyn Store) -> Result<()> {
        let file = &mut self.all[file as usize];
        if let Some(number) = file.unread.take() {
            let (outline, ids) = record::outline(store, number, self.view.metamodel)?;
            (file.outline, file.ids) = (outline, ids.into());
        }
        Ok(())
    }

    pub fn ty(&self, object: ObjectId) -> Option<TypeId> {
        self.file(object.file).outline.ty(object.number)
    }

    pub fn id(&self, object: ObjectId) -> Option<i64> {
        *self.file(object.file).ids.borrow().get(object.number as usize)?
    }

    /// The place of the first of the objects that an earlier import stored, and that is gone.
    pub fn first_gone(&self, objects: &[ObjectId], store: &mut dyn Store) -> Result<Option<usize>> {
        let mut by_type = FxHashMap::<_, Vec<_>>::default();
        for (at, &object) in
            objects.iter().enumerate().filter(|it| self.file(it.1.file).turn.is_none())
        {
            let Some((ty, id)) = self.ty(object).zip(self.id(object)) else { return Ok(Some(at)) };
            by_type.entry(ty).or_default().push((at, id.to_string()));
        }
        let mut gone = Vec::new();
        for (ty, all) in by_type {
            let found = store.find(ty, None, &Vec::from_iter(all.iter().map(|it| &*it.1)))?;
            gone.extend(all.iter().zip(found).filter(|it| it.1.is_empty()).map(|it| it.0.0));
        }
        Ok(gone.into_iter().min())
    }
}
