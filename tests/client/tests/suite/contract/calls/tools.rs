//! `gt_why_not`, `gt_explain`, `gt_draw`, `gt_drop` and the other dialects.

use gt_tests::TestDb;

use super::{in_company, load_company};
use crate::contract::fixtures::{call, refused};

#[test]
fn a_missing_match_is_explained() {
    in_company(|db| {
        db.define("pattern Back { match p = shortest (a)<-[:manager*]-(b) }");
        let why = |name: &str, args: &str| {
            db.rows(&format!("SELECT gt_why_not('{name}', '{args}')")).join("\n")
        };
        for (name, args, words) in [
            ("Above", r#"{"a": 4}"#, "Body 2 of Above has no match."),
            ("Flag", r#"{"x": 5}"#, "A condition stops it: boss.salary < x.salary"),
            ("Back", r#"{"a": 4}"#, "A missing path stops it: p = shortest (a)<-[:manager*]-(b)"),
            ("Depth", r#"{"d": 1000}"#, "A missing row stops it: Depth(x, d)"),
        ] {
            let answer = why(name, args);
            assert!(answer.contains(words) && !answer.contains("has a match"), "{answer}");
        }
    });
}

#[test]
fn every_definition_is_explained_drawn_and_dropped_with_its_callee() {
    in_company(|db| {
        for name in ["Above", "Depth", "Top", "Flag"] {
            assert_eq!(db.rows(&call("gt_explain", name))[0], "Search plan:");
            assert!(db.one::<String>(&call("gt_draw", name)).contains(name));
        }
        assert!(db.one::<String>("SELECT gt_draw()").contains("/above"));
        assert_eq!(db.sqlstate("SELECT gt_drop('Manages')"), "2BP01");
        assert_eq!(db.rows("SELECT gt_drop('Manages', cascade => true)").len(), 5);
    });
}

#[test]
fn other_dialects_refuse_each_construct_by_name() {
    let db = TestDb::new();
    load_company(&db);
    for (body, construct) in [
        ("match Manages(a, b)", "calls"),
        ("match (a:Boss) union match (a:Staff)", "union"),
        ("match (a)-[:above]->(b)", "derived edges"),
        ("match (a)-[s:road* where s.open]->(b)", "walk"),
        ("match p = shortest (a)-[:road*]->(b)", "shortest"),
        ("match (a:City) order by a.name", "order by"),
        ("match (a:City) limit 1", "limit"),
        ("match (a:City) return collect { (b:City) return b }", "collect"),
        ("match (a:City) return first { (b:City) return b }", "first"),
        ("match (a:City) return count { (b:City) return distinct b.name }", "distinct"),
        ("match (a:City) return properties(a)", "properties"),
        ("match (a:Staff) return (a as Boss).bonus", "narrowing with as"),
    ] {
        db.define(&format!("pattern X {{ {body} }}"));
        for dialect in ["sqlite", "mysql", "jpql"] {
            let error = refused(&db, &format!("SELECT gt_sql('X', '{dialect}')"), construct);
            assert_eq!(error.code().code(), "0A000", "{body}");
        }
    }
    let json = r#"{"name": "X", "lhs": {"nodes": {"a": "City"}}, "return": ["a"], "limit": 1}"#;
    assert_eq!(refused(&db, &call("gt_define", json), "limit").code().code(), "0A000");
}
