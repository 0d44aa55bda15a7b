//! `not valid`: the violations that exist already are tolerated, and new ones are not.

use super::*;
use crate::contract::fixtures::{exists, refused};

/// Projects 2 and 3 are active and have no staff.
fn load_unstaffed(db: &Connection, timing: &str) {
    load_firm(db);
    db.run("UPDATE project SET active = true; INSERT INTO project VALUES (3, 'p3', true)");
    db.define(&format!("{timing} not valid {STAFFED}"));
}

fn unstaffed() -> TestDb {
    let db = TestDb::new();
    load_unstaffed(&db, "");
    db
}

fn tolerated(db: &Connection) -> i64 {
    db.count("gt_tolerated_staffed")
}

const ADD_PROJECT: &str = "INSERT INTO project VALUES (4, 'p4', true)";
const TOUCH: &str =
    "UPDATE project SET active = false WHERE id = 2; UPDATE project SET active = true WHERE id = 2";

#[test]
fn old_violations_are_listed_and_tolerated_until_they_are_mended() {
    under_both_timings(|db, timing| {
        load_unstaffed(db, timing);
        assert_eq!(db.rows("SELECT p FROM staffed ORDER BY p"), ["2", "3"]);
        assert_eq!((db.count("gt_validate()"), tolerated(db)), (2, 2));
        assert_verdicts(
            db,
            &[
                (ADD_PROJECT, "Staffed"),
                (UNSTAFF, "Staffed"),
                // As many violations as before, but not the same ones.
                ("UPDATE assignment SET project_id = 2", "Staffed"),
                ("UPDATE project SET id = 5 WHERE id = 2", "Staffed"),
                ("UPDATE project SET name = 'renamed', active = true", OK),
                ("INSERT INTO assignment VALUES (1, 2)", OK),
                ("DELETE FROM assignment WHERE project_id = 2", "Staffed"),
                ("DELETE FROM project WHERE id = 3", OK),
                ("INSERT INTO project VALUES (3, 'p3', true)", "Staffed"),
            ],
        );
        assert_eq!(tolerated(db), 0);
    });
}

#[test]
fn a_violation_is_forgotten_only_by_a_check_that_is_not_undone() {
    let db = unstaffed();
    db.run("BEGIN; DELETE FROM project; SELECT gt_refresh(); ROLLBACK");
    assert_verdicts(
        &db,
        &[
            (TOUCH, OK),
            (&format!("DELETE FROM project WHERE id = 2; {ADD_PROJECT}"), "Staffed"),
            (
                &format!(
                    "SAVEPOINT a; DELETE FROM project; SELECT gt_refresh(); ROLLBACK TO a; {TOUCH}"
                ),
                OK,
            ),
            (&TOUCH.replace(';', "; SELECT gt_refresh();"), "Staffed"),
        ],
    );
    assert_eq!(tolerated(&db), 2);
    db.run("TRUNCATE project CASCADE");
    assert_eq!(tolerated(&db), 0);
}

#[test]
fn a_violation_stays_the_same_when_its_values_and_its_message_change() {
    let db = firm();
    db.run(OVERSPEND);
    db.define(&format!(
        "not valid {}",
        BUDGET.replace("d.budget", "d.budget message d.name || d.budget")
    ));
    assert_verdicts(
        &db,
        &[
            ("UPDATE dept SET name = 'other', budget = 0 WHERE id = 1", OK),
            ("UPDATE employee SET dept_id = 1 WHERE id = 4", OK),
            ("UPDATE dept SET budget = 0", "Budget"),
        ],
    );
}

#[test]
fn elements_without_a_name_tell_violations_apart_too() {
    let db = firm();
    db.run("INSERT INTO project VALUES (3, 'p3', false); INSERT INTO assignment VALUES (1, 2)");
    db.define(
        "not valid constraint Idle { forbid (e:Employee)-[:works_on]->(:Project {active: false}) }",
    );
    assert_verdicts(
        &db,
        &[
            ("INSERT INTO assignment VALUES (1, 3)", "Idle"),
            ("UPDATE assignment SET project_id = 3 WHERE employee_id = 1", "Idle"),
            ("INSERT INTO assignment VALUES (1, 1)", OK),
        ],
    );
}

