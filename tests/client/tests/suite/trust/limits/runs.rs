//! What bounds a program: its steps and its working copy.

use gt_tests::{Connection, on_both_engines};

use crate::contract::fixtures::{call, counter, counts, load_counter, refused, run};

#[test]
fn max_steps_stops_a_program_and_undoes_it() {
    on_both_engines(|db| {
        load_counter(db);
        db.run("SET gt.max_steps = 20");
        for program in ["Tick*", "Tick{21}", "((Tick; Never)?){21}", "Make; (all Split){5}"] {
            let error = refused(db, &call("gt_run", program), "gt.max_steps");
            assert_eq!(error.code().code(), "54000", "{program}");
            assert_eq!(counts(db), (0, 0), "{program}");
        }
        assert_eq!(run(db, "Tick{20}")["steps"], 20);
        db.run("SET gt.max_steps = 0");
        assert_eq!(run(db, "Tick{21}")["steps"], 21);
    });
}

#[test]
fn past_the_memory_limit_forced_memory_fails_and_auto_goes_on_in_sql() {
    const ITEMS: i64 = 1 << 17;
    let db = counter();
    db.run("SET gt.memory_limit = '1MB'");
    // The first program outgrows the limit, and leaves the second too much to load.
    for (program, before, after) in [
        ("Make; Tick{500}; (all Split){17}", (0, 0), (500, ITEMS)),
        ("Tick{500}; Split{500}", (500, ITEMS), (1000, ITEMS + 500)),
    ] {
        db.use_engine("memory");
        let error = refused(&db, &call("gt_run", program), "gt.memory_limit");
        assert_eq!(error.code().code(), "53400", "{program}");
        assert_eq!(counts(&db), before, "{program}");
        db.use_engine("auto");
        assert_ne!(run(&db, program)["engine"], "memory", "{program}");
        assert_eq!(counts(&db), after, "{program}");
    }
}

/// Runs an endless program until it is cancelled.
fn run_until_timeout(db: &Connection, program: &str, timeout: &str) {
    db.run(&format!("SET gt.max_steps = 0; SET statement_timeout = '{timeout}'"));
    assert_eq!(db.sqlstate(&call("gt_run", program)), "57014", "{program}");
    db.run("RESET statement_timeout");
}

#[test]
fn a_long_run_reports_its_progress() {
    on_both_engines(|db| {
        load_counter(db);
        for (interval, timeout, reports) in [("1s", "2s", true), ("0", "200ms", false)] {
            db.run(&format!("SET gt.progress_interval = '{interval}'"));
            db.take_notices();
            run_until_timeout(db, "(Tick; Down)*", timeout);
            let notices = db.take_notices();
            assert_eq!(!notices.is_empty(), reports, "{notices:?}");
            for notice in notices {
                assert_eq!(notice.severity(), "NOTICE");
                assert!(notice.message().contains("steps"), "{notice}");
            }
        }
    });
}
