//! The timings `commit` and `manual`, `gt_refresh` and `gt_watches`, on one connection.

use std::process::Command;

use gt_tests::{Connection, TestDb, on_both_engines, output_of};

use super::{
    TIMINGS, assert_current, assert_follows, load_watched_network, make_tables, set_timing, shown,
    watch, watched_network, watched_store,
};
use crate::contract::fixtures::{call, exists, refused};

fn pending(db: &Connection) -> String {
    db.rows("SELECT name FROM gt_watches() WHERE pending ORDER BY 1").join(" ")
}

#[test]
fn a_watch_keeps_its_timing_until_it_is_given_another() {
    let db = watched_network();
    let listed = || db.rows("SELECT * FROM gt_watches() WHERE name = 'Low'").concat();
    assert_eq!(listed(), "Low|low_matches|statement|f|");
    assert_eq!(db.rows("SELECT format FROM gt_graph"), ["1"]);
    db.run("SELECT gt_watch('Low', timing => 'manual'); SELECT gt_watch('Low')");
    db.define("pattern Low { match (h:Host) where h.v < 15 }");
    assert_eq!(listed(), "Low|low_matches|manual|f|");
    assert_eq!(db.rows("SELECT format FROM gt_graph"), ["2"]);
    db.run("UPDATE host SET v = 0; SELECT gt_watch('Low', 'public', 'commit')");
    assert_eq!(listed(), "Low|low_matches|commit|f|");
    assert_current(&db, "a change of the timing");
    assert!(!exists(&db, "gt_notes_low"));
    db.run("SELECT gt_unwatch('Low'); SELECT gt_watch('Low')");
    assert_eq!(listed(), "Low|low_matches|statement|f|");
    let error = refused(&db, "SELECT gt_watch('Low', timing => 'soon')", "soon");
    assert_eq!(error.code().code(), "22023");
}

#[test]
fn a_commit_watch_follows_when_the_writer_commits() {
    on_both_engines(|db| {
        load_watched_network(db);
        set_timing(db, "commit");
        db.run("BEGIN; UPDATE host SET v = 0 WHERE id = 4");
        assert_eq!(
            (shown(db, "Low_matches"), pending(db)),
            ("(1) (2)".into(), "Load Low Uphill".into())
        );
        db.run("COMMIT");
        assert_eq!((shown(db, "Low_matches"), pending(db)), ("(1) (2) (4)".into(), String::new()));
        assert_follows(
            db,
            &[
                &call("gt_run", "Unlinked*"),
                "BEGIN ISOLATION LEVEL REPEATABLE READ; DELETE FROM host WHERE id = 2; COMMIT",
                "BEGIN ISOLATION LEVEL SERIALIZABLE; UPDATE host SET v = v + 27; COMMIT",
                "BEGIN; UPDATE host SET v = 5; SET TRANSACTION READ ONLY; COMMIT",
                "BEGIN; SAVEPOINT open; INSERT INTO server (id, v) VALUES (9, 1); COMMIT",
                "DO 'BEGIN UPDATE host SET v = 99; COMMIT; UPDATE host SET v = 2; ROLLBACK; END'",
                "TRUNCATE host CASCADE",
            ],
        );
    });
}

#[test]
fn a_chained_transaction_keeps_its_level() {
    let db = watched_network();
    set_timing(&db, "commit");
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; UPDATE host SET v = 0; COMMIT AND CHAIN");
    assert_eq!(db.rows("SHOW transaction_isolation"), ["repeatable read"]);
    assert_current(&db, "the commit");
    db.run("COMMIT");
}

#[test]
fn a_manual_watch_waits_for_gt_refresh() {
    on_both_engines(|db| {
        load_watched_network(db);
        set_timing(db, "manual");
        db.run("UPDATE host SET v = 0 WHERE id = 4");
        db.connect().run("DELETE FROM link WHERE src = 1");
        assert_eq!(shown(db, "Low_matches"), "(1) (2)");
        assert_eq!(pending(db), "Load Low Unlinked Uphill");
        db.run("SELECT gt_refresh()");
        assert_current(db, "gt_refresh");
        assert_eq!(pending(db), "");
        let refreshed = |sql: &str| format!("{sql}; SELECT gt_refresh()");
        assert_follows(
            db,
            &[&refreshed(&call("gt_run", "Unlinked*")), &refreshed("TRUNCATE link")],
        );
    });
}

