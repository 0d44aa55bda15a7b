//! An application writes to the tables while rules run.

use std::thread;
use std::time::Duration;

use gt_tests::{Connection, TestDb};
use serde_json::Value;

use super::{in_shop, rows, shop};

const RULES: &str = "
    rule Reward { match (c:customer {name: 'Ada'})-[:rep]->(s {name: 'Noor'}) set c.credit = c.credit + 1 }";

/// Runs `call` while `update` is uncommitted, and commits that once the call waits for it.
fn racing(db: &TestDb, update: &str, call: &str) -> Value {
    db.define(RULES);
    let caller = db.connect();
    let pid: i32 = caller.one("SELECT pg_backend_pid()");
    db.run(&format!("BEGIN; {update}"));
    let call = format!("SELECT to_jsonb({call}('Reward', graph => 'g'))");
    let waiter = thread::spawn(move || caller.json(&call));
    while db.count(&format!("pg_locks WHERE pid = {pid} AND NOT granted")) == 0 {
        assert!(!waiter.is_finished(), "the rule did not wait for {update}");
        thread::sleep(Duration::from_millis(5));
    }
    db.run("COMMIT");
    waiter.join().unwrap()
}

fn credit(db: &Connection) -> String {
    rows(db, "SELECT credit FROM customer WHERE id = 1")
}

#[test]
fn a_concurrent_update_is_not_lost() {
    in_shop(|db| {
        for (call, expected) in [("gt_apply", "111"), ("gt_apply_all", "212"), ("gt_run", "313")] {
            racing(db, "UPDATE customer SET credit = credit + 100 WHERE id = 1", call);
            assert_eq!(credit(db), expected, "{call}");
        }
    });
}

#[test]
fn a_concurrent_update_that_ends_the_match_is_not_ignored() {
    for update in [
        "UPDATE customer SET name = 'Eve' WHERE id = 1",
        "UPDATE customer SET rep_id = 3 WHERE id = 1",
        "UPDATE staff SET name = 'Nur' WHERE id = 2",
    ] {
        in_shop(|db| {
            assert_eq!(racing(db, update, "gt_apply"), Value::Null, "{update}");
            assert_eq!(credit(db), "10", "{update}");
        });
    }
}

#[test]
fn auto_locks_only_the_matched_rows_for_a_small_job() {
    let db = shop();
    db.define(RULES);
    db.run("BEGIN; SELECT gt_apply('Reward'); SELECT gt_run('Reward{50}')");
    let application = db.connect();
    application.run(
        "SET lock_timeout = '100ms';
         UPDATE customer SET credit = 0 WHERE id = 2; UPDATE staff SET name = 'Mio' WHERE id = 1;
         INSERT INTO customer (name) VALUES ('Di')",
    );
    assert_eq!(credit(&application), "10");
    assert_eq!(application.sqlstate("UPDATE customer SET credit = 0 WHERE id = 1"), "55P03");
    db.run("COMMIT");
    assert_eq!(credit(&application), "61");
}
