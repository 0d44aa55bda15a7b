//! What the random cases have found, and the default seeds do not reach.

use gt_tests::TestDb;

#[test]
fn a_violation_stays_tolerated_when_another_family_gets_the_id_of_its_element() {
    let db = TestDb::new();
    db.define(
        "abstract node P { s text } node B extends P node C extends P node A { s text } edge l: A -> B",
    );
    db.run(
        "INSERT INTO a (id, s) VALUES (2, 'a'); INSERT INTO b (id, s) VALUES (14, 'b');
         INSERT INTO l VALUES (15, 2, 14)",
    );
    db.define(
        "not valid constraint K {
           match (x:A)-[:l*0..]->(:B)
           require (x:A)-[:l*2..3]->(:P) where exists { (x)-[:l]->() }
             or (x.s <> '' and exists { (x)-[:l*2]->(y:B) where x.s = y.s })
         }",
    );
    db.run("INSERT INTO c (id) VALUES (2)");
    assert_eq!((db.count("K"), db.count("gt_tolerated_k")), (1, 1));
    db.run("UPDATE a SET s = 'c'");
}

#[test]
fn a_statement_on_the_view_of_a_column_edge_is_checked_as_a_whole() {
    for node in ["node N", "node P node N extends P"] {
        let db = TestDb::new();
        db.define(&format!(
            "{node} edge l: N -> one N as column
             immediate constraint Mutual {{ match (a:N)-[:l]->(b) require (b)-[:l]->(a) }}"
        ));
        db.run("INSERT INTO n (id) VALUES (1), (2)");
        db.run("INSERT INTO l (src, trg) VALUES (1, 2), (2, 1)");
        assert_eq!(db.sqlstate("DELETE FROM l WHERE src = 1"), "23514");
        db.run("DELETE FROM l");
    }
}
