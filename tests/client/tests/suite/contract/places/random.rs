//! Random insertions into lists with gaps, against a plain reference.

use fastrand::Rng;
use gt_tests::on_both_engines;

use super::super::fixtures::call;

const CASES: u64 = 120;

/// Each label that is chosen gets a new item on one side, or two on the other, or is deleted.
const SOURCE: &str = "
    node List  node Item { label int }  ordered edge items: List -> Item
    rule Edit(fronts int[], backs int[], doomed int[], shift int) {
      match (l)-[e:items]->(x)
      foreach { match (x) where array_position(backs, x.label) is not null
                create (l)-[:items after e]->(:Item {label: x.label + 2 * shift}),
                       (l)-[:items after e]->(:Item {label: x.label + 3 * shift}) }
      foreach { match (x) where array_position(fronts, x.label) is not null
                create (l)-[:items before e]->(:Item {label: x.label + shift}) }
      foreach { match (x) where array_position(doomed, x.label) is not null delete e }
    }";

/// Each item's label, with the position that it had unless it is new.
type Expected = Vec<(i64, Option<i64>)>;

fn edit(list: &[(i64, i64)], [fronts, backs, doomed]: &[Vec<i64>; 3], shift: i64) -> Expected {
    let mut edited = Vec::new();
    for &(label, position) in list {
        edited.extend(fronts.contains(&label).then_some((label + shift, None)));
        edited.extend((!doomed.contains(&label)).then_some((label, Some(position))));
        edited.extend(
            [2, 3].map(|n| (label + n * shift, None)).iter().filter(|_| backs.contains(&label)),
        );
    }
    edited
}

/// An old edge rises only if no free position is left between it and the edge before it.
fn assert_placed(found: &[(i64, i64)], expected: &Expected, context: &str) {
    assert!(found.iter().map(|it| it.0).eq(expected.iter().map(|it| it.0)), "{context}: {found:?}");
    let mut least = 1;
    for (&(_, position), &(_, old)) in found.iter().zip(expected) {
        assert!(old.is_none_or(|old| position == old.max(least)), "{context}: {found:?}");
        least = if old.is_some() { position + 1 } else { least + 1 };
    }
    assert!(
        found.is_sorted_by(|a, b| a.1 < b.1) && found.iter().all(|it| it.1 > 0),
        "{context}: {found:?}"
    );
}

#[test]
fn the_order_is_right_and_no_position_rises_in_vain() {
    on_both_engines(|db| {
        db.define(SOURCE);
        let read = |list: i64| {
            let from =
                format!("items JOIN item ON item.id = trg WHERE src = {list} ORDER BY position");
            let pair = |row: &String| {
                row.split_once('|').map(|(a, b)| (a.parse().unwrap(), b.parse().unwrap()))
            };
            Vec::from_iter(
                db.rows(&format!("SELECT label, position FROM {from}")).iter().filter_map(pair),
            )
        };
        for seed in 0..CASES {
            let rng = &mut Rng::with_seed(seed);
            let (length, mut last) = (rng.i64(2..80), [0; 2]);
            let rows = Vec::from_iter((1..=length).map(|label| {
                let position = &mut last[label as usize % 2];
                *position += if rng.u32(..12) == 0 { rng.i64(1..6) } else { 1 };
                format!("({}, {}, {}, {position})", 1000 + label, 1 + label % 2, 100 + label)
            }));
            db.run(&format!(
                "BEGIN; INSERT INTO list VALUES (1), (2);
                 INSERT INTO item SELECT 100 + n, n FROM generate_series(1, {length}) n;
                 INSERT INTO items (id, src, trg, position) VALUES {}",
                rows.join(", ")
            ));
            for shift in [100, 1000] {
                let chosen =
                    [0; 3].map(|_| Vec::from_iter((0..rng.u32(1..5)).map(|_| rng.i64(1..=length))));
                let expected = [1, 2].map(|list| edit(&read(list), &chosen, shift));
                let [fronts, backs, doomed] = &chosen;
                let step = format!(
                    "all Edit(fronts: array{fronts:?}, backs: array{backs:?}, doomed: array{doomed:?}, shift: {shift})"
                );
                db.run(&call("gt_run", &format!("not ({step}; {step}; fail); ({step})?")));
                for (list, expected) in (1..).zip(&expected) {
                    assert_placed(
                        &read(list),
                        expected,
                        &format!("seed {seed}, {step}, {expected:?}"),
                    );
                }
            }
            db.run("ROLLBACK");
        }
    });
}
