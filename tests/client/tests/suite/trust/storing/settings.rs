//! gt plans its own statements in its own way, and nobody else's.

use gt_tests::{TestDb, on_both_engines};

const PLANNER: &str = "CREATE FUNCTION planner() RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(name || '=' || setting, ' ' ORDER BY name) FROM pg_settings
    WHERE category LIKE 'Query Tuning%' $$";

fn load_lamps(db: &TestDb) {
    db.run(PLANNER);
    db.define(
        "node Lamp { seen text }  edge wire: Lamp -> Lamp
         rule Fit { create (:Lamp)-[:wire]->(:Lamp) }
         rule Look { match (a:Lamp)-[:wire]->() set a.seen = planner() }
         pattern Wired { match (:Lamp)-[:wire]->(:Lamp) }",
    );
}

#[test]
fn functions_and_triggers_run_under_the_sessions_settings() {
    on_both_engines(|db| {
        load_lamps(db);
        db.run(
            "SELECT gt_watch('Wired');
             CREATE TABLE seen (settings text);
             CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql
               AS 'BEGIN INSERT INTO seen VALUES (planner()); RETURN NULL; END';
             CREATE TRIGGER note AFTER INSERT ON wire FOR EACH ROW EXECUTE FUNCTION note();
             CREATE TRIGGER note AFTER INSERT ON wired_matches FOR EACH ROW EXECUTE FUNCTION note();
             SET gt.engine = auto; SET join_collapse_limit = 5",
        );
        // The memory engine leaves tables with triggers to SQL.
        db.run("SELECT gt_apply('Fit')");
        let session = db.connect();
        session.run("SET join_collapse_limit = 5; SELECT gt_apply('Look')");
        assert_eq!(db.count("seen WHERE settings = planner()"), 2);
        assert_eq!(db.count("lamp WHERE seen = planner()"), 1);
    });
}

#[test]
fn a_triggers_local_setting_leaves_nothing_behind() {
    let db = TestDb::new();
    load_lamps(&db);
    db.run(
        "CREATE FUNCTION tune() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN
           SET LOCAL enable_seqscan = on; SET LOCAL jit = on; SET LOCAL join_collapse_limit = 3;
           RETURN NEW; END';
         CREATE TRIGGER tune BEFORE INSERT OR UPDATE ON lamp FOR EACH ROW EXECUTE FUNCTION tune()",
    );
    let before = db.rows("SELECT planner()");
    db.run("SELECT gt_run('Fit; Look')");
    assert_eq!(db.rows("SELECT planner()"), before);
}
