//! A watch that DDL has broken stops alone, says so, and is never taken for current.

use std::process::Command;

use gt_tests::{Connection, TestDb, output_of};

use super::{
    TIMINGS, assert_current, assert_follows, said, set_timing, shown, tables_with_triggers, watch,
    watched_network, watched_store,
};

fn troubled(db: &Connection) -> String {
    db.rows("SELECT name FROM gt_watches() WHERE problem IS NOT NULL ORDER BY 1").join(" ")
}

#[test]
fn writers_are_warned_and_the_other_watches_go_on() {
    for timing in TIMINGS {
        let db = watched_store();
        set_timing(&db, timing);
        db.run("ALTER TABLE sale DROP net CASCADE");
        said(&db);
        for sale in [2, 3] {
            db.run(&format!("DELETE FROM sale WHERE id = {sale}"));
            let said = said(&db);
            assert!(
                said.starts_with("the watch on \"Large\" has stopped") && said.contains("net"),
                "{said}"
            );
            assert_eq!(said.lines().count(), 1);
        }
        db.run("SELECT gt_refresh()");
        assert_eq!((troubled(&db), shown(&db, "Idle_matches")), ("Large".into(), "(2) (3)".into()));
        db.define("pattern Large { match (s:Sale) return s, 'x' as name }");
        assert_eq!(troubled(&db), "");
        assert_follows(&db, &["DELETE FROM sale; SELECT gt_refresh()"]);
    }
}

fn with_function(timing: &str) -> TestDb {
    let db = watched_network();
    db.run("CREATE FUNCTION most() RETURNS int IMMUTABLE LANGUAGE sql RETURN 15");
    watch(&db, "rule Small { match (h:Host) where h.v < most() set h.v = 77 }");
    set_timing(&db, timing);
    db
}

const BREAK: &str = "ALTER FUNCTION most RENAME TO utmost";
const MEND: &str = "ALTER FUNCTION utmost RENAME TO most";

#[test]
fn a_watch_that_has_missed_a_write_is_rebuilt_once_it_works_again() {
    for timing in TIMINGS {
        for next in ["SELECT gt_refresh()", "UPDATE host SET v = 1 WHERE id = 3"] {
            let db = with_function(timing);
            db.run(BREAK);
            db.connect().run("UPDATE host SET v = 0 WHERE id = 4");
            db.run(MEND);
            assert_eq!(troubled(&db), "Small");
            db.run(next);
            db.run("SELECT gt_refresh() FROM gt_watches() WHERE timing = 'manual'");
            assert_current(&db, next);
            assert_eq!(troubled(&db), "");
        }
    }
}

#[test]
fn it_may_break_and_be_mended_in_the_writers_own_transaction() {
    let write = "UPDATE host SET v = CASE id WHEN 4 THEN 0 ELSE 50 END";
    for timing in TIMINGS {
        let db = with_function(timing);
        db.run(&format!("BEGIN; {BREAK}; {write}; {MEND}; SAVEPOINT a"));
        assert_eq!(db.json("SELECT gt_apply('Small')")["h"], 4);
        db.run("ROLLBACK TO a; COMMIT");
        assert_eq!(shown(&db, "Small_matches"), "(4)", "{timing}");
    }
    let db = with_function("commit");
    db.run(&format!("BEGIN; {write}; {BREAK}; COMMIT; {MEND}"));
    assert_eq!(troubled(&db), "Small");
}

#[test]
fn a_watch_on_a_dropped_table_can_be_ended() {
    let db = watched_store();
    db.run("DROP TABLE sale CASCADE; INSERT INTO customer VALUES (4)");
    assert_eq!(troubled(&db), "Idle Large");
    db.run("SELECT gt_unwatch('Large'), gt_unwatch('Idle')");
    assert_eq!(tables_with_triggers(&db), [""; 0]);
}

#[test]
fn other_damage_is_listed_until_gt_watch_mends_it() {
    for (damage, names) in [
        ("DROP TABLE Low_matches", "Low"),
        ("DROP TABLE gt_notes_low", "Low"),
        ("ALTER TABLE Low_matches RENAME h TO host", "Low"),
        ("ALTER TABLE link DISABLE TRIGGER gt_watch_delete", "Load Unlinked Uphill"),
        ("DROP TRIGGER gt_watch_insert ON link", "Load Unlinked Uphill"),
    ] {
        let db = watched_network();
        set_timing(&db, "manual");
        db.run(&format!("{damage}; UPDATE host SET v = 0; DELETE FROM link"));
        assert_eq!(troubled(&db), names, "{damage}");
        set_timing(&db, "manual");
        assert_eq!(troubled(&db), "");
        assert_current(&db, damage);
    }
}

#[test]
fn a_graph_that_does_not_open_stops_no_write() {
    let db = watched_network();
    db.run("ALTER TABLE scrap RENAME TO junk; UPDATE host SET v = 0");
    assert_eq!(said(&db).lines().count(), 4);
    assert_eq!(troubled(&db), "Load Low Unlinked Uphill");
    db.run("ALTER TABLE junk RENAME TO scrap; SELECT gt_refresh()");
    assert_current(&db, "gt_refresh");
}

#[test]
fn a_watch_whose_column_was_replaced_is_not_trusted() {
    let db = watched_store();
    watch(&db, "rule Cut { match (s:Sale) where s.net = 9 set s.net = 0 }");
    db.run("ALTER TABLE sale DROP net CASCADE, ADD net int DEFAULT 9");
    assert_eq!(troubled(&db), "Cut Large");
    assert!(!db.json("SELECT gt_apply('Cut')").is_null());
    db.run("SELECT gt_define(gt_source())");
    assert_eq!(troubled(&db), "");
    assert_current(&db, "gt_define");
}

#[test]
fn the_tables_from_a_dump_without_data_can_be_written() {
    let (db, copy) = (watched_store(), TestDb::without_extension());
    copy.psql(&output_of(Command::new("pg_dump").args(["--schema-only", db.name()])));
    copy.run("INSERT INTO customer VALUES (1); INSERT INTO sale VALUES (1, 50, 1)");
    assert_eq!(said(&copy), "graph \"g\" has no definitions, so its watches have stopped");
    assert_eq!(copy.count("sale"), 1);
}
