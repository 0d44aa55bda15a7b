//! Values that look like code, on their way through rules, files and pictures.

use gt_tests::{Connection, TestDb, literal, on_both_engines};
use serde_json::json;

use super::steps::assert_steps;
use super::tour::quoted;

const VALUES: [&str; 14] = [
    "'); SELECT 1/0; --",
    "\"}) delete n //",
    r"\'\\ \n \u0041 \",
    "$1 $$ $gt$ %s %1$I",
    "{a,\"b\"}",
    "NULL",
    "null",
    "",
    " two\nlines\r\n\tand space ",
    "<script>&amp;]]><!--",
    "007",
    "e\u{301} é 名 🙂",
    "\u{202e}\u{feff}\u{2028}",
    "\\.",
];

/// The values of a column that differ from `VALUES`, and those that it lacks.
fn differences(column: &str, table: &str) -> String {
    let values = VALUES.map(|value| format!("({})", literal(value))).join(", ");
    format!(
        "(SELECT to_json({column})::text FROM {table}
           EXCEPT ALL SELECT to_json(v)::text FROM (VALUES {values}) t (v))
         UNION ALL
         (SELECT 'no ' || to_json(v) FROM (VALUES {values}) t (v)
            EXCEPT SELECT 'no ' || to_json({column}) FROM {table})"
    )
}

fn load_values(db: &Connection) {
    db.define(
        "node N { v text unique, copy text, list text[] }
         rule Add(v text) { create (:N {v: v}) }
         rule Copy { match (n:N) where n.copy is null
            set n.copy = n.v || '', n.list = array[n.v] }",
    );
    for value in VALUES {
        let args = literal(&json!({"v": value}).to_string());
        db.run(&format!("SELECT gt_run('Add(v: v)', {args})"));
    }
}

#[test]
fn values_pass_through_rules_unchanged() {
    on_both_engines(|db| {
        load_values(db);
        db.run("SELECT gt_run('Copy*')");
        assert_steps(db, &["v", "copy", "list[1]"].map(|it| (differences(it, "n"), "")));
        for value in VALUES {
            let body = format!("match (n:N {{v: {}}}) return n.copy as c", literal(value));
            assert_eq!(
                db.json(&format!("SELECT gt_query({})", literal(&body))),
                json!({"c": value})
            );
        }
    });
}

#[test]
fn values_pass_through_files_unchanged() {
    let db = TestDb::new();
    load_values(&db);
    db.run("SELECT gt_apply_all('Copy'); SELECT gt_copy_graph('public', 'other', false)");
    let steps = ["json", "graphml", "gxl", "xmi"].map(|format| {
        let sql = format!(
            "SELECT FROM gt_clear('other') OFFSET 1;
             SELECT FROM gt_import(gt_export('{format}'), graph => 'other') OFFSET 1; {}; {}",
            differences("v", "other.n"),
            differences("list[1]", "other.n"),
        );
        (sql, "")
    });
    assert_steps(&db, &steps);
    let csv = literal(&format!("v,copy\n{},x\n", VALUES.map(quoted).join(",x\n")));
    db.run(&format!("SELECT gt_clear(); SELECT gt_import_csv('N', {csv})"));
    // A line break in a cell becomes LF.
    assert_steps(&db, &[(differences(r"replace(v, E'lines\n', E'lines\r\n')", "n"), "")]);
}

#[test]
fn pictures_show_markup_as_text() {
    let db = TestDb::new();
    db.define(
        r#"node "<script>" { "<script>" text }
           rule "<script>R" { create ("<script>":"<script>" {"<script>": '<script>'}) }"#,
    );
    db.run(r#"SELECT gt_apply('"<script>R"')"#);
    for format in ["svg", "mermaid"] {
        for call in ["gt_draw(NULL, ", r#"gt_draw('"<script>R"', "#, "gt_export("] {
            let picture: String = db.one(&format!("SELECT {call}'{format}')"));
            assert!(picture.contains("script") && !picture.contains("<script"), "{picture}");
        }
    }
}

#[test]
fn a_character_that_the_other_side_cannot_hold_is_an_error() {
    let db = TestDb::new();
    db.define("node N { v text }");
    db.run("INSERT INTO n (v) VALUES (chr(1))");
    let file = r#"{"nodes": [{"id": 1, "type": "N", "attrs": {"v": "a\u0000b"}}]}"#;
    assert_steps(
        &db,
        &[
            ("SELECT gt_export('graphml')", "ERROR 22"),
            ("SELECT gt_export('gxl')", "ERROR 22"),
            ("SELECT gt_export('xmi')", "ERROR 22"),
            (&format!("SELECT gt_import('{file}'::text)"), "ERROR 22"),
            (r"SELECT gt_import_csv('N', 'v\012a\000b'::bytea)", "ERROR 22"),
            (r#"SELECT gt_define('node "a\000b"'::bytea)"#, "ERROR "),
            ("SELECT count(*) FROM n", "1"),
        ],
    );
}
