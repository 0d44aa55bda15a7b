//! The difference between the working copy and the tables that it was loaded from.

mod columns;
mod fate;
mod merges;

use std::collections::BTreeMap;

use gt_core::{AttrId, End, Entails, Result, TypeId};
use gt_run::{ChangeSet, Created, Deleted, Key, Retyped, Updated, Value};
use rustc_hash::FxHashSet;

use crate::Host;
use crate::constraints::Interim;
use crate::graph::{Graph, Handle, compare_keys};
use crate::scope::Scope;
use columns::Columns;
use fate::{Fate, Fates};

pub(crate) fn net_change(
    graph: &Graph,
    scope: &Scope,
    interim: Vec<Interim>,
    host: &mut dyn Host,
) -> Result<ChangeSet> {
    let (fates, columns) = (Fates::new(graph), Columns { graph, scope });
    let (retyped, postponed) = retyped(graph, &fates);
    let mut changes = ChangeSet {
        deleted: deleted(graph, &fates, &columns),
        retyped,
        merged: merges::merged(graph, &fates)?,
        updated: updated(graph, &fates, &columns, interim, postponed),
        created: Vec::new(),
    };
    let (mut types, ranks) =
        (Vec::from_iter(graph.metamodel().type_ids()), gt_run::creation_ranks(graph.metamodel()));
    types.sort_by_key(|ty| ranks[ty.index()]);
    for ty in types {
        host.check_for_interrupts()?;
        changes.created.extend(created(graph, &fates, &columns, ty));
    }
    Ok(changes)
}

fn deleted(graph: &Graph, fates: &Fates, columns: &Columns) -> Vec<Deleted> {
    let metamodel = graph.metamodel();
    let mut by_type = vec![Vec::new(); metamodel.types.len()];
    for element in graph.stored().filter(|&element| fates.goes(element)) {
        let origin = graph.origin(element);
        let is_listed = match origin.ends {
            Some(ends) if metamodel[origin.ty].storage.is_column() => {
                columns.must_clear(fates, origin.ty, ends)
            }
            // The contents may have been moved out, and the table would delete them.
            Some([source, _]) if metamodel.is_containment(origin.ty) && fates.goes(source) => true,
            ends => !ends.into_iter().flatten().any(|end| fates.goes(end)),
        };
        if is_listed {
            by_type[origin.ty.index()].push(graph.stored_key(element));
        }
    }
    columns.cleared().for_each(|(ty, row)| by_type[ty.index()].push(graph.stored_key(row)));
    for (_, keys) in
        metamodel.types.iter().zip(&mut by_type).filter(|(ty, _)| ty.storage.is_column())
    {
        keys.sort_unstable_by(compare_keys);
        keys.dedup();
    }
    let lists = metamodel.type_ids().zip(by_type).filter(|(_, keys)| !keys.is_empty());
    let mut deleted: Vec<_> = lists.map(|(ty, keys)| Deleted { ty, keys }).collect();
    // The edges that deletions cascade along must be gone before their ends, which may be edges.
    let cascades = |ty| {
        End::BOTH.iter().any(|&end| {
            metamodel.loss(ty, end).entails == Entails::Cascade
                && !metamodel[ty].storage.is_adopted()
        })
    };
    deleted.sort_by_key(|it| (metamodel[it.ty].edge.is_none(), !cascades(it.ty)));
    deleted
}

/// Also returns the cells that start as NULL and are updated later, because another row may still
/// hold their unique value.
fn retyped(graph: &Graph, fates: &Fates) -> (Vec<Retyped>, Vec<(Handle, AttrId)>) {
    let metamodel = graph.metamodel();
    let can_wait = |id: AttrId| metamodel[id].is_unique && !metamodel[id].is_not_null;
    let given_up = graph.assigned().filter(|&(_, id)| can_wait(id));
    let given_up: FxHashSet<_> =
        given_up.map(|(element, id)| (id, graph.original_value(element, id))).collect();

    let (mut groups, mut postponed) = (BTreeMap::new(), Vec::new());
    for element in graph.stored() {
        let (from, to) = (graph.origin(element).ty, graph.type_of(element));
        if from == to || fates.of(element) != Fate::Stays {
            continue;
        }
        let group = groups.entry((from, to)).or_insert_with(|| {
            let mut attributes = graph.columns(to).to_vec();
            attributes.retain(|&id| !metamodel.is_subtype(from, metamodel[id].owner));
            Retyped::new(from, to, attributes)
        });
        group.keys.push(graph.key(element));
        group.ends.extend(end_keys(graph, element));
        for &id in &group.attributes {
            let mut value = graph.value(element, id);
            if given_up.contains(&(id, value)) {
                postponed.push((element, id));
                value = &Value::Null;
            }
            group.values.push(value.clone());
        }
    }
    (groups.into_values().collect(), postponed)
}