#[test]
fn a_rule_takes_no_match_from_a_watch_that_lags() {
    for timing in TIMINGS {
        on_both_engines(|db| {
            load_watched_network(db);
            db.run("SELECT gt_run('Unlinked*')");
            set_timing(db, timing);
            db.run("BEGIN; INSERT INTO host VALUES (5, 0)");
            assert_eq!(db.json("SELECT gt_apply('Unlinked')")["h"], 5, "{timing}");
            assert!(db.json("SELECT gt_apply('Unlinked')").is_null(), "{timing}");
            db.run("COMMIT");
        });
    }
}

#[test]
fn notes_follow_savepoints() {
    for timing in ["commit", "manual"] {
        let db = watched_network();
        set_timing(&db, timing);
        db.run("BEGIN; SAVEPOINT a; UPDATE host SET v = 0; TRUNCATE link; ROLLBACK TO a");
        assert_eq!(pending(&db), "");
        db.run("UPDATE host SET v = 0 WHERE id = 4; SAVEPOINT b; SELECT gt_refresh()");
        assert_current(&db, "gt_refresh");
        assert_eq!(pending(&db), "");
        db.run("UPDATE host SET v = 1 WHERE id = 3; ROLLBACK TO b");
        assert_eq!(pending(&db), "Load Low Uphill");
        db.run("COMMIT; SELECT gt_refresh() FROM gt_watches() WHERE timing = 'manual'");
        assert_eq!(shown(&db, "Low_matches"), "(1) (2) (4)");
        assert_current(&db, timing);
    }
}

#[test]
fn many_notes_spill_to_a_file_and_come_back() {
    let db = TestDb::new();
    make_tables(
        &db,
        "CREATE TABLE page (url text PRIMARY KEY, hits int);
         INSERT INTO page SELECT n || repeat('x', 500), 0 FROM generate_series(1, 8000) n",
    );
    watch(
        &db,
        "node Page from table public.page  pattern Read { match (p:Page) where p.hits > 0 }",
    );
    set_timing(&db, "commit");
    let raise =
        |rest: u32| format!("UPDATE page SET hits = 1 WHERE rtrim(url, 'x')::int % 4 = {rest}");
    let files =
        || db.count("pg_ls_tmpdir() WHERE name LIKE 'pgsql_tmp' || pg_backend_pid() || '.%'");
    db.run(&format!("SET work_mem = '1GB'; BEGIN; {}; {}; SAVEPOINT a", raise(0), raise(1)));
    db.run(&format!("{}; {}; ROLLBACK TO a; {}", raise(2), raise(3), raise(3)));
    assert_eq!(files(), 1);
    db.take_notices();
    db.run("COMMIT");
    assert_eq!((db.count("Read_matches"), files()), (6000, 0));
    db.run("BEGIN; UPDATE page SET hits = 5; UPDATE page SET hits = 0; ROLLBACK");
    assert_follows(&db, &["UPDATE page SET hits = 0"]);
    assert!(db.take_notices().is_empty());
}

#[test]
fn notes_outlast_a_change_of_the_columns_and_the_types() {
    for timing in ["commit", "manual"] {
        let db = watched_store();
        set_timing(&db, timing);
        db.run("BEGIN; UPDATE sale SET net = 20 WHERE id = 1; ALTER TABLE customer ADD phone text");
        db.define("node Aardvark { legs int }");
        db.run("UPDATE sale SET net = 0 WHERE id = 2; COMMIT");
        db.run("SELECT gt_refresh() FROM gt_watches() WHERE timing = 'manual'");
        assert_eq!(shown(&db, "Large_matches"), "(1,Ada)", "{timing}");
    }
}

