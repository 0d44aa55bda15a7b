use gt_tests::{TestDb, literal, on_both_engines};
use serde_json::json;

use super::fixtures::{call, columns, dump, exists, load_school, refused, school};

fn matches(rule: &str, args: &str) -> String {
    format!("gt_match('{rule}', {})", literal(args))
}

#[test]
fn the_papers_rule_has_the_papers_views() {
    let db = TestDb::new();
    db.run("SELECT gt_example('mutex')");
    assert_eq!(columns(&db, "ReleaseR"), ["r", "hb", "p"]);
    assert_eq!(db.rows("SELECT * FROM ReleaseR"), ["3|4|1"]);
    assert_eq!(db.rows("SELECT * FROM ReleaseR_lhs"), ["3|4|1"]);
    assert_eq!(db.rows("SELECT * FROM ReleaseR_nac"), ["2|5|3"]);
    assert_eq!(db.rows("SELECT * FROM ReleaseR_nac1"), ["2|5|3"]);
    assert_eq!(db.json("SELECT gt_match('ReleaseR')"), json!({"r": 3, "hb": 4, "p": 1}));
}

#[test]
fn which_views_a_rule_has() {
    let db = school();
    db.define(
        "rule Two { match (s:Student) forbid (s)-[:advisor]->(p) forbid (s)-[:follows]->(q) }
         rule Needs(wanted text) { match (s:Student) where s.name = wanted }
         rule Reads { match (s:Student) forbid (c:Course) where c.title > s.name }",
    );
    assert!(exists(&db, "two_nac1") && exists(&db, "two_nac2") && !exists(&db, "two_nac"));
    assert!(!exists(&db, "needs") && !exists(&db, "needs_lhs"));
    assert!(exists(&db, "enrol"), "only an effect reads its parameter");
    assert_eq!(columns(&db, "reads_nac"), ["s", "c"]);
}

#[test]
fn args_bind_parameters_and_variables() {
    on_both_engines(|db| {
        load_school(db);
        for (args, count) in [
            ("{}", 2),
            (r#"{"passing": 3}"#, 1),
            (r#"{"passing": null}"#, 0),
            (r#"{"c": 5}"#, 2),
            (r#"{"t": 7}"#, 1),
            (r#"{"s": 1, "passing": 3}"#, 0),
            (r#"{"s": 1, "t": 8}"#, 0),
            (r#"{"s": 3}"#, 0),
            (r#"{"s": 999}"#, 0),
        ] {
            assert_eq!(db.count(&matches("Passed", args)), count, "{args}");
        }
    });
}

#[test]
fn bad_args_are_errors() {
    let db = school();
    for (rule, args, subject) in [
        ("Passed", r#"{"student": 1}"#, "student"),
        ("Passed", r#"{"s": null}"#, "null"),
        ("Passed", r#"{"s": "Ann"}"#, ""),
        ("Passed", r#"{"passing": "many"}"#, ""),
        ("Passed", "[1]", "object"),
    ] {
        refused(&db, &format!("SELECT {}", matches(rule, args)), subject);
    }
    refused(&db, "SELECT gt_apply('Enrol')", "grade");
}

#[test]
fn a_name_is_only_a_name_and_args_are_only_values() {
    let db = school();
    let before = dump(&db, "public");
    refused(&db, &call("gt_match", "match (s:Student)"), "");
    refused(&db, &call("gt_apply", "Passed; Passed"), "");
    let args = literal(r#"{"wanted": "x' or true or '' = '"}"#);
    assert_eq!(
        db.count(&format!("gt_query('match (s:Student) where s.name = wanted', {args})")),
        0
    );
    assert_eq!(dump(&db, "public"), before);
}

#[test]
fn query_matches_an_unnamed_pattern() {
    on_both_engines(|db| {
        load_school(db);
        let query = |body| db.json(&call("gt_query", body));
        assert_eq!(query("match (s)-[:advisor]->(p)"), json!({"s": 1, "p": 3}));
        assert_eq!(
            query("match (p:Professor) forbid (p)-[:teaches]->() return p"),
            json!({"p": 4})
        );
        assert_eq!(
            query(
                "match ()-[:takes]->(c) return distinct upper(c.title) as loud, c.level as level"
            ),
            json!({"loud": "LOGIC", "level": "LOW"})
        );
        assert_eq!(query("match (c:Course) where c.level > 'LOW'"), json!({"c": 6}));
        let with_args = r#"SELECT gt_query('match (p:Person {name: who})', '{"who": "Di"}')"#;
        assert_eq!(db.json(with_args), json!({"p": 4}));
        refused(db, &call("gt_query", "match (s:Student) delete s"), "");
        assert_eq!(db.count("student"), 2);
    });
}

#[test]
fn matching_works_in_a_read_only_transaction() {
    let db = school();
    db.run("BEGIN READ ONLY");
    assert_eq!(db.count("gt_match('Passed')") + db.count("gt_query('match (c:Course)')"), 4);
    assert_eq!(db.sqlstate("SELECT gt_run('EnrolAll')"), "25006");
}

#[test]
fn explain_shows_the_sql_and_its_plan_and_rewrites_nothing() {
    let db = school();
    let before = dump(&db, "public");
    let text = db.rows(r#"SELECT gt_explain('Enrol', '{"s": 1, "grade": 1}')"#).join("\n");
    for part in ["select", "takes", "cost", "scan"] {
        assert!(text.to_lowercase().contains(part), "no {part} in\n{text}");
    }
    assert_eq!(dump(&db, "public"), before);
}
