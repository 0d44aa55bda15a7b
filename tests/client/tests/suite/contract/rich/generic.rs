//! Wildcards, `gt_elements`, and the pool of graphs on a graph that uses every kind of type.

use gt_tests::{Connection, literal};
use serde_json::json;

use super::super::fixtures::{call, columns, connect};
use super::{all_fail, matches, on_campus, rule};

fn use_everything(db: &Connection) {
    db.run(
        "INSERT INTO exam (id, candidate, course, mark) VALUES (31, 1, 5, 3);
         INSERT INTO appeal (id, about) VALUES (32, 22);
         INSERT INTO agenda (src, trg, position) VALUES (5, 6, 7);
         INSERT INTO mentors (id, src, trg, hours) VALUES (33, 3, 1, 2)",
    );
    let edges = [
        ("examiners", "31>4 31>3"),
        ("witnessed", "3>21"),
        ("doubts", "4>101"),
        ("near", "6>7"),
        ("twin", "7>8"),
        ("quotes", "6>8"),
        ("course_likes", "5>6"),
        ("holds", "11>12"),
        ("hides", "12>13"),
        ("seats", "13>1"),
        ("files", "12>21"),
    ];
    for (label, ends) in edges {
        connect(db, label, ends);
    }
}

fn elements(db: &Connection, graph: &str) -> Vec<String> {
    db.rows(&format!("SELECT * FROM gt_elements('{graph}') ORDER BY type, id"))
}

#[test]
fn a_wildcard_shows_its_type_in_matches_views_and_args() {
    on_campus(|db| {
        db.define(
            "pattern Anything { match (x:_) } rule Cut { match (s:Student)-[e:_]->(x:_) delete e }",
        );
        assert_eq!(matches(db, "(x:_)"), 12);
        assert_eq!(columns(db, "anything"), ["x", "x_type"]);
        assert_eq!(db.rows("SELECT x_type FROM anything WHERE x = 3"), ["Professor"]);
        let bound = r#"SELECT gt_match('Anything', '{"x": ["Student", 1]}')"#;
        assert_eq!(db.json(bound), json!({"x": ["Student", 1]}));
        assert_eq!(db.count(r#"gt_match('Anything', '{"x": ["Course", 1]}')"#), 0);
        let cut = db.json(r#"SELECT gt_apply('Cut', '{"e": ["takes", 22]}')"#);
        assert_eq!(cut, json!({"s": 2, "e": ["takes", 22], "x": ["Course", 5]}));
        assert_eq!(db.count("takes"), 1);
    });
}

#[test]
fn a_wildcard_follows_the_metamodel() {
    on_campus(|db| {
        db.define("pattern Anything { match (x:_) }");
        db.define("node Room");
        db.run("INSERT INTO room VALUES (1)");
        let types = db.rows("SELECT x_type FROM anything WHERE x = 1 ORDER BY 1");
        assert_eq!(types, ["Room", "Student"]);
        db.run("DELETE FROM room; SELECT gt_drop('Room')");
        assert_eq!(db.count("anything"), 12);
        use_everything(db);
        assert_eq!(matches(db, "(:Exam)-[role:_]->(x:_)"), 4);
        db.run(&rule("match (x:_) delete x"));
        assert_eq!(db.count("gt_elements()"), 0);
    });
}

#[test]
fn every_element_has_one_generic_row() {
    on_campus(|db| {
        use_everything(db);
        let rows = elements(db, "public");
        for row in [
            r#"node|Student|1|Box|13|||||{"name": "Ann"}"#,
            r#"node|Box|11|||||||{}"#,
            r#"edge|takes|21|Box|12|Student|1|Course|5|{"grade": 2}"#,
            r#"edge|witnessed|101|||Professor|3|takes|21|{}"#,
            r#"relation|Exam|31|||||||{"mark": 3}"#,
            r#"edge|candidate|31|||Exam|31|Student|1|{}"#,
        ] {
            assert!(rows.iter().any(|found| found == row), "no {row} in {rows:#?}");
        }
        assert_eq!(db.rows("SELECT type FROM gt_elements() WHERE id = '33'"), ["mentors"]);
        let kinds = db.rows("SELECT kind, count(*) FROM gt_elements() GROUP BY 1 ORDER BY 1");
        assert_eq!(kinds, ["edge|19", "node|12", "relation|2"]);
    });
}

#[test]
fn the_source_defines_the_same_graph() {
    on_campus(|db| {
        use_everything(db);
        let before = elements(db, "public");
        let source: String = db.one("SELECT gt_source()");
        assert_eq!(db.rows(&call("gt_define", &source)), [""; 0]);
        assert_eq!(elements(db, "public"), before);
        db.run(&format!("SELECT gt_define({}, 'again')", literal(&source)));
        assert_eq!(db.one::<String>("SELECT gt_source(graph => 'again')"), source);
    });
}

#[test]
fn it_is_copied_cleared_and_dropped() {
    on_campus(|db| {
        use_everything(db);
        let before = elements(db, "public");
        db.run("SELECT gt_copy_graph('public', 'other')");
        assert_eq!(elements(db, "other"), before);
        all_fail(db, "23514", &["INSERT INTO other.holds (src, trg) VALUES (13, 11)"]);
        db.run("SELECT gt_clear('other')");
        assert_eq!(db.count("gt_elements('other')"), 0);
        db.run("SELECT gt_drop_graph('other'); CREATE SCHEMA other");
        // Without CASCADE, dropping the schema fails if anything was left behind.
        db.run("SELECT gt_copy_graph('public', 'other'); SELECT gt_drop_graph('other'); DROP SCHEMA other");
        assert_eq!(elements(db, "public"), before);
    });
}

#[test]
fn its_invariants_need_no_extension() {
    on_campus(|db| {
        use_everything(db);
        db.run("DROP EXTENSION gt");
        all_fail(db, "23514", &["INSERT INTO holds (src, trg) VALUES (13, 11)"]);
        db.run("DELETE FROM box WHERE id = 11");
        assert_eq!(["box", "student", "exam", "doubts"].map(|table| db.count(table)), [1, 1, 0, 0]);
    });
}
