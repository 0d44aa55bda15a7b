use gt_tests::{TestDb, literal};

use super::fixtures::{SCHOOL, call, dump, exists, refused, school};

#[test]
fn the_same_source_again_changes_nothing() {
    let db = TestDb::new();
    assert!(!db.define(SCHOOL).is_empty());
    let relations = "SELECT oid, relname FROM pg_class
                     WHERE relnamespace = 'public'::regnamespace ORDER BY oid";
    let before = db.rows(relations);
    assert_eq!(db.define(SCHOOL), [""; 0]);
    assert_eq!(db.rows(relations), before);
}

#[test]
fn declarations_come_in_any_order_and_any_case() {
    let db = TestDb::new();
    db.define(
        "PROGRAM P { r }; Rule R { MATCH (A:thing) CREATE (a)-[:NEXT]->(a) } // a comment
         edge next: THING -> Thing; /* another */ node Thing { key int, type text, }",
    );
    db.run("INSERT INTO thing (id) VALUES (1)");
    assert_eq!(db.rows("SELECT gt_match('r')"), [r#"{"A": 1}"#]);
    assert_eq!(db.json("SELECT gt_run('p')")["applied"]["R"], 1);
}

#[test]
fn quoted_names_keep_their_case_and_characters() {
    let db = TestDb::new();
    db.define(r#"node "It's; A" { "Mixed Case" int } node Order edge "a-b": Order -> "It's; A""#);
    db.run(&call("gt_execute", r#"create (:Order)-[:"a-b"]->(:"It's; A" {"Mixed Case": 3})"#));
    assert_eq!(db.rows(r#"SELECT "Mixed Case" FROM "It's; A", "order", "a-b""#), ["3"]);
}

#[test]
fn a_comment_above_a_declaration_goes_on_its_relation() {
    let db = TestDb::new();
    db.define("-- A thing.\nnode Thing\n\n-- Finds one.\npattern Found { match (t:Thing) }");
    let comment = |name| db.one::<String>(&format!("SELECT obj_description('{name}'::regclass)"));
    assert_eq!(comment("thing"), "A thing.");
    assert_eq!(comment("found"), "Finds one.");
}

#[test]
fn a_rule_is_replaced_by_name() {
    let db = school();
    db.define("rule R { match (s:Student) forbid (s)-[:advisor]->() forbid (s)-[:follows]->() }");
    assert_eq!(db.rows("SELECT gt_match('R')"), [r#"{"s": 2}"#]);
    assert!(!db.define("rule R { match (c:Course {level: 'HIGH'}) }").is_empty());
    assert_eq!(db.rows("SELECT gt_match('R')"), [r#"{"c": 6}"#]);
    assert_eq!(db.rows("SELECT c FROM r"), ["6"]);
    assert!(!exists(&db, "r_nac1") && !exists(&db, "r_nac2"));
}

#[test]
fn defining_a_rule_again_brings_its_views_back() {
    let db = school();
    let rule = "rule R { match (s:Student) }";
    db.define(rule);
    db.run("DROP VIEW r; DROP VIEW r_lhs");
    assert_eq!(db.count("gt_match('R')"), 2);
    db.define(rule);
    assert_eq!((db.count("r"), db.count("r_lhs")), (2, 2));
}

#[test]
fn the_narrow_functions_take_only_their_own_kinds() {
    let db = TestDb::new();
    db.run(&call("gt_define_metamodel", "node Thing enum Size { S, L }"));
    db.run(&call("gt_define_rule", "pattern P { match (t:Thing) } program Q { P }"));
    refused(&db, &call("gt_define_metamodel", "rule R { match (t:Thing) }"), "rule");
    refused(&db, &call("gt_define_rule", "node Other"), "");
    assert_eq!(db.count("gt_definitions()"), 4);
}

#[test]
fn a_definition_is_all_or_nothing() {
    let db = school();
    let before = dump(&db, "public");
    db.run("CREATE TABLE taken (x int)");
    for (source, subject) in [
        ("node Room rule R { match (x:Nowhere) }", "Nowhere"),
        ("node Room node Taken", "taken"),
        ("node Room node R_lhs rule R { match (x:Room) }", "r_lhs"),
        ("node Room extends Hall node Hall extends Room", "Room"),
        ("node Room { size no_such_type }", "no_such_type"),
        ("node Room rule R { create (:Person {name: 'x'}) }", "Person"),
        ("node Room rule R { match (lost) }", "lost"),
        ("node Room rule R { match (c:Course) where c.level = 'MIDDLE' }", "MIDDLE"),
        ("node Room program P { Missing }", "Missing"),
    ] {
        refused(&db, &call("gt_define", source), subject);
        assert!(!exists(&db, "room"), "{source}");
        assert_eq!(dump(&db, "public"), before, "{source}");
    }
}

#[test]
fn definitions_are_listed_with_kind_relation_and_source() {
    let db = school();
    let kinds = "SELECT kind, count(*) FROM gt_definitions() GROUP BY 1 ORDER BY 1";
    assert_eq!(db.rows(kinds), ["edge|4", "enum|1", "node|5", "pattern|1", "program|1", "rule|1"]);
    let course =
        "SELECT kind, relation::text::regclass = 'course'::regclass, source = gt_source(name)
                  FROM gt_definitions() WHERE name = 'Course'";
    assert_eq!(db.rows(course), ["node|t|t"]);
}

#[test]
fn source_goes_back_into_define() {
    let db = school();
    let source: String = db.one("SELECT gt_source()");
    assert_eq!(db.define(&source), [""; 0]);
    assert_eq!(db.count("gt_definitions() d, gt_define(gt_source(d.name))"), 0);
    db.run(&format!("SELECT gt_define({}, 'twin')", literal(&source)));
    assert_eq!(db.one::<String>("SELECT gt_source(graph => 'twin')"), source);
    let rule: String = db.one("SELECT gt_source('enrol')");
    assert!(rule.contains("rule Enrol") && !rule.contains("node Course"), "{rule}");
    refused(&db, "SELECT gt_source('Missing')", "Missing");
}

#[test]
fn drop_removes_a_definition_and_its_relations() {
    let db = school();
    db.define("rule R { match (s:Student) forbid (s)-[:advisor]->() }");
    db.run("SELECT gt_drop('R'); SELECT gt_drop('follows', true); SELECT gt_drop('EnrolAll')");
    for relation in ["r", "r_lhs", "r_nac", "r_nac1", "follows"] {
        assert!(!exists(&db, relation), "{relation}");
    }
    assert_eq!(db.count("gt_definitions() WHERE name IN ('R', 'follows', 'EnrolAll')"), 0);
    refused(&db, "SELECT gt_match('R')", "R");
    refused(&db, "SELECT gt_drop('Missing')", "Missing");
}

#[test]
fn drop_takes_dependents_only_with_cascade() {
    let db = school();
    let before = dump(&db, "public");
    refused(&db, "SELECT gt_drop('Enrol')", "EnrolAll");
    refused(&db, "SELECT gt_drop('Course')", "Course");
    refused(&db, "SELECT gt_drop('Level')", "Level");
    assert_eq!(dump(&db, "public"), before);
    db.run("SELECT gt_drop('Course', cascade => true)");
    let left = db.rows("SELECT name FROM gt_definitions() WHERE kind NOT IN ('node', 'enum')");
    assert_eq!(left.len(), 2, "only follows and advisor stay: {left:?}");
    assert!(!exists(&db, "course") && !exists(&db, "teaches"));
    assert_eq!(db.count("student"), 2);
}

#[test]
fn drop_removes_an_attribute_from_subtypes_too() {
    let db = school();
    db.define("pattern Paying { match (s:Student) where s.fee > 0 }");
    refused(&db, "SELECT gt_drop('Member.fee')", "Paying");
    db.run("SELECT gt_drop('Member.fee', true)");
    assert_eq!(db.sqlstate("SELECT fee FROM student"), "42703");
    assert!(!db.one::<String>("SELECT gt_source()").contains("fee"));
    assert_eq!(db.count("student"), 2);
}

#[test]
fn a_rolled_back_definition_is_forgotten() {
    let db = school();
    let rule = |ty: &str| format!("rule R {{ match (x:{ty}) }}");
    let found = || db.rows("SELECT m->>'x' FROM gt_match('R') m ORDER BY 1");
    db.run("BEGIN");
    db.define(&rule("Student"));
    assert_eq!(found(), ["1", "2"]);
    db.run("ROLLBACK");
    refused(&db, "SELECT gt_match('R')", "R");

    db.define(&rule("Course"));
    db.run("BEGIN; SAVEPOINT before");
    db.define(&rule("Student"));
    assert_eq!(found(), ["1", "2"]);
    db.run("ROLLBACK TO before");
    assert_eq!(found(), ["5", "6"]);
    db.define(&rule("Professor"));
    assert_eq!(found(), ["3", "4"]);
    db.run("ROLLBACK");
    assert_eq!(found(), ["5", "6"]);

    db.connect().define(&rule("Student"));
    assert_eq!(found(), ["1", "2"], "after another connection's definition");
}