#[test]
fn equal_keys_of_different_types_are_different_elements() {
    let db = firm();
    db.run("UPDATE dept SET name = NULL WHERE id = 1");
    db.define("not valid constraint Named { forbid (x:_) where properties(x) ->> 'name' is null }");
    assert_verdicts(
        &db,
        &[
            ("UPDATE project SET name = NULL WHERE id = 1", "Named"),
            ("UPDATE dept SET budget = 0", OK),
        ],
    );
}

#[test]
fn an_old_cycle_may_not_take_in_a_new_member() {
    let db = firm();
    db.run(CLOSE_CYCLE);
    db.define(&format!("not valid immediate {NO_CYCLE}"));
    assert_verdicts(
        &db,
        &[
            ("UPDATE employee SET manager_id = 3 WHERE id = 4", OK),
            ("UPDATE employee SET manager_id = 4 WHERE id = 1", "NoCycle"),
            ("UPDATE employee SET manager_id = 2 WHERE id = 1", OK),
            (CLOSE_CYCLE, "NoCycle"),
        ],
    );
    assert_eq!(db.count("gt_tolerated_nocycle"), 2);
}

#[test]
fn keys_of_any_type_are_known_again_under_other_settings() {
    let db = TestDb::new();
    db.run("CREATE SCHEMA g; SET search_path = g, public");
    let uuid = |last: u8| format!("'00000000-0000-0000-0000-00000000000{last}'");
    for (columns, old, new) in [
        ("a text", r#"'x,"(y''\'"#, r#"'X,"(y''\'"#),
        ("a uuid", &uuid(1), &uuid(2)),
        ("a text, b text", "'x,y', 'z'", "'x', 'y,z'"),
        ("a int, b int", "1, 2", "2, 1"),
        ("a int, b timestamptz", "1, '2030-02-03 04:05+00'", "1, '2030-03-02 04:05+00'"),
        ("a float8, b bytea", r"1 / 3.0, '\x00ff'", r"1 / 3.0 + 1e-15, '\x00ff'"),
        ("a bigint", "9007199254740993", "9007199254740992"),
    ] {
        println!("with the key {columns}");
        let key = if columns.contains(',') { "a, b" } else { "a" };
        db.run(&format!("CREATE TABLE public.item (n int, {columns}, PRIMARY KEY ({key})); INSERT INTO item VALUES (-1, {old})"));
        db.define("node Item from table public.item  not valid constraint Positive { match (i:Item) check i.n > 0 }");
        let other = db.connect();
        other.run("SET TimeZone = 'Asia/Tokyo'; SET DateStyle = 'SQL, DMY'; SET extra_float_digits = -3; SET bytea_output = escape");
        assert_verdicts(
            &other,
            &[
                ("UPDATE item SET n = -2", OK),
                (&format!("INSERT INTO item VALUES (-1, {new})"), "Positive"),
                ("UPDATE item SET n = 1", OK),
                ("UPDATE item SET n = -2", "Positive"),
            ],
        );
        db.run("SELECT gt_drop('Item', cascade => true); DROP TABLE item");
    }
}

#[test]
fn nothing_that_leaves_its_source_as_it_is_tolerates_more_or_less() {
    let db = unstaffed();
    for sql in [
        &define(&format!("not valid {STAFFED}")),
        &define(&format!(
            "-- Laid out anew.\r\nnot valid {}",
            STAFFED.replace(" require", "\r\n  require")
        )),
        "SELECT gt_define(gt_source(), prune => true)",
        &define("node Aardvark  node Zebra extends Aardvark"),
        &define("node Project from table app.project where id > 0"),
        "SELECT gt_drop('Aardvark', cascade => true)",
        "SELECT gt_suspend(); SELECT gt_resume()",
        "DROP VIEW staffed; SELECT gt_define(gt_source())",
    ] {
        // With a new violation in the tables, it may fail or pass it over.
        smuggle(&db, ADD_PROJECT);
        db.run("BEGIN");
        match db.try_rows(sql) {
            Ok(_) => assert_eq!(tolerated(&db), 2, "{sql}"),
            Err(error) => assert_eq!(blame(&error), "Staffed", "{sql}"),
        }
        db.run("ROLLBACK; DELETE FROM project WHERE id = 4");
        assert_verdicts(&db, &[(sql, OK), (TOUCH, OK), (ADD_PROJECT, "Staffed")]);
        assert_eq!(tolerated(&db), 2, "{sql}");
    }
    assert_verdicts(&db, &[(&format!("{ADD_PROJECT}; SELECT gt_define(gt_source())"), "Staffed")]);
}

#[test]
fn a_change_to_what_it_uses_may_bring_no_new_violation() {
    let db = firm();
    db.define(
        "pattern Rich { match (e:Employee) where e.salary > 35 }
         not valid constraint Modest { forbid Rich(e) }",
    );
    assert_verdicts(
        &db,
        &[
            (&define("pattern Rich { match (e:Employee) where e.salary > 25 }"), "Modest"),
            (&define("pattern Rich { match (e:Employee) where e.salary > 35 and e.id > 1 }"), OK),
            (&define("pattern Rich { match (e:Employee) where e.salary > 35 }"), "Modest"),
        ],
    );
}

#[test]
fn resuming_refuses_new_violations_and_forgets_mended_ones() {
    let db = unstaffed();
    db.run(&format!(
        "SELECT gt_suspend(); ALTER TABLE project ALTER id TYPE bigint;
         {ADD_PROJECT}; DELETE FROM project WHERE id = 3"
    ));
    db.run("SELECT gt_define(gt_source())");
    refused(&db, "SELECT gt_resume()", "p = 4");
    db.run("DELETE FROM project WHERE id = 4; SELECT gt_resume()");
    assert_verdicts(&db, &[(TOUCH, OK), ("INSERT INTO project VALUES (3, 'p3', true)", "Staffed")]);
}

#[test]
fn another_source_tolerates_what_it_finds() {
    let db = unstaffed();
    db.run("INSERT INTO project VALUES (4, 'p4', false)");
    db.define(&format!("not valid {}", STAFFED.replace("where p.active", "")));
    assert_eq!(tolerated(&db), 3);
    assert_verdicts(&db, &[("INSERT INTO project VALUES (5, 'p5', false)", "Staffed")]);
}

#[test]
fn defining_it_without_not_valid_validates_it() {
    let db = unstaffed();
    assert_verdicts(&db, &[(&define(STAFFED), "Staffed"), (TOUCH, OK)]);
    assert_mentions(&db.one::<String>("SELECT gt_source('Staffed')"), &["not valid"]);
    db.run("BEGIN; DELETE FROM project WHERE id > 1");
    assert_eq!(db.define(STAFFED), ["replaced constraint Staffed"]);
    db.run("COMMIT");
    assert!(!exists(&db, "gt_tolerated_staffed"));
    assert_verdicts(&db, &[(ADD_PROJECT, "Staffed")]);
}

#[test]
fn the_tolerated_violations_go_with_the_constraint() {
    let db = unstaffed();
    db.run("SELECT gt_drop('Staffed')");
    assert!(!exists(&db, "gt_tolerated_staffed"));
    db.define(&format!("not valid {STAFFED}"));
    db.run("SELECT gt_drop_graph('g')");
    assert_eq!(
        (db.count("pg_class WHERE relname LIKE 'gt\\_tolerated%'"), triggers_on_app(&db)),
        (0, 0)
    );
}
