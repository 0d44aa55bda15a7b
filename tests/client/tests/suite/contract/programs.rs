use gt_tests::on_both_engines;
use serde_json::json;

use super::fixtures::{call, counts, dump, load_counter, load_school, refused, run};

#[test]
fn run_reports_what_it_did() {
    on_both_engines(|db| {
        load_counter(db);
        let report = run(db, "tick{3}; Make");
        assert_eq!((&report["ok"], &report["steps"]), (&json!(true), &json!(4)));
        assert_eq!(report["applied"], json!({"Tick": 3, "Make": 1}));
        assert_eq!(report["engine"], db.one::<String>("SHOW gt.engine"));
        for phase in ["load", "rewrite", "store"] {
            assert!(report["ms"][phase].is_number(), "{report}");
        }
    });
}

#[test]
fn each_statement_means_what_the_manual_says() {
    on_both_engines(|db| {
        load_counter(db);
        // The program; its steps, or `None` if it fails; then the counter and the number of items.
        for (program, steps, after) in [
            ("Never", None, (0, 0)),
            ("all Never", None, (0, 0)),
            ("HasItem", None, (0, 0)),
            ("Make; HasItem", Some(1), (0, 1)),
            ("Tick; Make; Never", None, (0, 0)),
            ("Tick | Make", Some(1), (1, 0)),
            ("(Tick; Never) | Make", Some(1), (0, 1)),
            ("Tick; Never | Make", Some(2), (1, 1)),
            ("Never*; Never?", Some(0), (0, 0)),
            ("Never+", None, (0, 0)),
            ("Tick?", Some(1), (1, 0)),
            ("Tick{0}", Some(0), (0, 0)),
            ("Tick{1 + 2}; Down+", Some(6), (0, 0)),
            ("Tick{2}; Down{3}", None, (0, 0)),
            ("Tick{3}; (Make; Down; Down)*", Some(6), (1, 1)),
            ("Make; (all Split){3}", Some(8), (0, 8)),
            ("Make{2}; (all Remove; Never)?", Some(2), (0, 2)),
            ("Look*", Some(1), (0, 0)),
            ("Make; HasItem+", Some(1), (0, 1)),
            ("Ticks; Ticks(times: 5)", Some(7), (7, 0)),
        ] {
            db.run("BEGIN");
            let report = run(db, program);
            assert_eq!(report["ok"], steps.is_some(), "{program}");
            assert_eq!(report["steps"], steps.unwrap_or(0), "{program}");
            assert_eq!(counts(db), after, "{program}");
            db.run("ROLLBACK");
        }
    });
}

#[test]
fn undo_brings_back_deleted_elements_with_their_ids_and_edges() {
    on_both_engines(|db| {
        load_school(db);
        db.define("rule Expel { match (p:Person) delete p } pattern Anyone { match (p:Person) }");
        let before = dump(db, "public");
        assert_eq!(run(db, "(EnrolAll; Expel*; Anyone) | Passed")["ok"], true);
        assert_eq!(dump(db, "public"), before);
    });
}

#[test]
fn arguments_reach_programs_parameters_and_variables() {
    on_both_engines(|db| {
        load_counter(db);
        db.run("INSERT INTO item VALUES (100, 1), (101, 2)");
        db.run(r#"SELECT gt_run('Ticks', '{"times": 5}')"#);
        db.run(r#"SELECT gt_run('Tick{k}; Make(value: k * 2); Remove(i: 100)', '{"k": 3}')"#);
        assert_eq!(counts(db).0, 8);
        assert_eq!(db.rows("SELECT v FROM item ORDER BY v"), ["2", "6"]);
        refused(db, r#"SELECT gt_run('Ticks', '{"rounds": 5}')"#, "rounds");
        refused(db, &call("gt_run", "Make(size: 1)"), "size");
        assert_eq!(db.sqlstate(r#"SELECT gt_run('Ticks', '{"times": -1}')"#), "22023");
        assert_eq!(db.sqlstate(r#"SELECT gt_run('Ticks', '{"times": null}')"#), "22004");
    });
}

#[test]
fn an_error_is_no_failure_and_undoes_the_whole_run() {
    on_both_engines(|db| {
        load_counter(db);
        assert_eq!(db.sqlstate(&call("gt_run", "Tick; Make; (Spoil | Tick)?")), "23502");
        assert_eq!(counts(db), (0, 0));
        db.run(
            "DO $$ BEGIN
               PERFORM gt_run('Tick');
               BEGIN PERFORM gt_run('Make; Spoil'); EXCEPTION WHEN not_null_violation THEN END;
               PERFORM gt_run('Tick');
             END $$",
        );
        assert_eq!(counts(db), (2, 0));
    });
}

#[test]
fn a_run_is_part_of_the_callers_transaction() {
    on_both_engines(|db| {
        load_counter(db);
        db.run("BEGIN; UPDATE counter SET n = 3");
        assert_eq!(run(db, "(Down; Make)*")["steps"], 6);
        assert_eq!((counts(db), counts(&db.connect())), ((0, 3), (0, 0)));
        db.run("ROLLBACK");
        assert_eq!(counts(db), (0, 0));
    });
}
