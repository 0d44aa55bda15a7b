//! What a change deletes, with the edges that no foreign key takes along.

use std::borrow::Cow;
use std::cell::OnceCell;

use gt_lang::Result;
use gt_lang::model::{End, Metamodel, OnDelete, Storage, TypeId};
use gt_run::{ChangeSet, Deleted, Key};
use rustc_hash::{FxHashMap, FxHashSet};

use super::writer::Writer;
use crate::graph::Graph;

pub struct Deletions<'a> {
    graph: &'a Graph,
    /// Edges first. Then nodes, each type before those that its columns point at.
    groups: Vec<Cow<'a, Deleted>>,
    by_family: OnceCell<FxHashMap<TypeId, FxHashSet<Key>>>,
}

impl<'a> Deletions<'a> {
    pub fn with_dangling_edges(writer: &Writer<'a>, changes: &'a ChangeSet) -> Result<Self> {
        let graph = writer.graph;
        let metamodel = graph.metamodel();
        let mut groups: Vec<_> = changes.deleted.iter().map(Cow::Borrowed).collect();
        let mut next = 0;
        while let Some(family) = groups.get(next).map(|group| metamodel[group.ty].family) {
            for &(ty, end) in graph.storage.edges_at(family) {
                if is_left_to_gt(metamodel, ty, end) {
                    let keys: Vec<Key> = writer
                        .edges_at(ty, end, &groups[next].keys)?
                        .into_iter()
                        .map(|e| e.key)
                        .collect();
                    groups.extend((!keys.is_empty()).then_some(Cow::Owned(Deleted { ty, keys })));
                }
            }
            next += 1;
        }
        groups.sort_by_key(|group| {
            (metamodel[group.ty].edge.is_none(), graph.storage.deletion_rank(group.ty))
        });
        Ok(Self { graph, groups, by_family: OnceCell::new() })
    }

    fn having(&self, test: fn(&gt_lang::model::Type) -> bool) -> impl Iterator<Item = &Deleted> {
        self.groups
            .iter()
            .map(|group| &**group)
            .filter(move |group| test(&self.graph.metamodel()[group.ty]))
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Deleted> {
        self.having(|ty| ty.edge.is_none())
    }

    /// Those that are rows.
    pub fn edges(&self) -> impl Iterator<Item = &Deleted> {
        self.having(|ty| ty.edge.is_some() && !ty.storage.is_column())
    }

    pub fn column_edges(&self) -> impl Iterator<Item = &Deleted> {
        self.having(|ty| ty.storage.is_column())
    }

    pub fn has_any_of(&self, ty: TypeId) -> bool {
        let metamodel = self.graph.metamodel();
        self.groups.iter().any(|group| metamodel[group.ty].family == metamodel[ty].family)
    }

    pub fn contains(&self, ty: TypeId, key: &Key) -> bool {
        let metamodel = self.graph.metamodel();
        let by_family = self.by_family.get_or_init(|| {
            let mut by_family = FxHashMap::<_, FxHashSet<_>>::default();
            for group in &self.groups {
                by_family
                    .entry(metamodel[group.ty].family)
                    .or_default()
                    .extend(group.keys.iter().cloned());
            }
            by_family
        });
        by_family.get(&metamodel[ty].family).is_some_and(|keys| keys.contains(key))
    }

    /// Whether foreign keys may delete elements that are not listed here.
    pub fn may_cascade(&self) -> bool {
        self.groups.iter().any(|group| self.graph.storage.may_cascade(group.ty))
    }
}

/// Whether gt itself must remove such edges when the element at this end is deleted.
fn is_left_to_gt(metamodel: &Metamodel, ty: TypeId, end: End) -> bool {
    let Some(declared) = metamodel[ty].edge.as_ref().map(|edge| &edge.ends[end.index()]) else {
        return false;
    };
    let action =
        declared.reference.as_ref().and_then(|it| it.foreign_key.as_ref()).map(|key| key.on_delete);
    match metamodel[ty].storage {
        _ if metamodel[ty].storage.is_column() && end == End::Source => false,
        Storage::Adopted(_) => true,
        Storage::AdoptedColumn => matches!(action, None | Some(OnDelete::NoAction)),
        // gt puts no foreign key on an adopted table.
        _ => metamodel[declared.ty].storage.is_adopted(),
    }
}
