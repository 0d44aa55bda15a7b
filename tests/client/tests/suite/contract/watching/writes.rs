//! What is written to a watch's table, and what a user can do with that table.

use gt_tests::{Connection, TestDb, on_both_engines};

use super::{assert_current, assert_follows, load_watched_network, shown, watch, watched_network};
use crate::contract::fixtures::{call, load_network, run};

fn log_writes(db: &Connection, table: &str) {
    db.run(&format!(
        "CREATE TABLE log (entry text);
         CREATE FUNCTION log() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           INSERT INTO log VALUES (concat(TG_OP, OLD, NEW));
           RETURN NULL;
         END $$;
         CREATE TRIGGER log AFTER INSERT OR UPDATE OR DELETE ON {table}
           FOR EACH ROW EXECUTE FUNCTION log();
         CREATE TRIGGER log_truncate AFTER TRUNCATE ON {table} EXECUTE FUNCTION log()"
    ));
}

#[track_caller]
fn assert_writes(db: &Connection, statement: &str, expected: &[&str]) {
    db.run("DELETE FROM log");
    db.run(statement);
    assert_eq!(db.rows("SELECT entry FROM log ORDER BY 1"), expected, "{statement}");
    assert_current(db, statement);
}

#[test]
fn only_rows_that_appear_or_vanish_are_written() {
    on_both_engines(|db| {
        load_watched_network(db);
        log_writes(db, "Unlinked_matches");
        assert_writes(db, "UPDATE host SET v = v + 1", &[]);
        assert_writes(db, "INSERT INTO link VALUES (201, 1, 3)", &[]);
        assert_writes(db, "UPDATE link SET src = 4 WHERE src = 2", &["DELETE(4)", "INSERT(2)"]);
        let replace =
            "WITH gone AS (DELETE FROM link WHERE src = 4) INSERT INTO link VALUES (202, 4, 1)";
        assert_writes(db, replace, &[]);
        let turn = "match (a)-[l:link]->(b) delete l create (a)-[:link]->(a)";
        assert_writes(db, &call("gt_execute", turn), &[]);
        let new = "create (h:Server)-[:link]->(h)";
        assert_writes(db, &call("gt_execute", new), &[]);
        assert_writes(db, "DELETE FROM server", &[]);
        assert_writes(db, "SELECT gt_watch('Unlinked')", &[]);
        assert_writes(db, "TRUNCATE link", &["INSERT(1)", "INSERT(4)"]);
        let narrower = "rule Unlinked { match (h:Host) where h.id > 1 }";
        assert_writes(db, &call("gt_define", narrower), &["DELETE(1)"]);
    });
}

#[test]
fn a_row_that_passes_from_one_match_to_another_is_not_written() {
    let db = TestDb::new();
    load_network(&db, 2);
    watch(&db, "pattern Sizes { match (h:Host) return distinct h.v }");
    log_writes(&db, "Sizes_matches");
    assert_writes(&db, "UPDATE host SET v = 30 - v", &[]);
    assert_writes(&db, "INSERT INTO host VALUES (3, 10), (4, 40)", &["INSERT(40)"]);
    assert_writes(&db, "DELETE FROM host WHERE id = 3", &[]);
    assert_writes(
        &db,
        "MERGE INTO host USING (VALUES (4), (5)) AS given (id) ON host.id = given.id
         WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT VALUES (given.id, 40)",
        &[],
    );
}

#[test]
fn a_half_written_element_of_a_subtype_is_not_shown() {
    let db = TestDb::new();
    load_network(&db, 0);
    watch(&db, "pattern Kind { match (h:Host) return h, type(h) as kind }");
    log_writes(&db, "Kind_matches");
    assert_writes(&db, "INSERT INTO server (id) VALUES (1)", &["INSERT(1,Server)"]);
    assert_writes(&db, "DELETE FROM server", &["DELETE(1,Server)"]);
}

#[test]
fn contents_that_go_with_their_container_are_not_shown_on_their_way() {
    let db = TestDb::new();
    db.define("node Box  containment edge holds: Box -> Box");
    db.run("INSERT INTO box VALUES (1), (2), (3); INSERT INTO holds VALUES (4, 1, 2), (5, 2, 3)");
    watch(&db, "pattern Outermost { match (b:Box) forbid ()-[:holds]->(b) }");
    log_writes(&db, "Outermost_matches");
    assert_writes(&db, "DELETE FROM box WHERE id = 1", &["DELETE(1)"]);
}

#[test]
fn the_table_takes_indexes_and_publications() {
    let db = watched_network();
    db.run("CREATE UNIQUE INDEX ON Load_matches (h); CREATE PUBLICATION everything FOR ALL TABLES");
    assert_follows(&db, &["UPDATE host SET v = v + 10", "DELETE FROM host WHERE id = 2"]);
    db.run("VACUUM FULL");
    assert_follows(&db, &["SELECT gt_apply('Unlinked')", "DELETE FROM host"]);
}

#[test]
fn a_trigger_on_the_table_may_repair_the_graph() {
    on_both_engines(|db| {
        load_watched_network(db);
        db.run(
            "SELECT gt_run('Unlinked*');
             CREATE FUNCTION repair() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
               PERFORM gt_apply('Unlinked');
               UPDATE host SET v = 0 WHERE id = NEW.h;
               RETURN NULL;
             END $$;
             CREATE TRIGGER repair AFTER INSERT ON Unlinked_matches
               FOR EACH ROW EXECUTE FUNCTION repair()",
        );
        assert_follows(db, &["DELETE FROM link WHERE src > 2"]);
        assert_eq!(shown(db, "Low_matches"), "(1) (2) (3) (4)");
        db.define("rule Make { create (:Host) }");
        assert_eq!(run(db, "Make{2}")["steps"], 2);
        db.run("SELECT gt_drop('Make')");
        assert_current(db, "a program");
        assert_eq!((db.count("Unlinked_matches"), db.count("Low_matches")), (0, 6));
    });
}
