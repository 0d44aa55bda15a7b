//! When constraints are checked.

use gt_tests::on_both_engines;

use super::*;

const MEND_STAFF: &str = "INSERT INTO assignment VALUES (4, 1)";

#[test]
fn a_constraint_is_checked_at_commit_and_only_then() {
    let db = guarded_firm("");
    for level in ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"] {
        db.run(&format!("BEGIN ISOLATION LEVEL {level}; UPDATE dept SET name = 'lost'; {UNSTAFF}"));
        assert_eq!(blame(&db.error("COMMIT")), "Staffed");
        assert_eq!((db.count("assignment"), db.count("dept WHERE name = 'lost'")), (1, 0));
        db.run(&format!("BEGIN ISOLATION LEVEL {level}; {UNSTAFF}; {MEND_STAFF}; COMMIT"));
    }
}

#[test]
fn an_immediate_one_is_checked_after_each_whole_statement() {
    let db = guarded_firm("immediate");
    assert_eq!(blame(&db.error(&format!("BEGIN; {UNSTAFF}"))), "Staffed");
    db.run("ROLLBACK");
    assert_verdicts(
        &db,
        &[
            (&format!("{UNSTAFF}; {MEND_STAFF}"), "Staffed"),
            (&format!("DO 'BEGIN {UNSTAFF}; {MEND_STAFF}; END'"), "Staffed"),
            (&format!("WITH gone AS ({UNSTAFF}) {MEND_STAFF}"), OK),
            ("UPDATE employee SET manager_id = CASE id WHEN 1 THEN 2 WHEN 2 THEN 3 END", OK),
            ("UPDATE employee SET salary = CASE id WHEN 1 THEN 90 ELSE 10 END", OK),
            (
                "WITH new AS (INSERT INTO project VALUES (3, 'p3', true) RETURNING id)
                 INSERT INTO assignment SELECT 1, id FROM new",
                OK,
            ),
            // The foreign keys' own statements are parts of these.
            ("UPDATE project SET id = id + 10", OK),
            ("UPDATE employee SET id = id + 10", OK),
            ("DELETE FROM project", OK),
        ],
    );
}

#[test]
fn an_immediate_one_waits_for_the_users_triggers_on_the_statement() {
    let db = guarded_firm("immediate");
    db.run(
        "CREATE FUNCTION staff() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           INSERT INTO assignment VALUES (1, NEW.id);
           RETURN NULL;
         END $$;
         CREATE TRIGGER staff AFTER INSERT ON project FOR EACH ROW EXECUTE FUNCTION staff()",
    );
    assert_verdicts(&db, &[("INSERT INTO project VALUES (3, 'p3', true), (4, 'p4', true)", OK)]);
}

const PAIRS: &str = "
    node Left { n int }
    node Right
    edge paired: Left -> Right
    rule AddLeft { create (:Left) }
    rule Pair { match (l:Left) forbid (l)-[:paired]->() create (l)-[:paired]->(:Right) }
    rule Unpair { match ()-[p:paired]->() delete p }
    immediate constraint AllPaired { match (l:Left) require (l)-[:paired]->() }";

#[test]
fn an_immediate_one_is_checked_only_after_a_whole_call() {
    on_both_engines(|db| {
        db.define(PAIRS);
        let run = |program: &str| call("gt_run", program);
        assert_verdicts(
            db,
            &[
                (&run("AddLeft{3}; Pair*"), OK),
                (&run("all Unpair; all Pair"), OK),
                (&run("AddLeft; fail"), OK),
                (&run("if AddLeft then skip end; not (AddLeft; fail)"), OK),
                (&run("(AddLeft; fail) | (AddLeft; Pair)"), OK),
                ("SELECT count(*) FROM gt_trace('AddLeft; Pair')", OK),
                (&call("gt_execute", "create (:Left)-[:paired]->(:Right)"), OK),
                (
                    &call(
                        "gt_execute",
                        "match (l)-[p:paired]->() delete p create (l)-[:paired]->(:Right)",
                    ),
                    OK,
                ),
                (&run("AddLeft{2}; Pair"), "AllPaired"),
                ("SELECT gt_apply('AddLeft'); SELECT gt_apply('Pair')", "AllPaired"),
                ("SELECT gt_apply_all('Unpair'); SELECT gt_apply_all('Pair')", "AllPaired"),
            ],
        );
        assert_eq!((db.count("\"left\""), db.count("paired")), (6, 6));
    });
}

