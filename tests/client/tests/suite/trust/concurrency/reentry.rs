//! A user's trigger or function calls gt while gt is calling it.

use gt_tests::TestDb;

use super::{EVERY_ENGINE, on_engines, on_every_engine, outcome};
use crate::contract::fixtures::{counts, load_counter, run};

/// The memory engine does not write tables that have triggers. It can still serve the inner call.
const OUTER_ENGINES: [&str; 2] = ["sql", "auto"];

/// The same guard as by default, reached sooner.
const SHORT_STACK: &str = "SET max_stack_depth = '400kB'";

fn on_new_item(db: &TestDb, timing: &str, engine: &str, body: &str) {
    db.run(&format!(
        "CREATE OR REPLACE FUNCTION on_item() RETURNS trigger SET gt.engine = {engine}
           LANGUAGE plpgsql AS $body$ BEGIN {body}; RETURN NEW; END $body$;
         CREATE OR REPLACE TRIGGER on_item {timing} INSERT ON item
           FOR EACH ROW EXECUTE FUNCTION on_item()"
    ));
}

fn define_function(db: &TestDb, body: &str) {
    db.run(&format!(
        "CREATE OR REPLACE FUNCTION inner_call(n int) RETURNS int
           LANGUAGE plpgsql AS $body$ BEGIN {body}; END $body$"
    ));
}

#[test]
fn a_trigger_may_apply_rules_and_the_run_sees_their_effects() {
    on_engines(&OUTER_ENGINES, |db, _| {
        load_counter(db);
        for (timing, inner) in ["BEFORE", "AFTER", "AFTER"].into_iter().zip(EVERY_ENGINE) {
            for call in ["gt_apply('Tick')", "gt_run('Tick{2}; Down')"] {
                on_new_item(db, timing, inner, &format!("PERFORM {call}"));
                // `Down` has a match only through the trigger, and an undone `Make` leaves no tick.
                let report = run(db, "(Make; Down){3}; not Down; (Make; fail)?; Make{2}");
                assert_eq!((report["steps"].as_i64(), counts(db)), (Some(8), (2, 5)), "{call}");
                db.run("DELETE FROM item; UPDATE counter SET n = 0");
            }
        }
    });
}

#[test]
fn a_forced_memory_run_is_refused_rather_than_skip_the_trigger() {
    on_engines(&["memory"], |db, _| {
        load_counter(db);
        on_new_item(db, "AFTER", "memory", "PERFORM gt_apply('Tick')");
        assert_eq!(outcome(db, "SELECT gt_run('Make{2}')"), "0A000");
        db.run("INSERT INTO item (v) VALUES (1), (2)");
        assert_eq!(counts(db), (2, 2));
    });
}

#[test]
fn a_trigger_may_apply_the_rule_that_fired_it() {
    on_engines(&OUTER_ENGINES, |db, engine| {
        load_counter(db);
        let again = "IF NEW.v > 0 THEN PERFORM gt_run('Make(value: v){2}',
                       jsonb_build_object('v', NEW.v - 1)); END IF";
        on_new_item(db, "AFTER", engine, again);
        assert_eq!(run(db, "Make(value: 3){2}")["steps"], 2);
        let items = "SELECT v, count(DISTINCT id) FROM item GROUP BY v ORDER BY v";
        assert_eq!(outcome(db, items), "0|16 1|8 2|4 3|2");
    });
}

#[test]
fn a_trigger_may_catch_the_error_of_its_call() {
    on_engines(&OUTER_ENGINES, |db, _| {
        load_counter(db);
        let body = "BEGIN PERFORM gt_run('Tick{5}; (Spoil | skip)');
                    EXCEPTION WHEN not_null_violation THEN PERFORM gt_apply('Tick'); END";
        for (round, inner) in (1..).zip(EVERY_ENGINE) {
            on_new_item(db, "AFTER", inner, body);
            run(db, "(Make; Make) | fail");
            assert_eq!(counts(db), (2 * round, 2 * i64::from(round)), "{inner}");
        }
    });
}

#[test]
fn a_deferred_trigger_may_run_a_program_at_commit() {
    on_engines(&OUTER_ENGINES, |db, _| {
        load_counter(db);
        on_new_item(db, "AFTER", "memory", "PERFORM gt_run('Tick{2}')");
        db.run(
            "DROP TRIGGER on_item ON item;
             CREATE CONSTRAINT TRIGGER on_item AFTER INSERT ON item INITIALLY DEFERRED
               FOR EACH ROW EXECUTE FUNCTION on_item()",
        );
        db.run("BEGIN; SELECT gt_run('Make{3}; (Make; fail)?')");
        assert_eq!(counts(db), (0, 3));
        db.run("COMMIT");
        assert_eq!(counts(db), (6, 3));
    });
}

