//! How `auto` corrects its choice of engine in mid-run, and what it says where it cannot.

use gt_tests::{Cluster, Connection, TestDb};

use super::fixtures::{call, counter, run};

const SPREAD: &str =
    "rule Spread { match (a:cell {lit: true})-[:next]->(b {lit: false}) set b.lit = true }";

/// 50 chains, so that 20 rounds take 1,000 steps.
fn adopt_chains(db: &Connection) {
    db.run(
        "CREATE TABLE cell (id int PRIMARY KEY, lit boolean, next_id int REFERENCES cell) WITH (autovacuum_enabled = off);
         CREATE INDEX ON cell (next_id);
         INSERT INTO cell SELECT i, i <= 50, CASE WHEN i <= 39950 THEN i + 50 END FROM generate_series(1, 40000) i;
         ANALYZE; SELECT gt_adopt('public')",
    );
    db.define(SPREAD);
}

#[test]
fn a_loop_of_few_large_rounds_leaves_sql_on_adopted_tables() {
    let db = TestDb::new();
    adopt_chains(&db);
    let report = run(&db, "(all Spread)*");
    assert_eq!((&report["engine"], &report["steps"]), (&"mixed".into(), &39_950.into()));
    assert_eq!(report.get("engine_reason"), None);
}

#[test]
fn a_writer_keeps_a_run_in_sql_and_is_named_as_the_reason() {
    let db = TestDb::new();
    adopt_chains(&db);
    let writer = db.connect();
    writer.run("BEGIN; INSERT INTO cell VALUES (0, false, NULL)");
    let report = run(&db, "(all Spread)*");
    assert_eq!(report["engine"], "sql");
    assert!(report["engine_reason"].as_str().unwrap().contains("lock"), "{report}");
}

#[test]
fn an_autovacuum_yields_to_a_long_run() {
    let cluster = Cluster::new(&["autovacuum_naptime = 1"]);
    let db = cluster.create_database("vacuumed");
    adopt_chains(&db);
    db.run(
        "UPDATE cell SET lit = lit;
         ALTER TABLE cell SET (autovacuum_enabled = on, autovacuum_vacuum_cost_delay = 100, autovacuum_vacuum_cost_limit = 1)",
    );
    db.wait_until("EXISTS (SELECT FROM pg_stat_progress_vacuum WHERE relid = 'cell'::regclass)");
    assert_eq!(run(&db, "(all Spread)*")["engine"], "mixed");
    assert_eq!(db.rows("SHOW deadlock_timeout"), ["1s"]);
}

#[test]
fn an_obstacle_is_the_reason_only_under_auto() {
    let db = counter();
    db.run(
        "CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
         CREATE TRIGGER observer BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION pass()",
    );
    let report = run(&db, "Make{1000}");
    assert!(report["engine_reason"].as_str().unwrap().contains("trigger \"observer\""), "{report}");
    db.use_engine("sql");
    assert_eq!(run(&db, "Make{1000}").get("engine_reason"), None);
}

/// Only SQL can answer `Contain` from an index.
fn with_shelves() -> TestDb {
    let db = TestDb::new();
    db.define(
        "node Shelf { k int, tags int[], done boolean default false }
         rule Contain { match (a:Shelf), (b:Shelf) where b.tags @> array[a.k] set a.done = true }",
    );
    db.run(
        "INSERT INTO shelf (k, tags) SELECT i, array[i + 1] FROM generate_series(1, 20000) i;
         CREATE INDEX ON shelf USING gin (tags); ANALYZE;
         SET statement_timeout = '30s'",
    );
    db
}

#[test]
fn a_run_goes_back_to_sql_where_memory_is_far_slower() {
    let db = with_shelves();
    let report = run(&db, "all Contain");
    assert_eq!((&report["engine"], &report["steps"]), (&"mixed".into(), &19_999.into()));
    assert!(report["engine_reason"].as_str().unwrap().contains("slower"), "{report}");
}

#[test]
fn a_search_that_outlasts_loading_is_given_up() {
    let db = with_shelves();
    db.define("pattern Impossible { match (a:Shelf), (b:Shelf) where a.k + 20000 = b.k + 0 }");
    let report = run(&db, "not Impossible");
    assert_eq!((&report["engine"], &report["ok"]), (&"memory".into(), &true.into()));
}

#[test]
fn a_timeout_of_the_users_is_never_taken_for_gts_own() {
    let db = with_shelves();
    db.define(
        "pattern Hopeless { match (a:Shelf), (b:Shelf), (c:Shelf) where a.k + b.k + c.k < 0 }",
    );
    for milliseconds in (90..130).step_by(2) {
        db.run(&format!("SET statement_timeout = {milliseconds}"));
        assert_eq!(db.sqlstate(&call("gt_run", "Hopeless")), "57014");
    }
}
