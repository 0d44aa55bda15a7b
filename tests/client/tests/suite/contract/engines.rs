//! The choice of engine, which must never hide a user's triggers and constraints.

use gt_tests::{ENGINES, TestDb};

use super::fixtures::{call, counter, counts, refused, run};

#[test]
fn the_settings_have_their_documented_defaults() {
    let db = counter();
    for (setting, default) in [
        ("gt.engine", "auto"),
        ("gt.max_steps", "10000000"),
        ("gt.memory_limit", "1GB"),
        ("gt.progress_interval", "5s"),
    ] {
        assert_eq!(db.one::<String>(&format!("SHOW {setting}")), default);
    }
    assert_eq!(db.sqlstate("SET gt.engine = 'abacus'"), "22023");
}

#[test]
fn auto_takes_memory_for_a_long_run_and_sql_for_one_step_in_a_large_graph() {
    let db = counter();
    let report = run(&db, "(Tick; Make){50000}");
    assert!(report["engine"] == "memory" || report["engine"] == "mixed", "{report}");
    assert_eq!(counts(&db), (50_000, 50_000));
    db.run("ANALYZE item");
    assert_eq!(run(&db, "Remove")["engine"], "sql");
}

#[test]
fn memory_makes_the_same_choices_each_time() {
    let db = counter();
    db.run("INSERT INTO item (v) SELECT generate_series(1, 100)");
    db.use_engine("memory");
    let survivors = || {
        let session = db.connect();
        session.run("BEGIN; SELECT gt_run('Remove{40}; Split{5}')");
        let survivors = session.rows("SELECT v FROM item ORDER BY v");
        session.run("ROLLBACK");
        survivors
    };
    assert_eq!(survivors(), survivors());
}

fn counter_with_trigger(action: &str) -> TestDb {
    let db = counter();
    db.run(&format!(
        "CREATE FUNCTION observe() RETURNS trigger LANGUAGE plpgsql
           AS $$ BEGIN {action}; RETURN NEW; END $$;
         CREATE TRIGGER observer BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION observe()"
    ));
    db
}

#[test]
fn a_users_trigger_sees_every_step() {
    let db = counter_with_trigger("INSERT INTO log VALUES (NEW.id)");
    db.run("CREATE TABLE log (id bigint)");
    assert_eq!(run(&db, "(Make; Remove){1000}")["engine"], "sql");
    assert_eq!(db.count("log"), 1000);

    db.use_engine("memory");
    let error = refused(&db, &call("gt_run", "Make"), "trigger");
    assert_eq!(error.code().code(), "0A000");
    db.run("DROP TRIGGER observer ON item");
    assert_eq!(run(&db, "Make")["engine"], "memory");
}

#[test]
fn a_triggers_error_keeps_its_fields() {
    let db = counter_with_trigger(
        "RAISE 'no items' USING ERRCODE = 'U0001', DETAIL = 'ever', HINT = 'ask', CONSTRAINT = 'ban'",
    );
    for sql in ["gt_apply('Make')", "gt_apply_all('Make')", "gt_run('Tick; (Make; Never) | Tick')"]
    {
        let error = db.error(&format!("SELECT {sql}"));
        assert_eq!((error.code().code(), error.message()), ("U0001", "no items"), "{sql}");
        let fields = [error.detail(), error.hint(), error.constraint()];
        assert_eq!(fields, [Some("ever"), Some("ask"), Some("ban")], "{sql}");
        assert!(error.where_().is_some_and(|context| context.contains("observe()")), "{sql}");
    }
    assert_eq!(counts(&db), (0, 0));
}

#[test]
fn a_users_constraint_holds_after_every_step_and_is_named() {
    let db = counter();
    db.run("ALTER TABLE counter ADD CONSTRAINT modest CHECK (n < 500)");
    for engine in ENGINES.into_iter().chain(["auto"]) {
        db.use_engine(engine);
        let error = db.error(&call("gt_run", "Tick{500}; Down*"));
        // The memory engine may decline a constraint, but never ignore it.
        if (engine, error.code().code()) != ("memory", "0A000") {
            assert_eq!(error.code().code(), "23514", "{engine}");
            assert_eq!((error.constraint(), error.table()), (Some("modest"), Some("counter")));
        }
        assert_eq!(counts(&db), (0, 0));
    }
}

#[test]
fn a_users_foreign_key_still_guards_its_rows() {
    let db = counter();
    db.run(
        "INSERT INTO item VALUES (100, 1);
         CREATE TABLE note (item bigint CONSTRAINT noted REFERENCES item);
         INSERT INTO note VALUES (100)",
    );
    let error = db.error(&call("gt_run", "Tick{1000}; Remove"));
    assert_eq!((error.code().code(), error.constraint()), ("23503", Some("noted")));
    assert_eq!(counts(&db), (0, 1));
}
