//! The pool of graphs, and how a call finds its graph.

use gt_tests::{TestDb, on_both_engines};

use super::fixtures::{dump, exists, load_school, refused, school};

fn has_schema(db: &TestDb, name: &str) -> bool {
    db.one(&format!("SELECT to_regnamespace('{name}') IS NOT NULL"))
}

#[test]
fn the_graph_argument_is_a_schema_name_as_sql_reads_one() {
    let db = TestDb::new();
    db.run(r#"SELECT gt_example('mutex', 'Plain'); SELECT gt_example('mutex', '"Odd Name"')"#);
    assert!(exists(&db, "plain.process") && exists(&db, r#""Odd Name".process"#));
    db.run(r#"SELECT gt_apply('ReleaseR', graph => '"Odd Name"')"#);
    assert_eq!((db.count("plain.release"), db.count(r#""Odd Name".release"#)), (0, 1));
    assert_eq!(db.count("gt_match('ReleaseR', graph => 'PLAIN')"), 1);
    refused(&db, "SELECT gt_match('ReleaseR', graph => 'nowhere')", "nowhere");
    refused(&db, "SELECT gt_match('ReleaseR')", "graph");
    refused(&db, "SELECT gt_example('nothing')", "nothing");
}

#[test]
fn calls_take_the_first_graph_on_the_path_and_definitions_the_current_schema() {
    let db = TestDb::new();
    db.run("SELECT gt_example('mutex', 'a'); SELECT gt_example('mutex', 'b'); CREATE SCHEMA plain");
    db.run("SET search_path = plain, a, b, public; SELECT gt_apply('ReleaseR')");
    assert_eq!(db.count("gt_match('ReleaseR')"), 0);
    db.run("SET search_path = plain, b, a, public");
    assert_eq!(db.count("gt_match('ReleaseR')"), 1);
    db.define("node Thing");
    assert!(exists(&db, "plain.thing"));
    assert_eq!(db.rows("SELECT name FROM gt_definitions()"), ["Thing"]);
}

#[test]
fn a_copy_is_equal_and_independent() {
    let db = school();
    let original = dump(&db, "public");
    db.run("SELECT gt_copy_graph('public', 'twin'); SELECT gt_copy_graph('public', 'bare', false)");
    assert_eq!(dump(&db, "twin"), original);
    assert_eq!(dump(&db, "bare"), original[..1]);
    assert_eq!(db.count("gt_graphs"), 3);
    assert_eq!(db.json("SELECT gt_run('EnrolAll', graph => 'twin')")["steps"], 2);
    assert_eq!(db.count("twin.takes"), 4);
    assert_eq!(dump(&db, "public"), original);
    refused(&db, "SELECT gt_copy_graph('public', 'twin')", "twin");
}

#[test]
fn clear_empties_only_the_types() {
    let db = school();
    db.run("CREATE TABLE notes AS SELECT 1 AS x");
    let before = dump(&db, "public");
    db.run("SELECT gt_clear()");
    assert_eq!(dump(&db, "public"), before[..1]);
    assert_eq!(db.count("notes"), 1);
}

#[test]
fn dropping_a_graph_takes_its_schema_only_if_gt_made_it_and_it_is_empty() {
    let db = school();
    db.run("CREATE SCHEMA mine");
    for graph in ["made", "shared", "mine"] {
        db.run(&format!("SELECT gt_copy_graph('public', '{graph}')"));
    }
    db.run("CREATE TABLE shared.notes (x int)");
    for graph in ["made", "shared", "mine"] {
        db.run(&format!("SELECT gt_drop_graph('{graph}')"));
    }
    assert!(!has_schema(&db, "made"));
    assert!(exists(&db, "shared.notes") && !exists(&db, "shared.person"));
    // Without CASCADE, this fails if anything was left behind.
    db.run("DROP SCHEMA mine");
    assert_eq!(db.count("gt_graphs"), 1);
    refused(&db, "SELECT gt_drop_graph('made')", "made");
}

#[test]
fn a_schema_can_be_renamed_dropped_and_made_again() {
    on_both_engines(|db| {
        db.run("CREATE SCHEMA a; SET search_path = a, public");
        load_school(db);
        db.run(r#"SELECT gt_apply('Enrol', '{"grade": 1}'); ALTER SCHEMA a RENAME TO b"#);
        assert_eq!(db.json("SELECT gt_run('EnrolAll', graph => 'b')")["steps"], 1);
        db.run("INSERT INTO b.student (id, name) VALUES (1000, 'Eve')");
        assert_eq!(db.count("b.person"), 5);

        db.run("DROP SCHEMA b CASCADE; CREATE SCHEMA a");
        assert_eq!(db.count("gt_graphs"), 0);
        load_school(db);
        assert_eq!(db.json("SELECT gt_run('EnrolAll')")["steps"], 2);
    });
}
