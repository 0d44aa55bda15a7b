//! What the functions declare about themselves is true.

use gt_tests::{TestDb, on_both_engines};

/// A call of each function that reads only definitions.
const STABLE_CALLS: [&str; 4] = ["gt_definitions()", "gt_draw()", "gt_source()", "gt_sql()"];

fn functions_where(db: &TestDb, condition: &str) -> Vec<String> {
    db.rows(&format!(
        "SELECT DISTINCT proname || '()' FROM pg_proc
         WHERE pronamespace = 'public'::regnamespace AND ({condition}) ORDER BY 1"
    ))
}

#[test]
fn every_function_has_a_comment_and_promises_no_more_than_it_keeps() {
    let db = TestDb::new();
    for fault in [
        "obj_description(oid, 'pg_proc') IS NULL",
        "proparallel <> 'u'",
        "provolatile = 'i'",
        "proisstrict OR proleakproof OR prosecdef",
    ] {
        assert_eq!(functions_where(&db, fault), [""; 0], "{fault}");
    }
    let mut stable = [&STABLE_CALLS[..], &["gt_rows()"]].concat();
    stable.sort_unstable();
    assert_eq!(functions_where(&db, "provolatile = 's'"), stable);
}

#[test]
fn gt_rows_writes_nothing_and_sees_only_what_its_statement_sees() {
    let db = TestDb::new();
    db.run("SELECT gt_example('pointsto')");
    db.run("BEGIN READ ONLY");
    assert_eq!(db.count("PointsTo"), 4);
    assert!(db.one::<bool>("SELECT pg_current_xact_id_if_assigned() IS NULL"));
    db.run("COMMIT");
    let during = "WITH gone AS (DELETE FROM allocates RETURNING id)
        SELECT (SELECT count(*) FROM gone), (SELECT count(*) FROM PointsTo)";
    assert_eq!(db.rows(during), ["2|4"]);
    assert_eq!(db.count("PointsTo"), 0);
}

#[test]
fn stable_functions_write_nothing_and_do_not_depend_on_the_elements() {
    on_both_engines(|db| {
        db.run("SELECT gt_example('mutex')");
        let results = || {
            db.run("BEGIN READ ONLY");
            let results = STABLE_CALLS.map(|call| db.rows(&format!("SELECT * FROM {call}")));
            assert!(db.one::<bool>("SELECT pg_current_xact_id_if_assigned() IS NULL"));
            db.run("COMMIT");
            results
        };
        let before = results();
        db.run("SELECT gt_clear()");
        assert_eq!(results(), before);
    });
}

#[test]
fn functions_work_where_postgresql_would_go_parallel() {
    on_both_engines(|db| {
        db.run(
            "SELECT gt_example('mutex');
             SELECT set_config(name, 'on', false) FROM pg_settings
             WHERE name IN ('force_parallel_mode', 'debug_parallel_query')",
        );
        let is_parallel = |from: &str| {
            db.rows(&format!("EXPLAIN SELECT * FROM {from}")).concat().contains("Gather")
        };
        assert!(is_parallel("ReleaseR"), "a rule's view calls nothing in gt");
        let others = ["gt_match('ReleaseR')", "gt_stats()", "gt_export()", "gt_run('ReleaseR')"];
        for call in STABLE_CALLS.iter().chain(&others) {
            assert!(!is_parallel(call), "{call}");
            assert!(db.count(call) > 0, "{call}");
        }
        assert_eq!(db.count("release"), 1);
    });
}
