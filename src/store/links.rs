//! Column edges. Deleting or creating one changes its source's row, and all that changes in a row
//! is one UPDATE.

use std::borrow::Cow;

use gt_core::{AttrId, End, Error, Metamodel, Result, TypeId};
use gt_run::{ChangeSet, Key, Retyped, Updated, Value, violations};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::delete::Deletions;
use super::writer::Writer;
use crate::graph::Graph;

#[derive(Clone)]
pub struct LinkChange {
    pub edge: TypeId,
    /// `None` clears the column.
    pub target: Option<Key>,
    /// The edge that was there is deleted.
    pub replaces: bool,
}

#[derive(Default)]
pub struct RowChange {
    pub links: Vec<LinkChange>,
    pub values: Vec<(AttrId, Value)>,
}

/// A row of a type's own table.
pub type RowId = (TypeId, Key);

pub struct Links<'a> {
    graph: &'a Graph,
    /// Those that are yet to be written.
    rows: IndexMap<RowId, RowChange>,
    /// By family.
    new_elements: FxHashSet<(TypeId, Key)>,
}

impl<'a> Links<'a> {
    pub fn gather(graph: &'a Graph, changes: &ChangeSet, deletions: &Deletions) -> Result<Self> {
        let metamodel = graph.metamodel();
        let mut links = Self { graph, rows: IndexMap::new(), new_elements: FxHashSet::default() };
        for group in deletions.column_edges() {
            let (source, link) =
                (metamodel.row_type(group.ty), graph.storage.link(group.ty, End::Target));
            // A row that goes needs no update, unless it goes only after the row that it points at.
            let outlives_target =
                graph.storage.deletion_rank(source) > graph.storage.deletion_rank(link.target);
            for key in group.keys.iter().filter(|key| {
                (outlives_target && !link.is_mandatory) || !deletions.contains(source, key)
            }) {
                links.change(group.ty, key).replaces = true;
            }
        }
        for group in changes.created.iter().filter(|group| metamodel[group.ty].storage.is_column())
        {
            for [source, target] in &group.ends {
                if links.change(group.ty, source).target.replace(target.clone()).is_some() {
                    return Err(second_edge(graph, group.ty));
                }
            }
        }
        if !links.rows.is_empty() {
            let nodes =
                changes.created.iter().filter(|group| !metamodel[group.ty].storage.is_column());
            links.new_elements = nodes
                .flat_map(|it| it.keys.iter().map(|key| (metamodel[it.ty].family, key.clone())))
                .collect();
        }
        Ok(links)
    }

    /// A relation that stays, or is new, must have a participant in each role without bounds.
    pub fn require_roles(&self, changes: &ChangeSet) -> Result<()> {
        let metamodel = self.graph.metamodel();
        let missing = |role| Err(self.graph.in_schema(violations::missing_role(metamodel, role)));
        let is_leaving = |role: TypeId, key: &Key| {
            let relation = metamodel.row_type(role);
            changes
                .retyped
                .iter()
                .any(|it| !metamodel.is_subtype(it.to, relation) && it.keys.contains(key))
        };
        for ((_, key), row) in &self.rows {
            let mut cleared =
                row.links.iter().filter(|link| link.target.is_none()).map(|it| it.edge);
            if let Some(role) =
                cleared.find(|&it| metamodel.is_mandatory(it) && !is_leaving(it, key))
            {
                return missing(role);
            }
        }
        for group in &changes.created {
            for &(role, end) in self.graph.storage.edges_at(metamodel[group.ty].family) {
                let table = metamodel.row_type(role);
                let has_role = |key: &Key| {
                    let row = self.rows.get(&(table, key.clone()));
                    row.is_some_and(|row| row.links.iter().any(|link| link.edge == role))
                };
                if end == End::Source
                    && metamodel.is_mandatory(role)
                    && metamodel.is_subtype(group.ty, table)
                    && !group.keys.iter().all(has_role)
                {
                    return missing(role);
                }
            }
        }
        Ok(())
    }

