//! The difference between the working copy and the tables that it was loaded from.

use std::collections::BTreeMap;

use gt_lang::Result;
use gt_lang::model::{AttrId, End, TypeId};
use gt_run::{ChangeSet, Created, Deleted, Key, Updated, Value};

use crate::Host;
use crate::constraints::Interim;
use crate::graph::{Graph, Handle};

pub(crate) fn net_change(
    graph: &Graph,
    interim: Vec<Interim>,
    host: &mut dyn Host,
) -> Result<ChangeSet> {
    let mut changes = ChangeSet {
        deleted: deleted(graph),
        updated: updated(graph, interim),
        created: Vec::new(),
    };
    for ty in graph.metamodel().type_ids() {
        host.check_for_interrupts()?;
        changes.created.extend(created(graph, ty));
    }
    Ok(changes)
}

fn deleted(graph: &Graph) -> Vec<Deleted> {
    let metamodel = graph.metamodel();
    let mut by_type = vec![Vec::new(); metamodel.types.len()];
    for element in graph.stored().filter(|&element| !graph.is_live(element)) {
        let ty = graph.type_of(element);
        let goes_with_an_end = metamodel[ty].edge.is_some()
            && End::BOTH.into_iter().any(|end| !graph.is_live(graph.end(element, end)));
        if !goes_with_an_end {
            by_type[ty.index()].push(graph.key(element));
        }
    }
    let lists = metamodel.type_ids().zip(by_type).filter(|(_, keys)| !keys.is_empty());
    let mut deleted: Vec<_> = lists.map(|(ty, keys)| Deleted { ty, keys }).collect();
    deleted.sort_by_key(|deleted| metamodel[deleted.ty].edge.is_none());
    deleted
}

fn updated(graph: &Graph, mut interim: Vec<Interim>) -> Vec<Updated> {
    interim.retain(|row| graph.is_live(row.element));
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
    for (element, id) in graph.assigned().filter(|&(element, _)| graph.is_live(element)) {
        stored
            .insert((graph.metamodel()[id].owner, element, id), graph.original_value(element, id));
    }
    let mut updates = Vec::new();
    for row in &interim {
        let cells = row.attributes.iter().map(|&id| (row.table, row.element, id));
        stored.extend(cells.zip(&row.values));
        updates.push(Updated {
            ty: row.table,
            attributes: row.attributes.clone(),
            keys: vec![graph.key(row.element)],
            values: row.values.clone(),
        });
    }

    stored.retain(|&(_, element, id), value| graph.value(element, id) != *value);
    let cells: Vec<_> = stored.into_keys().collect();
    let mut groups = BTreeMap::<(TypeId, Vec<AttrId>), (Vec<Key>, Vec<Value>)>::new();
    for row in cells.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let (ty, element, _) = row[0];
        let (keys, values) =
            groups.entry((ty, row.iter().map(|cell| cell.2).collect())).or_default();
        keys.push(graph.key(element));
        values.extend(row.iter().map(|cell| graph.value(element, cell.2).clone()));
    }
    let groups = groups.into_iter();
    updates.extend(groups.map(|((ty, attributes), (keys, values))| Updated {
        ty,
        attributes,
        keys,
        values,
    }));
    updates
}

fn created(graph: &Graph, ty: TypeId) -> Option<Created> {
    let new = graph.members(ty).iter().filter(|&&element| !graph.is_stored(element));
    let mut new: Vec<_> = new.map(|&element| (graph.id(element), element)).collect();
    if new.is_empty() {
        return None;
    }
    new.sort_unstable();
    let elements = || new.iter().map(|&(_, element)| element);
    let attributes = graph.columns(ty);
    let ends_of = |edge| End::BOTH.map(|end| graph.key(graph.end(edge, end)));
    let values_of = |element| attributes.iter().map(move |&id| graph.value(element, id).clone());
    let is_edge = graph.metamodel()[ty].edge.is_some();
    Some(Created {
        ty,
        attributes: attributes.to_vec(),
        keys: new.iter().map(|&(id, _)| Key::Int(id)).collect(),
        ends: if is_edge { elements().map(ends_of).collect() } else { Vec::new() },
        values: elements().flat_map(values_of).collect(),
    })
}