#[test]
fn manual_notes_mean_the_same_in_any_session_and_after_a_restore() {
    let db = TestDb::new();
    make_tables(
        &db,
        "CREATE TYPE shift AS ENUM ('early', 'late');
         CREATE TABLE duty (day date, shift shift, rate float8, who text, PRIMARY KEY (day, shift, rate))",
    );
    watch(
        &db,
        "node Duty from table public.duty  pattern Open { match (d:Duty) where d.who is null return d.shift }",
    );
    set_timing(&db, "manual");
    db.connect().run(
        "SET DateStyle = 'SQL, DMY'; SET extra_float_digits = -3;
         INSERT INTO duty VALUES ('2030-02-03', 'early', 1 / 3.0, NULL)",
    );
    let copy = TestDb::without_extension();
    copy.psql(&output_of(Command::new("pg_dump").arg(db.name())));
    copy.run("SET search_path = g, public");
    assert_eq!(pending(&copy), "Open");
    copy.run("SELECT gt_refresh()");
    assert_eq!(shown(&copy, "Open_matches"), "(early)");
    db.run("ALTER TYPE shift RENAME VALUE 'early' TO 'dawn'; SELECT gt_refresh()");
    assert_eq!((shown(&db, "Open_matches"), pending(&db)), ("(dawn)".into(), String::new()));
}

/// Each new low host gets an alarm, whose deferred key is met only by the statement after it. A
/// deferred trigger on the alarms then raises the host.
const ALARMS: &str = "
    CREATE TABLE ticket (id bigint PRIMARY KEY);
    CREATE TABLE alarm (host bigint REFERENCES ticket DEFERRABLE INITIALLY DEFERRED);
    CREATE FUNCTION alarm() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      INSERT INTO alarm VALUES (NEW.h);
      INSERT INTO ticket SELECT NEW.h WHERE NEW.h <> 13;
      RETURN NULL;
    END $$;
    CREATE TRIGGER alarm AFTER INSERT ON Low_matches FOR EACH ROW EXECUTE FUNCTION alarm();
    CREATE FUNCTION answer() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      UPDATE host SET v = 99 WHERE id = NEW.host;
      INSERT INTO host SELECT 6, 0 WHERE NEW.host = 5;
      RETURN NULL;
    END $$;
    CREATE CONSTRAINT TRIGGER answer AFTER INSERT ON alarm INITIALLY DEFERRED
      FOR EACH ROW EXECUTE FUNCTION answer()";

#[test]
fn deferred_keys_and_triggers_that_the_commit_queues_are_fired() {
    let db = watched_network();
    db.run("SELECT gt_watch('Low', timing => 'commit'), gt_watch('Load', timing => 'commit')");
    db.run(ALARMS);
    db.run("INSERT INTO host VALUES (5, 0)");
    assert_eq!(db.rows("SELECT id, v FROM host WHERE id > 4 ORDER BY 1"), ["5|99", "6|99"]);
    assert_current(&db, "the triggers");
    assert_eq!(db.sqlstate("INSERT INTO host VALUES (13, 0)"), "23503");
    assert_eq!(db.count("host"), 6);
    assert_follows(&db, &["DELETE FROM host WHERE id = 1"]);
}

#[test]
fn keys_stay_deferred_for_the_deferred_triggers_that_the_commit_fires() {
    let db = watched_network();
    set_timing(&db, "commit");
    db.run(ALARMS);
    db.run(
        "CREATE OR REPLACE FUNCTION answer() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           IF NEW.host < 100 THEN
             INSERT INTO alarm VALUES (NEW.host + 100);
             INSERT INTO ticket SELECT NEW.host + 100 WHERE NEW.host <> 6;
           END IF;
           RETURN NULL;
         END $$;
         INSERT INTO host VALUES (5, 0)",
    );
    assert_eq!(db.rows("TABLE alarm ORDER BY 1"), ["5", "105"]);
    assert_eq!(db.sqlstate("INSERT INTO host VALUES (6, 0)"), "23503");
}

