//! The minimum spanning arborescence, by the method of Chu, Liu and Edmonds.
//!
//! Each vertex takes its cheapest incoming arc. Where these close a cycle, the cycle becomes one
//! vertex, and an arc into it costs what it adds over the arc that it would displace. Once no cycle
//! is left, the contractions are opened again, last first.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Arc {
    pub from: usize,
    pub to: usize,
    pub cost: f64,
}

/// The positions of the arcs of a cheapest tree that leads from vertex 0 to all the others, in
/// ascending order. `None` if some vertex cannot be reached.
pub(crate) fn minimum_arborescence(vertices: usize, arcs: &[Arc]) -> Option<Vec<usize>> {
    // A contracted cycle is a new vertex, and the parent of its members.
    let mut parent: Vec<Option<usize>> = vec![None; vertices];
    let mut entering: Vec<Option<usize>> = vec![None; vertices];
    let mut live: Vec<(usize, Arc)> =
        arcs.iter().copied().enumerate().filter(|(_, a)| a.to != 0 && a.from != a.to).collect();
    loop {
        let mut cheapest: Vec<Option<Arc>> = vec![None; parent.len()];
        for &(position, arc) in &live {
            if cheapest[arc.to].is_none_or(|best| arc.cost < best.cost) {
                cheapest[arc.to] = Some(arc);
                entering[arc.to] = Some(position);
            }
        }
        if !contract_cycles(&cheapest, &mut parent) {
            break;
        }
        entering.resize(parent.len(), None);
        live.retain_mut(|(_, arc)| {
            if let (Some(cycle), Some(displaced)) = (parent[arc.to], cheapest[arc.to]) {
                arc.cost -= displaced.cost;
                arc.to = cycle;
            }
            arc.from = parent[arc.from].unwrap_or(arc.from);
            arc.from != arc.to
        });
    }

    let mut tree = Vec::with_capacity(vertices);
    let mut is_entered = vec![false; parent.len()];
    for vertex in (1..parent.len()).rev() {
        if is_entered[vertex] {
            continue;
        }
        let position = entering[vertex]?;
        tree.push(position);
        let mut inner = arcs[position].to;
        while inner != vertex {
            is_entered[inner] = true;
            inner = parent[inner]?;
        }
    }
    tree.sort_unstable();
    Some(tree)
}

/// Gives the members of each cycle a new parent. Returns whether there was one.
fn contract_cycles(cheapest: &[Option<Arc>], parent: &mut Vec<Option<usize>>) -> bool {
    let before = |vertex: usize| cheapest[vertex].map(|arc| arc.from);
    let mut walk_of = vec![None; cheapest.len()];
    for start in 0..cheapest.len() {
        let mut at = Some(start);
        while let Some(vertex) = at.filter(|&vertex| walk_of[vertex].is_none()) {
            walk_of[vertex] = Some(start);
            at = before(vertex);
        }
        if at.is_some_and(|vertex| walk_of[vertex] == Some(start)) {
            let cycle = parent.len();
            parent.push(None);
            while let Some(member) = at.filter(|&member| parent[member].is_none()) {
                parent[member] = Some(cycle);
                at = before(member);
            }
        }
    }
    parent.len() > cheapest.len()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn spans(vertices: usize, tree: &[Arc]) -> bool {
        let mut reached = vec![0];
        while let Some(arc) =
            tree.iter().find(|arc| reached.contains(&arc.from) && !reached.contains(&arc.to))
        {
            reached.push(arc.to);
        }
        reached.len() == vertices && tree.len() == vertices - 1
    }

    fn cost(tree: &[Arc]) -> f64 {
        tree.iter().map(|arc| arc.cost).sum()
    }

    /// Tries every choice of one incoming arc per vertex.
    fn brute_force(vertices: usize, arcs: &[Arc], chosen: &[Arc]) -> Option<f64> {
        if chosen.len() == vertices - 1 {
            return spans(vertices, chosen).then(|| cost(chosen));
        }
        arcs.iter()
            .filter(|arc| arc.to == chosen.len() + 1)
            .filter_map(|&arc| brute_force(vertices, arcs, &[chosen, &[arc]].concat()))
            .min_by(f64::total_cmp)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn agrees_with_brute_force(
            vertices in 1..8usize,
            arcs in prop::collection::vec((0..420usize, 0..420usize, -6..7i32), 0..26),
        ) {
            let arcs: Vec<Arc> = arcs
                .into_iter()
                .map(|(a, b, cost)| Arc { from: a % vertices, to: b % vertices, cost: cost.into() })
                .collect();
            let tree = minimum_arborescence(vertices, &arcs)
                .map(|tree| tree.into_iter().map(|position| arcs[position]).collect::<Vec<_>>());
            prop_assert!(tree.as_ref().is_none_or(|tree| spans(vertices, tree)));
            prop_assert_eq!(tree.map(|tree| cost(&tree)), brute_force(vertices, &arcs, &[]));
        }
    }
}
