//! What a change deletes, with the edges that no foreign key takes along.

use std::borrow::Cow;
use std::cell::OnceCell;

use gt_core::{End, Metamodel, OnDelete, Result, Storage, TypeId};
use gt_run::{ChangeSet, Deleted, Key};
use rustc_hash::{FxHashMap, FxHashSet};

use super::writer::Writer;
use crate::graph::Graph;

pub struct Deletions<'a> {
    graph: &'a Graph,
    /// Edges first. Then nodes, each type before those that its columns point at.
    groups: Vec<Cow<'a, Deleted>>,
    /// By family, the rows that the user's foreign keys will delete.
    cascaded: FxHashMap<TypeId, FxHashSet<Key>>,
    by_family: OnceCell<FxHashMap<TypeId, FxHashSet<Key>>>,
}

impl<'a> Deletions<'a> {
    pub fn with_dangling_edges(writer: &Writer<'a>, changes: &'a ChangeSet) -> Result<Self> {
        let graph = writer.graph;
        let metamodel = graph.metamodel();
        let mut groups: Vec<_> = changes.deleted.iter().map(Cow::Borrowed).collect();
        let mut cascaded = FxHashMap::<TypeId, FxHashSet<Key>>::default();
        let mut unvisited = groups.clone();
        while let Some(group) = unvisited.pop() {
            for &(ty, end) in graph.storage.edges_at(metamodel[group.ty].family) {
                let fate = Fate::of(metamodel, ty, end);
                if fate == Fate::LeftToPostgres {
                    continue;
                }
                let mut keys: Vec<Key> = writer
                    .edges_at(ty, end, &group.keys)?
                    .into_iter()
                    .map(|edge| edge.key)
                    .collect();
                let mut gone = ty;
                if fate != Fate::Removed {
                    gone = metamodel.row_type(ty);
                    let seen = cascaded.entry(metamodel[gone].family).or_default();
                    keys = without_changed(changes, ty, keys);
                    keys.retain(|key| seen.insert(key.clone()));
                }
                if !keys.is_empty() {
                    let group: Cow<Deleted> = Cow::Owned(Deleted { ty: gone, keys });
                    groups.extend((fate != Fate::SourceCascades).then(|| group.clone()));
                    unvisited.push(group);
                }
            }
        }
        groups.sort_by_key(|group| {
            (metamodel[group.ty].edge.is_none(), graph.storage.deletion_rank(group.ty))
        });
        Ok(Self { graph, groups, cascaded, by_family: OnceCell::new() })
    }

    fn having(&self, test: fn(&gt_core::Type) -> bool) -> impl Iterator<Item = &Deleted> {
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
            let mut by_family = self.cascaded.clone();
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
}

/// What becomes of an edge when the element at one end is deleted.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    LeftToPostgres,
    Removed,
    /// The user's foreign key deletes its source, whose own edges gt must see to.
    SourceCascades,
    /// A relation whose participant has no foreign key on it.
    SourceRemoved,
}

impl Fate {
    fn of(metamodel: &Metamodel, ty: TypeId, end: End) -> Self {
        let Some(edge) = &metamodel[ty].edge else { return Fate::LeftToPostgres };
        let declared = &edge.ends[end.index()];
        let action = declared
            .reference
            .as_ref()
            .and_then(|it| it.foreign_key.as_ref())
            .map(|key| key.on_delete);
        match (&metamodel[ty].storage, action) {
            (storage, _) if storage.is_column() && end == End::Source => Fate::LeftToPostgres,
            (Storage::Adopted(_), _)
            | (Storage::AdoptedColumn, None | Some(OnDelete::NoAction)) => Fate::Removed,
            (Storage::AdoptedColumn, Some(OnDelete::Cascade)) => Fate::SourceCascades,
            (Storage::AdoptedColumn, _) => Fate::LeftToPostgres,
            // gt puts no foreign key on an adopted table.
            _ if !metamodel[declared.ty].storage.is_adopted() => Fate::LeftToPostgres,
            _ if edge.is_mandatory => Fate::SourceRemoved,
            _ => Fate::Removed,
        }
    }
}

/// Those of the sources whose column edge the change neither deletes nor creates.
fn without_changed(changes: &ChangeSet, edge: TypeId, mut sources: Vec<Key>) -> Vec<Key> {
    let deleted =
        changes.deleted.iter().filter(|group| group.ty == edge).flat_map(|group| &group.keys);
    let created =
        changes.created.iter().filter(|group| group.ty == edge).flat_map(|group| &group.ends);
    let changed: FxHashSet<&Key> = deleted.chain(created.map(|[source, _]| source)).collect();
    sources.retain(|source| !changed.contains(source));
    sources
}
