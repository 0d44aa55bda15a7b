//! A definition means the same to each engine, each session, and its view.

mod conditions;
mod keys;
mod literals;
mod unique_values;

use gt_tests::TestDb;

/// What the program gives on an engine: the rows of `query` afterwards, or the error's code.
fn ending(db: &TestDb, engine: &str, program: &str, query: &str) -> String {
    db.run(&format!("BEGIN; SET LOCAL gt.engine = {engine}"));
    let ending = match db.try_rows(&format!("SELECT gt_run($program${program}$program$)")) {
        Ok(_) => db.rows(query).join(" "),
        Err(error) => error.code().code().to_owned(),
    };
    db.run("ROLLBACK");
    ending
}

#[track_caller]
fn assert_ends(db: &TestDb, program: &str, query: &str, expected: &str) {
    for engine in ["sql", "memory", "auto"] {
        assert_eq!(ending(db, engine, program, query), expected, "{program} on {engine}");
    }
}

#[track_caller]
fn assert_fails(db: &TestDb, program: &str, sqlstate: &str) {
    assert_ends(db, program, "SELECT 'no error'", sqlstate);
}

/// Only the tables can tell how it ends.
#[track_caller]
fn assert_ends_in_sql(db: &TestDb, program: &str, query: &str, expected: &str) {
    for (engine, expected) in [("sql", expected), ("memory", "0A000"), ("auto", expected)] {
        assert_eq!(ending(db, engine, program, query), expected, "{program} on {engine}");
    }
}