#[test]
fn an_immediate_one_is_checked_only_after_a_whole_import() {
    let db = TestDb::new();
    db.define(PAIRS);
    let import = |edges: u32| {
        format!(
            "SELECT gt_import(jsonb_build_object(
               'nodes', (SELECT jsonb_agg(jsonb_build_object('id', n, 'type', CASE WHEN n > 0 THEN 'Left' ELSE 'Right' END))
                         FROM generate_series(0, 3000) n),
               'edges', (SELECT jsonb_agg(jsonb_build_object('type', 'paired', 'src', n, 'trg', 0))
                         FROM generate_series(1, {edges}) n))::text)"
        )
    };
    assert_verdicts(
        &db,
        &[(&format!("{}; SELECT gt_run('Pair*')", import(2999)), "AllPaired"), (&import(3000), OK)],
    );
    assert_eq!(db.count("paired"), 3000);
}

#[test]
fn set_constraints_moves_no_check() {
    let db = firm();
    db.define(&format!("{STAFFED} immediate {BUDGET}"));
    let undo = "UPDATE employee SET salary = 40 WHERE id = 1";
    assert_verdicts(
        &db,
        &[
            (&format!("SET CONSTRAINTS ALL IMMEDIATE; {UNSTAFF}; {MEND_STAFF}"), OK),
            (&format!("{UNSTAFF}; SET CONSTRAINTS ALL IMMEDIATE; {MEND_STAFF}"), OK),
            (&format!("SET CONSTRAINTS ALL IMMEDIATE; {UNSTAFF}"), "Staffed"),
            (&format!("{UNSTAFF}; SET CONSTRAINTS ALL IMMEDIATE"), "Staffed"),
            (&format!("SET CONSTRAINTS ALL DEFERRED; {OVERSPEND}; {undo}"), "Budget"),
        ],
    );
}

#[test]
fn gt_refresh_checks_now_and_the_commit_checks_what_comes_later() {
    let db = guarded_firm("");
    assert_eq!(blame(&db.error(&format!("BEGIN; {UNSTAFF}; SELECT gt_refresh()"))), "Staffed");
    db.run("ROLLBACK");
    assert_verdicts(
        &db,
        &[
            (&format!("{MEND_STAFF}; SELECT gt_refresh(); {UNSTAFF}"), "Staffed"),
            (&format!("{UNSTAFF}; {MEND_STAFF}; SELECT gt_refresh()"), OK),
            // A check that has failed, or has been undone, is still due.
            (
                &format!("{UNSTAFF}; DO 'BEGIN PERFORM gt_refresh(); EXCEPTION WHEN check_violation THEN END'"),
                "Staffed",
            ),
            (
                "UPDATE project SET active = true; SAVEPOINT a; INSERT INTO assignment VALUES (1, 2);
                 SELECT gt_refresh(); ROLLBACK TO a",
                "Staffed",
            ),
        ],
    );
}

#[test]
fn checks_follow_savepoints() {
    let db = guarded_firm("");
    assert_verdicts(
        &db,
        &[
            (&format!("SAVEPOINT a; {UNSTAFF}; ROLLBACK TO a"), OK),
            (&format!("SAVEPOINT a; {UNSTAFF}; RELEASE a"), "Staffed"),
            (&format!("SAVEPOINT a; {UNSTAFF}"), "Staffed"),
            (&format!("{UNSTAFF}; SAVEPOINT a; {MEND_STAFF}; ROLLBACK TO a"), "Staffed"),
            (&format!("SAVEPOINT a; {UNSTAFF}; ROLLBACK TO a; {UNSTAFF}"), "Staffed"),
            (&format!("SAVEPOINT a; SAVEPOINT b; {UNSTAFF}; RELEASE b; ROLLBACK TO a"), OK),
            (&format!("{OVERSPEND}; SAVEPOINT a; TRUNCATE dept CASCADE; ROLLBACK TO a"), "Budget"),
            (
                &format!(
                    "DO 'BEGIN {UNSTAFF}; PERFORM 1 / 0; EXCEPTION WHEN division_by_zero THEN END'"
                ),
                OK,
            ),
            (
                &format!("{UNSTAFF}; SAVEPOINT a; SELECT gt_drop('Staffed'); ROLLBACK TO a"),
                "Staffed",
            ),
        ],
    );
}

