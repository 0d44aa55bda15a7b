//! What must hold of a graph after every rewrite.

use std::collections::BTreeSet;

use super::super::ast::{Metamodel, Value};
use super::super::graph::{Element, Graph};
use super::SqlState;

pub const NOT_NULL_VIOLATION: SqlState = "23502";
pub const FOREIGN_KEY_VIOLATION: SqlState = "23503";
pub const UNIQUE_VIOLATION: SqlState = "23505";

pub fn violations(metamodel: &Metamodel, graph: &Graph) -> BTreeSet<SqlState> {
    let mut violations = BTreeSet::new();
    for (id, attribute) in metamodel.attributes.iter().enumerate() {
        let values = || graph.elements.values().filter_map(|element| element.values.get(&id));
        if attribute.not_null && values().any(|value| *value == Value::Null) {
            violations.insert(NOT_NULL_VIOLATION);
        }
        if attribute.unique && repeats(values().filter(|value| **value != Value::Null)) {
            violations.insert(UNIQUE_VIOLATION);
        }
    }
    for (ty, edge) in metamodel.edge_types() {
        let ends = || {
            let edges = graph.elements.values().filter(|e| metamodel.is_subtype(e.ty, ty));
            edges.filter_map(|element| element.ends)
        };
        // `one` before an end allows one edge per element at the other end.
        let breaks_one = |side: usize| edge.one[side] && repeats(ends().map(|ends| ends[1 - side]));
        if (edge.unique && repeats(ends())) || breaks_one(0) || breaks_one(1) {
            violations.insert(UNIQUE_VIOLATION);
        }
    }
    if !graph.elements.values().all(|element| ends_fit(metamodel, graph, element)) {
        violations.insert(FOREIGN_KEY_VIOLATION);
    }
    violations
}

pub fn ends_fit(metamodel: &Metamodel, graph: &Graph, element: &Element) -> bool {
    let (Some(ends), Some(edge)) = (element.ends, metamodel.types[element.ty].edge) else {
        return true;
    };
    ends.iter().zip(edge.ends).all(|(end, ty)| {
        graph.elements.get(end).is_some_and(|node| metamodel.is_subtype(node.ty, ty))
    })
}

fn repeats<T: Ord>(mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = BTreeSet::new();
    items.any(|item| !seen.insert(item))
}
