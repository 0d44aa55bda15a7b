//! Changes of definitions beside runs, readers and each other.

use gt_tests::TestDb;

use super::{LEVELS, Waiter, beside_a_run, impatient, on_engines, on_every_engine, outcome};
use crate::contract::fixtures::{call, counts, load_counter, run};

const TICK_BY_TEN: &str = "rule Tick { match (c:Counter) set c.n = c.n + 10 }";

fn names(db: &TestDb, graph: &str) -> String {
    outcome(db, &format!("SELECT name FROM gt_definitions('{graph}') ORDER BY 1"))
}

#[test]
fn a_redefinition_waits_for_a_run_which_keeps_its_rules() {
    on_every_engine(|db, _| {
        load_counter(db);
        let source = format!("node Item {{ v int, w int default 7 }} {TICK_BY_TEN}");
        let define = beside_a_run(db, "Make; GatedTick{3}; Tick; Make", || {
            Waiter::start(db, &call("gt_define", &source))
        });
        assert_eq!(define.outcome(), "replaced node Item replaced rule Tick");
        assert_eq!(counts(db), (4, 2));
        run(db, "Tick; Make");
        assert_eq!((counts(db), db.count("item WHERE w = 7")), ((14, 3), 3));
    });
}

#[test]
fn a_run_that_waited_for_a_redefinition_uses_what_was_committed_or_must_retry() {
    on_every_engine(|db, _| {
        load_counter(db);
        for (level, end, expected) in [
            (LEVELS[0], "COMMIT", "21"),
            (LEVELS[0], "ROLLBACK", "3"),
            (LEVELS[1], "COMMIT", "40001"),
            (LEVELS[1], "ROLLBACK", "3"),
            (LEVELS[2], "COMMIT", "40001"),
        ] {
            db.define("rule Tick { match (c:Counter) set c.n = c.n + 1 }");
            db.run("UPDATE counter SET n = 0");
            // It has the old rule in its cache.
            let runner = db.connect();
            run(&runner, "Tick");
            db.run("BEGIN");
            db.define(TICK_BY_TEN);
            runner.run(&format!("BEGIN ISOLATION LEVEL {level}"));
            let ticks = "DO $$ BEGIN PERFORM gt_run('Tick{2}'); END $$; SELECT n FROM counter";
            let waiter = Waiter::start_on(db, runner, ticks);
            db.run(end);
            assert_eq!(waiter.outcome(), expected, "{level}, {end}");
        }
    });
}

#[test]
fn a_run_that_waited_for_a_change_of_types_finds_the_new_tables() {
    on_every_engine(|db, _| {
        load_counter(db);
        let runner = db.connect();
        run(&runner, "Make{2}");
        db.run("BEGIN");
        db.define("node Item { v int, w int default 7 }  node Special extends Item");
        db.run("INSERT INTO special (v) VALUES (1)");
        let waiter = Waiter::start_on(db, runner, "SELECT gt_apply_all('Split')");
        db.run("COMMIT");
        assert_eq!((waiter.outcome().as_str(), db.count("item WHERE w = 7")), ("3", 6));
    });
}

#[test]
fn a_call_that_waited_for_a_drop_is_told_what_is_gone() {
    on_every_engine(|db, _| {
        load_counter(db);
        db.run("BEGIN; SELECT gt_drop('Make')");
        let waiter = Waiter::start(db, "SELECT gt_apply('Make')");
        db.run("COMMIT");
        assert_eq!(waiter.outcome(), db.sqlstate("SELECT gt_apply('Make')"));

        db.run("BEGIN; SELECT gt_drop_graph('g')");
        let waiter = Waiter::start(db, "SELECT gt_apply('Tick')");
        db.run("COMMIT");
        let refusal = waiter.outcome();
        assert!(["3F000", "42P01"].contains(&refusal.as_str()), "{refusal}");
    });
}

/// Both queue for the graph's lock, and the drop gets it first.
#[test]
fn dropping_a_graph_does_not_deadlock_with_a_queued_call() {
    on_engines(&["auto"], |db, _| {
        load_counter(db);
        db.run("BEGIN; SELECT gt_apply('Tick')");
        let drop = Waiter::start(db, "SELECT gt_drop_graph('g')");
        let call = Waiter::start(db, "SELECT gt_apply_all('Tick')");
        db.run("COMMIT");
        let (dropped, called) = (drop.outcome(), call.outcome());
        assert_eq!(dropped, "");
        assert!(["1", "3F000", "42P01"].contains(&called.as_str()), "{called}");
    });
}

