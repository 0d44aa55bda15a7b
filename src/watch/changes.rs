//! From the rows that a statement has changed to the elements that it has touched.

use std::collections::BTreeSet;
use std::rc::Rc;

use gt_core::{AttrId, End, TypeId};
use gt_plan::{Touch, TouchKind};
use gt_run::{Element, Key, Value};

use super::watched::Watched;
use crate::graph::Graph;
use crate::pg::Firing;

/// `None` where the rows are not known, or are more than `most`.
pub fn touches(
    graph: &Graph,
    watches: &[Rc<Watched>],
    ty: TypeId,
    firing: &Firing,
    most: usize,
) -> Option<Vec<Touch<Element>>> {
    let matters = |kind| watches.iter().any(|it| it.starts(graph, ty, kind).next().is_some());
    if !matters(TouchKind::Reshaped) {
        return Some(Vec::new());
    }
    let (metamodel, stored) = (graph.metamodel(), &graph.storage.mapping[ty]);
    let ends = stored.end_columns();
    let mut columns: Vec<&str> = stored.key.iter().chain(ends).map(|it| it.name.as_str()).collect();
    let identity = columns.len();
    let name = |attribute: &AttrId| graph.storage.column(*attribute).name.as_str();
    columns.extend(deciding_attributes(graph, ty).iter().map(name));
    let shape = columns.len();
    let read: Vec<AttrId> =
        metamodel.own_attributes(ty).filter(|&it| matters(TouchKind::Set(it))).collect();
    columns.extend(read.iter().map(name));
    let held = BTreeSet::from_iter(watches.iter().flat_map(|it| it.routes.held_attributes(ty)));
    let first_held = columns.len();
    columns.extend(held.iter().map(name));

    let [old, new] = firing.rows(&columns, most)?;
    let mut touches = Vec::new();
    let mut touch = |kind, row: &[Value]| {
        // A row that points at nothing holds no edge.
        if row[..identity].contains(&Value::Null) {
            return;
        }
        let (key, ends) = row[..identity].split_at(stored.key.len());
        if kind == TouchKind::Held {
            let pairs = held.iter().zip(&row[first_held..]);
            let pairs = pairs.flat_map(|(id, value)| [Value::Int(id.0.into()), value.clone()]);
            return touches.push(graph.touch(kind, ty, Key::new(&Vec::from_iter(pairs)), None));
        }
        let ends = stored.end(End::Source).map(|source| ends.split_at(source.columns.len()));
        let ends = ends.map(|(source, target)| [source, target].map(Key::new));
        touches.push(graph.touch(kind, ty, Key::new(key), ends));
    };
    // An UPDATE gives its rows in pairs. Were they ever in another order, their keys would differ.
    for at in 0..old.len().max(new.len()) {
        match (old.get(at), new.get(at)) {
            (Some(old), Some(new)) if old[..shape] == new[..shape] => {
                let changed = (shape..).zip(&read).filter(|(at, _)| old[*at] != new[*at]);
                changed.for_each(|(_, &attribute)| touch(TouchKind::Set(attribute), new));
                if old[first_held..] != new[first_held..] {
                    touch(TouchKind::Held, old);
                }
            }
            (old, new) => {
                old.into_iter().for_each(|row| touch(TouchKind::Went, row));
                old.filter(|_| !held.is_empty())
                    .into_iter()
                    .for_each(|row| touch(TouchKind::Held, row));
                new.into_iter().for_each(|row| touch(TouchKind::Came, row));
            }
        }
    }
    Some(touches)
}

/// The element of a [`TouchKind::Held`] lists attributes, each followed by its old value. This gives
/// the values of some of them.
pub fn held_values(touched: &Element, attributes: &[AttrId]) -> Option<Vec<Value>> {
    let Key::Columns(pairs) = &touched.key else { return None };
    let value = |id: &AttrId| pairs.chunks(2).find(|it| it[0] == Value::Int(id.0.into()))?.get(1);
    attributes.iter().map(|id| value(id).cloned()).collect()
}

/// Those that decide whether an adopted row is an element, and which edges end at it.
fn deciding_attributes(graph: &Graph, ty: TypeId) -> Vec<AttrId> {
    let metamodel = graph.metamodel();
    let filtered = graph.storage.mapping[ty].filter.iter().flat_map(|it| it.parts().attributes());
    let references = metamodel.losses_at(ty).filter_map(|it| metamodel.reference(it.edge, it.end));
    filtered.map(|(_, it)| it).chain(references.flat_map(|it| it.referenced.clone())).collect()
}
