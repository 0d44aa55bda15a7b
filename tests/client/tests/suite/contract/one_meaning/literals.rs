//! A date or a time is read once, under the settings of the session that defines it.

use gt_tests::{Connection, TestDb, on_both_engines};

const DEFINER: &str = "SET TimeZone = 'America/New_York'; SET DateStyle = 'ISO, MDY'";

/// The same text stands for a date, a moment and a string.
const SOURCE: &str = "
    node Task { due date default '3/4/2024', at timestamptz, note text, spare int }
    pattern Late { match (t:Task) where t.due > '3/4/2024' or t.at > '3/4/2024' or t.note = '3/4/2024' }
    rule Plan(day date default '3/4/2024') { create (:Task {due: day, at: '2024-03-04 12:00'}) }";

fn another_session(db: &TestDb) -> Connection {
    let session = db.connect();
    session.run("SET TimeZone = 'Asia/Tokyo'; SET DateStyle = 'ISO, DMY'");
    session
}

#[track_caller]
fn assert_fixed(db: &TestDb, graph: &str) {
    let session = another_session(db);
    session.run(&format!(
        "BEGIN; SET LOCAL search_path = {graph}, public;
         INSERT INTO task (id, due, at, note) VALUES (101, '2024-03-05', NULL, NULL),
           (102, NULL, '2024-03-04 05:01+00', NULL), (103, NULL, '2024-03-04 04:59+00', NULL),
           (104, NULL, NULL, '3/4/2024')"
    ));
    for late in ["t FROM late", "m ->> 't' FROM gt_match('Late') m"] {
        assert_eq!(session.rows(&format!("SELECT {late} ORDER BY 1")), ["101", "102", "104"]);
    }
    session.run("DELETE FROM task; SELECT gt_apply('Plan'); SELECT gt_execute('create (:Task)')");
    let tasks = session.rows("SELECT due, at AT TIME ZONE 'UTC' FROM task ORDER BY id");
    assert_eq!(tasks, ["2024-03-04|2024-03-04 17:00:00", "2024-03-04|"]);
    session.run("ROLLBACK");
}

#[test]
fn rules_and_defaults_agree_with_the_view() {
    on_both_engines(|db| {
        db.run(DEFINER);
        db.define(SOURCE);
        assert_fixed(db, "public");
    });
}

#[test]
fn a_watch_agrees_with_the_view() {
    let db = TestDb::new();
    db.run(DEFINER);
    db.define(SOURCE);
    db.run("SELECT gt_watch('Late')");
    another_session(&db)
        .run("INSERT INTO task (id, due) VALUES (1, '2024-03-05'), (2, '2024-03-04')");
    assert_eq!(db.rows("TABLE late_matches"), ["1"]);
}

#[test]
fn they_stay_fixed_through_other_changes_and_in_a_copy() {
    let db = TestDb::new();
    db.run(DEFINER);
    db.define(SOURCE);
    let session = another_session(&db);
    session.run("SELECT gt_define(gt_source()); SELECT gt_drop('Task.spare')");
    session.run("SELECT gt_copy_graph('public', 'trial')");
    assert_fixed(&db, "public");
    assert_fixed(&db, "trial");
    assert!(db.one::<String>("SELECT gt_source()").contains("t.due > '3/4/2024'"));
}

#[test]
fn a_default_stays_when_its_type_gains_an_attribute() {
    let db = TestDb::new();
    db.run(DEFINER);
    db.define(SOURCE);
    another_session(&db).define(
        "node Task { start date default '3/4/2024', due date default '3/4/2024', at timestamptz, note text, spare int }",
    );
    let task = db.rows("INSERT INTO task DEFAULT VALUES RETURNING start, due");
    assert_eq!(task, ["2024-04-03|2024-03-04"]);
}

#[test]
fn an_enums_value_may_be_spelled_as_a_date() {
    let db = TestDb::new();
    db.run(DEFINER);
    db.define(
        "enum Urgency { today, later }  node Task { urgency Urgency default 'today', due date }
         pattern Pressing {
           match (t:Task) where t.urgency = 'today' and t.due <= 'today' and t.due > '3/4/2024'
         }",
    );
    db.run("INSERT INTO task (due) VALUES ('2024-03-20')");
    assert_eq!(another_session(&db).count("gt_match('Pressing')"), 1);
}

#[test]
fn the_filter_of_an_adopted_type_is_fixed() {
    on_both_engines(|db| {
        db.run(DEFINER);
        db.run("CREATE TABLE sale (id int PRIMARY KEY, day date); INSERT INTO sale VALUES (1, '2024-03-20')");
        db.define("node Sale from table sale where day > '3/4/2024'");
        assert_eq!(another_session(db).count("gt_query('match (s:Sale)')"), 1);
    });
}

#[test]
fn the_present_moment_is_fixed_with_a_warning() {
    let db = TestDb::new();
    db.define("node Ping { at timestamptz }  rule Send { create (:Ping {at: 'now'}) }");
    assert!(db.take_notices().iter().any(|it| it.message().contains("is read once")));
    db.connect().run("SELECT gt_apply('Send')");
    db.connect().run("SELECT gt_apply('Send')");
    assert_eq!(db.one::<i64>("SELECT count(DISTINCT at) FROM ping"), 1);
}

#[test]
fn only_a_literal_with_two_readings_changes_the_stored_format() {
    let db = TestDb::new();
    db.define(
        "node Task { due date }
         pattern Clear { match (t:Task) where t.due in ('2024-03-04', 'March 5, 2024') }",
    );
    assert_eq!(db.rows("SELECT format FROM gt_graph"), ["1"]);
    db.define("pattern Unclear { match (t:Task) where t.due = '3/4/2024' }");
    assert_eq!(db.rows("SELECT format FROM gt_graph"), ["2"]);
}
