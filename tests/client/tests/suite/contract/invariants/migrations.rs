//! Constraints and triggers while the adopted tables are migrated.

use gt_tests::literal;

use super::*;
use crate::contract::fixtures::{columns, exists, refused};

fn problems(db: &Connection) -> Vec<String> {
    db.rows("SELECT name FROM gt_check() ORDER BY 1")
}

#[test]
fn they_follow_renamed_tables_columns_and_schemas() {
    in_guarded_firm(|db| {
        db.define(FLOORS);
        db.run(
            "ALTER TABLE employee RENAME salary TO pay; ALTER TABLE employee RENAME name TO \"Full name\";
             ALTER TABLE employee RENAME manager_id TO boss; ALTER TABLE employee RENAME TO staff;
             ALTER TABLE project RENAME active TO \"check\"; ALTER TABLE dept RENAME budget TO message;
             ALTER SCHEMA app RENAME TO firm; ALTER SCHEMA g RENAME TO rules; SET search_path = rules, firm, public",
        );
        assert_verdicts(
            db,
            &[
                ("UPDATE staff SET pay = 61", "Budget"),
                (UNSTAFF, "Staffed"),
                ("UPDATE staff SET pay = 0", OK),
            ],
        );
        assert_eq!(db.count("staff WHERE pay = 10"), 4);
        assert_eq!(
            db.error("UPDATE staff SET boss = 4 WHERE id = 4").message(),
            "reporting cycle at e4"
        );
        assert_mentions(
            &db.one::<String>("SELECT gt_source()"),
            &["return e.pay } <= d.message", "|| e.\"Full name\""],
        );
        assert_eq!(columns(db, "budget"), ["d", "message"]);
        assert_eq!((problems(db), db.rows("SELECT gt_define(gt_source())")), (vec![], vec![]));
    });
}

#[test]
fn a_rename_neither_loses_a_check_nor_changes_what_is_tolerated() {
    let db = firm();
    db.run(OVERSPEND);
    db.define(&format!("not valid {BUDGET}"));
    let rename = "ALTER TABLE dept RENAME budget TO most; ALTER TABLE dept RENAME id TO n; ALTER TABLE dept RENAME TO unit";
    assert_verdicts(
        &db,
        &[
            (&format!("UPDATE dept SET budget = 0; {rename}"), "Budget"),
            (rename, OK),
            ("UPDATE unit SET most = 0 WHERE n = 1", OK),
            ("UPDATE unit SET most = 0; SELECT gt_define(gt_source())", "Budget"),
        ],
    );
}

#[test]
fn enforced_bounds_follow_a_renamed_table() {
    let db = firm();
    db.define("enforced edge in_dept: Employee -> [1..1] Dept from column (dept_id)");
    db.run("ALTER TABLE employee RENAME dept_id TO unit_id; ALTER TABLE employee RENAME TO staff");
    assert_verdicts(
        &db,
        &[
            ("UPDATE staff SET unit_id = 1", OK),
            ("UPDATE staff SET unit_id = NULL", "employee_bounds"),
        ],
    );
    assert_eq!((db.count("employee_bounds"), problems(&db)), (0, vec![]));
}

#[test]
fn suspended_they_are_out_of_the_way_and_resuming_runs_and_checks_them() {
    in_guarded_firm(|db| {
        db.define(FLOORS);
        db.run("GRANT SELECT ON budget TO PUBLIC; SELECT gt_suspend()");
        assert_eq!((triggers_on_app(db), exists(db, "budget")), (0, false));
        db.run("ALTER TABLE employee ALTER salary TYPE numeric, ALTER id TYPE bigint");
        // Only once the trigger has run is the budget too small.
        db.run("UPDATE employee SET salary = CASE id WHEN 1 THEN 90.5 ELSE 0 END");
        let error = refused(db, "SELECT gt_resume()", "d = 1");
        assert_eq!(
            (blame(&error), problems(db), triggers_on_app(db)),
            ("Budget".into(), vec!["g".into()], 0)
        );
        assert_eq!(db.count("employee WHERE salary = 0"), 3);

        db.run("UPDATE employee SET salary = 89.5 WHERE id = 1; SELECT gt_resume()");
        assert_eq!((db.count("employee WHERE salary = 10"), problems(db)), (3, vec![]));
        assert!(db.one::<bool>("SELECT has_table_privilege('public', 'budget', 'SELECT')"));
        assert_verdicts(
            db,
            &[
                ("UPDATE employee SET salary = 10.6 WHERE id = 2", "Budget"),
                (CLOSE_CYCLE, "NoCycle"),
            ],
        );
    });
}

#[test]
fn one_that_is_defined_meanwhile_begins_when_the_graph_resumes() {
    let db = firm();
    db.run("SELECT gt_suspend()");
    db.define(&format!("{STAFFED} {FLOORS}"));
    assert_verdicts(
        &db,
        &[
            (&format!("{UNSTAFF}; UPDATE employee SET salary = 0"), OK),
            ("SELECT gt_resume()", "Staffed"),
            ("UPDATE project SET active = false; SELECT gt_resume()", OK),
            ("UPDATE project SET active = true", "Staffed"),
        ],
    );
    assert_eq!(db.count("employee WHERE salary = 10"), 4);
}