#[test]
fn a_redefinition_by_a_trigger_holds_from_the_next_call() {
    on_engines(&OUTER_ENGINES, |db, engine| {
        load_counter(db);
        let source = "node Extra  rule Tick { match (c:Counter) set c.n = c.n + 10 }";
        on_new_item(db, "AFTER", engine, &format!("PERFORM gt_define('{source}')"));
        run(db, "Tick; Make; Tick; Make");
        assert_eq!((counts(db), db.count("extra")), ((2, 2), 0));
        run(db, "Tick");
        assert_eq!(counts(db), (12, 2));
    });
}

#[test]
fn a_trigger_that_drops_what_the_run_needs_undoes_the_run() {
    on_engines(&OUTER_ENGINES, |db, engine| {
        load_counter(db);
        for (call, expected) in [
            ("gt_drop('Counter', true)", "42P01"),
            ("gt_drop('Counter.n', true)", "42703"),
            ("gt_drop('Item.v', true)", "55006"),
            ("gt_drop_graph('g')", "55006"),
        ] {
            on_new_item(db, "AFTER", engine, &format!("PERFORM {call}"));
            assert_eq!(outcome(db, "SELECT gt_run('Tick; Make; Tick')"), expected, "{call}");
            assert_eq!(run(db, "Tick; Down")["steps"], 2);
            assert_eq!(counts(db), (0, 0));
        }
    });
}

#[test]
fn a_rules_function_may_query_and_rewrite_the_graph() {
    on_every_engine(|db, engine| {
        load_counter(db);
        define_function(
            db,
            "PERFORM gt_apply('Make'); RETURN n + (SELECT count(*) FROM gt_match('HasItem'))",
        );
        db.define("rule Add { match (c:Counter) set c.n = inner_call(c.n) }");
        // How often an expression is evaluated is unspecified, so the items tell.
        db.run("SELECT gt_apply('Add')");
        let (n, items) = counts(db);
        assert!(items > 0 && i64::from(n) == items, "{n}, {items}");
        let expected = if engine == "memory" { "0A000" } else { "3" };
        assert_eq!(outcome(db, "SELECT gt_run('Add{3}') -> 'steps'"), expected);
    });
}

#[test]
fn a_function_that_deletes_the_match_leaves_no_dangling_edge() {
    on_every_engine(|db, _| {
        load_counter(db);
        define_function(db, "PERFORM gt_apply_all('Remove'); RETURN n");
        db.define(
            "edge counts: Counter -> Item { w int }
             rule Link { match (c:Counter), (i:Item) create (c)-[:counts {w: inner_call(i.v)}]->(i) }",
        );
        db.run("SELECT gt_apply('Make')");
        let result = outcome(db, "SELECT gt_apply_all('Link')");
        assert!(!result.starts_with("XX"), "{result}");
        assert_eq!(db.count("counts WHERE trg NOT IN (SELECT id FROM item)"), 0);
    });
}

/// Repeating the outer callers at every level makes an error from deep recursion huge and slow.
#[test]
fn an_inner_calls_error_names_each_caller_once() {
    on_every_engine(|db, _| {
        load_counter(db);
        define_function(db, "RETURN n");
        db.define("rule Descend(k int) { match (c:Counter) set c.n = inner_call(k + c.n) }");
        define_function(
            db,
            "IF n = 0 THEN RAISE 'bottom' USING ERRCODE = 'U0001'; END IF;
             PERFORM gt_apply('Descend', jsonb_build_object('k', n - 1)); RETURN n",
        );
        let error = db.error("SELECT inner_call(4)");
        let context = error.where_().unwrap_or_default();
        assert_eq!(error.code().code(), "U0001");
        assert_eq!(context.matches("function inner_call(").count(), 5, "{context}");
    });
}

#[test]
fn endless_recursion_through_a_trigger_is_an_error_that_leaves_nothing() {
    on_engines(&OUTER_ENGINES, |db, engine| {
        load_counter(db);
        db.run(SHORT_STACK);
        for call in ["gt_apply('Make')", "gt_run('(Tick; Make; Tick) | skip')"] {
            on_new_item(db, "AFTER", engine, &format!("PERFORM {call}"));
            assert_eq!(outcome(db, &format!("SELECT {call}")), "54001", "{call}");
            assert_eq!(run(db, "Tick; Down")["steps"], 2);
            assert_eq!(counts(db), (0, 0));
        }
    });
}

#[test]
fn endless_recursion_through_a_function_is_an_error_that_leaves_nothing() {
    on_every_engine(|db, _| {
        load_counter(db);
        db.run(SHORT_STACK);
        define_function(db, "RETURN n");
        db.define("rule Deep { match (c:Counter) where inner_call(c.n) >= 0 set c.n = 1 }");
        for call in ["gt_apply('Deep')", "gt_match('Deep')"] {
            define_function(db, &format!("PERFORM {call}; RETURN n"));
            assert_eq!(outcome(db, &format!("SELECT {call}")), "54001", "{call}");
            assert_eq!(run(db, "Tick; Down")["steps"], 2);
            assert_eq!(counts(db), (0, 0));
        }
    });
}
