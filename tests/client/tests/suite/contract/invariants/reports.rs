//! How a violation is shown: in the error, in the view, and by `gt_validate`.

use serde_json::json;

use super::*;
use crate::contract::fixtures::{columns, exists};

#[test]
fn the_error_has_the_name_the_message_and_the_elements() {
    in_guarded_firm(|db| {
        let error = db.error("UPDATE employee SET manager_id = 4 WHERE id = 4");
        assert_eq!(
            (error.code().code(), error.constraint(), error.message()),
            ("23514", Some("NoCycle"), "reporting cycle at e4")
        );
        assert_mentions(error.detail().unwrap(), &["NoCycle", "e = 4"]);

        let error = db.error(UNSTAFF);
        assert_eq!(error.message(), r#"constraint "Staffed" is violated"#);
        assert_mentions(error.detail().unwrap(), &["p = 1"]);
    });
}

#[test]
fn the_message_and_the_detail_are_of_the_same_violation() {
    let error = guarded_firm("").error(CLOSE_CYCLE);
    let id = error.message().strip_prefix("reporting cycle at e").unwrap();
    assert_mentions(error.detail().unwrap(), &[&format!("e = {id}")]);
}

#[test]
fn a_message_is_any_expression_over_the_match() {
    let db = firm();
    for (message, text) in [
        ("'100% of {it} isn''t %s'", "100% of {it} isn't %s"),
        ("format('%s has %s', d.name, sum { (d)<-[:in_dept]-(e) return e.salary })", "d1 has 80"),
        ("d.budget", "-1"),
        ("case when now() > '2000-01-01' then 'late' end", "late"),
        ("'none: ' || nullif(d.name, 'd1')", r#"constraint "C" is violated"#),
    ] {
        db.define(&format!(
            "constraint C {{ match (d:Dept) check d.budget >= 0 message {message} }}"
        ));
        db.run("BEGIN; UPDATE dept SET budget = -1 WHERE id = 1");
        assert_eq!(db.rows("SELECT message FROM c"), [text]);
        assert_eq!(db.error("COMMIT").message(), text);
    }
}

#[test]
fn a_message_is_computed_only_for_a_violation() {
    let db = firm();
    db.define("constraint C { match (d:Dept) check d.budget >= 0 message 'short by 1/' || 100 / d.budget }");
    assert_verdicts(
        &db,
        &[("UPDATE dept SET budget = 0", OK), ("UPDATE dept SET budget = -1", "C")],
    );
}

#[test]
fn a_column_that_only_the_message_reads_starts_no_check() {
    in_guarded_firm(|db| {
        smuggle(db, CLOSE_CYCLE);
        assert_verdicts(db, &[("UPDATE employee SET name = 'renamed'", OK)]);
    });
}

#[test]
fn a_handler_in_plpgsql_gets_the_constraints_name() {
    let db = guarded_firm("immediate");
    db.run(&format!(
        "DO $$ DECLARE blamed text; BEGIN
           {UNSTAFF};
         EXCEPTION WHEN check_violation THEN
           GET STACKED DIAGNOSTICS blamed = CONSTRAINT_NAME;
           UPDATE project SET name = blamed WHERE id = 1;
         END $$"
    ));
    assert_eq!(db.rows("SELECT name FROM project JOIN assignment ON id = project_id"), ["Staffed"]);
}

#[test]
fn the_view_and_gt_validate_list_the_violations() {
    let db = guarded_firm("");
    db.define(
        "constraint Active { match (e:Employee)-[:works_on]->(p) forbid (p)<-[:works_on]-(other) where not p.active }",
    );
    assert_eq!(columns(&db, "budget"), ["d", "message"]);
    assert_eq!(columns(&db, "active"), ["e", "p", "message"]);
    assert_eq!((db.count("nocycle"), db.count("gt_validate()")), (0, 0));
    assert!(!exists(&db, "nocycle_matches"));
    assert_eq!(db.count("gt_watches()"), 0);

    db.run(&format!("BEGIN; UPDATE employee SET manager_id = 2 WHERE id = 1; {UNSTAFF}"));
    assert_eq!(
        db.rows("TABLE nocycle ORDER BY e"),
        ["1|reporting cycle at e1", "2|reporting cycle at e2"]
    );
    assert_eq!(db.rows("TABLE staffed"), [r#"1|constraint "Staffed" is violated"#]);
    assert_eq!(
        db.json("SELECT jsonb_agg(it ORDER BY type, problem) FROM gt_validate() it"),
        json!([
            {"type": "NoCycle", "id": {"e": 1}, "problem": "reporting cycle at e1"},
            {"type": "NoCycle", "id": {"e": 2}, "problem": "reporting cycle at e2"},
            {"type": "Staffed", "id": {"p": 1}, "problem": "constraint \"Staffed\" is violated"},
        ])
    );
    db.run("ROLLBACK");
}

#[test]
fn a_match_that_breaks_several_clauses_is_one_violation() {
    let db = firm();
    db.define(
        "not valid constraint C {
           match (d:Dept) check d.budget > 100 forbid (d)<-[:in_dept]-() require (:Project {name: d.name})
         }",
    );
    assert_eq!(db.rows("SELECT d FROM c ORDER BY d"), ["1", "2"]);
}

#[test]
fn defining_one_on_data_that_breaks_it_fails_and_shows_some_violations() {
    let db = firm();
    db.run("INSERT INTO project SELECT n, 'more', true FROM generate_series(1000, 3000) n");
    for timing in TIMINGS {
        let error = db.error(&define(&format!("{NO_CYCLE} {timing} {STAFFED}")));
        assert_eq!(blame(&error), "Staffed");
        let shown = error.detail().unwrap().matches("p = ").count();
        assert!((2..=50).contains(&shown), "{error}");
        assert_eq!(
            (exists(&db, "nocycle"), exists(&db, "staffed"), triggers_on_app(&db)),
            (false, false, 0)
        );
    }
    db.run("BEGIN; DELETE FROM project WHERE id >= 1000");
    db.define(STAFFED);
    db.run("COMMIT");
}
