//! Inserts new elements, each after the rows that its columns must point at.

use std::borrow::Cow;

use gt_core::{AttrId, End, Error, Metamodel, Result, SqlState, TypeId};
use gt_run::{ChangeSet, Created, Key};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Step;
use super::column_edges::{ColumnEdges, EdgeChange, RowChange, RowId};
use crate::Layout;

type NewRow = (RowId, RowChange);

/// Returns the new edges, less any that had to come first because a column points at them.
pub fn insert_nodes<'c>(
    layout: &Layout,
    changes: &'c ChangeSet,
    edges: &mut ColumnEdges,
    steps: &mut Vec<Step<'c>>,
) -> Result<Vec<Cow<'c, Created>>> {
    let metamodel = &layout.metamodel;
    let groups = changes.created.iter().filter(|group| metamodel[group.ty].edge.is_none());
    let mut new_edges: Vec<_> = changes
        .created
        .iter()
        .filter(|group| metamodel[group.ty].edge.is_some())
        .map(Cow::Borrowed)
        .collect();
    if edges.is_empty() {
        steps.extend(groups.map(|group| Step::Insert(Cow::Borrowed(group))));
        return Ok(new_edges);
    }
    let needs_edges = edges.points_at_new_edges();
    let mut waiting: Vec<NewRow> = groups.flat_map(new_rows).collect();
    waiting.iter_mut().for_each(|((ty, key), row)| row.edges = edges.take_of_new(*ty, key));
    waiting.sort_by_key(|((ty, _), _)| std::cmp::Reverse(layout.deletion_rank(*ty)));
    let mut unborn: FxHashSet<RowId> =
        waiting.iter().map(|((ty, key), _)| (metamodel[*ty].family, key.clone())).collect();
    for group in
        new_edges.iter().filter(|group| needs_edges && !metamodel[group.ty].storage.is_column())
    {
        unborn.extend(group.keys.iter().map(|key| (metamodel[group.ty].family, key.clone())));
    }
    while !unborn.is_empty() {
        let ready = take_ready(layout, &mut waiting, &unborn, edges);
        if ready.is_empty()
            && !(needs_edges && insert_ready_edges(metamodel, &mut new_edges, &mut unborn, steps))
        {
            let message =
                "new rows cannot be inserted, because their NOT NULL foreign keys form a cycle";
            return Err(Error::new(SqlState::FOREIGN_KEY_VIOLATION, message));
        }
        for ((ty, key), _) in &ready {
            unborn.remove(&(metamodel[*ty].family, key.clone()));
        }
        steps.extend((!ready.is_empty()).then_some(Step::InsertWithEdges(ready)));
    }
    Ok(new_edges)
}

/// The rows that can be inserted now, in an order that the foreign keys accept. An optional
/// edge to a row that cannot goes back to `edges`, to be set afterwards.
fn take_ready(
    layout: &Layout,
    waiting: &mut Vec<NewRow>,
    unborn: &FxHashSet<RowId>,
    edges: &mut ColumnEdges,
) -> Vec<NewRow> {
    let metamodel = &layout.metamodel;
    let mut statements = IndexSet::new();
    let mut statement_of = FxHashMap::<RowId, usize>::default();
    let shape = |ty: TypeId, row: &RowChange| {
        let attributes: Vec<AttrId> = row.values.iter().map(|(attribute, _)| *attribute).collect();
        (ty, attributes, row.edges.iter().map(|change| change.edge).collect::<Vec<_>>())
    };
    let mut ready = Vec::new();
    for ((ty, key), mut row) in std::mem::take(waiting) {
        let id = (metamodel[ty].family, key.clone());
        let whole = statements.get_index_of(&shape(ty, &row)).unwrap_or(statements.len());
        // Foreign keys are checked when a statement ends, so a known key may come in the same.
        let is_there = |change: &EdgeChange, statement: Option<usize>| {
            let pointer = layout.pointer(change.edge, End::Target);
            change.target.iter().all(|target| {
                let is_known = pointer.referenced.is_empty() && !matches!(target, Key::Pending(_));
                let target = (metamodel[pointer.target].family, target.clone());
                let is_in_time =
                    statement_of.get(&target).is_some_and(|&other| Some(other) <= statement);
                !unborn.contains(&target) || (is_known && (is_in_time || target == id))
            })
        };
        if !row.edges.iter().all(|change| is_there(change, Some(whole))) {
            let is_mandatory =
                |change: &EdgeChange| layout.pointer(change.edge, End::Target).is_mandatory;
            if row.edges.iter().any(|change| is_mandatory(change) && !is_there(change, None)) {
                waiting.push(((ty, key), row));
                continue;
            }
            for later in row.edges.extract_if(.., |change| !is_there(change, None)) {
                *edges.change(later.edge, &key) = later.clone();
            }
        }
        let statement = statements.insert_full(shape(ty, &row)).0;
        statement_of.insert(id, statement);
        ready.push((statement, ((ty, key), row)));
    }
    ready.sort_by_key(|(statement, _)| *statement);
    ready.into_iter().map(|(_, row)| row).collect()
}

/// Inserts the edges whose ends are there, and leaves the others. Returns whether there were any.
fn insert_ready_edges(
    metamodel: &Metamodel,
    groups: &mut [Cow<Created>],
    unborn: &mut FxHashSet<RowId>,
    steps: &mut Vec<Step>,
) -> bool {
    let before = unborn.len();
    for group in groups.iter_mut().filter(|group| !metamodel[group.ty].storage.is_column()) {
        let families = End::BOTH.map(|end| metamodel[metamodel.end_type(group.ty, end)].family);
        let is_ready = |ends: &[Key; 2]| {
            families.iter().zip(ends).all(|(&family, key)| !unborn.contains(&(family, key.clone())))
        };
        let (ready, later): (Vec<_>, Vec<_>) =
            (0..group.keys.len()).partition(|&row| is_ready(&group.ends[row]));
        let ready = rows_of(group, &ready);
        *group = Cow::Owned(rows_of(group, &later));
        for key in &ready.keys {
            unborn.remove(&(metamodel[ready.ty].family, key.clone()));
        }
        steps.extend((!ready.keys.is_empty()).then_some(Step::Insert(Cow::Owned(ready))));
    }
    unborn.len() < before
}

fn new_rows(group: &Created) -> impl Iterator<Item = NewRow> {
    let row = |at| RowChange::with_values(&group.attributes, &group.values, at);
    group.keys.iter().enumerate().map(move |(at, key)| ((group.ty, key.clone()), row(at)))
}

fn rows_of(group: &Created, rows: &[usize]) -> Created {
    let width = group.attributes.len();
    Created {
        ty: group.ty,
        attributes: group.attributes.clone(),
        keys: rows.iter().map(|&row| group.keys[row].clone()).collect(),
        ends: rows.iter().map(|&row| group.ends[row].clone()).collect(),
        values: rows
            .iter()
            .flat_map(|row| &group.values[row * width..][..width])
            .cloned()
            .collect(),
    }
}
