use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn overlap(a: &Rectangle, b: &Rectangle) -> bool {
    (0..2).all(|i| (a.centre[i] - b.centre[i]).abs() < (a.size[i] + b.size[i]) / 2.0 - 0.01)
}

fn points_on(curve: &[Point]) -> impl Iterator<Item = Point> {
    curve.windows(4).step_by(3).flat_map(|p| {
        (0..=16).map(|step| {
            let t = f64::from(step) / 16.0;
            let s = 1.0 - t;
            let weights = [s * s * s, 3.0 * s * s * t, 3.0 * s * t * t, t * t * t];
            [0, 1].map(|axis| p.iter().zip(weights).map(|(point, w)| point[axis] * w).sum())
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn boxes_and_labels_are_clear_of_each_other_and_of_edges(
        sizes in prop::collection::vec([30.0..200.0, 30.0..120.0], 1..10),
        edges in prop::collection::vec(([0..90usize, 0..90], 10.0..120.0, any::<[bool; 3]>()), 0..18),
        is_sideways: bool,
    ) {
        let vertices: Vec<_> = sizes.iter().map(|&size| Vertex { size, is_diamond: false }).collect();
        let edge = |(ends, width, [from, to, is_inheritance]): ([usize; 2], f64, [bool; 3])| Edge {
            ends: ends.map(|end| end % sizes.len()),
            label: [width, 32.0],
            end_labels: [from, to].map(|has| if has && !is_inheritance { [30.0, 16.0] } else { [0.0; 2] }),
            is_inheritance,
        };
        let edges: Vec<_> = edges.into_iter().map(edge).collect();
        let layout = arrange(&vertices, &edges, is_sideways).unwrap();

        let mut boxes = layout.places.clone();
        for (edge, route) in edges.iter().zip(&layout.routes) {
            let labels = route.end_labels.into_iter().zip(edge.end_labels);
            let labels = labels.chain([(route.label, edge.label)]).filter(|(_, size)| size[0] > 0.0);
            boxes.extend(labels.map(|(centre, size)| Rectangle { centre, size }));
        }
        let points: Vec<_> = layout.routes.iter().flat_map(|route| points_on(&route.curve)).collect();
        for (at, a) in boxes.iter().enumerate() {
            prop_assert!(!boxes[..at].iter().any(|b| overlap(a, b)));
            let is_crossed = points.iter().any(|&centre| overlap(a, &Rectangle { centre, size: [0.0; 2] }));
            prop_assert!(!is_crossed);
            for axis in 0..2 {
                prop_assert!(a.centre[axis] - a.size[axis] / 2.0 > -0.01);
                prop_assert!(a.centre[axis] + a.size[axis] / 2.0 < layout.size[axis] + 0.01);
            }
        }
    }
}
