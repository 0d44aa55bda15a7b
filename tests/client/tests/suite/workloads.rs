//! The shipped examples give their known answers, on both engines.

mod bom;
mod booking;
mod chinook;
mod colouring;
mod comb;
mod customers;
mod hierarchy;
mod ledger;
mod life;
mod movies;
mod mutex;
mod orm;
mod parts;
mod paths;
mod permissions;
mod pointsto;
mod railway;
mod sierpinski;
mod status;
mod university;
mod workflow;

use std::fs;

use gt_tests::{TestDb, literal, project_root};
use serde_json::Value;

/// Defines an example and inserts its start graph.
fn load_example(db: &TestDb, name: &str) {
    db.run(&format!("SELECT gt_example('{name}')"));
}

/// Defines an example from its file, and leaves the graph empty.
fn define_example(db: &TestDb, name: &str) {
    let path = project_root().join(format!("examples/{name}/{name}.gt"));
    db.define(&fs::read_to_string(path).unwrap());
}

#[track_caller]
fn try_run(db: &TestDb, program: &str) -> Value {
    db.json(&format!("SELECT gt_run({})", literal(program)))
}

/// Runs a program that must succeed, on the engine that the test chose, and returns its steps.
#[track_caller]
fn run(db: &TestDb, program: &str) -> i64 {
    let result = try_run(db, program);
    assert_eq!(result["ok"], true, "{program}: {result}");
    assert_eq!(result["engine"], db.one::<String>("SHOW gt.engine"), "{program}: {result}");
    result["steps"].as_i64().unwrap()
}

#[track_caller]
fn assert_counts(db: &TestDb, expected: &[(&str, i64)]) {
    let found: Vec<_> = expected.iter().map(|&(from, _)| (from, db.count(from))).collect();
    assert_eq!(found, expected);
}

/// Runs statements that pass until their commit, which `constraint` must refuse. Returns its message.
#[track_caller]
fn refused_at_commit(db: &TestDb, statements: &str, constraint: &str) -> String {
    db.run(&format!("BEGIN; {statements}"));
    let error = db.error("COMMIT");
    assert_eq!((error.code().code(), error.constraint()), ("23514", Some(constraint)), "{error}");
    error.message().to_owned()
}

#[test]
fn demo_shows_views_a_rewrite_and_a_run() {
    let printed = TestDb::without_extension().psql("\\i examples/demo.sql");
    let lines: Vec<_> = printed.lines().map(str::trim).collect();
    for line in ["3|4|1", "2|5|3", "request|5|2|3", "\"steps\": 5000,", "1000"] {
        assert!(lines.contains(&line), "no line {line} in:\n{printed}");
    }
}

#[test]
fn examples_live_side_by_side() {
    let db = TestDb::new();
    for entry in fs::read_dir(project_root().join("examples")).unwrap().map(Result::unwrap) {
        if !entry.path().is_dir() || entry.file_name() == "clients" {
            continue;
        }
        let name = entry.file_name().into_string().unwrap();
        db.run(&format!("SELECT gt_example('{name}', graph => '{name}')"));
    }
    assert_counts(
        &db,
        &[
            ("bom.Price", 3),
            ("booking.rental", 2),
            ("colouring.Unpainted", 10),
            ("comb.Comb", 9),
            ("customers.Duplicates", 2),
            ("hierarchy.Superiors", 10),
            ("ledger.Balances", 4),
            ("life.Living", 5),
            ("movies.AddCouple", 10),
            ("mutex.ReleaseR", 1),
            ("orm.AttributeR", 1),
            ("parts.Way", 8),
            ("paths.Reachable", 16),
            ("permissions.Readable", 7),
            ("pointsto.PointsTo", 4),
            ("railway.PosLength", 1),
            ("sierpinski.Split", 1),
            ("status.task WHERE status = 'started'", 2),
            ("university.CommonStudents", 2),
            ("workflow.Finish", 1),
        ],
    );
}

#[test]
fn an_example_leaves_a_table_of_the_user_alone() {
    let db = TestDb::new();
    db.run("CREATE TABLE employee (id int PRIMARY KEY, title text, manager_id int)");
    assert_eq!(db.sqlstate("SELECT gt_example('hierarchy')"), "42P07");

    let path = db.rows("SHOW search_path");
    db.run("BEGIN; SELECT gt_example('hierarchy', graph => '\"The Firm\"')");
    assert_eq!(db.rows("SHOW search_path"), path);
    db.run("COMMIT; INSERT INTO public.employee VALUES (1, 'own manager', 1)");
    assert_counts(&db, &[("public.employee", 1), ("\"The Firm\".employee", 6)]);
}