#[test]
fn a_transaction_goes_on_after_an_immediate_violation_is_undone() {
    let db = guarded_firm("immediate");
    db.run("BEGIN; UPDATE dept SET budget = 90; SAVEPOINT a");
    for _ in 0..2 {
        assert_eq!(blame(&db.error(OVERSPEND)), "Budget");
        db.run("ROLLBACK TO a");
    }
    db.run("UPDATE employee SET salary = 50 WHERE id = 1; COMMIT");
    assert_eq!(db.rows("SELECT sum(salary) FROM employee WHERE dept_id = 1"), ["90"]);
}

#[test]
fn every_way_to_commit_is_checked() {
    let db = guarded_firm("");
    db.run(&format!("CREATE PROCEDURE reassign() LANGUAGE plpgsql AS 'BEGIN {UNSTAFF}; COMMIT; {MEND_STAFF}; END'"));
    for sql in [
        UNSTAFF,
        "CALL reassign()",
        &format!("BEGIN; {UNSTAFF}; COMMIT AND CHAIN"),
        &format!("BEGIN; {UNSTAFF}; SET TRANSACTION READ ONLY; COMMIT"),
        &format!("EXPLAIN ANALYZE {UNSTAFF}"),
        // The commit itself runs this query.
        &format!(
            "BEGIN; CREATE FUNCTION unstaff() RETURNS void LANGUAGE sql AS '{UNSTAFF}';
             DECLARE held CURSOR WITH HOLD FOR SELECT unstaff(); COMMIT"
        ),
    ] {
        let fresh = db.connect();
        fresh.run("SET search_path = app, g");
        assert_eq!(blame(&fresh.error(sql)), "Staffed", "{sql}");
    }
    assert_eq!(db.rows("TABLE assignment"), ["3|1"]);
}

#[test]
fn the_check_comes_after_the_users_deferred_triggers() {
    let db = guarded_firm("");
    db.run(
        "CREATE TABLE app.request (command text);
         CREATE FUNCTION obey() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN EXECUTE NEW.command; RETURN NULL; END';
         CREATE CONSTRAINT TRIGGER obey AFTER INSERT ON request INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION obey()",
    );
    let later = |sql: &str| format!("INSERT INTO request VALUES ('{sql}')");
    assert_verdicts(
        &db,
        &[(&later(UNSTAFF), "Staffed"), (&format!("{UNSTAFF}; {}", later(MEND_STAFF)), OK)],
    );
}

#[test]
fn a_replica_is_not_checked_but_its_watches_follow() {
    in_guarded_firm(|db| {
        db.define("pattern Rich { match (e:Employee) where e.salary > 50 }");
        db.run("SELECT gt_watch('Rich', timing => 'commit')");
        smuggle(db, OVERSPEND);
        assert_eq!(db.rows("SELECT type FROM gt_validate()"), ["Budget"]);
        assert_eq!(db.rows("TABLE rich_matches"), ["1"]);
        assert_verdicts(
            db,
            &[
                ("UPDATE employee SET salary = 62 WHERE id = 1", "Budget"),
                (&format!("SET LOCAL session_replication_role = local; {UNSTAFF}"), "Staffed"),
                // As with a deferred key, what counts is the setting at the time of the write.
                (&format!("{UNSTAFF}; SET LOCAL session_replication_role = replica"), "Staffed"),
                (
                    &format!(
                        "SET LOCAL session_replication_role = replica; {UNSTAFF}; SET LOCAL session_replication_role = origin"
                    ),
                    OK,
                ),
            ],
        );
    });
}
