//! Views that call `gt_rows`, and calls of it by hand.

use std::process::Command;

use gt_tests::{TestDb, output_of};

use super::load_company;

const DEEPEST: &str = "SELECT max(d) FROM depth";

fn company() -> TestDb {
    let db = TestDb::new();
    load_company(&db);
    db
}

#[test]
fn wrong_arguments_get_a_clear_error() {
    let db = company();
    for (arguments, columns, code) in [
        ("NULL, 'depth', 'oo', ROW()", "x bigint, d int", "22004"),
        ("'gt_graph', 'depth', 'oo', NULL", "x bigint, d int", "22004"),
        ("'pg_class', 'depth', 'oo', ROW()", "x bigint, d int", "3F000"),
        ("0, 'depth', 'oo', ROW()", "x bigint, d int", "3F000"),
        ("'gt_graph', 'nothing', 'oo', ROW()", "x bigint, d int", "55000"),
        ("'gt_graph', 'depth', 'o?', ROW()", "x bigint, d int", "55000"),
        ("'gt_graph', 'depth', 'oi', ROW(1)", "x bigint", "55000"),
        ("'gt_graph', 'depth', 'oo', ROW(1)", "x bigint, d int", "42804"),
        ("'gt_graph', 'depth', 'io', ROW('x'::text)", "d int", "42804"),
        ("'gt_graph', 'depth', 'oo', ROW()", "x text, d int", "42804"),
        ("'gt_graph', 'depth', 'oo', ROW()", "x bigint", "42804"),
    ] {
        let sql = format!("SELECT * FROM gt_rows({arguments}) AS found ({columns})");
        assert_eq!(db.sqlstate(&sql), code, "{sql}");
    }
    assert_eq!(db.sqlstate("SELECT gt_rows('gt_graph', 'depth', 'oo', ROW())"), "0A000");
    assert_eq!(
        db.count("gt_rows('gt_graph', 'depth', 'io', ROW(NULL::bigint)) AS found (d int)"),
        0
    );
    assert_eq!(db.count("gt_rows('gt_graph', 'depth', '--', ROW()) AS found (b boolean)"), 1);
}

#[test]
fn a_cursor_keeps_its_snapshot_across_changes_and_errors() {
    let db = company();
    db.run(
        "BEGIN; DECLARE c CURSOR FOR SELECT (SELECT d FROM gt_rows('gt_graph', 'depth', 'io', ROW(id))
           AS found (d int)) FROM generate_series(1::bigint, 5) id",
    );
    assert_eq!(db.rows("FETCH 2 FROM c"), ["0", "20"]);
    db.run("UPDATE staff SET salary = 1000; SAVEPOINT s");
    assert_eq!(db.rows("FETCH c"), ["30"]);
    db.error("SELECT gt_query('return 1 / 0')");
    db.run("ROLLBACK TO s");
    db.define("pattern Other { match (a:Staff) }");
    assert_eq!(db.rows("FETCH ALL FROM c"), ["60", "35"]);
    db.run("ROLLBACK");
}

#[test]
fn repeatable_read_hides_the_work_of_others() {
    let db = company();
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
    assert_eq!(db.rows(DEEPEST), ["60"]);
    db.connect().run("UPDATE staff SET salary = 1");
    assert_eq!(db.rows(DEEPEST), ["60"]);
    db.run("COMMIT");
    assert_eq!(db.rows(DEEPEST), ["2"]);
}

#[test]
fn the_view_survives_a_dump_a_copy_and_a_new_name() {
    let (db, restored) = (company(), TestDb::without_extension());
    restored.psql(&output_of(Command::new("pg_dump").arg(db.name())));
    assert_eq!(restored.rows(DEEPEST), ["60"]);
    db.run("SELECT gt_copy_graph('public', 'copy'); ALTER SCHEMA copy RENAME TO moved");
    db.run("DELETE FROM manager");
    assert_eq!(db.rows("SELECT max(d) FROM moved.depth"), ["60"]);
}

#[test]
fn a_column_follows_the_type_of_the_attribute_that_it_reads() {
    let db = company();
    db.define("pattern Pay { match Rich(0, e, s) } program Has { Depth(d: 60) }");
    db.run("SELECT gt_watch('Depth')");
    db.define("node Staff { name text, salary numeric, flagged boolean default false }");
    db.run("UPDATE staff SET salary = 40.5 WHERE id = 4");
    assert_eq!(db.rows(DEEPEST), ["60.5"]);
    assert_eq!(db.rows("SELECT max(d) FROM depth_matches"), ["60.5"]);
    assert_eq!(db.rows("SELECT max(s) FROM pay"), ["40.5"]);
    assert_eq!(db.rows("SELECT gt_run('Has') ->> 'ok'"), ["false"]);
}

#[test]
fn a_later_function_in_the_schema_of_the_extension_changes_no_meaning() {
    let db = company();
    db.run(
        "CREATE SCHEMA own; CREATE FUNCTION own.twice(int) RETURNS int IMMUTABLE RETURN $1 * 2;
         SET search_path = public, own",
    );
    db.define("pattern Powers { return 1 as k union match Powers(k) where k < 5 return twice(k) }");
    db.run("CREATE FUNCTION public.twice(int) RETURNS int IMMUTABLE RETURN 100");
    assert_eq!(db.rows("SELECT k FROM powers ORDER BY k"), ["1", "2", "4", "8"]);
}
