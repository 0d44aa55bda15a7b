//! Many calls in one connection keep its memory flat.

use gt_tests::{TestDb, on_both_engines};

use super::backend::Backend;
use crate::contract::fixtures::{counter, load_counter};

/// Half of the least leak that must show.
const BYTES_PER_CALL: u64 = 25;
/// Enough to fill each cache.
const WARMING_CALLS: u64 = 600;

/// Repeats a PL/pgSQL statement, in which `i` differs each time. One transaction holds all calls, so
/// that memory which only its end would free counts too.
#[track_caller]
fn assert_flat(db: &TestDb, calls: u64, statement: &str) {
    let backend = Backend::of(db);
    backend.run(&format!(
        "CREATE OR REPLACE PROCEDURE repeat_call(first int, last int) LANGUAGE plpgsql
         AS $$ BEGIN FOR i IN first..last LOOP {statement}; END LOOP; END $$;
         SET gt.progress_interval = 0; SET client_min_messages = warning"
    ));
    backend.run(&format!("BEGIN; CALL repeat_call(1, {WARMING_CALLS})"));
    let before = backend.held();
    backend.run(&format!("CALL repeat_call({WARMING_CALLS} + 1, {WARMING_CALLS} + {calls})"));
    let growth = backend.held().saturating_sub(before);
    backend.run("ROLLBACK");
    let allowed = (BYTES_PER_CALL * calls).min(1 << 20);
    assert!(growth < allowed, "{statement}: {} bytes a call", growth / calls);
}

fn caught(call: &str, condition: &str) -> String {
    format!("BEGIN PERFORM {call}; RAISE 'no error'; EXCEPTION WHEN {condition} THEN NULL; END")
}

#[test]
fn a_million_calls() {
    assert_flat(&counter(), 1_000_000, "PERFORM gt_apply('Never')");
}

#[test]
fn named_rules() {
    on_both_engines(|db| {
        load_counter(db);
        assert_flat(
            db,
            8_000,
            "PERFORM gt_match('Look'), gt_run('Look; Never?'), gt_trace('Look')",
        );
        assert_flat(db, 8_000, "PERFORM gt_apply('Make', jsonb_build_object('value', i))");
    });
}

#[test]
fn unnamed_bodies_that_all_differ() {
    on_both_engines(|db| {
        load_counter(db);
        assert_flat(db, 5_000, "PERFORM gt_query('match (c:Counter) where sqrt(c.n) < ' || i)");
        assert_flat(db, 5_000, "PERFORM gt_run(format('Look; Make(value: %s){0}', i))");
    });
}

#[test]
fn errors_of_gt() {
    let db = counter();
    assert_flat(&db, 10_000, &caught("gt_match('Absent' || i)", "undefined_object"));
    assert_flat(&db, 10_000, &caught("gt_query('match ) ' || i)", "syntax_error"));
}

#[test]
fn errors_of_postgres_inside_a_call() {
    on_both_engines(|db| {
        load_counter(db);
        db.define("pattern Divide { match (c:Counter) where 1.0 / c.n > 0 }");
        assert_flat(db, 8_000, &caught("gt_run('Divide')", "division_by_zero"));
        let mistyped = "gt_query('match (c:Counter) where absent(c.n) = ' || i)";
        assert_flat(db, 5_000, &caught(mistyped, "undefined_function"));
    });
}

#[test]
fn reports_and_files() {
    let db = counter();
    assert_flat(&db, 5_000, "PERFORM gt_export(), gt_source('Tick'), gt_draw('Tick', 'dot')");
    assert_flat(&db, 5_000, "PERFORM gt_import_csv('Item', e'v\\n' || i)");
}

#[test]
fn writes_under_a_watch() {
    let db = counter();
    db.run("SELECT gt_watch('HasItem')");
    assert_flat(&db, 5_000, "INSERT INTO item (v) VALUES (i)");
}