#[test]
fn gt_match_does_not_wait_for_a_rule_that_is_being_redefined() {
    on_every_engine(|db, _| {
        load_counter(db);
        let reader = impatient(db);
        db.run("BEGIN");
        db.define("rule Down { match (c:Counter) where c.n >= 0 set c.n = c.n - 1 }");
        assert_eq!(reader.count("gt_match('Down')"), 0);
        db.run("COMMIT");
        assert_eq!(reader.count("gt_match('Down')"), 1);
    });
}

#[test]
fn an_old_snapshot_keeps_its_rules() {
    on_every_engine(|db, _| {
        load_counter(db);
        let reader = db.connect();
        reader.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
        db.define("rule Down { match (c:Counter) where c.n >= 0 set c.n = c.n - 1 }  node Extra");
        assert_eq!(reader.count("gt_match('Down')"), 0);
        reader.run("COMMIT");
        assert_eq!(reader.count("gt_match('Down')"), 1);
    });
}

#[test]
fn two_first_definitions_take_turns() {
    let db = TestDb::new();
    for (number, level) in LEVELS.into_iter().enumerate() {
        for (is_new, end) in
            [(true, "COMMIT"), (false, "COMMIT"), (true, "ROLLBACK"), (false, "ROLLBACK")]
        {
            let graph = format!("g_{number}_{is_new}_{end}").to_lowercase();
            if !is_new {
                db.run(&format!("CREATE SCHEMA {graph}"));
            }
            let define = |source: &str| {
                format!("BEGIN ISOLATION LEVEL {level}; SELECT gt_define('{source}', '{graph}')")
            };
            db.run(&define("node A"));
            let second = Waiter::start(&db, &(define("node B") + "; COMMIT"));
            db.run(end);
            if end == "COMMIT" && level != "READ COMMITTED" {
                assert_eq!(second.outcome(), "40001", "{graph}");
                db.run(&(define("node B") + "; COMMIT"));
            } else {
                assert_eq!(second.outcome(), "created node B", "{graph}");
            }
            assert_eq!(names(&db, &graph), if end == "COMMIT" { "A B" } else { "B" }, "{graph}");
        }
    }
}

#[test]
fn a_snapshot_older_than_a_graph_must_retry() {
    let db = TestDb::new();
    let other = db.connect();
    for (number, call) in
        ["gt_define('node B'", "gt_execute('create (:A)'", "gt_query('match (a:A)'"]
            .into_iter()
            .enumerate()
    {
        db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
        other.run(&format!("SELECT gt_define('node A', 'g{number}')"));
        assert_eq!(
            outcome(&db, &format!("SELECT {call}, graph => 'g{number}')")),
            "40001",
            "{call}"
        );
        db.run("ROLLBACK");
    }
}

#[test]
fn of_two_copies_to_one_name_the_second_is_refused() {
    let db = TestDb::new();
    db.run("SELECT gt_define('node A', 'a'), gt_define('node B', 'b')");
    db.run("BEGIN; SELECT gt_copy_graph('a', 'twin')");
    let second = Waiter::start(&db, "SELECT gt_copy_graph('b', 'twin')");
    db.run("COMMIT");
    assert_eq!((second.outcome().as_str(), names(&db, "twin").as_str()), ("42P06", "A"));
}

#[test]
fn a_change_of_the_types_loses_no_row_that_its_snapshot_does_not_see() {
    for level in LEVELS {
        on_engines(&["sql"], |db, _| {
            db.define("node A { x int }  node B  edge next: A -> one A");
            db.run("INSERT INTO a VALUES (1), (2)");
            let definer = db.connect();
            let beside = |write: &str, definition: &str| {
                definer.run(&format!("BEGIN ISOLATION LEVEL {level}; SELECT 1"));
                db.run(write);
                let result = definer.try_rows(&format!("SELECT gt_define({definition})"));
                definer.run("COMMIT");
                result.is_ok()
            };
            assert!(!beside("UPDATE a SET x = 5", "'node A'"), "{level}");
            let without_b = "'node A { x int }  edge next: A -> one A', prune => true";
            assert!(!beside("INSERT INTO b VALUES (3)", without_b), "{level}");
            assert!(beside(
                "INSERT INTO next VALUES (4, 1, 2)",
                "'edge next: A -> one A as column'"
            ));
            assert!(beside("UPDATE a SET next = 1 WHERE id = 2", "'edge next: A -> one A'"));
            assert_eq!(db.rows("SELECT src, trg FROM next ORDER BY 1"), ["1|2", "2|1"], "{level}");
        });
    }
}
