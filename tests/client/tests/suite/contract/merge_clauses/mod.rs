//! `combine`, `on conflict drop` and `retain`, and the warning about a lost `set`.

mod adopted;
mod combining;
mod conflicts;
mod random;
mod retaining;
mod siblings;
mod warning;

use gt_tests::Connection;

use super::fixtures::call;

/// Merges along each `alias` edge, which it deletes.
fn merge_aliases(clauses: &str) -> String {
    format!("match homomorphic (x)-[a:alias]->(y) delete a merge x into y {clauses}")
}

#[track_caller]
fn execute(db: &Connection, body: &str) {
    db.run(&call("gt_execute", body));
}

/// Runs a program that must succeed, on the engine that was asked for.
#[track_caller]
fn run_through(db: &Connection, program: &str) {
    let report = db.json(&call("gt_run", program));
    assert_eq!(report["ok"], true, "{report}");
    assert_eq!(report["engine"], db.rows("SHOW gt.engine")[0], "{report}");
}

/// Runs the checks after a rewrite, and then undoes it.
fn undone(db: &Connection, work: impl FnOnce()) {
    db.run("BEGIN");
    work();
    db.check_integrity().unwrap();
    db.run("ROLLBACK");
}