#[test]
fn a_watch_can_begin_while_its_table_has_deferred_keys_to_check() {
    let db = watched_store();
    db.run("SELECT gt_suspend(); ALTER TABLE sale ALTER CONSTRAINT sale_customer_id_fkey INITIALLY DEFERRED");
    db.run("BEGIN; INSERT INTO sale VALUES (4, 40, 4); SELECT gt_resume(); INSERT INTO customer VALUES (4, 'Di')");
    assert_follows(&db, &["UPDATE sale SET net = 11 WHERE id = 1"]);
    db.run("COMMIT; SET session_replication_role = replica");
    assert_follows(&db, &["DELETE FROM sale"]);
}

#[test]
fn the_commit_comes_after_the_users_deferred_triggers_even_on_a_new_connection() {
    let db = watched_network();
    set_timing(&db, "commit");
    db.run(ALARMS);
    db.connect().run("BEGIN; INSERT INTO ticket VALUES (1); INSERT INTO alarm VALUES (1); COMMIT");
    assert_eq!(shown(&db, "Low_matches"), "(2)");
}

#[test]
fn a_trigger_may_write_another_graph_and_may_call_gt_refresh() {
    let db = watched_network();
    set_timing(&db, "commit");
    db.run(
        "SELECT gt_define('node Alarm  pattern Alarms { match (a:Alarm) }', 'desk');
         SELECT gt_watch('Alarms', 'desk', 'commit');
         CREATE FUNCTION alarm() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           INSERT INTO desk.alarm VALUES (NEW.h);
           PERFORM gt_refresh();
           RETURN NULL;
         END $$;
         CREATE TRIGGER alarm AFTER INSERT ON Low_matches FOR EACH ROW EXECUTE FUNCTION alarm()",
    );
    db.run("UPDATE host SET v = 0");
    assert_eq!(shown(&db, "desk.Alarms_matches"), "(3) (4)");
}

#[test]
fn triggers_that_never_settle_fail_the_commit() {
    let db = TestDb::new();
    watch(&db, "node Item  pattern Items { match (i:Item) }");
    set_timing(&db, "commit");
    db.run(
        "CREATE FUNCTION more() RETURNS trigger LANGUAGE plpgsql
           AS 'BEGIN INSERT INTO item VALUES (NEW.i + 1); RETURN NULL; END';
         CREATE TRIGGER more AFTER INSERT ON Items_matches FOR EACH ROW EXECUTE FUNCTION more()",
    );
    assert_eq!(db.sqlstate("INSERT INTO item VALUES (1)"), "54000");
    assert_eq!(db.count("item"), 0);
}

#[test]
fn a_writer_may_end_the_watch_or_the_graph_before_it_commits() {
    for end in ["SELECT gt_unwatch('Large')", "SELECT gt_drop_graph('g')", "DROP SCHEMA g CASCADE"]
    {
        let db = watched_store();
        set_timing(&db, "commit");
        db.run(&format!("BEGIN; UPDATE sale SET net = 20; {end}; COMMIT"));
        assert_eq!((db.count("sale WHERE net = 20"), exists(&db, "g.large_matches")), (3, false));
    }
}

#[test]
fn gt_explain_says_when_a_watch_is_kept() {
    let db = watched_network();
    db.run("SELECT gt_watch('Load', timing => 'commit'), gt_watch('Unlinked', timing => 'manual')");
    let kept = |name: &str| {
        db.rows(&format!(
            "SELECT trim(line) FROM gt_explain('{name}') line WHERE line LIKE '%kept %'"
        ))
        .concat()
    };
    assert_eq!(kept("Low"), "kept after each statement, without a lock");
    assert_eq!(kept("Uphill"), "kept after each statement, under the graph's lock");
    assert_eq!(kept("Load"), "kept at commit, in the graph's turn");
    assert_eq!(kept("Unlinked"), "kept by gt_refresh");
}
