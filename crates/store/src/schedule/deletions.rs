//! What a change deletes, with all that this entails and that no foreign key sees to.

use std::borrow::Cow;
use std::cell::OnceCell;

use gt_core::{Entails, Loss, Metamodel, Result, Type, TypeId};
use gt_run::{ChangeSet, Key};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Database;

/// Elements of one type.
type Group<'a> = (TypeId, Cow<'a, [Key]>);

pub struct Deletions<'a> {
    metamodel: &'a Metamodel,
    /// Edges first. Then nodes, each type before those that its columns point at.
    groups: Vec<Group<'a>>,
    /// By family, the rows that go because an element that they point at does.
    cascaded: FxHashMap<TypeId, FxHashSet<Key>>,
    by_family: OnceCell<FxHashMap<TypeId, FxHashSet<Key>>>,
}

impl<'a> Deletions<'a> {
    pub fn with_dangling_edges(database: &'a dyn Database, changes: &'a ChangeSet) -> Result<Self> {
        let layout = database.layout();
        let metamodel = &*layout.metamodel;
        let mut groups =
            Vec::from_iter(changes.deleted.iter().map(|it| (it.ty, Cow::from(&it.keys))));
        let mut cascaded = FxHashMap::<TypeId, FxHashSet<Key>>::default();
        let mut unvisited = groups.clone();
        while let Some((ty, lost)) = unvisited.pop() {
            for Loss { edge, end, entails, is_automatic } in metamodel.losses_at(ty) {
                // The user's foreign key deletes an adopted row, but not the edges at that row.
                let cascades = entails == Entails::Cascade;
                if is_automatic && !(cascades && metamodel[edge].storage.is_adopted()) {
                    continue;
                }
                let mut keys = Vec::from_iter(
                    database.edges_at(edge, end, &lost)?.into_iter().map(|it| it.key),
                );
                let gone = if cascades { metamodel.row_type(edge) } else { edge };
                if cascades {
                    let seen = cascaded.entry(metamodel[gone].family).or_default();
                    keys = without_changed(changes, edge, keys);
                    keys.retain(|key| seen.insert(key.clone()));
                }
                if !keys.is_empty() {
                    groups.extend((!is_automatic).then(|| (gone, keys.clone().into())));
                    unvisited.push((gone, keys.into()));
                }
            }
        }
        groups.sort_by_key(|&(ty, _)| (metamodel[ty].edge.is_none(), layout.deletion_rank(ty)));
        Ok(Self { metamodel, groups, cascaded, by_family: OnceCell::new() })
    }

    fn having(&self, test: fn(&Type) -> bool) -> impl Iterator<Item = &Group<'a>> {
        self.groups.iter().filter(move |group| test(&self.metamodel[group.0]))
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Group<'a>> {
        self.having(|ty| ty.edge.is_none())
    }

    /// Those that are rows.
    pub fn edges(&self) -> impl Iterator<Item = &Group<'a>> {
        self.having(|ty| ty.edge.is_some() && !ty.storage.is_column())
    }

    pub fn column_edges(&self) -> impl Iterator<Item = &Group<'a>> {
        self.having(|ty| ty.storage.is_column())
    }

    pub fn has_any_of(&self, ty: TypeId) -> bool {
        self.groups.iter().any(|group| self.metamodel[group.0].family == self.metamodel[ty].family)
    }

    pub fn contains(&self, ty: TypeId, key: &Key) -> bool {
        let by_family = self.by_family.get_or_init(|| {
            let mut by_family = self.cascaded.clone();
            for (ty, keys) in &self.groups {
                by_family
                    .entry(self.metamodel[*ty].family)
                    .or_default()
                    .extend(keys.iter().cloned());
            }
            by_family
        });
        by_family.get(&self.metamodel[ty].family).is_some_and(|keys| keys.contains(key))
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