fn updated(
    graph: &Graph,
    fates: &Fates,
    columns: &Columns,
    mut interim: Vec<Interim>,
    postponed: Vec<(Handle, AttrId)>,
) -> Vec<Updated> {
    let metamodel = graph.metamodel();
    let keeps_row = |element, table| {
        fates.of(element) == Fate::Stays
            && metamodel.is_subtype(graph.origin(element).ty, table)
            && metamodel.is_subtype(graph.type_of(element), table)
    };
    interim.retain(|row| keeps_row(row.element, row.table) && !row.attributes.is_empty());
    // While an element was out of a table, its values there read as NULL.
    for row in &mut interim {
        for (&id, value) in row.attributes.iter().zip(&mut row.values) {
            if value.is_null() && metamodel[id].is_not_null {
                *value = graph.value(row.element, id).clone();
            }
        }
    }
    let has_changed = |row: &Interim| {
        let mut attributes = row.attributes.iter();
        attributes.any(|&id| graph.value(row.element, id) != graph.original_value(row.element, id))
    };
    // The values all came back to where they were.
    if !interim.iter().any(has_changed) {
        interim.clear();
    }

    // What the tables hold once the interim updates are stored, row by row.
    let mut stored = BTreeMap::<(TypeId, Handle, AttrId), &Value>::new();
    for (element, id) in graph.assigned() {
        if keeps_row(element, metamodel[id].owner) && columns.is_updated(element, id) {
            stored.insert((metamodel[id].owner, element, id), graph.original_value(element, id));
        }
    }
    for (element, id) in postponed {
        stored.insert((metamodel[id].owner, element, id), &Value::Null);
    }
    let mut updates = Vec::new();
    for row in &interim {
        let cells = row.attributes.iter().map(|&id| (row.table, row.element, id));
        stored.extend(cells.zip(&row.values));
        updates.push(Updated {
            ty: row.table,
            attributes: row.attributes.clone(),
            keys: vec![graph.stored_key(row.element)],
            values: row.values.clone(),
        });
    }

    stored.retain(|&(_, element, id), value| graph.value(element, id) != *value);
    let cells: Vec<_> = stored.into_keys().collect();
    let mut groups = BTreeMap::new();
    for row in cells.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let (ty, element, _) = row[0];
        let group = groups.entry((ty, Vec::from_iter(row.iter().map(|cell| cell.2))));
        let group = group.or_insert_with_key(|(_, it)| Updated::new(ty, it.clone()));
        group.keys.push(graph.stored_key(element));
        group.values.extend(row.iter().map(|cell| graph.value(element, cell.2).clone()));
    }
    updates.into_iter().chain(groups.into_values()).collect()
}

fn created(graph: &Graph, fates: &Fates, columns: &Columns, ty: TypeId) -> Option<Created> {
    let is_new = |element| !graph.is_stored(element) || fates.of(element) == Fate::Replaced;
    let new = graph.members(ty).iter().filter(|&&element| is_new(element));
    let mut new: Vec<_> = new.map(|&element| (graph.id(element), element)).collect();
    if new.is_empty() {
        return None;
    }
    new.sort_unstable();
    let attributes =
        Vec::from_iter(graph.columns(ty).iter().copied().filter(|&id| !columns.is_computed(id)));
    let edges = if graph.metamodel()[ty].edge.is_some() { new.len() } else { 0 };
    let (mut keys, mut ends) = (Vec::with_capacity(new.len()), Vec::with_capacity(edges));
    let mut values = Vec::with_capacity(new.len() * attributes.len());
    for (_, element) in new {
        keys.push(graph.key(element));
        if let Some(both) = end_keys(graph, element) {
            ends.push(both);
        }
        values.extend(attributes.iter().map(|&id| columns.inserted_value(element, id)));
    }
    Some(Created { ty, attributes, keys, ends, values })
}

#[inline(always)]
fn end_keys(graph: &Graph, element: Handle) -> Option<[Key; 2]> {
    graph.ends(element).map(|[source, target]| [graph.key(source), graph.key(target)])
}
