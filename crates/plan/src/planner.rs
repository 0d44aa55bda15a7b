//! Chooses a search plan, after Varró, Friedl and Varró, "Adaptive graph pattern matching for model
//! transformations using model-sensitive search plans".
//!
//! A plan costs the sum of the products of its weights. The minimum arborescence over the weights'
//! logarithms is the search tree with the least product, and taking its lightest arcs first keeps
//! the earlier products small. But the product hardly depends on where the search starts, while the
//! sum does. So the most promising starts each get a tree and a plan, and the cheapest plan wins.

use gt_core::{CallKind, End, Metamodel, Query, Rule, VarId};

use crate::arborescence::{Arc, minimum_arborescence};
use crate::calls::TRIES_PER_ROW;
use crate::draft::Draft;
use crate::search_graph::{Move, SearchGraph};
use crate::{Plan, Statistics};

/// The number of starts that are tried, times the number of the query's variables.
const START_BUDGET: usize = 1024;
const MOST_STARTS: usize = 12;

/// A scan slows down as the graph outgrows the statistics, and following an edge hardly does. So
/// where there is an edge to follow, a scan must promise to be this many times cheaper.
const SCAN_MARGIN: f64 = 8.0;

/// Plans the search for a query of the rule. `bound` lists those of the query's own variables that
/// are bound beforehand. The variables that it does not declare always are.
pub fn plan<'q>(
    metamodel: &Metamodel,
    rule: &Rule,
    query: &'q Query,
    bound: &[VarId],
    statistics: &dyn Statistics,
) -> Plan<'q> {
    let graph = SearchGraph::new(metamodel, rule, query, statistics);
    let unbound = query.variables().chain(query.value_variables()).filter(|it| !bound.contains(it));
    let given = Draft::new(&graph, unbound);

    let mut starts: Vec<_> = scans(&given).collect();
    starts.sort_by(|a, b| a.0.total_cmp(&b.0));
    starts.truncate((START_BUDGET / query.variables().count().max(1)).clamp(1, MOST_STARTS));

    let mut best = complete(given.clone());
    let margin =
        if can_follow(&given) || call_from_bound(&given).is_some() { SCAN_MARGIN } else { 1.0 };
    let mut to_beat = given.effort + (best.effort - given.effort) / margin;
    for (_, start) in starts {
        let mut draft = given.clone();
        draft.take(start);
        if is_less(draft.effort, to_beat) {
            let draft = complete(draft);
            if is_less(draft.effort, to_beat) {
                to_beat = draft.effort;
                best = draft;
            }
        }
    }
    best.plan
}

/// Rounding does not break a tie: the order in which the pattern is written does.
fn is_less(a: f64, b: f64) -> bool {
    a < b * (1.0 - 1e-9)
}

fn lightest<T>(options: impl Iterator<Item = (f64, T)>) -> Option<T> {
    options.reduce(|best, next| if is_less(next.0, best.0) { next } else { best }).map(|it| it.1)
}

/// The ways to start on what is not bound, each with the elements that it tries and lets through.
fn scans(draft: &Draft) -> impl Iterator<Item = (f64, Move)> {
    let edges = || draft.open_edges().map(|at| (at, &draft.graph.edges[at]));
    let of_edges = edges()
        .filter(|(_, edge)| edge.variable.is_some())
        .filter(|(_, edge)| !edge.ends.iter().any(|&end| draft.is_bound(end)))
        .map(|(edge, _)| Move::ScanEdges(edge));
    let is_node = move |variable| edges().all(|(_, edge)| edge.variable != Some(variable));
    let has_index = |scan| draft.lookup(scan).is_some() || draft.indexable(scan).next().is_some();
    let of_variables =
        draft.unbound().filter(move |&it| is_node(it) || has_index(Move::Scan(it))).map(Move::Scan);
    of_edges
        .chain(of_variables)
        .chain(draft.open_calls().map(Move::Call))
        .map(|scan| (draft.branching(scan).tried + draft.net_weight(scan), scan))
}

