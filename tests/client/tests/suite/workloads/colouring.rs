use gt_tests::{TestDb, on_both_engines};

use super::{assert_counts, define_example, load_example, run, try_run};

#[test]
fn the_petersen_graph_needs_three_colours() {
    on_both_engines(|db| {
        load_example(db, "colouring");
        assert_needs(db, 3);
    });
}

#[test]
fn a_wheel_with_five_spokes_needs_four_colours() {
    on_both_engines(|db| {
        define_example(db, "colouring");
        db.run(
            "INSERT INTO vertex (id) SELECT generate_series(101, 106);
             INSERT INTO adjacent (src, trg)
             SELECT 100 + n, unnest(ARRAY[101 + n % 5, 106]) FROM generate_series(1, 5) n",
        );
        assert_needs(db, 4);
    });
}

#[track_caller]
fn assert_needs(db: &TestDb, colours: i64) {
    let vertices = db.count("vertex");
    let refuted = try_run(db, &format!("Colouring(k: {})", colours - 1));
    assert_eq!((&refuted["ok"], &refuted["steps"]), (&false.into(), &0.into()));
    assert_counts(db, &[("Unpainted", vertices), ("colour", 0)]);

    // Each vertex is washed and painted once; the attempts that were undone do not count.
    assert_eq!(run(db, &format!("Colouring(k: {colours})")), 2 * vertices + colours);
    let clashes = "adjacent JOIN vertex a ON a.id = src JOIN vertex b ON b.id = trg
        WHERE a.colour = b.colour";
    let painted = format!("vertex WHERE colour BETWEEN 1 AND {colours}");
    assert_counts(db, &[(clashes, 0), ("Clash", 0), (&painted, vertices)]);
}
