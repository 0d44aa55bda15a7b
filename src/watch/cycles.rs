//! Narrows the search of a whole graph for a closed walk to the nodes that lie on a cycle.
//!
//! The view walks from every node, which takes the square of a chain's length. The strongly connected
//! components take one pass over the edges, and in a healthy hierarchy they leave no node to try.

use gt_core::{Result, Rule, VarId, Walk};
use gt_plan::Statistics;
use gt_run::Element;
use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::FxBuildHasher;

use crate::graph::Graph;
use crate::pg::budget;
use crate::query::{Estimates, holds_keys_of_ends};

/// With its node, and generously.
const BYTES_PER_EDGE: usize = 256;

/// A variable of the rule, and all the elements that it can stand for in a match. `None` where the view
/// should be searched as it is.
pub fn cyclic_nodes(graph: &Graph, rule: &Rule) -> Result<Option<(VarId, Vec<Element>)>> {
    let is_closed = |walk: &&Walk| walk.ends[0] == walk.ends[1] && walk.min > 0;
    let Some(walk) = rule.query.walks().find(is_closed) else { return Ok(None) };
    let (estimates, most_edges) = (Estimates::new(graph), budget::room() / BYTES_PER_EDGE);
    let edges: f64 = walk.readings.iter().map(|it| estimates.count(it.ty)).sum();
    // Keys that are spelled in two ways would be taken for two nodes.
    let ends = walk.readings.iter().flat_map(|it| graph.metamodel().end_types(it.ty));
    let has_plain_keys =
        ends.flat_map(|ty| graph.storage.key_types(ty)).all(|it| it.equals_bytewise(*it))
            && walk.readings.iter().all(|it| holds_keys_of_ends(graph, it.ty));
    if rule.query.limit().is_some() || !has_plain_keys || edges > most_edges as f64 {
        return Ok(None);
    }
    let (mut nodes, mut steps) = (IndexSet::<_, FxBuildHasher>::default(), Vec::new());
    for reading in &walk.readings {
        graph.query(&graph.compiler().elements(reading.ty, &[])?)?.run([], &mut |row| {
            if let Some(ends) = graph.storage.split_row(reading.ty, row).ends {
                let [a, b] = graph.ends(reading.ty, ends).map(|it| nodes.insert_full(it).0 as u32);
                steps.push(if reading.is_reversed { (b, a) } else { (a, b) });
            }
            budget::check()
        })?;
    }
    let steps = DiGraph::<(), ()>::from_edges(steps);
    let components = kosaraju_scc(&steps).into_iter();
    let cycles = components.filter(|it| it.len() > 1 || steps.contains_edge(it[0], it[0]));
    let cyclic = Vec::from_iter(cycles.flatten().map(|it| nodes[it.index()].clone()));
    Ok(Some((walk.ends[0], cyclic)))
}
