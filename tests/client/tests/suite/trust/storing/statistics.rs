//! Looking at a table to plan a search is no read of it.

use gt_tests::{Cluster, TestDb};

#[test]
fn serializable_rewrites_at_distant_nodes_both_commit() {
    let db = TestDb::new();
    db.define(
        "node Stop { visits int default 0 }  edge leg: Stop -> Stop
         pattern Onward { match (a:Stop)-[:leg]->(b) }",
    );
    db.run(
        "INSERT INTO stop (id) SELECT generate_series(1, 6000);
         INSERT INTO leg (src, trg) SELECT n, n + 1 FROM generate_series(1, 5999) n; ANALYZE",
    );
    let sessions = [(db.connect(), 10), (db.connect(), 5000)];
    for (session, stop) in &sessions {
        session.run("BEGIN ISOLATION LEVEL SERIALIZABLE");
        assert_eq!(session.count(&format!("gt_match('Onward', '{{\"a\": {stop}}}')")), 1);
    }
    for (session, stop) in &sessions {
        session.run(&format!("UPDATE stop SET visits = 1 WHERE id = {stop}"));
    }
    sessions.iter().for_each(|(session, _)| session.run("COMMIT"));
    assert_eq!(db.count("stop WHERE visits = 1"), 2);
}

#[test]
fn a_standby_refuses_an_unlogged_table_as_postgresql_does() {
    let primary = Cluster::new(&[]);
    let original = primary.create_database("visits");
    original.run("CREATE UNLOGGED TABLE hit (id int PRIMARY KEY); INSERT INTO hit VALUES (1)");
    original.define("node Hit from table hit  node Page  pattern Hits { match (:Hit) }  pattern Pages { match (:Page) }");
    let standby = primary.standby();
    let copy = standby.connect("visits");
    assert_eq!(copy.sqlstate("SELECT gt_match('Hits')"), copy.sqlstate("TABLE hit"));
    assert_eq!(copy.count("gt_match('Pages')"), 0);
}
