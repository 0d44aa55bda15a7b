//! One writer of rules per graph, and readers that never wait.

use std::thread;
use std::time::Duration;

use gt_tests::on_both_engines;
use serde_json::Value;

use crate::contract::fixtures::{counter, counts, load_counter, run};

#[test]
fn a_writer_blocks_writers_of_its_graph_and_no_one_else() {
    on_both_engines(|db| {
        load_counter(db);
        db.run("SELECT gt_copy_graph('public', 'twin')");
        db.run("BEGIN; SELECT gt_run('Tick{3}')");
        let other = db.connect();
        other.run("SET lock_timeout = '100ms'");
        for writer in ["gt_apply('Make')", "gt_apply_all('Make')", "gt_run('Make')"] {
            assert_eq!(other.sqlstate(&format!("SELECT {writer}")), "55P03", "{writer}");
        }
        assert_eq!(counts(&other), (0, 0));
        assert_eq!((other.count("tick"), other.count("gt_match('Tick')")), (1, 1));
        other.run("SELECT gt_apply('Make', graph => 'twin')");
        db.run("COMMIT");
        assert_eq!(run(&other, "Down*")["steps"], 3);
    });
}

#[test]
fn a_writer_looks_only_after_it_has_the_lock() {
    on_both_engines(|db| {
        load_counter(db);
        db.run("SELECT gt_apply('Tick')");
        db.run("BEGIN; SELECT gt_apply('Down')");
        let other = db.connect();
        let pid: i32 = other.one("SELECT pg_backend_pid()");
        let waiter = thread::spawn(move || other.json("SELECT gt_apply('Down')"));
        while db.one(&format!("SELECT pg_blocking_pids({pid}) = '{{}}'")) {
            assert!(!waiter.is_finished(), "the second writer did not wait");
            thread::sleep(Duration::from_millis(5));
        }
        db.run("COMMIT");
        assert_eq!(waiter.join().unwrap(), Value::Null);
        assert_eq!(counts(db), (0, 0));
    });
}

#[test]
fn a_snapshot_older_than_another_writers_commit_must_retry() {
    on_both_engines(|db| {
        load_counter(db);
        for level in ["REPEATABLE READ", "SERIALIZABLE"] {
            db.run(&format!("BEGIN ISOLATION LEVEL {level}; SELECT FROM counter"));
            run(&db.connect(), "Make");
            assert_eq!(db.sqlstate("SELECT gt_run('Tick')"), "40001", "{level}");
            db.run(&format!(
                "ROLLBACK; BEGIN ISOLATION LEVEL {level}; SELECT gt_run('Tick'); COMMIT"
            ));
        }
        assert_eq!(counts(db), (2, 2));
    });
}

#[test]
fn writers_on_different_engines_lose_no_step() {
    let db = counter();
    thread::scope(|scope| {
        for engine in ["sql", "memory", "auto"] {
            let writer = db.connect();
            scope.spawn(move || {
                writer.run(&format!("SET gt.engine = {engine}"));
                for _ in 0..20 {
                    run(&writer, "Tick{2}; Make");
                }
            });
        }
    });
    assert_eq!(counts(&db), (120, 60));
}
