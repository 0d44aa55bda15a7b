//! What must hold of a graph after every rewrite.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use super::super::ast::{Metamodel, Value};
use super::super::graph::{Element, Graph, Key};
use super::SqlState;
use super::rich::{containments, has_cycle};

pub const NOT_NULL_VIOLATION: SqlState = "23502";
pub const FOREIGN_KEY_VIOLATION: SqlState = "23503";
pub const UNIQUE_VIOLATION: SqlState = "23505";
pub const CHECK_VIOLATION: SqlState = "23514";

/// `graph` holds all rows, hidden or not.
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
    let shown = LazyCell::new(|| graph.clone().filtered(metamodel));
    for (ty, edge) in metamodel.edge_types() {
        // gt checks the edges of an adopted type; an index checks all rows of an own one.
        let graph = if metamodel.storage(ty).is_adopted() { &*shown } else { graph };
        let ends = || {
            let edges = graph.elements.values().filter(|e| metamodel.is_subtype(e.ty, ty));
            edges.filter_map(|element| element.ends)
        };
        // `one` before an end allows one edge per element at the other end.
        let is_symmetric = edge.kind.is_undirected && edge.ends[0] == edge.ends[1];
        let breaks_one = |side: usize| {
            edge.one[side]
                && if is_symmetric {
                    repeats(ends().flat_map(BTreeSet::from))
                } else {
                    repeats(ends().map(|ends| ends[1 - side]))
                }
        };
        let pair =
            |[a, b]: [Key; 2]| if edge.kind.is_undirected && b < a { [b, a] } else { [a, b] };
        if (edge.unique && repeats(ends().map(pair))) || breaks_one(0) || breaks_one(1) {
            violations.insert(UNIQUE_VIOLATION);
        }
    }
    let containments = containments(metamodel, graph);
    violations.extend(repeats(containments.iter().map(|ends| ends[1])).then_some(UNIQUE_VIOLATION));
    violations.extend(has_cycle(containments).then_some(CHECK_VIOLATION));
    if !graph.elements.values().all(|element| ends_fit(metamodel, graph, element)) {
        violations.insert(FOREIGN_KEY_VIOLATION);
    }
    violations
}

/// Whether a NOT NULL column has no value in some row.
pub fn lacks_reference(metamodel: &Metamodel, rows: &Graph) -> bool {
    let mut required =
        metamodel.edge_types().filter(|&(ty, _)| metamodel.storage(ty).is_required());
    required.any(|(family, edge)| {
        let mut sources = rows.instances(metamodel, edge.ends[0]).into_iter();
        sources.any(|source| !rows.elements.contains_key(&Key { family, ..source }))
    })
}

pub fn ends_fit(metamodel: &Metamodel, graph: &Graph, element: &Element) -> bool {
    let (Some(ends), Some(edge)) = (element.ends, metamodel.types[element.ty].edge) else {
        return true;
    };
    ends.iter().zip(edge.ends).all(|(end, ty)| {
        let may_be_missing = metamodel.storage(ty).is_adopted()
            && metamodel.storage(element.ty).on_delete().is_none();
        graph.elements.get(end).map_or(may_be_missing, |node| metamodel.is_subtype(node.ty, ty))
    })
}

fn repeats<T: Ord>(mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = BTreeSet::new();
    items.any(|item| !seen.insert(item))
}