    pub fn change(&mut self, edge: TypeId, source: &Key) -> &mut LinkChange {
        let links = &mut self
            .rows
            .entry((self.graph.metamodel().row_type(edge), source.clone()))
            .or_default()
            .links;
        let position = links.iter().position(|link| link.edge == edge).unwrap_or_else(|| {
            links.push(LinkChange { edge, target: None, replaces: false });
            links.len() - 1
        });
        &mut links[position]
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Whether a column that changes can point at an element of this type.
    pub fn points_at(&self, ty: TypeId) -> bool {
        let metamodel = self.graph.metamodel();
        self.rows
            .values()
            .flat_map(|row| &row.links)
            .any(|link| metamodel[self.target_type(link)].family == metamodel[ty].family)
    }

    pub fn points_at_new_edges(&self) -> bool {
        self.rows.values().flat_map(|row| &row.links).any(|link| {
            let ty = self.target_type(link);
            self.graph.metamodel()[ty].edge.is_some()
                && link.target.as_ref().is_some_and(|key| self.is_new(ty, key))
        })
    }

    /// Removes the links of a new node, to be inserted with it.
    pub fn take_of_new(&mut self, ty: TypeId, key: &Key) -> Vec<LinkChange> {
        let tables = self.graph.metamodel()[ty].ancestors.iter();
        tables
            .filter_map(|&table| self.rows.swap_remove(&(table, key.clone())))
            .flat_map(|row| row.links)
            .collect()
    }

    /// Removes the links in the rows that a retyped node gains, to be inserted with those.
    pub fn take_of_joined(&mut self, group: &Retyped, key: &Key) -> Vec<LinkChange> {
        let rows = self.joined_rows(group, key);
        rows.iter().filter_map(|id| self.rows.swap_remove(id)).flat_map(|row| row.links).collect()
    }

    /// Whether a relation gains a role that a new element plays.
    pub fn joins_after_creation(&self, group: &Retyped) -> bool {
        let mut rows = group.keys.iter().flat_map(|key| self.joined_rows(group, key));
        has_mandatory_columns(self.graph.metamodel(), group.to)
            && rows.any(|id| self.rows.get(&id).is_some_and(|it| self.waits_for_creation(&id, it)))
    }

    fn joined_rows(&self, group: &Retyped, key: &Key) -> Vec<RowId> {
        let metamodel = self.graph.metamodel();
        let tables = metamodel[group.to].ancestors.iter().copied();
        let joined = tables.filter(|&table| !metamodel.is_subtype(group.from, table));
        joined.map(|table| (table, key.clone())).collect()
    }

    fn is_new(&self, ty: TypeId, key: &Key) -> bool {
        self.new_elements.contains(&(self.graph.metamodel()[ty].family, key.clone()))
    }

    fn target_type(&self, link: &LinkChange) -> TypeId {
        self.graph.metamodel().end_type(link.edge, End::Target)
    }

    fn waits_for_creation(&self, (ty, key): &RowId, row: &RowChange) -> bool {
        let is_new = |link: &LinkChange| {
            link.target.as_ref().is_some_and(|key| self.is_new(self.target_type(link), key))
        };
        self.is_new(*ty, key) || row.links.iter().any(is_new)
    }

    /// Whether deleting the old target first would fail, or take the row along.
    fn must_let_go(&self, link: &LinkChange) -> bool {
        let metamodel = self.graph.metamodel();
        metamodel[link.edge].storage.is_adopted()
            || self.graph.storage.link(link.edge, End::Target).is_mandatory
    }

    /// Whether nodes of this type can be deleted only once rows point at new nodes instead.
    pub fn holds_until_creation(&self, ty: TypeId) -> bool {
        let metamodel = self.graph.metamodel();
        let holds = |link: &LinkChange| {
            metamodel[self.target_type(link)].family == metamodel[ty].family
                && self.must_let_go(link)
        };
        self.rows.iter().any(|(id, row)| {
            !self.is_new(id.0, &id.1)
                && row.links.iter().any(holds)
                && self.waits_for_creation(id, row)
        })
    }

    /// A column holds one edge, and a new one must not overwrite an edge that stays.
    pub fn require_vacant(
        &self,
        writer: &Writer,
        deletions: &Deletions,
        retyped: &[Retyped],
    ) -> Result<()> {
        let metamodel = self.graph.metamodel();
        let mut sources = IndexMap::<TypeId, Vec<Key>>::new();
        for ((_, key), row) in self.rows.iter().filter(|((ty, key), _)| !self.is_new(*ty, key)) {
            row.links
                .iter()
                .filter(|link| !link.replaces)
                .for_each(|link| sources.entry(link.edge).or_default().push(key.clone()));
        }
        for (edge, keys) in sources {
            let target = self.graph.metamodel().end_type(edge, End::Target);
            let leaves_target = |group: &&Retyped| {
                metamodel.is_subtype(group.from, target) && !metamodel.is_subtype(group.to, target)
            };
            let unfit: FxHashSet<&Key> =
                retyped.iter().filter(leaves_target).flat_map(|group| &group.keys).collect();
            let stays = |key: &Key| !deletions.contains(target, key) && !unfit.contains(key);
            if writer.edges_at(edge, End::Source, &keys)?.iter().any(|old| stays(&old.ends[1])) {
                return Err(second_edge(self.graph, edge));
            }
        }
        Ok(())
    }

    /// Takes over the updates of its own rows, and returns the others.
    pub fn absorb<'u>(&mut self, updates: &'u [Updated]) -> Cow<'u, [Updated]> {
        if self.rows.is_empty() {
            return Cow::Borrowed(updates);
        }
        // A row that is updated several times needs each update in its turn.
        let mut turns = FxHashMap::<RowId, usize>::default();
        let ids =
            updates.iter().flat_map(|group| group.keys.iter().map(|key| (group.ty, key.clone())));
        ids.filter(|id| self.rows.contains_key(id))
            .for_each(|id| *turns.entry(id).or_default() += 1);
        let mut rest = Vec::new();
        for Updated { ty, attributes, keys, values } in updates {
            let mut kept = Updated {
                ty: *ty,
                attributes: attributes.clone(),
                keys: Vec::new(),
                values: Vec::new(),
            };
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
            rest.push(kept);
        }
        Cow::Owned(rest)
    }

    pub fn write_before_deletion(&mut self, writer: &Writer, deletions: &Deletions) -> Result<()> {
        self.vacate_unique_columns(writer)?;
        self.write_if(writer, |links, id, row| {
            let is_urgent = |link: &LinkChange| {
                (links.must_let_go(link) || link.target.is_none())
                    && deletions.has_any_of(links.target_type(link))
            };
            row.links.iter().any(is_urgent) && !links.waits_for_creation(id, row)
        })
    }

    pub fn write_to_stored_targets(&mut self, writer: &Writer) -> Result<()> {
        self.write_if(writer, |links, id, row| !links.waits_for_creation(id, row))
    }

    pub fn write_rest(&mut self, writer: &Writer) -> Result<()> {
        self.write_if(writer, |_, _, _| true)
    }

    /// A unique index is checked row by row, so a target can change hands only through NULL.
    fn vacate_unique_columns(&self, writer: &Writer) -> Result<()> {
        let links =
            || self.rows.iter().flat_map(|(id, row)| row.links.iter().map(move |link| (id, link)));
        let is_unique = |edge: TypeId| {
            self.graph.metamodel()[edge].edge.as_ref().is_some_and(|edge| edge.ends[1].is_exclusive)
                && !self.graph.storage.link(edge, End::Target).is_mandatory
        };
        let mut changes = FxHashMap::<TypeId, usize>::default();
        links()
            .filter(|(_, link)| is_unique(link.edge))
            .for_each(|(_, link)| *changes.entry(link.edge).or_default() += 1);
        let contested = links()
            .filter(|(_, link)| link.replaces && changes.get(&link.edge).is_some_and(|&n| n > 1));
        let vacate = |(id, link): (&RowId, &LinkChange)| {
            (
                id.clone(),
                RowChange {
                    links: vec![LinkChange { target: None, ..link.clone() }],
                    values: Vec::new(),
                },
            )
        };
        writer.update_rows(contested.map(vacate).collect())
    }

    fn write_if(
        &mut self,
        writer: &Writer,
        is_due: impl Fn(&Self, &RowId, &RowChange) -> bool,
    ) -> Result<()> {
        let (due, later): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.rows).into_iter().partition(|(id, row)| is_due(self, id, row));
        self.rows.extend(later);
        writer.update_rows(due)
    }
}

pub fn second_edge(graph: &Graph, edge: TypeId) -> Error {
    graph.in_schema(violations::second_edge(graph.metamodel(), edge))
}

pub fn has_mandatory_columns(metamodel: &Metamodel, ty: TypeId) -> bool {
    metamodel.losses_at(ty).any(|it| {
        it.end == End::Source
            && metamodel.is_mandatory(it.edge)
            && metamodel.is_subtype(ty, metamodel.row_type(it.edge))
    })
}
