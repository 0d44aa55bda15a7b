//! Column edges. Deleting or creating one changes its source's row, and all that changes in a row
//! is one UPDATE.

use std::borrow::Cow;

use gt_core::{AttrId, End, Result, TypeId};
use gt_run::{ChangeSet, Key, Retyped, Updated, Value, violations};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::deletions::Deletions;
use super::{Lapsed, Step, merges};
use crate::{Database, Layout};

#[derive(Clone, Debug)]
pub struct EdgeChange {
    pub edge: TypeId,
    /// `None` clears the column.
    pub target: Option<Key>,
    /// The edge that was there is deleted.
    pub replaces: bool,
}

#[derive(Debug, Default)]
pub struct RowChange {
    pub edges: Vec<EdgeChange>,
    pub values: Vec<(AttrId, Value)>,
}

impl RowChange {
    pub fn of(edge: TypeId, target: Option<Key>) -> Self {
        Self { edges: vec![EdgeChange { edge, target, replaces: false }], values: Vec::new() }
    }

    /// Of the row at this position, where `values` has one for each attribute, row by row.
    pub fn with_values(attributes: &[AttrId], values: &[Value], row: usize) -> Self {
        let values = values[row * attributes.len()..].iter().cloned();
        Self { edges: Vec::new(), values: attributes.iter().copied().zip(values).collect() }
    }
}

/// A row of a type's own table.
pub type RowId = (TypeId, Key);

pub struct ColumnEdges<'a> {
    layout: &'a Layout,
    /// Those that are yet to be written.
    rows: IndexMap<RowId, RowChange>,
    /// By family.
    new_elements: FxHashSet<(TypeId, Key)>,
    /// Likewise the nodes that are merged and stay. A new edge to one is written after the merge.
    retained: FxHashSet<(TypeId, Key)>,
}

impl<'a> ColumnEdges<'a> {
    pub fn gather(
        layout: &'a Layout,
        changes: &ChangeSet,
        deletions: &Deletions,
        lapsed: &Lapsed,
    ) -> Result<Self> {
        let metamodel = &layout.metamodel;
        let (rows, new_elements, retained) = Default::default();
        let mut edges = Self { layout, rows, new_elements, retained };
        for &(edge, ref keys) in deletions.column_edges() {
            let (source, pointer) = (metamodel.row_type(edge), layout.pointer(edge, End::Target));
            // A row that goes needs no update, unless it goes only after the row that it points at.
            let outlives_target =
                layout.deletion_rank(source) > layout.deletion_rank(pointer.target);
            let must_clear = outlives_target && !pointer.is_mandatory;
            for key in keys.iter().filter(|key| must_clear || !deletions.contains(source, key)) {
                if !lapsed.contains(&(edge, key.clone())) {
                    edges.change(edge, key).replaces = true;
                }
            }
        }
        for group in changes.created.iter().filter(|group| metamodel[group.ty].storage.is_column())
        {
            for [source, target] in &group.ends {
                if edges.change(group.ty, source).target.replace(target.clone()).is_some() {
                    return Err(layout.second_edge(group.ty));
                }
            }
        }
        if !edges.rows.is_empty() {
            let nodes =
                changes.created.iter().filter(|group| !metamodel[group.ty].storage.is_column());
            edges.new_elements = nodes
                .flat_map(|it| it.keys.iter().map(|key| (metamodel[it.ty].family, key.clone())))
                .collect();
            edges.retained = merges::retained_nodes(&changes.merged);
        }
        Ok(edges)
    }

    /// A node that stays, or is new, must have each of its mandatory edges.
    pub fn require_mandatory_edges(&self, changes: &ChangeSet) -> Result<()> {
        let metamodel = &self.layout.metamodel;
        let missing = |edge| Err(self.layout.in_schema(violations::missing_role(metamodel, edge)));
        let is_leaving = |edge: TypeId, key: &Key| {
            let source = metamodel.row_type(edge);
            changes
                .retyped
                .iter()
                .any(|it| !metamodel.is_subtype(it.to, source) && it.keys.contains(key))
        };
        for ((_, key), row) in &self.rows {
            let mut cleared =
                row.edges.iter().filter(|change| change.target.is_none()).map(|it| it.edge);
            if let Some(edge) =
                cleared.find(|&it| metamodel.is_mandatory(it) && !is_leaving(it, key))
            {
                return missing(edge);
            }
        }
        for group in &changes.created {
            for edge in self.mandatory_edges(group.ty) {
                let has_edge = |key: &Key| {
                    let row = self.rows.get(&(metamodel.row_type(edge), key.clone()));
                    row.is_some_and(|row| row.edges.iter().any(|change| change.edge == edge))
                };
                if !group.keys.iter().all(has_edge) {
                    return missing(edge);
                }
            }
        }
        Ok(())
    }

    fn mandatory_edges(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        let metamodel = &self.layout.metamodel;
        let edges = metamodel.losses_at(ty).filter(|it| it.end == End::Source).map(|it| it.edge);
        edges.filter(move |&it| {
            metamodel.is_mandatory(it) && metamodel.is_subtype(ty, metamodel.row_type(it))
        })
    }

