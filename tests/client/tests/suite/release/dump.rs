//! The dump of a graph that the first release made is restored and used.

use gt_tests::{TestDb, on_both_engines};
use serde_json::json;

fn restore(db: &TestDb) {
    db.psql("\\i tests/released/format-1.sql");
    db.run("SET search_path = school, public");
}

#[track_caller]
fn assert_rows(db: &TestDb, query: &str, expected: &[&str]) {
    let mut rows = db.rows(query);
    rows.sort();
    assert_eq!(rows, expected, "{query}");
}

#[track_caller]
fn assert_watches_current(db: &TestDb) {
    for watch in ["enrol", "acquainted", "attendance", "boss"] {
        let rows = |name: &str| db.rows(&format!("SELECT m::text FROM {name} m ORDER BY 1"));
        assert_eq!(rows(&format!("{watch}_matches")), rows(watch), "{watch}");
    }
}

fn check_matches(db: &TestDb) {
    assert_rows(db, "SELECT format FROM gt_graph", &["1"]);
    assert_rows(db, "SELECT * FROM gt_validate()", &[]);
    for (pattern, expected) in [
        ("Acquainted", &["Bo|Åsa", "Pia|Åsa", "Åsa|Bo", "Åsa|Pia"][..]),
        ("Witness", &["Pia|1.3"]),
        ("Inside", &["7|8", "7|9"]),
        ("Reader", &["Course", "Department"]),
        ("Attendance", &["Graphs|1"]),
        ("Boss", &["Ines"]),
    ] {
        assert_rows(db, &format!("TABLE {pattern}"), expected);
        let from_view = db.rows(&format!("SELECT to_jsonb(m) FROM {pattern} m ORDER BY 1"));
        assert_eq!(db.rows(&format!("SELECT gt_match('{pattern}') ORDER BY 1")), from_view);
    }
    assert_watches_current(db);
}

fn check_constraints(db: &TestDb) {
    for (write, sqlstate) in [
        ("INSERT INTO person (name) VALUES ('abstract')", "23514"),
        ("INSERT INTO professor (name, email) VALUES ('Al', 'asa')", "23505"),
        ("UPDATE course SET level = 'EXPERT'", "23514"),
        ("INSERT INTO advisor (src, trg) SELECT src, trg FROM advisor", "23505"),
        ("INSERT INTO borders (src, trg) SELECT trg, src FROM borders", "23505"),
        ("INSERT INTO houses (src, trg) SELECT 7, trg FROM part", "23505"),
        ("INSERT INTO witnessed (src, trg) SELECT src, -1 FROM witnessed", "23503"),
    ] {
        assert_eq!(db.sqlstate(write), sqlstate, "{write}");
    }
}

fn check_rewriting(db: &TestDb) {
    let report = db.json("SELECT gt_run('Term; Unfollow')");
    let applied = json!({
        "Enrol": 1, "Advance": 1, "Append": 3, "Unite": 1, "Graduate": 1, "Spend": 1, "Unfollow": 1
    });
    assert_eq!(report["applied"], applied);
    assert_eq!(report["engine"], db.one::<String>("SHOW gt.engine"));
    assert_rows(db, "SELECT name, semester, tags FROM student", &["Åsa|3|{new}"]);
    assert_rows(db, "SELECT name FROM professor", &["Bo", "Pia"]);
    assert_rows(
        db,
        "SELECT position, title FROM agenda JOIN subjects s ON s.id = trg",
        &["1|Paths", "2|Cycles", "3|Cycles", "4|Trees"],
    );
    assert_rows(db, "SELECT site, budget FROM hr.project", &["north|2", "south|50"]);
    assert_rows(db, "SELECT type, id FROM gt_validate()", &["Professor|2"]);
    assert_watches_current(db);
}

fn check_plain_writes(db: &TestDb) {
    db.run(
        "INSERT INTO student (name) VALUES ('Cy'); UPDATE hr.staff SET name = 'Ida' WHERE no = 1",
    );
    assert_eq!(db.count("enrol_matches"), 1);
    assert_rows(db, "TABLE boss_matches", &["Ida"]);
    db.run("DELETE FROM student WHERE name = 'Åsa'; DELETE FROM campus");
    for table in ["takes", "witnessed", "meets", "exam", "examiners", "department"] {
        assert_eq!(db.count(table), 0, "{table}");
    }
    assert_watches_current(db);
}

#[test]
fn a_released_graph_matches_rewrites_and_keeps_its_constraints() {
    on_both_engines(|db| {
        restore(db);
        check_matches(db);
        check_constraints(db);
        check_rewriting(db);
        check_plain_writes(db);
    });
}

#[test]
fn a_released_graph_is_redefined_and_dropped() {
    on_both_engines(|db| {
        restore(db);
        db.run("SET search_path = school, hr, public");
        assert_rows(db, "SELECT gt_define(gt_source())", &[]);
        db.define("node Professor extends Person, Member { room text default 'A1' }");
        assert_rows(db, "SELECT name, since, room FROM professor", &["Pia|2020|A1"]);
        check_matches(db);

        db.run("SELECT gt_drop_graph('school')");
        assert_eq!(db.count("pg_namespace WHERE nspname = 'school'"), 0);
        assert_eq!(db.count("pg_trigger WHERE NOT tgisinternal"), 0);
        assert_eq!(db.count("hr.staff"), 3);
    });
}
