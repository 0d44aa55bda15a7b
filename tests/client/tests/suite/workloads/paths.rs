use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;
use gt_tests::{TestDb, on_both_engines};

use super::{define_example, load_example};

const TOWNS: usize = 40;

fn distances(db: &TestDb, origin: usize) -> Vec<Option<u32>> {
    let report = db.json(&format!(r#"SELECT gt_run('ShortestPaths', '{{"origin": {origin}}}')"#));
    assert_eq!(report["ok"], true, "{report}");
    db.rows("SELECT distance FROM town ORDER BY id").iter().map(|row| row.parse().ok()).collect()
}

fn dijkstra(roads: &[(usize, usize, u32)], origin: usize) -> Vec<Option<u32>> {
    let mut distances = vec![None; TOWNS];
    let mut frontier = BinaryHeap::from([(Reverse(0), origin)]);
    while let Some((Reverse(distance), town)) = frontier.pop() {
        if distances[town].is_none() {
            distances[town] = Some(distance);
            let leaving = roads.iter().filter(|road| road.0 == town);
            frontier.extend(leaving.map(|&(_, to, length)| (Reverse(distance + length), to)));
        }
    }
    distances
}

#[test]
fn the_start_graph_has_a_shorter_detour() {
    on_both_engines(|db| {
        load_example(db, "paths");
        assert_eq!(distances(db, 1), [Some(0), Some(2), Some(5), Some(6), None]);
        assert_eq!(db.rows("SELECT r FROM ShortestRoad ORDER BY 1"), ["6", "7", "8"]);
    });
}

#[test]
fn distances_agree_with_dijkstra() {
    on_both_engines(|db| {
        define_example(db, "paths");
        for seed in 1..=6 {
            let mut rng = Rng::with_seed(seed);
            // From sparse to dense, with loops, parallel roads and roads of no length.
            let roads: Vec<_> = (0..seed * 35)
                .map(|_| (rng.usize(..TOWNS), rng.usize(..TOWNS), rng.u32(..20)))
                .collect();
            let rows: Vec<_> = roads.iter().map(|road| format!("{road:?}")).collect();
            db.run(&format!(
                "DELETE FROM town;
                 INSERT INTO town (id) SELECT generate_series(0, {TOWNS} - 1);
                 INSERT INTO road (src, trg, length) VALUES {}",
                rows.join(", ")
            ));
            for origin in [roads[0].0, roads[1].0] {
                let expected = dijkstra(&roads, origin);
                assert_eq!(distances(db, origin), expected, "seed {seed}, from {origin}");
                let others = expected.iter().flatten().count() as i64 - 1;
                assert_eq!(db.count(&format!("Reachable WHERE a = {origin}")), others);
            }
        }
    });
}
