//! Disagreements that random cases have found, shrunk.

use gt_tests::{TestDb, on_both_engines};

const TYPES: &str =
    "SELECT gt_define('node A node B extends A node C extends A node D edge l: C -> B');
    INSERT INTO c (id) VALUES (1); INSERT INTO b (id) VALUES (2); INSERT INTO l VALUES (3, 1, 2)";

#[test]
fn an_empty_walk_does_not_join_different_ends() {
    on_both_engines(|db| {
        db.run(TYPES);
        let sql = "SELECT m->>'x' FROM gt_query('match (x:A) forbid (x)<-[:l*0..]-(:C)') m";
        assert_eq!(db.rows(sql), ["1"]);
    });
}

#[test]
fn an_edge_retyped_to_its_own_type_goes_when_it_no_longer_fits() {
    on_both_engines(|db| {
        db.run(TYPES);
        db.run("SELECT gt_execute('match (x)-[e:l]->() retype e to l retype x to D')");
        assert_eq!([db.count("d"), db.count("l")], [1, 0]);
    });
}

#[test]
fn a_column_is_vacant_once_its_target_no_longer_fits() {
    on_both_engines(|db| {
        db.define("node A node B extends A edge l: A -> one B as column");
        db.run("INSERT INTO b (id) VALUES (2), (3); INSERT INTO a (id, l) VALUES (1, 2)");
        db.run(
            "SELECT gt_execute('match (x)-[:l]->(y), (z:B) retype y to A create (x)-[:l]->(z)')",
        );
        assert_eq!(db.rows("SELECT src, trg FROM l"), ["1|3"]);
    });
}

#[test]
fn the_view_of_a_forbid_shows_the_types_of_its_own_wildcards() {
    let db = TestDb::new();
    db.run(TYPES);
    db.define("rule R { match (c:C) forbid (c)-[e:_]->(x:_) delete c }");
    assert_eq!(db.rows("SELECT c, e, e_type, x, x_type FROM r_nac"), ["1|3|l|2|B"]);
}

#[test]
fn a_unique_attribute_of_an_undirected_edge_holds_after_each_step() {
    on_both_engines(|db| {
        db.define(
            "node N edge l: N <-> N { v int unique } rule Add { create (:N)-[:l {v: 1}]->(:N) }",
        );
        let error = db.try_rows("SELECT gt_run('not (Add; Add)')").unwrap_err();
        assert_eq!(error.code().code(), "23505");
    });
}
