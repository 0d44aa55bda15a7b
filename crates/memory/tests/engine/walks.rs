//! Walks, against their definition.

use std::collections::BTreeSet;

use crate::database::Database;
use crate::random::Random;

const NODES: usize = 6;

/// Each edge is a source, a target and a weight.
fn graph(nodes: usize, edges: &[[usize; 3]]) -> Database {
    let mut database = Database::new("node N { v int }  edge e: N -> N { w int }");
    let nodes = (0..nodes).map(|n| format!("(n{n}:N {{v: {n}}})"));
    let edges = edges.iter().map(|[a, b, w]| format!("(n{a})-[:e {{w: {w}}}]->(n{b})"));
    database
        .execute(&format!("create {}", nodes.chain(edges).collect::<Vec<_>>().join(", ")))
        .unwrap();
    database
}

fn pairs(steps: &[[usize; 2]], min: usize, max: usize) -> Vec<Vec<i64>> {
    let mut exact: BTreeSet<_> = (0..NODES).map(|n| [n, n]).collect();
    let mut all = BTreeSet::new();
    for length in 0..=max {
        if length >= min {
            all.extend(exact.iter().map(|pair| pair.map(|n| n as i64).to_vec()));
        }
        let longer = exact.iter().flat_map(|&[start, end]| {
            steps.iter().filter(move |step| step[0] == end).map(move |step| [start, step[1]])
        });
        exact = longer.collect();
    }
    all.into_iter().collect()
}

#[test]
fn a_walk_yields_each_pair_of_ends_once() {
    for seed in 0..200 {
        let random = &mut Random(seed);
        let edges: Vec<_> = (0..10).map(|_| [NODES, NODES, 4].map(|n| random.below(n))).collect();
        let mut steps: Vec<_> = edges.iter().map(|&[a, b, w]| (w / 3, [a, b])).collect();
        let (list, head) = (random.pick(&["", "{w: 3}"]), random.pick(&["->", "->", "-"]));
        steps.retain(|(is_heavy, _)| list.is_empty() || *is_heavy == 1);
        let mut steps: Vec<_> = steps.into_iter().map(|(_, step)| step).collect();
        if head == "-" {
            steps.extend(steps.clone().into_iter().map(|[a, b]| [b, a]));
        }
        let (min, more) = (random.below(3) * random.below(12), random.below(4));
        let (upper, max) = if more == 3 {
            (String::new(), min + NODES)
        } else {
            ((min + more).to_string(), min + more)
        };
        let walk = format!("-[:e*{min}..{upper} {list}]{head}");
        let database = graph(NODES, &edges);
        for pattern in [
            format!("homomorphic (a){walk}(b)"),
            format!("homomorphic (a:N), (b:N) where exists {{ homomorphic (a){walk}(b) }}"),
        ] {
            let found = database.integers(&format!("match {pattern} return a.v as x, b.v as y"));
            assert_eq!(found, pairs(&steps, min, max), "{pattern} on {edges:?}");
        }
    }
}

#[test]
fn a_long_walk_is_cut_short_where_it_repeats() {
    let mut ring = graph(7, &(0..7).map(|n| [n, (n + 1) % 7, 0]).collect::<Vec<_>>());
    ring.interrupts_after = Some(10);
    assert_eq!(ring.integers("match (:N {v: 0})-[:e*1000000]->(b) return b.v"), [[1]]);
}
