//! Policies. The memory engine cannot obey them, so it refuses, and `auto` stays in SQL.

use gt_tests::TestDb;

use super::{DENIED, Role, assert_steps, attempt, load_school};

const BOB: &str =
    "SELECT pay, term, (SELECT count(*) FROM takes WHERE src = 2) FROM student WHERE id = 2";

/// Goes on as a clerk, who sees Ann but not Bob. The owner's calls have filled the caches.
fn hide_bob(db: &TestDb) -> Role<'_> {
    load_school(db);
    let clerk = Role::new(db, "clerk");
    db.run(&format!(
        "GRANT ALL ON ALL TABLES IN SCHEMA public TO {clerk}; GRANT ALL ON gt_ids TO {clerk};
         GRANT CREATE ON DATABASE {} TO {clerk};
         ALTER TABLE person ENABLE ROW LEVEL SECURITY;
         CREATE POLICY shown ON person USING (name = 'Ann');
         SELECT gt_match('Names'); SELECT gt_match('Terms'); SELECT gt_match('Enrol');
         SELECT gt_stats(); SET ROLE {clerk}",
        db.name()
    ));
    clerk
}

#[test]
fn no_reader_sees_a_hidden_element() {
    let db = TestDb::new();
    let _clerk = hide_bob(&db);
    for engine in ["sql", "auto"] {
        db.run(&format!("SET gt.engine = {engine}"));
        assert_steps(
            &db,
            &[
                ("TABLE names", "Ann"),
                ("SELECT name FROM student", "Ann"),
                ("SELECT gt_match('Names') ->> 'name'", "Ann"),
                ("SELECT gt_match('Terms') ->> 'term'", "1"),
                ("SELECT gt_match('Enrol')", ""),
                ("SELECT gt_match('Raise', '{\"p\": 2}')", ""),
                // It would divide by zero if it saw Bob.
                ("SELECT gt_query('match (p:Person) where 1 / (p.pay - 77) = 0') ->> 'p'", "1"),
                ("SELECT l FROM gt_why_not('Raise', '{\"p\": 2}') l WHERE l ~ 'Bob|77'", ""),
                ("SELECT count FROM gt_stats() WHERE type IN ('Person', 'Student')", "1,1"),
                ("SELECT id FROM gt_validate()", ""),
                ("SELECT id FROM gt_elements() ORDER BY id", "1,3,4"),
                (
                    "SELECT f FROM unnest('{json,graphml,gxl,xmi,dot,mermaid,svg}'::text[]) f
                     WHERE gt_export(f) ~ 'Bob' OR gt_export(f) !~ 'Ann'",
                    "",
                ),
            ],
        );
    }
    db.run("SELECT gt_copy_graph('public', 'mine', false)");
    db.run("SELECT gt_import(gt_export(), graph => 'mine')");
    assert_eq!(db.rows("SELECT name FROM mine.student"), ["Ann"]);
}

#[test]
fn a_renewed_view_obeys_a_policy_on_a_table_that_it_did_not_need_before() {
    let db = TestDb::new();
    let clerk = hide_bob(&db);
    db.run(&format!("RESET ROLE; SELECT gt_define(gt_source()); SET ROLE {clerk}"));
    assert_steps(&db, &[("TABLE terms", "1"), ("TABLE enrol", "")]);
}

#[test]
fn an_edge_of_a_hidden_node_is_in_no_match() {
    let db = TestDb::new();
    let clerk = hide_bob(&db);
    db.run(&format!("RESET ROLE; SELECT gt_apply('Enrol'); SET ROLE {clerk}"));
    assert_steps(
        &db,
        &[
            ("SELECT gt_match('Leave') -> 't'", "4"),
            (
                "SELECT gt_query('match (c:Course) return count { ()-[:takes]->(c) } as n') -> 'n'",
                "1",
            ),
            ("SELECT gt_run('Leave*') -> 'steps'", "1"),
        ],
    );
}

#[test]
fn clearing_leaves_a_hidden_element_whole() {
    let db = TestDb::new();
    let _clerk = hide_bob(&db);
    // It may be refused, or clear the rest.
    db.try_rows("SELECT gt_clear()").ok();
    assert_eq!(db.rows(&format!("RESET ROLE; {BOB}")), ["77|1|0"]);
}

#[test]
fn a_graph_with_hidden_rows_is_not_copied() {
    let db = TestDb::new();
    let _clerk = hide_bob(&db);
    assert_steps(&db, &[("SELECT gt_copy_graph('public', 'mine')", DENIED)]);
}

#[test]
fn no_writer_touches_a_hidden_element_or_makes_one() {
    let db = TestDb::new();
    let _clerk = hide_bob(&db);
    for engine in ["sql", "auto"] {
        db.run(&format!("SET gt.engine = {engine}"));
        for write in [
            "SELECT gt_run('Raise*; Enrol*')",
            "SELECT gt_execute('match (s:Student) set s.term = 9')",
            "SELECT gt_execute('match (s:Student) delete s')",
            "UPDATE student SET term = 9",
            "DELETE FROM student",
        ] {
            assert_eq!(attempt(&db, &format!("{write}; RESET ROLE"), BOB), "77|1|0", "{write}");
        }
        let writes = [
            "SELECT gt_apply('Admit')",
            "SELECT gt_run('Open{300}; Admit')",
            "SELECT gt_execute($$match (p:Person) set p.name = 'Cy'$$)",
            "INSERT INTO student (name) VALUES ('Cy')",
            "SELECT gt_import_csv('Student', E'name\\nCy')",
            r#"SELECT gt_import('{"nodes": [{"id": 9, "type": "Person",
               "attrs": {"name": "Cy"}}]}')"#,
        ];
        assert_steps(&db, &writes.map(|sql| (sql, DENIED)));
    }
}

#[test]
fn the_memory_engine_refuses_a_table_whose_policies_bind_the_caller() {
    let db = TestDb::new();
    let _clerk = hide_bob(&db);
    let refused = "ERROR 0A000";
    assert_steps(
        &db,
        &[
            ("SET gt.engine = memory", ""),
            ("SELECT gt_match('Names')", refused),
            ("SELECT gt_run('Open; Terms')", refused),
            ("SELECT gt_run('Raise*')", refused),
            ("SELECT gt_run('Enrol*')", refused),
            ("SELECT gt_run('Admit')", refused),
            ("SELECT gt_run('Open') ->> 'engine'", "memory"),
            ("RESET ROLE; SELECT gt_run('Raise*') -> 'steps'", "2"),
        ],
    );
}

#[test]
fn a_match_that_the_caller_may_see_but_not_write_is_an_error() {
    let db = TestDb::new();
    let clerk = hide_bob(&db);
    db.run(&format!(
        "RESET ROLE; CREATE POLICY seen ON person FOR SELECT USING (true); SET ROLE {clerk}"
    ));
    let calls =
        ["gt_apply_all('Raise')", "gt_run('Raise*')", "gt_execute('match (p:Person) delete p')"];
    assert_steps(&db, &calls.map(|call| (format!("SELECT {call}"), "ERROR ")));
    assert_eq!(db.rows("SELECT pay FROM person ORDER BY id"), ["10", "77"]);
}

#[test]
fn with_row_security_off_a_policy_is_an_error() {
    let db = TestDb::new();
    let _clerk = hide_bob(&db);
    db.run("SET row_security = off");
    let calls = ["gt_match('Names')", "gt_run('Raise*')", "gt_export()", "gt_stats()"];
    assert_steps(&db, &calls.map(|call| (format!("SELECT {call}"), DENIED)));
}
