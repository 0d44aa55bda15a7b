//! Containment edges form a forest.

use gt_core::{End, Result, SqlState, TypeId};
use gt_run::violations::violation;
use rustc_hash::FxHashSet;

use crate::Host;
use crate::budget::Counter;
use crate::graph::{Graph, Handle, NONE};

/// Checks the containment edges that one rewrite made or moved.
pub(super) fn check(
    graph: &Graph,
    edges: &[Handle],
    host: &mut dyn Host,
    counter: &mut Counter,
) -> Result<()> {
    let metamodel = graph.metamodel();
    let broken = |edge, code, effect| {
        let ty = graph.type_of(edge);
        let text = format!("a \"{}\" edge would {effect}", metamodel[ty].name);
        violation(metamodel, ty, code, text)
    };
    for &edge in edges {
        counter.tick(host)?;
        let mut rings = first_edges(graph, graph.end(edge, End::Target), End::Target);
        if rings.any(|first| first != edge || graph.next_edge(edge, End::Target) != edge) {
            return Err(broken(edge, SqlState::UNIQUE_VIOLATION, "give a second container")
                .with_hint("Delete the other containment edge in the same rule."));
        }
    }
    let mut acyclic = FxHashSet::default();
    for &edge in edges {
        if is_on_cycle(graph, graph.end(edge, End::Target), &mut acyclic, host, counter)? {
            return Err(broken(edge, SqlState::CHECK_VIOLATION, "make an element contain itself"));
        }
    }
    Ok(())
}

/// One edge of each containment type that has the element at this end.
fn first_edges(graph: &Graph, element: Handle, end: End) -> impl Iterator<Item = Handle> {
    let is_wanted =
        move |&&(ty, at): &&(TypeId, End)| at == end && graph.metamodel().is_containment(ty);
    let kinds = graph.port_kinds(element).iter().filter(is_wanted);
    kinds.map(move |&(ty, _)| graph.first_edge(element, ty, end)).filter(|&edge| edge != NONE)
}

/// Climbs through the containers and descends through the contents in turns, and stops when either
/// runs out. So a chain grows cheaply at both ends. What the finished side passed is on no cycle.
fn is_on_cycle(
    graph: &Graph,
    start: Handle,
    acyclic: &mut FxHashSet<Handle>,
    host: &mut dyn Host,
    counter: &mut Counter,
) -> Result<bool> {
    let (mut above, mut below, mut top) = (vec![start], vec![start], start);
    let mut descents: Vec<_> = first_edges(graph, start, End::Source).collect();
    while let Some(edge) = descents.pop() {
        counter.tick(host)?;
        let ascent = first_edges(graph, top, End::Target).next();
        let Some(ascent) = ascent.filter(|_| !acyclic.contains(&top)) else {
            acyclic.extend(above);
            return Ok(false);
        };
        top = graph.end(ascent, End::Source);
        if top == start {
            return Ok(true);
        }
        above.push(top);

        let [container, content] = End::BOTH.map(|end| graph.end(edge, end));
        let sibling = graph.next_edge(edge, End::Source);
        if sibling != graph.first_edge(container, graph.type_of(edge), End::Source) {
            descents.push(sibling);
        }
        if !acyclic.contains(&content) {
            below.push(content);
            descents.extend(first_edges(graph, content, End::Source));
        }
    }
    acyclic.extend(below);
    Ok(false)
}
