//! Unique values that change hands.

use gt_tests::TestDb;

use super::{assert_ends, assert_ends_in_sql, assert_fails};

const PLACES: &str = "SELECT place FROM runner ORDER BY id";

fn race() -> TestDb {
    let db = TestDb::new();
    db.define(
        "node Runner { bib int, place int unique }  edge paces: one Runner -> one Runner as column
         rule Shift(by int) { match (r:Runner) set r.place = r.place + by }
         rule Rotate { match (r:Runner) set r.place = r.place % 3 + 1 }
         rule Pass { match (a:Runner {bib: 1}), (b:Runner {bib: 2}) set a.place = b.place, b.place = 9 }
         rule Swap { match (a:Runner {bib: 1}), (b:Runner {bib: 2}) set a.place = b.place, b.place = a.place }
         rule Put(bib int, at int) { match (r:Runner {bib: bib}) set r.place = at }
         rule Pace { match (a:Runner {bib: 2}), (b:Runner {bib: 1}) create (a)-[:paces]->(b) }",
    );
    db.run("INSERT INTO runner (bib, place) VALUES (1, 1), (2, 2), (3, 3)");
    db
}

#[test]
fn one_rewrite_may_shift_them() {
    let db = race();
    assert_ends(&db, "all Shift(by: 1)", PLACES, "2 3 4");
    assert_ends(&db, "all Shift(by: -1)", PLACES, "0 1 2");
    assert_ends(&db, "Pass", PLACES, "2 9 3");
}

#[test]
fn one_rewrite_may_not_pass_them_round() {
    let db = race();
    assert_fails(&db, "Swap", "23505");
    assert_fails(&db, "all Rotate; fail", "23505");
}

#[test]
fn they_pass_between_rows_whose_edges_change_too() {
    let db = race();
    assert_ends(&db, "Pace; Put(bib: 1, at: 20); Put(bib: 2, at: 1)", PLACES, "20 1 3");
}

#[test]
fn a_retyped_node_takes_one_that_is_given_up() {
    let db = race();
    db.define(
        "node Winner extends Runner { medal int unique }
         rule Crown { match (r:Runner {bib: 1}) retype r to Winner set r.medal = 1 }
         rule Beat {
           match (old:Winner), (new:Runner {bib: 2}) retype new to Winner set new.medal = 1, old.medal = 2
         }",
    );
    db.run("SELECT gt_apply('Crown')");
    assert_ends(&db, "Beat", "SELECT medal FROM winner ORDER BY id", "2 1");
}

#[test]
fn only_the_table_can_shift_a_generated_column() {
    let db = TestDb::new();
    db.run(
        "CREATE TABLE lane (id int PRIMARY KEY, n int, offset_cm int GENERATED ALWAYS AS (n * 122) STORED UNIQUE);
         INSERT INTO lane VALUES (1, 1), (2, 2)",
    );
    db.define(
        "node Lane from table lane  rule Shift(by int) { match (l:Lane) set l.n = l.n + by }",
    );
    assert_ends_in_sql(&db, "all Shift(by: 1)", "SELECT 'no error'", "23505");
    assert_ends(&db, "all Shift(by: 2)", "SELECT offset_cm FROM lane ORDER BY id", "366 488");
}