    pub fn change(&mut self, edge: TypeId, source: &Key) -> &mut EdgeChange {
        let edges = &mut self
            .rows
            .entry((self.layout.metamodel.row_type(edge), source.clone()))
            .or_default()
            .edges;
        let position = edges.iter().position(|change| change.edge == edge).unwrap_or_else(|| {
            edges.push(EdgeChange { edge, target: None, replaces: false });
            edges.len() - 1
        });
        &mut edges[position]
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Whether a column that changes can point at an element of this type.
    pub fn points_at(&self, ty: TypeId) -> bool {
        let metamodel = &self.layout.metamodel;
        self.rows
            .values()
            .flat_map(|row| &row.edges)
            .any(|change| metamodel[self.target_type(change)].family == metamodel[ty].family)
    }

    pub fn points_at_new_edges(&self) -> bool {
        self.rows.values().flat_map(|row| &row.edges).any(|change| {
            let ty = self.target_type(change);
            self.layout.metamodel[ty].edge.is_some()
                && change.target.as_ref().is_some_and(|key| self.is_new(ty, key))
        })
    }

    /// Removes the edges of a new node, to be inserted with it.
    pub fn take_of_new(&mut self, ty: TypeId, key: &Key) -> Vec<EdgeChange> {
        let tables = self.layout.metamodel[ty].ancestors.iter();
        tables
            .filter_map(|&table| self.rows.swap_remove(&(table, key.clone())))
            .flat_map(|row| row.edges)
            .collect()
    }

    /// The column of a mandatory edge is NOT NULL, so a row that a node gains comes with its edges.
    pub fn take_with_join<'r>(&mut self, group: &'r Retyped) -> Step<'r> {
        if self.mandatory_edges(group.to).next().is_none() {
            return Step::Join(group);
        }
        let rows = group.keys.iter().enumerate().map(|(at, key)| {
            let mut row = RowChange::with_values(&group.attributes, &group.values, at);
            let joined = self
                .joined_rows(group, key)
                .into_iter()
                .filter_map(|id| self.rows.swap_remove(&id));
            row.edges.extend(joined.flat_map(|it| it.edges));
            ((group.to, key.clone()), row)
        });
        Step::JoinWithEdges(group, rows.collect())
    }

    /// Whether such a row has an edge to a new element.
    pub fn joins_after_creation(&self, group: &Retyped) -> bool {
        let mut rows = group.keys.iter().flat_map(|key| self.joined_rows(group, key));
        self.mandatory_edges(group.to).next().is_some()
            && rows.any(|id| self.rows.get(&id).is_some_and(|it| self.waits_for_creation(&id, it)))
    }

    fn joined_rows(&self, group: &Retyped, key: &Key) -> Vec<RowId> {
        let metamodel = &self.layout.metamodel;
        let tables = metamodel[group.to].ancestors.iter().copied();
        let joined = tables.filter(|&table| !metamodel.is_subtype(group.from, table));
        joined.map(|table| (table, key.clone())).collect()
    }

    fn is_new(&self, ty: TypeId, key: &Key) -> bool {
        self.new_elements.contains(&(self.layout.metamodel[ty].family, key.clone()))
    }

    fn target_type(&self, change: &EdgeChange) -> TypeId {
        self.layout.metamodel.end_type(change.edge, End::Target)
    }

    fn waits_for_creation(&self, (ty, key): &RowId, row: &RowChange) -> bool {
        let is_awaited = |change: &EdgeChange| {
            let family = self.layout.metamodel[self.target_type(change)].family;
            let target = change.target.clone().map(|key| (family, key));
            target.is_some_and(|it| self.new_elements.contains(&it) || self.retained.contains(&it))
        };
        self.is_new(*ty, key) || row.edges.iter().any(is_awaited)
    }

    /// Whether deleting the old target first would fail, or take the row along.
    fn must_let_go(&self, change: &EdgeChange) -> bool {
        let metamodel = &self.layout.metamodel;
        metamodel[change.edge].storage.is_adopted()
            || self.layout.pointer(change.edge, End::Target).is_mandatory
    }

    /// Whether nodes of this type can be deleted only once rows point at new nodes instead.
    pub fn holds_until_creation(&self, ty: TypeId) -> bool {
        let metamodel = &self.layout.metamodel;
        let holds = |change: &EdgeChange| {
            metamodel[self.target_type(change)].family == metamodel[ty].family
                && self.must_let_go(change)
        };
        self.rows.iter().any(|(id, row)| {
            !self.is_new(id.0, &id.1)
                && row.edges.iter().any(holds)
                && self.waits_for_creation(id, row)
        })
    }

    /// A column holds one edge, and a new one must not overwrite an edge that stays.
    pub fn require_vacant(
        &self,
        database: &dyn Database,
        deletions: &Deletions,
        retyped: &[Retyped],
    ) -> Result<()> {
        let metamodel = &self.layout.metamodel;
        let mut sources = IndexMap::<TypeId, Vec<Key>>::new();
        for ((_, key), row) in self.rows.iter().filter(|((ty, key), _)| !self.is_new(*ty, key)) {
            row.edges
                .iter()
                .filter(|change| !change.replaces)
                .for_each(|change| sources.entry(change.edge).or_default().push(key.clone()));
        }
        for (edge, keys) in sources {
            let target = self.layout.metamodel.end_type(edge, End::Target);
            let leaves_target = |group: &&Retyped| {
                metamodel.is_subtype(group.from, target) && !metamodel.is_subtype(group.to, target)
            };
            let unfit: FxHashSet<&Key> =
                retyped.iter().filter(leaves_target).flat_map(|group| &group.keys).collect();
            let stays = |key: &Key| !deletions.contains(target, key) && !unfit.contains(key);
            if database.edges_at(edge, End::Source, &keys)?.iter().any(|old| stays(&old.ends[1])) {
                return Err(self.layout.second_edge(edge));
            }
        }
        Ok(())
    }

    /// Takes over the updates of its own rows, and returns the others.
    pub fn absorb<'u>(
        &mut self,
        updates: &'u [Updated],
        must_wait: &dyn Fn(&Updated) -> bool,
    ) -> Vec<Cow<'u, Updated>> {
        if self.rows.is_empty() {
            return updates.iter().map(Cow::Borrowed).collect();
        }
        // A row that is updated several times needs each update in its turn.
        let mut turns = FxHashMap::<RowId, usize>::default();
        let ids =
            updates.iter().flat_map(|group| group.keys.iter().map(|key| (group.ty, key.clone())));
        ids.filter(|id| self.rows.contains_key(id))
            .for_each(|id| *turns.entry(id).or_default() += 1);
        let mut rest = Vec::new();
        for group @ Updated { ty, attributes, keys, values } in updates {
            if must_wait(group) {
                rest.push(Cow::Borrowed(group));
                continue;
            }
            let mut kept = Updated::new(*ty, attributes.clone());
            for (key, values) in keys.iter().zip(values.chunks(attributes.len())) {
                let id = (*ty, key.clone());
                match self.rows.get_mut(&id).filter(|_| turns.get(&id) == Some(&1)) {
                    Some(row) => {
                        row.values.extend(attributes.iter().copied().zip(values.iter().cloned()))
                    }
                    None => {
                        kept.keys.push(id.1);
                        kept.values.extend_from_slice(values);
                    }
                }
            }
            rest.extend((!kept.keys.is_empty()).then_some(Cow::Owned(kept)));
        }
        rest
    }

    pub fn take_before_deletion<'s>(
        &mut self,
        deletions: &Deletions,
    ) -> impl Iterator<Item = Step<'s>> + use<'s> {
        let vacating = self.vacate_unique_columns();
        let urgent = self.take_if(|this, id, row| {
            let is_urgent = |change: &EdgeChange| {
                (this.must_let_go(change) || change.target.is_none())
                    && deletions.has_any_of(this.target_type(change))
            };
            row.edges.iter().any(is_urgent) && !this.waits_for_creation(id, row)
        });
        vacating.into_iter().chain(urgent)
    }

    pub fn take_to_stored_targets<'s>(&mut self) -> Option<Step<'s>> {
        self.take_if(|this, id, row| !this.waits_for_creation(id, row))
    }

    pub fn take_rest<'s>(&mut self) -> Option<Step<'s>> {
        self.take_if(|_, _, _| true)
    }

    /// A unique index is checked row by row, so a target can change hands only through NULL.
    fn vacate_unique_columns<'s>(&self) -> Option<Step<'s>> {
        let edges = || {
            self.rows.iter().flat_map(|(id, row)| row.edges.iter().map(move |change| (id, change)))
        };
        let is_unique = |edge: TypeId| {
            self.layout.metamodel[edge].edge.as_ref().is_some_and(|edge| edge.ends[1].is_exclusive)
                && !self.layout.pointer(edge, End::Target).is_mandatory
        };
        let mut changes = FxHashMap::<TypeId, usize>::default();
        edges()
            .filter(|(_, change)| is_unique(change.edge))
            .for_each(|(_, change)| *changes.entry(change.edge).or_default() += 1);
        let contested = edges().filter(|(_, change)| {
            change.replaces && changes.get(&change.edge).is_some_and(|&n| n > 1)
        });
        update(
            contested.map(|(id, change)| (id.clone(), RowChange::of(change.edge, None))).collect(),
        )
    }

    fn take_if<'s>(
        &mut self,
        is_due: impl Fn(&Self, &RowId, &RowChange) -> bool,
    ) -> Option<Step<'s>> {
        let (due, later): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.rows).into_iter().partition(|(id, row)| is_due(self, id, row));
        self.rows.extend(later);
        update(due)
    }
}

fn update<'s>(rows: Vec<(RowId, RowChange)>) -> Option<Step<'s>> {
    (!rows.is_empty()).then_some(Step::UpdateWithEdges(rows))
}
