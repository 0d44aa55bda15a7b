//! What bounds a run: steps, memory and time.

use gt_tests::{Connection, ENGINES, on_both_engines};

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
fn a_run_can_be_cancelled() {
    on_both_engines(|db| {
        load_counter(db);
        for program in ["(Tick; Down)*", "((Tick; Never)?){2000000000}", "(Never?){2000000000}"] {
            run_until_timeout(db, program, "200ms");
            assert_eq!(counts(db), (0, 0), "{program}");
        }
        assert_eq!(run(db, "Tick")["steps"], 1);
    });
}

#[test]
fn a_single_search_can_be_cancelled() {
    on_both_engines(|db| {
        load_counter(db);
        db.define(
            "pattern Hopeless {
               match (a:Item), (b:Item), (c:Item), (d:Item) where a.v + b.v + c.v + d.v < 0
             }",
        );
        db.run("INSERT INTO item (v) SELECT generate_series(1, 1000)");
        run_until_timeout(db, "Hopeless", "200ms");
    });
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

/// The most memory that the server process has held, less its share of the buffers.
#[cfg(target_os = "linux")]
fn peak_kilobytes(db: &Connection) -> i64 {
    db.one(
        r"SELECT substring(status FROM 'VmHWM:\s*(\d+)')::bigint
               - substring(status FROM 'RssShmem:\s*(\d+)')::bigint
          FROM pg_read_file('/proc/self/status') status",
    )
}

#[test]
#[cfg(target_os = "linux")]
fn memory_stays_flat_over_many_steps() {
    // In SQL, rewriting one row again and again would leave ever more versions of it to scan.
    let rounds = [("(Make; Look)", 30_000), ("(Make; Tick; Remove)", 350_000)];
    for (engine, (round, times)) in ENGINES.into_iter().zip(rounds) {
        let db = counter();
        db.use_engine(engine);
        db.run("SET jit = off");
        run(&db, &format!("{round}{{1000}}"));
        let before = peak_kilobytes(&db);
        assert_eq!(run(&db, &format!("{round}{{{times}}}"))["ok"], true);
        let growth = peak_kilobytes(&db) - before;
        assert!(growth < 8 * 1024, "{engine} grew by {growth} kB");
    }
}