fn can_follow(draft: &Draft) -> bool {
    let mut ends = draft.open_edges().flat_map(|edge| draft.graph.edges[edge].ends);
    ends.any(|end| draft.is_bound(end))
}

/// Follows edges as far as they lead, and scans only for a part of the pattern that none leads to.
fn complete<'a, 'q>(mut draft: Draft<'a, 'q>) -> Draft<'a, 'q> {
    loop {
        let tree = search_tree(&draft);
        while let Some(chosen) = lightest_arc(&draft, &tree) {
            draft.take(chosen);
        }
        // An edge that ends at an edge can lead on to vertices that were out of the tree's reach.
        if tree.is_empty() {
            let Some(scan) = call_from_bound(&draft).or_else(|| lightest(scans(&draft))) else {
                return draft;
            };
            draft.take(scan);
        }
    }
}

/// A call that leads on from what is bound, as an edge would. A search for a shortest path stops early
/// if it knows both ends, so it waits for a scan that finds few candidates for the other.
fn call_from_bound(draft: &Draft) -> Option<Move> {
    let calls = &draft.graph.calls;
    let ready = draft.open_calls().filter(|&at| calls[at].has_start(&|it| draft.is_bound(it)));
    let at = lightest(ready.map(|at| (draft.net_weight(Move::Call(at)), at)))?;
    let goals = calls[at]
        .elements
        .iter()
        .filter(|it| !draft.is_bound(it.0) && calls[at].call.kind == CallKind::Shortest);
    let is_worth_it = |&scan: &Move| {
        draft.branching(scan).tried + TRIES_PER_ROW * draft.net_weight(scan)
            < draft.branching(Move::Call(at)).tried
    };
    goals.map(|it| Move::Scan(it.0)).find(is_worth_it).or(Some(Move::Call(at)))
}

fn lightest_arc(draft: &Draft, tree: &[(usize, End)]) -> Option<Move> {
    gt_core::checkpoint();
    let leads_on = |&&(edge, from): &&(usize, End)| {
        let ends = draft.graph.edges[edge].ends;
        draft.is_bound(ends[from.index()]) && !draft.is_bound(ends[from.other().index()])
    };
    let follows = tree.iter().filter(leads_on).map(|&(edge, from)| Move::Follow(edge, from));
    lightest(follows.map(|follow| (draft.net_weight(follow), follow)))
}

/// The edges, each with the end to follow it from, that best reach all that the bound variables can.
fn search_tree(draft: &Draft) -> Vec<(usize, End)> {
    gt_core::checkpoint();
    if !can_follow(draft) {
        return Vec::new();
    }
    let graph = draft.graph;
    // The bound variables together are vertex 0, the root.
    let variables = (0..graph.vertices.len() as u32).map(VarId);
    let mut pending: Vec<VarId> = variables.filter(|&variable| draft.is_bound(variable)).collect();
    let mut vertex_of = vec![None; graph.vertices.len()];
    pending.iter().for_each(|variable| vertex_of[variable.index()] = Some(0));
    let mut vertices = 1;
    while let Some(variable) = pending.pop() {
        let is_ready = |&&at: &&usize| graph.edges[at].needs.iter().all(|&it| draft.is_bound(it));
        let edges = graph.vertices[variable.index()].edges.iter().filter(is_ready);
        for end in edges.flat_map(|&edge| graph.edges[edge].ends) {
            if vertex_of[end.index()].is_none() {
                vertex_of[end.index()] = Some(vertices);
                vertices += 1;
                pending.push(end);
            }
        }
    }

    let (mut arcs, mut follows) = (Vec::new(), Vec::new());
    for position in draft.open_edges() {
        let edge = &graph.edges[position];
        let [Some(source), Some(target)] = edge.ends.map(|end| vertex_of[end.index()]) else {
            continue;
        };
        for (end, from, to) in [(End::Source, source, target), (End::Target, target, source)] {
            arcs.push(Arc { from, to, cost: edge.follow[end.index()].weight.ln() });
            follows.push((position, end));
        }
    }
    let tree = minimum_arborescence(vertices, &arcs).unwrap_or_default();
    tree.into_iter().map(|arc| follows[arc]).collect()
}
