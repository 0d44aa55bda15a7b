//! `PREPARE TRANSACTION` runs the triggers and checks the constraints, and keeps the turn.
//!
//! These are not isolation specs because prepared transactions need a server of their own.

use std::thread;

use gt_tests::{Cluster, Connection};

use super::super::{LEVELS, outcome};

const DATABASE: &str = "tasks";
const SOURCE: &str = "
    node Task { done boolean not null default false }
    node Job { done boolean not null default false }
    edge needs: Task -> Task
    edge part_of: Task -> one Job as column
    constraint NoCycle { forbid (t:Task)-[:needs*]->(t) }
    rule Finish {
      match (j:Job) where not j.done forbid (j)<-[:part_of]-(t) where not t.done set j.done = true
    }
    trigger Upkeep { Finish }";

const RESET: &str = "DELETE FROM needs; UPDATE task SET done = false; UPDATE job SET done = false";
const HALVES: [&str; 2] =
    ["INSERT INTO needs (src, trg) VALUES (1, 2)", "INSERT INTO needs (src, trg) VALUES (2, 1)"];
const PARTS: [&str; 2] =
    ["UPDATE task SET done = true WHERE id = 1", "UPDATE task SET done = true WHERE id = 2"];

fn server() -> (Cluster, Connection) {
    let cluster = Cluster::new(&["max_prepared_transactions = 2", "lock_timeout = 30s"]);
    let db = cluster.create_database(DATABASE);
    db.define(SOURCE);
    db.run("INSERT INTO job (id) VALUES (3); INSERT INTO task (id, part_of) VALUES (1, 3), (2, 3)");
    (cluster, db)
}

/// The outcome of `commit`, which must wait until the prepared transaction has come to its `end`.
fn after_prepared(db: &Connection, end: &str, rival: Connection, commit: &'static str) -> String {
    let pid: i32 = rival.one("SELECT pg_backend_pid()");
    let waiter = thread::spawn(move || outcome(&rival, commit));
    while db.count(&format!("pg_locks WHERE pid = {pid} AND NOT granted")) == 0 {
        assert!(!waiter.is_finished(), "{commit} did not wait: {:?}", waiter.join());
        db.run("SELECT pg_sleep(0.005)");
    }
    db.run(&format!("{end} PREPARED 'first'"));
    waiter.join().expect("the server kept the connection")
}

fn begin(cluster: &Cluster, level: &str, write: &str) -> Connection {
    let rival = cluster.connect(DATABASE);
    rival.run(&format!("BEGIN ISOLATION LEVEL {level}; {write}"));
    rival
}

#[test]
fn a_violation_is_an_error_of_prepare_and_a_trigger_runs_in_it() {
    let (_cluster, db) = server();
    db.run(&format!("BEGIN; {}", HALVES.join("; ")));
    let error = db.error("PREPARE TRANSACTION 'first'");
    assert_eq!((error.code().code(), error.constraint()), ("23514", Some("NoCycle")));
    assert_eq!((db.count("pg_prepared_xacts"), db.count("needs")), (0, 0));

    for (end, finished) in [("ROLLBACK", 0), ("COMMIT", 1)] {
        db.run(&format!("BEGIN; {}; PREPARE TRANSACTION 'first'", PARTS.join("; ")));
        assert_eq!((db.count("job WHERE done"), db.count("Finish")), (0, 0));
        db.run(&format!("{end} PREPARED 'first'"));
        assert_eq!((db.count("job WHERE done"), db.count("Finish")), (finished, 0));
    }
}

#[test]
fn a_rival_waits_for_the_prepared_transaction_and_heeds_how_it_ends() {
    let (cluster, db) = server();
    let race = |level: &str, [first, second]: [&str; 2], end: &str| {
        db.run(RESET);
        let rival = begin(&cluster, level, second);
        db.run(&format!("BEGIN; {first}; PREPARE TRANSACTION 'first'"));
        after_prepared(&db, end, rival, "COMMIT")
    };
    for level in LEVELS {
        for (end, refusal, finished) in [("COMMIT", "23514", 1), ("ROLLBACK", "", 0)] {
            assert_eq!(race(level, HALVES, end), refusal, "{level}, {end}");
            assert_eq!(db.count("needs"), 1, "{level}, {end}");
            assert_eq!(race(level, PARTS, end), "", "{level}, {end}");
            assert_eq!(db.count("job WHERE done"), finished, "{level}, {end}");
        }
    }
}

#[test]
fn two_halves_are_not_both_prepared_even_across_a_crash() {
    let (cluster, db) = server();
    db.run(&format!("BEGIN; {}; PREPARE TRANSACTION 'first'", HALVES[0]));
    cluster.stop_immediately();
    cluster.start();
    let (db, rival) = (cluster.connect(DATABASE), begin(&cluster, LEVELS[1], HALVES[1]));
    assert_eq!(after_prepared(&db, "COMMIT", rival, "PREPARE TRANSACTION 'second'"), "23514");
    assert_eq!(db.rows("SELECT src, trg FROM needs"), ["1|2"]);
    assert_eq!(db.count("pg_prepared_xacts"), 0);
}
