//! Merging nodes that have the same container.

use gt_tests::{TestDb, on_both_engines};

const TYPES: &str = "node Route  node Stop { name text }
    containment ordered edge stops: Route -> Stop  containment edge spares: Route -> Stop
    rule Dedupe { match (a:Stop), (b:Stop) where a.name = b.name and id(a) > id(b) merge a into b }
    rule KeepLast { match (a:Stop), (b:Stop) where a.name = b.name and id(a) < id(b) merge a into b }";

/// Stops 11, 12 and so on, which route 1 has by edges 21, 22 and so on.
fn route(db: &TestDb, edges: &str, names: &str) {
    db.run("SELECT gt_clear(); INSERT INTO route (id) VALUES (1), (2)");
    db.run(&format!(
        "INSERT INTO stop (id, name) SELECT 10 + n, name FROM string_to_table('{names}', ' ') WITH ORDINALITY AS it (name, n);
         INSERT INTO {edges} (id, src, trg) SELECT 10 + id, 1, id FROM stop ORDER BY id"
    ));
}

fn stops(db: &TestDb) -> String {
    db.rows(
        "SELECT position, e.id, name FROM stops e JOIN stop s ON s.id = trg ORDER BY src, position",
    )
    .join(" ")
}

#[test]
fn the_survivors_edge_stays_and_the_list_closes() {
    on_both_engines(|db| {
        db.define(TYPES);
        for (program, expected) in [
            ("Dedupe*", "1|21|a 2|22|b 3|25|c"),
            ("all Dedupe", "1|21|a 2|22|b 3|25|c"),
            ("all KeepLast", "1|24|b 2|25|c 3|26|a"),
        ] {
            route(db, "stops", "a b a b c a");
            db.run(&format!("SELECT gt_run('{program}')"));
            assert_eq!(stops(db), expected, "{program}");
        }
        route(db, "spares", "a a");
        db.run("SELECT gt_run('KeepLast')");
        assert_eq!(db.rows("SELECT id, trg FROM spares"), ["22|12"]);
    });
}

#[test]
fn other_gaps_stay_and_so_do_positions_that_the_rule_gives() {
    on_both_engines(|db| {
        db.define(TYPES);
        route(db, "stops", "a a b");
        db.run("UPDATE stops SET position = position * 10; SELECT gt_run('Dedupe')");
        assert_eq!(stops(db), "10|21|a 29|23|b");
        route(db, "stops", "a a b");
        db.define("rule First { match ()-[e:stops]->(b), (a:Stop) where a.name = b.name and id(a) > id(b) merge a into b set e.position = 2 }");
        db.run("SELECT gt_run('First')");
        assert_eq!(stops(db), "2|21|a 3|23|b");
    });
}

#[test]
fn nodes_with_different_containers_are_no_siblings() {
    on_both_engines(|db| {
        db.define(TYPES);
        for change in [
            "UPDATE stops SET src = 2 WHERE trg = 12",
            "DELETE FROM stops WHERE trg = 12; INSERT INTO spares (src, trg) VALUES (1, 12)",
        ] {
            route(db, "stops", "a a");
            db.run(change);
            assert_eq!(db.sqlstate("SELECT gt_run('Dedupe')"), "23505");
        }
    });
}
