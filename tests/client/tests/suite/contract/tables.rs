//! Types as SQL sees them.

use gt_tests::TestDb;

use super::fixtures::{columns, school};

#[test]
fn a_type_shows_its_id_ends_and_attributes() {
    let db = school();
    assert_eq!(columns(&db, "course"), ["id", "title", "level"]);
    assert_eq!(columns(&db, "takes"), ["id", "src", "trg", "grade"]);
    assert_eq!(columns(&db, "student_own"), ["id", "semester"]);
    let mut student = columns(&db, "student");
    student[1..].sort();
    assert_eq!(student, ["id", "email", "fee", "name", "semester"]);
    assert_eq!(db.rows("SELECT DISTINCT pg_typeof(id) FROM student"), ["bigint"]);
}

#[test]
fn names_that_are_taken_give_way() {
    let db = TestDb::new();
    db.define("node A { id text, xmin int } node B edge b: A -> B { src text }");
    assert_eq!(columns(&db, "a"), ["id", "id_", "xmin_"]);
    assert_eq!(columns(&db, "a_b"), ["id", "src", "trg", "src_"]);
}

#[test]
fn a_subtype_takes_insert_update_and_delete() {
    let db = school();
    db.run("DELETE FROM person; DELETE FROM course");
    let id: i64 = db.one("INSERT INTO student (name) VALUES ('Eve') RETURNING id");
    assert_eq!(db.rows("SELECT name, fee, semester FROM student"), ["Eve|10|1"]);
    db.run("UPDATE student SET name = 'Eva', fee = 11, semester = 2");
    let joined = "SELECT id, name, fee, semester
                  FROM person JOIN member USING (id) JOIN student_own USING (id)";
    assert_eq!(db.rows(joined), [format!("{id}|Eva|11|2")]);
    db.run("DELETE FROM student");
    assert_eq!((db.count("person"), db.count("member"), db.count("student_own")), (0, 0, 0));
}

#[test]
fn deleting_through_any_supertype_removes_the_element_and_its_edges() {
    for table in ["student", "person", "member"] {
        let db = school();
        db.run(&format!("DELETE FROM {table} WHERE id = 1"));
        for other in ["student", "person", "member"] {
            assert_eq!(db.count(&format!("{other} WHERE id = 1")), 0, "{table}, {other}");
        }
        assert_eq!((db.count("takes"), db.count("follows"), db.count("advisor")), (1, 0, 0));
    }
}

#[test]
fn copy_loads_tables_and_views() {
    let db = school();
    db.psql(
        "\\copy student (id, name) FROM STDIN CSV\n20,Eve\n21,Flo\n\\.\n\
         \\copy takes (id, src, trg) FROM STDIN CSV\n22,20,6\n\\.\n",
    );
    let loaded = db.rows("SELECT name, fee, semester FROM student WHERE id >= 20 ORDER BY id");
    assert_eq!(loaded, ["Eve|10|1", "Flo|10|1"]);
    assert_eq!(db.count("takes"), 3);
}

#[test]
fn plain_statements_keep_the_constraints() {
    let db = school();
    for (sql, code) in [
        ("INSERT INTO takes VALUES (20, 1, 99)", "23503"),
        ("INSERT INTO takes VALUES (20, 3, 5)", "23503"),
        ("INSERT INTO student (id) VALUES (20)", "23502"),
        ("INSERT INTO student (id, name) VALUES (3, 'Eve')", "23505"),
        ("UPDATE professor SET email = 'a@x' WHERE id = 3", "23505"),
        ("INSERT INTO follows VALUES (20, 1, 3)", "23505"),
        ("INSERT INTO advisor VALUES (20, 1, 4)", "23505"),
        ("INSERT INTO teaches VALUES (20, 4, 5)", "23505"),
        ("UPDATE course SET level = 'MIDDLE'", "23514"),
    ] {
        assert_eq!(db.sqlstate(sql), code, "{sql}");
    }
    db.run("INSERT INTO takes VALUES (20, 1, 5); INSERT INTO advisor VALUES (21, 2, 3)");
    db.run("INSERT INTO teaches VALUES (22, 3, 6); INSERT INTO follows VALUES (23, 1, 1)");
}

#[test]
fn every_view_runs_with_the_callers_rights() {
    let db = school();
    let views = "SELECT DISTINCT option_value::boolean
                 FROM pg_class LEFT JOIN pg_options_to_table(reloptions) ON option_name = 'security_invoker'
                 WHERE relkind = 'v' AND relnamespace = 'public'::regnamespace AND relname !~ '^gt_'";
    assert_eq!(db.rows(views), ["t"]);
}

#[test]
fn the_tables_outlive_the_extension() {
    let db = school();
    db.run("DROP EXTENSION gt");
    db.run("INSERT INTO student (id, name) VALUES (20, 'Eve'); DELETE FROM member WHERE id = 1");
    assert_eq!(db.rows("SELECT name FROM student ORDER BY id"), ["Bob", "Eve"]);
    assert_eq!(db.sqlstate("INSERT INTO takes VALUES (21, 1, 5)"), "23503");
    db.run("CREATE EXTENSION gt");
    assert_eq!(db.count("gt_match('Passed')"), 1);
}