#[test]
fn a_users_view_on_a_constraint_keeps_the_graph_from_being_suspended() {
    let db = guarded_firm("");
    db.run("CREATE VIEW app.report AS TABLE staffed");
    assert_eq!(db.sqlstate("SELECT gt_suspend()"), "2BP01");
    assert_firm_is_guarded(&db);
}

#[test]
fn a_broken_constraint_refuses_writes_to_its_own_tables_until_it_is_mended() {
    in_guarded_firm(|db| {
        db.run("ALTER TABLE project DROP active CASCADE");
        assert_eq!(problems(db), ["Staffed"]);
        let error = refused(db, "INSERT INTO project VALUES (3)", "Staffed");
        assert_mentions(&describe(&error), &["55000", "active"]);
        assert_verdicts(
            db,
            &[
                (UNSTAFF, "55000"),
                ("TRUNCATE assignment", "55000"),
                ("UPDATE dept SET budget = 90", OK),
                ("UPDATE dept SET budget = 0", "Budget"),
                (&define(&STAFFED.replace("p.active", "p.id = 1")), OK),
                ("INSERT INTO project VALUES (3)", OK),
                (UNSTAFF, "Staffed"),
            ],
        );
        assert_eq!(problems(db), [""; 0]);
    });
}

#[test]
fn a_broken_trigger_refuses_writes_until_it_is_dropped() {
    // The first breaks the precondition, and the second only the effect.
    for damage in ["ALTER TABLE project DROP active CASCADE", "DROP FUNCTION label CASCADE"] {
        let db = firm();
        db.run("CREATE FUNCTION app.label(int) RETURNS text IMMUTABLE RETURN 'p' || $1");
        db.define("rule Name { match (p:Project) where p.active and p.name is null set p.name = label(p.id) }  trigger Naming { Name }");
        db.run(damage);
        assert!(problems(&db).contains(&"Naming".to_owned()), "{damage}");
        let add = "INSERT INTO project VALUES (3)";
        assert_eq!(refused(&db, add, "Naming").code().code(), "55000");
        assert_verdicts(&db, &[(OVERSPEND, OK), ("SELECT gt_drop('Naming')", OK), (add, OK)]);
    }
}

#[test]
fn a_table_that_is_dropped_or_a_break_before_the_commit_lets_nothing_through() {
    let db = guarded_firm("");
    assert_verdicts(
        &db,
        &[
            (&format!("{UNSTAFF}; ALTER TABLE project DROP active CASCADE"), "55000"),
            (&format!("DROP VIEW nocycle; {CLOSE_CYCLE}"), "NoCycle"),
            ("DROP TABLE assignment CASCADE", OK),
            ("UPDATE project SET active = true", "55000"),
            ("UPDATE dept SET budget = 90", OK),
        ],
    );
}

#[test]
fn gt_check_finds_a_missing_index_and_a_disabled_trigger_and_its_cures_work() {
    let db = guarded_firm("");
    assert_eq!(problems(&db), [""; 0]);
    for (damage, name) in [
        ("DROP INDEX assignment_project_id_idx", "works_on"),
        ("DROP INDEX employee_dept_id_idx", "in_dept"),
        ("ALTER TABLE assignment DISABLE TRIGGER USER", "Staffed"),
        ("DROP VIEW nocycle", "NoCycle"),
    ] {
        db.run(damage);
        assert_eq!(problems(&db), [name], "{damage}");
        db.run(&db.one::<String>("SELECT cure FROM gt_check()"));
        assert_eq!(problems(&db), [""; 0], "{damage}");
        assert_firm_is_guarded(&db);
    }
}

fn deploy(source: &str, options: &str) -> String {
    format!("SELECT gt_define({}, {options})", literal(&format!("{FIRM_TYPES} {source}")))
}

#[test]
fn pruning_drops_those_that_the_source_lacks() {
    let db = firm();
    db.run(UNSTAFF);
    db.define(&format!("{NO_CYCLE} not valid {STAFFED} {FLOORS}"));
    let mut lines = db.rows(&deploy(NO_CYCLE, "prune => true"));
    lines.sort();
    assert_eq!(
        lines,
        ["dropped constraint Staffed", "dropped rule Floor", "dropped trigger Floors"]
    );
    assert_verdicts(
        &db,
        &[
            ("UPDATE project SET active = true; UPDATE employee SET salary = 0", OK),
            (CLOSE_CYCLE, "NoCycle"),
        ],
    );
    assert_eq!(
        (db.count("employee WHERE salary = 0"), exists(&db, "gt_tolerated_staffed")),
        (4, false)
    );
}

#[test]
fn a_dry_run_gives_the_lines_or_the_violation_and_changes_nothing() {
    let db = firm();
    db.run(&format!("{UNSTAFF}; UPDATE employee SET salary = 0"));
    assert_verdicts(&db, &[(&deploy(STAFFED, "dry_run => true"), "Staffed")]);
    db.run("BEGIN");
    assert_eq!(
        db.rows(&deploy(&format!("not valid {STAFFED} {FLOORS}"), "dry_run => true")),
        ["created constraint Staffed", "created rule Floor", "created trigger Floors"]
    );
    db.run("UPDATE project SET active = true; UPDATE employee SET salary = 1; COMMIT");
    assert_eq!((db.count("employee WHERE salary = 1"), triggers_on_app(&db)), (4, 0));
}
