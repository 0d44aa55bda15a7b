use gt_tests::{TestDb, on_both_engines};

use super::{assert_counts, define_example, load_example, run};

#[test]
fn the_start_graph_has_ten_couples() {
    on_both_engines(|db| {
        load_example(db, "movies");
        assert_eq!(run(db, "AddCouple*"), 10);
        assert_couples(db, 1);
    });
}

#[test]
fn couples_are_found_all_at_once_and_only_once() {
    on_both_engines(|db| {
        define_example(db, "movies");
        assert_eq!(run(db, "Generate(n: 30); FindCouples"), 30 + 300);
        assert_eq!(run(db, "FindCouples"), 0);
        assert_couples(db, 30);
    });
}

#[track_caller]
fn assert_couples(db: &TestDb, n: i64) {
    assert_counts(
        db,
        &[
            ("actor", 5 * n),
            ("actress", 5 * n),
            ("movie", 10 * n),
            ("couple", 10 * n),
            ("partner", 20 * n),
            ("common_movie", 32 * n),
        ],
    );
    let found = "SELECT a.trg, b.trg, c.mean_rating,
            ARRAY(SELECT trg FROM common_movie WHERE src = c.id ORDER BY 1)
        FROM couple c JOIN partner a ON a.src = c.id JOIN partner b ON b.src = c.id AND a.trg < b.trg
        ORDER BY 1, 2";
    let expected = "SELECT a.src, b.src, avg(m.rating), array_agg(m.id ORDER BY m.id)
        FROM movie m JOIN plays_in a ON a.trg = m.id JOIN plays_in b ON b.trg = m.id AND a.src < b.src
        GROUP BY 1, 2 HAVING count(*) >= 3 ORDER BY 1, 2";
    assert_eq!(db.rows(found), db.rows(expected));
}
