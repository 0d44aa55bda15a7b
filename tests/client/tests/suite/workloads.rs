//! The shipped examples give their known answers, on both engines.

mod bom;
mod chinook;
mod colouring;
mod comb;
mod customers;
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
            ("colouring.Unpainted", 10),
            ("comb.Comb", 9),
            ("customers.Duplicates", 2),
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
            ("university.CommonStudents", 2),
            ("workflow.Finish", 1),
        ],
    );
}
