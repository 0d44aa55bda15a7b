//! Walks, label alternatives and edges in either direction.

use gt_tests::{TestDb, on_both_engines};

use super::fixtures::{connect, edges, load_network, run};

/// The pairs `a>b` that match, which the view and the engine must agree on.
#[track_caller]
fn pairs(db: &TestDb, pattern: &str) -> String {
    db.run("BEGIN");
    db.define(&format!("rule Mark {{ match {pattern} create (a)-[:trusts]->(b) }}"));
    let viewed = db.rows("SELECT a || '>' || b FROM Mark ORDER BY a, b").join(" ");
    run(db, "all Mark");
    assert_eq!(edges(db, "trusts"), viewed, "{pattern}");
    db.run("ROLLBACK");
    viewed
}

#[test]
fn a_walk_yields_each_pair_of_ends_once() {
    on_both_engines(|db| {
        load_network(db, 4);
        connect(db, "link", "1>2 1>2 2>3 3>2");
        connect(db, "alias", "4>3");
        for (pattern, expected) in [
            ("(a)-[:link*]->(b)", "1>2 1>3 2>3 3>2"),
            ("homomorphic (a)-[:link*]->(b)", "1>2 1>3 2>2 2>3 3>2 3>3"),
            ("homomorphic (a)-[:link*0..1]->(b)", "1>1 1>2 2>2 2>3 3>2 3>3 4>4"),
            ("homomorphic (a)-[:link*2]->(b)", "1>3 2>2 3>3"),
            ("(a)-[:link*3]->(b)", "1>2 2>3 3>2"),
            ("(a)-[:link*1000000]->(b)", "1>3"),
            ("(a)-[:link*]->(b {v: 30})", "1>3 2>3"),
            ("(a {v: 40})-[:link|alias*2..]->(b)", "4>2 4>3"),
            ("(a {v: 10})-[:link|alias*2..3]-(b)", "1>2 1>3 1>4"),
            ("(a)-[:alias]-(b)", "3>4 4>3"),
        ] {
            assert_eq!(pairs(db, pattern), expected, "{pattern}");
        }
    });
}

#[test]
fn a_walk_on_a_dense_cyclic_graph_is_quick_whatever_its_bounds() {
    on_both_engines(|db| {
        load_network(db, 100);
        db.run(
            "INSERT INTO link (src, trg) SELECT a.id, b.id FROM host a, host b WHERE a.id <> b.id;
             ANALYZE; SET statement_timeout = '1min'",
        );
        for bounds in ["", "0..", "2..1000000000", "1000000000", "999999999..", "50..60"] {
            db.define(&format!("rule Far {{ match (a:Host)-[:link*{bounds}]->(b:Host) }}"));
            for (bound, expected) in
                [(r#""a": 1"#, 99), (r#""b": 1"#, 99), (r#""a": 1, "b": 2"#, 1)]
            {
                let matches: i64 = db.one(&format!("SELECT gt_apply_all('Far', '{{{bound}}}')"));
                assert_eq!(matches, expected, "*{bounds} with {bound}");
            }
            assert_eq!(db.count("Far WHERE a = 1"), 99, "*{bounds}");
        }
    });
}
