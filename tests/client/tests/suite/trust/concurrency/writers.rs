//! Transactions that apply rules to one graph take turns.

use std::thread;

use super::{EVERY_ENGINE, LEVELS, Waiter, impatient, on_every_engine, outcome};
use crate::contract::fixtures::{counter, counts, load_counter, run};

const WRITERS: [&str; 9] = [
    "gt_apply('Make')",
    "gt_apply_all('Make')",
    "gt_execute('create (:Item)')",
    "gt_run('Make')",
    "gt_trace('Make')",
    "gt_import_csv('Item', E'v\\n1')",
    r#"gt_import('{"nodes": [{"id": 1, "type": "Item"}], "edges": []}')"#,
    "gt_clear()",
    "gt_drop('Never')",
];

#[test]
fn a_writer_blocks_writers_of_its_graph_and_no_one_else() {
    on_every_engine(|db, _| {
        load_counter(db);
        db.run("SELECT gt_copy_graph('g', 'twin')");
        db.run("BEGIN; SELECT gt_run('Tick{3}')");
        let other = impatient(db);
        for writer in WRITERS {
            assert_eq!(outcome(&other, &format!("SELECT {writer}")), "55P03", "{writer}");
        }
        other.run("SELECT gt_apply('Make', graph => 'twin')");
        db.run("COMMIT; SELECT gt_drop_graph('twin')");
        assert_eq!(run(&other, "Down*")["steps"], 3);
    });
}

#[test]
fn a_waiting_writer_sees_the_commit_or_must_retry() {
    on_every_engine(|db, _| {
        load_counter(db);
        db.define("rule MakeFirst { forbid (:Item) create (:Item) }");
        for (level, expected) in LEVELS.into_iter().zip(["0", "40001", "40001"]) {
            for rule in ["Down", "MakeFirst"] {
                db.run("UPDATE counter SET n = 1; DELETE FROM item");
                db.run(&format!("BEGIN; SELECT gt_apply('{rule}')"));
                let alone = counts(db);
                let call = format!("BEGIN ISOLATION LEVEL {level}; SELECT gt_apply_all('{rule}')");
                let second = Waiter::start(db, &format!("{call}; COMMIT"));
                db.run("COMMIT");
                assert_eq!(second.outcome(), expected, "{rule} under {level}");
                assert_eq!(counts(db), alone, "{rule} under {level}");
            }
        }
    });
}

#[test]
fn a_snapshot_older_than_another_writers_commit_must_retry() {
    on_every_engine(|db, _| {
        load_counter(db);
        let other = db.connect();
        for level in &LEVELS[1..] {
            db.run(&format!("BEGIN ISOLATION LEVEL {level}; SELECT FROM counter"));
            run(&other, "Make");
            assert_eq!(db.sqlstate("SELECT gt_run('Tick')"), "40001", "{level}");
            db.run(&format!(
                "ROLLBACK; BEGIN ISOLATION LEVEL {level}; SELECT gt_run('Tick'); COMMIT"
            ));
        }
        assert_eq!(counts(db), (2, 2));
    });
}

#[test]
fn the_lock_goes_with_a_savepoint_and_is_taken_again() {
    on_every_engine(|db, _| {
        load_counter(db);
        let other = impatient(db);
        db.run("BEGIN; SAVEPOINT s; SELECT gt_run('Tick{3}'); ROLLBACK TO s");
        assert_eq!(outcome(&other, "SELECT gt_apply_all('Tick')"), "1");
        db.run("SELECT gt_apply('Make'); RELEASE s");
        assert_eq!(outcome(&other, "SELECT gt_apply_all('Tick')"), "55P03");
        db.run("COMMIT");
        assert_eq!(counts(db), (1, 1));
    });
}

/// "There is no match" is an answer that the rest of the transaction may rely on.
#[test]
fn a_call_that_rewrites_nothing_keeps_the_lock() {
    on_every_engine(|db, _| {
        load_counter(db);
        let other = impatient(db);
        for call in ["gt_apply('Down')", "gt_run('Make{3}; Down')", "gt_run('not Tick')"] {
            db.run(&format!("BEGIN; SELECT {call}"));
            assert_eq!(outcome(&other, "SELECT gt_apply('Tick')"), "55P03", "{call}");
            db.run("COMMIT");
        }
        assert_eq!(counts(db), (0, 0));
    });
}

#[test]
fn writers_on_different_engines_lose_no_step() {
    let db = counter();
    thread::scope(|scope| {
        for engine in EVERY_ENGINE {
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
