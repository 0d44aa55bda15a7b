//! Checks and runs on all the data, which take other ways than those around a change.

use super::*;
use crate::contract::fixtures::refused;

#[test]
fn a_chain_too_long_for_its_view_is_validated() {
    let db = TestDb::new();
    db.run(
        "CREATE TABLE link (id int PRIMARY KEY, next int);
         INSERT INTO link SELECT n, nullif(n + 1, 100001) FROM generate_series(1, 100000) n",
    );
    db.define("node Link from table link  edge next: Link -> one Link from column (next)");
    db.run("UPDATE link SET next = 99998 WHERE id = 100000");
    db.define("not valid constraint Open { forbid (a:Link)-[:next*]->(a) }");
    assert_eq!(db.count("gt_tolerated_open"), 3);
    assert_verdicts(&db, &[("UPDATE link SET next = NULL WHERE id = 100000", OK)]);
    db.define("constraint Open { forbid (a:Link)-[:next*]->(a) }");
}

#[test]
fn the_cycles_that_are_found_at_once_are_those_of_the_view() {
    let db = TestDb::new();
    db.define("node N { v int }  node M extends N  edge e: N -> N { w int }  edge f: N -> N  edge u: N <-> N");
    db.run(
        "INSERT INTO n SELECT i, i FROM generate_series(1, 9) i; INSERT INTO m VALUES (10, 10);
         INSERT INTO e (src, trg, w) VALUES (1, 1, 1), (2, 3, 1), (3, 2, 0), (3, 4, 1), (4, 5, 1), (5, 10, 1), (10, 4, 1), (6, 7, 1);
         INSERT INTO f (src, trg) VALUES (7, 6), (8, 9); INSERT INTO u (src, trg) VALUES (8, 9)",
    );
    for (pattern, count) in [
        ("(a:N)-[:e*]->(a)", 6),
        ("(a:N)<-[:e*]-(a)", 6),
        ("(a:M)-[:e*]->(a)", 1),
        ("(a:N)-[:e*2..2]->(a)", 3),
        ("(a:N)-[s:e* where s.w > 0]->(a)", 4),
        ("(a:N)-[:e|f*]->(a) where a.v > 5", 3),
        ("(a:N)-[:e*]->(a)-[:e]->(b)", 6),
        ("(a:N)-[:u*]-(a)", 2),
        ("(a:N)-[:f*0..]->(a)", 10),
    ] {
        db.define(&format!("not valid constraint C {{ forbid {pattern} }}"));
        assert_eq!((db.count("c"), db.count("gt_tolerated_c")), (count, count), "{pattern}");
    }
}

#[test]
fn a_key_with_two_spellings_hides_no_cycle_and_no_tolerated_violation() {
    let db = TestDb::new();
    db.run(
        "CREATE TABLE part (id numeric PRIMARY KEY, whole numeric, weight int);
         INSERT INTO part VALUES (1.0, 2.00, 1), (2.0, 1.00, 1)",
    );
    db.define("node Part from table part  edge whole: Part -> one Part from column (whole)");
    assert_verdicts(
        &db,
        &[(&define("constraint Open { forbid (a:Part)-[:whole*]->(a) }"), "Open")],
    );
    db.run(
        "CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
         CREATE TABLE team (code text COLLATE blind PRIMARY KEY); INSERT INTO team VALUES ('a'), ('b');
         CREATE TABLE player (id int PRIMARY KEY, team text COLLATE blind REFERENCES team);
         INSERT INTO player VALUES (1, 'A'), (2, 'A')",
    );
    db.define(
        "node Team from table team  node Player from table player
         edge plays: Player -> one Team from column (team)
         not valid constraint Small { match (t:Team) check count { (t)<-[:plays]-() } < 2 }",
    );
    assert_verdicts(
        &db,
        &[
            ("INSERT INTO player VALUES (3, 'A')", OK),
            ("INSERT INTO player VALUES (4, 'B'), (5, 'b')", "Small"),
        ],
    );
}

#[test]
fn a_violation_stays_tolerated_when_its_key_becomes_text() {
    let db = TestDb::new();
    db.run(
        "CREATE TABLE item (id int PRIMARY KEY, n int); INSERT INTO item VALUES (1, -1), (2, 1)",
    );
    db.define(
        "node Item from table item  not valid constraint Positive { match (i:Item) check i.n > 0 }",
    );
    db.run("SELECT gt_suspend(); ALTER TABLE item ALTER id TYPE text; SELECT gt_resume()");
    assert_verdicts(
        &db,
        &[("UPDATE item SET n = -2 WHERE id = '1'", OK), ("UPDATE item SET n = -2", "Positive")],
    );
}

/// The user's trigger keeps gt from trying the rule in memory, and counts the steps.
#[test]
fn a_rule_that_writes_the_same_value_for_ever_fails_long_before_the_limit() {
    let db = TestDb::new();
    db.run(
        "CREATE TABLE bill (id int PRIMARY KEY, cents int, total numeric(10, 2)); CREATE SEQUENCE steps;
         CREATE FUNCTION count_step() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM nextval('steps'); RETURN NEW; END $$;
         CREATE TRIGGER count_step BEFORE UPDATE ON bill FOR EACH ROW EXECUTE FUNCTION count_step()",
    );
    db.define(
        "node Bill from table bill
         rule Divide { match (b:Bill) where b.total <> b.cents / 7.0 set b.total = b.cents / 7.0 }
         trigger Totals { Divide }",
    );
    assert_eq!(
        refused(&db, "INSERT INTO bill VALUES (1, 100, 0)", "Divide").code().code(),
        "54000"
    );
    assert_eq!(db.count("steps WHERE last_value < 2000"), 1);
}
