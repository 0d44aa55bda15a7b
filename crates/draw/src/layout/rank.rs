//! Which row each vertex stands in.

use super::Edge;

const PASSES: usize = 12;
/// An edge that points upwards counts as this many rows longer.
const UPWARD_COST: usize = 1;

/// The ends of an edge that is no loop get different ranks. No rank is left empty.
pub fn ranks(count: usize, edges: &[Edge]) -> Vec<usize> {
    let mut edges: Vec<_> = edges.iter().filter(|edge| edge.ends[0] != edge.ends[1]).collect();
    edges.sort_by_key(|edge| !edge.is_inheritance);
    let mut ranks = longest_paths(&without_cycles(count, &edges));
    shorten(&mut ranks, &edges);
    let mut used = ranks.clone();
    used.sort_unstable();
    used.dedup();
    ranks.iter().map(|rank| used.partition_point(|other| other < rank)).collect()
}

/// Each vertex's successors, with the edges turned round that would close a cycle.
fn without_cycles(count: usize, edges: &[&Edge]) -> Vec<Vec<usize>> {
    let mut successors = vec![Vec::new(); count];
    for &&Edge { ends: [source, target], .. } in edges {
        let mut is_reached = vec![false; count];
        let mut open = vec![target];
        while let Some(vertex) = open.pop() {
            if !std::mem::replace(&mut is_reached[vertex], true) {
                open.extend(&successors[vertex]);
            }
        }
        let (from, to) = if is_reached[source] { (target, source) } else { (source, target) };
        successors[from].push(to);
    }
    successors
}

fn longest_paths(successors: &[Vec<usize>]) -> Vec<isize> {
    let mut waiting = vec![0; successors.len()];
    successors.iter().flatten().for_each(|&vertex| waiting[vertex] += 1);
    let mut ready: Vec<_> = (0..waiting.len()).filter(|&vertex| waiting[vertex] == 0).collect();
    let mut ranks = vec![0; successors.len()];
    while let Some(vertex) = ready.pop() {
        for &next in &successors[vertex] {
            ranks[next] = ranks[next].max(ranks[vertex] + 1);
            waiting[next] -= 1;
            if waiting[next] == 0 {
                ready.push(next);
            }
        }
    }
    ranks
}

/// Moves one vertex at a time to the rank at which its edges are shortest.
fn shorten(ranks: &mut [isize], edges: &[&Edge]) {
    let mut incident = vec![Vec::new(); ranks.len()];
    for &edge in edges {
        edge.ends.iter().for_each(|&end| incident[end].push(edge));
    }
    for _ in 0..PASSES {
        for (vertex, edges) in incident.iter().enumerate() {
            let cost = |rank: isize| -> Option<usize> {
                let of_edge = |edge: &&Edge| {
                    let [from, to] =
                        edge.ends.map(|end| if end == vertex { rank } else { ranks[end] });
                    match (from < to, edge.is_inheritance) {
                        (true, true) => Some(3 * from.abs_diff(to)),
                        (true, false) => Some(from.abs_diff(to)),
                        (false, false) if from != to => Some(from.abs_diff(to) + UPWARD_COST),
                        _ => None,
                    }
                };
                edges.iter().map(of_edge).sum()
            };
            let mut near: Vec<_> = (edges.iter().flat_map(|edge| edge.ends))
                .flat_map(|end| [ranks[end] - 1, ranks[end] + 1])
                .collect();
            near.sort_unstable();
            near.dedup();
            let candidates = [ranks[vertex]].into_iter().chain(near);
            let costs = candidates.filter_map(|rank| Some((rank, cost(rank)?)));
            if let Some((rank, _)) = costs.min_by_key(|&(_, cost)| cost) {
                ranks[vertex] = rank;
            }
        }
    }
}
