use gt_tests::{TestDb, on_both_engines};

use super::{assert_counts, load_example, run};

#[test]
fn generations_in_one_program() {
    on_both_engines(|db| {
        load_example(db, "sierpinski");
        assert_eq!(run(db, "Generations(g: 7)"), (3_i64.pow(7) - 1) / 2);
        assert_generation(db, 7);
    });
}

#[test]
fn generations_one_call_each() {
    on_both_engines(|db| {
        load_example(db, "sierpinski");
        for generation in 0..4 {
            assert_eq!(db.one::<i64>("SELECT gt_apply_all('Split')"), 3_i64.pow(generation));
            assert_generation(db, generation + 1);
        }
    });
}

#[track_caller]
fn assert_generation(db: &TestDb, generation: u32) {
    let triangles = 3_i64.pow(generation);
    let corners = (3 * triangles + 3) / 2;
    assert_counts(
        db,
        &[
            ("corner", corners),
            (r#""left""#, triangles),
            (r#""right""#, triangles),
            ("conn", triangles),
            ("Split", triangles),
        ],
    );
    // The first three corners belong to one triangle each, and all others to two.
    let degrees = r#"SELECT degree, count(*) FROM (
            SELECT count(*) AS degree
            FROM (TABLE "left" UNION ALL TABLE "right" UNION ALL TABLE conn) e,
                unnest(ARRAY[src, trg]) corner
            GROUP BY corner) d
        GROUP BY 1 ORDER BY 1"#;
    assert_eq!(db.rows(degrees), ["2|3".to_owned(), format!("4|{}", corners - 3)]);
}
