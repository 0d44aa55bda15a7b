//! Table and column privileges: each call works with its grants, and fails without any one of them.

use gt_tests::{Connection, TestDb, on_both_engines};

use super::{DENIED, Role, assert_steps, attempt, load_school, outcome};

const LOCK: &str = "UPDATE (writer) ON gt_graph";
const IDS: &str = "USAGE ON gt_ids";
const PERSON: &str = "SELECT ON person";
const STUDENT: &str = "SELECT ON student_own";
const COURSE: &str = "SELECT ON course";
const TAKES: &str = "SELECT ON takes";
const ALL_TABLES: &[&str] = &[PERSON, STUDENT, COURSE, TAKES];

/// A working copy also loads subtypes, the ends of edges and unique values. `auto` does without it.
fn for_working_copy(grants: &[&str]) -> Vec<&'static str> {
    let is_listed = |read: &str| {
        let table = read.trim_start_matches("SELECT");
        grants.iter().any(|grant| grant.starts_with("SELECT") && grant.ends_with(table))
    };
    ALL_TABLES.iter().copied().filter(|read| !is_listed(read)).collect()
}

#[track_caller]
fn assert_needs(db: &Connection, role: &Role, cases: &[(&str, &[&str])]) {
    let mut faults = String::new();
    for (sql, grants) in cases {
        for engine in ["sql", "auto", "memory"] {
            let more = if engine == "memory" { for_working_copy(grants) } else { Vec::new() };
            let withheld = grants.iter().filter(|_| engine != "auto").map(Some);
            // The full set comes first, so that the others meet its cached plans.
            for lacking in [None].into_iter().chain(withheld) {
                let given = grants.iter().filter(|grant| Some(*grant) != lacking).chain(&more);
                let mut setup: Vec<_> = given.map(|it| format!("GRANT {it} TO {role}")).collect();
                setup.push(format!("SET gt.engine = {engine}; SET ROLE {role}"));
                let got = attempt(db, &setup.join(";"), sql);
                if !lacking.map_or(!got.starts_with("ERROR"), |_| got.starts_with(DENIED)) {
                    faults += &format!("{engine}: {sql}, lacking {lacking:?}: {got}\n");
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn a_reader_needs_select_on_what_it_reads() {
    let db = &TestDb::new();
    load_school(db);
    let names = ["SELECT (id) ON person", "SELECT (name) ON person"];
    let cases: &[(&str, &[&str])] = &[
        ("SELECT gt_source(), gt_draw(), gt_draw('Raise'), gt_export('ecore')", &[]),
        ("SELECT gt_definitions()", &[]),
        ("SELECT gt_match('Names')", &[PERSON]),
        ("SELECT gt_match('Names', '{\"p\": 1}')", &names),
        ("SELECT gt_query('match (c:Course) return c.title')", &[COURSE]),
        ("SELECT gt_match('Enrol')", &[STUDENT, COURSE, TAKES]),
        ("SELECT gt_explain('Pay')", &[PERSON]),
        ("SELECT gt_why_not('Close')", &[COURSE]),
        ("TABLE names", &["SELECT ON names", "SELECT (name) ON person"]),
        ("TABLE enrol", &["SELECT ON enrol", STUDENT, COURSE, TAKES]),
        ("TABLE student", &["SELECT ON student", PERSON, STUDENT]),
        ("SELECT gt_validate()", ALL_TABLES),
        ("SELECT gt_stats()", ALL_TABLES),
        ("SELECT gt_elements()", ALL_TABLES),
        ("SELECT gt_export()", ALL_TABLES),
        ("SELECT gt_export('svg')", ALL_TABLES),
    ];
    assert_needs(db, &Role::new(db, "reader"), cases);
}

#[test]
fn a_rewriter_needs_the_lock_and_the_right_to_each_write() {
    let db = &TestDb::new();
    load_school(db);
    let raise = [LOCK, PERSON, "UPDATE (pay) ON person"];
    let admit = [LOCK, IDS, "INSERT ON person", "INSERT ON student_own"];
    let open = [LOCK, IDS, "INSERT ON course"];
    // An import looks whether the graph is empty, and stops at the first table that is not.
    let import = [LOCK, IDS, "INSERT ON course", PERSON];
    let cases: &[(&str, &[&str])] = &[
        ("SELECT gt_apply('Raise')", &raise),
        ("SELECT gt_apply_all('Raise')", &raise),
        ("SELECT gt_run('Raise*')", &raise),
        ("SELECT gt_trace('Raise*')", &raise),
        ("SELECT gt_apply('Open')", &open),
        ("SELECT gt_execute('create (:Course)')", &open),
        ("SELECT gt_run('Open{300}')", &open),
        ("SELECT gt_run('Admit')", &admit),
        ("SELECT gt_run('Enrol*')", &[LOCK, IDS, STUDENT, COURSE, TAKES, "INSERT ON takes"]),
        ("SELECT gt_run('Leave*')", &[LOCK, TAKES, "DELETE ON takes"]),
        ("SELECT gt_run('Expel')", &[LOCK, PERSON, STUDENT, "DELETE ON person"]),
        // Its net change is empty.
        (
            "SELECT gt_run('Open; Close')",
            &[LOCK, IDS, COURSE, "INSERT ON course", "DELETE ON course"],
        ),
        ("SELECT gt_import_csv('Course', E'title\\nArt')", &open),
        ("SELECT gt_import_csv('Student', E'id,name\\n9000,Cy')", &admit),
        (r#"SELECT gt_import('{"nodes": [{"id": "a", "type": "Course"}]}')"#, &import),
        (
            "UPDATE student SET term = 2",
            &["UPDATE ON student", PERSON, STUDENT, "UPDATE (term) ON student_own"],
        ),
        ("DELETE FROM student", &["DELETE ON student", PERSON, STUDENT, "DELETE ON person"]),
        (
            "INSERT INTO student (name) VALUES ('Cy')",
            &[
                "INSERT ON student",
                IDS,
                PERSON,
                STUDENT,
                "INSERT ON person",
                "INSERT ON student_own",
            ],
        ),
    ];
    assert_needs(db, &Role::new(db, "rewriter"), cases);
}

#[test]
fn the_grants_in_the_manual_suffice_for_every_effect() {
    on_both_engines(|db| {
        load_school(db);
        db.define(
            "node Member  node Tutor extends Person, Member  node Room
             edge meets: Course -> one Room as column  containment edge holds: Room -> Room",
        );
        let clerk = Role::new(db, "clerk");
        db.run(&format!(
            "GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO {clerk};
             REVOKE ALL ON gt_graph, gt_catalog FROM {clerk};
             GRANT {LOCK} TO {clerk}; GRANT {IDS} TO {clerk};
             INSERT INTO room VALUES (5000)"
        ));
        let bodies = [
            "match (c:Course), (r:Room) create (c)-[:meets]->(r)-[:holds]->(:Room)",
            "match (s:Student {name: 'Bob'}) retype s to Tutor",
            "match (s:Student), (t:Tutor) merge t into s",
            "match (r:Room)-[:holds]->(:Room) delete r",
        ];
        let session = clerk.connect();
        assert_steps(&session, &bodies.map(|it| (format!("SELECT gt_execute($${it}$$)"), "1")));
        let file = r#"{"nodes": [{"id": 9000, "type": "Room"}]}"#;
        session.run(&format!("SELECT gt_clear(); SELECT gt_import('{file}')"));
        assert_eq!(session.rows("SELECT id FROM gt_elements()"), ["9000"]);
    });
}

#[test]
fn a_column_without_a_grant_is_neither_read_nor_written() {
    on_both_engines(|db| {
        load_school(db);
        let clerk = Role::new(db, "clerk");
        db.define(
            "rule Hire { create (:Person {name: 'Di', pay: 5}) }
             rule Fire { match (p:Person {name: 'Di'}) delete p }",
        );
        db.run(&format!(
            "GRANT ALL ON student_own, course, takes, student, pay, raise, gt_ids TO {clerk};
             GRANT {LOCK} TO {clerk}; GRANT CREATE ON DATABASE {} TO {clerk};
             GRANT SELECT (id, name), INSERT (id, name), UPDATE (name), DELETE
                ON person TO {clerk}",
            db.name()
        ));
        let statements = [
            "TABLE pay",
            "TABLE raise",
            "SELECT pay FROM student",
            "UPDATE student SET pay = 0",
            "SELECT gt_match('Pay')",
            "SELECT gt_query('match (s:Student) where s.pay > 50')",
            "SELECT gt_why_not('Raise')",
            "SELECT gt_explain('Raise')",
            "SELECT gt_elements()",
            "SELECT gt_export()",
            "SELECT gt_export('dot')",
            "SELECT gt_copy_graph('public', 'mine')",
            "SELECT gt_execute('match (p:Person) set p.pay = 0')",
            "SELECT gt_run('Hire')",
            "SELECT gt_run('Hire; Fire')",
            "SELECT gt_import_csv('Person', E'name,pay\\nDi,5')",
        ];
        let session = clerk.connect();
        assert_steps(&session, &statements.map(|sql| (sql, DENIED)));
        let rename = "SELECT gt_execute($$match (p:Person {name: 'Bob'}) set p.name = 'Bo'$$)";
        assert_steps(&session, &[(rename, "1"), ("SELECT gt_run('Admit') -> 'steps'", "1")]);
        for sql in
            ["SELECT gt_trace('Expel')", "SELECT gt_execute('match (p:Person) set p.name = null')"]
        {
            let shown = outcome(&session, sql);
            assert!(!shown.contains("pay\"") && !shown.contains("77"), "{sql}: {shown}");
        }
    });
}

#[test]
fn a_revoke_holds_from_the_next_call() {
    on_both_engines(|db| {
        load_school(db);
        let clerk = Role::new(db, "clerk");
        db.run(&format!("GRANT ALL ON course, gt_ids, gt_graph TO {clerk}"));
        let session = clerk.connect();
        session.run("SELECT gt_run('Open{3}'), gt_match('Close')");
        db.run(&format!("REVOKE ALL ON course FROM {clerk}"));
        let calls = ["gt_run('Open{3}')", "gt_match('Close')", "gt_clear()"];
        assert_steps(&session, &calls.map(|call| (format!("SELECT {call}"), DENIED)));
    });
}
