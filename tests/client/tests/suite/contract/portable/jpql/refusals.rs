//! What JPQL or JPA cannot express is named.

use gt_tests::{Connection, TestDb};

#[track_caller]
fn assert_refused(db: &Connection, name: &str, what: &str) {
    let error = db.error(&format!("SELECT gt_sql({name}, 'jpql')"));
    assert_eq!(error.code().code(), "0A000", "{error}");
    assert_eq!(error.message(), format!("dialect \"jpql\" cannot express {what}"));
}

#[test]
fn patterns_are_refused_by_construct() {
    let db = TestDb::new();
    db.define(
        "node N { n int, d numeric, t text, tags text[] } node B edge e: N -> N edge f: N -> N",
    );
    let cases = [
        ("(a)-[:e*]->(b)", "a walk"),
        ("(a)-[:e|f]->(b)", "a choice of unrelated types: e, f"),
        ("(a:_)", "a choice of unrelated types: N, B"),
        ("(a:N) return a.tags", "attribute \"tags\" of type text[]"),
        ("(a:N) where a.t ~ 'x'", "operator ~ here"),
        ("(a:N) where md5(a.t) = 'x'", "this call of function md5"),
        ("(a:N) where a.n::text = 'x'", "a cast"),
        ("(a:N) where a.n > 1.5", "1.5D beside a.n, whose type cannot hold it"),
        ("(a:N) where a.n > p", ":p beside a.n, whose type cannot hold it"),
        ("(a:N) where a.d * 0.1 > 1", "exact arithmetic with 0.1D"),
        ("(a:N) where a.n = '1'", "the conversion between a.n and '1'"),
        ("(a:N) where (a.n > 1) is true", "the form ... IS TRUE"),
        ("(a:N) where count { (a)-[:e]->() } + 1 > 2", "count outside a comparison"),
        ("(a:N) return count { (a)-[:e]->() } as out", "an aggregate in column \"out\""),
        ("(a:N) return p as out", "a parameter in column \"out\""),
        ("(a:N) return a.n > 1 as out", "operator > here"),
        ("(a:N) return type(a) as out", "the name of an element's type"),
    ];
    for (body, what) in cases {
        db.define(&format!("pattern Q(p bigint) {{ match {body} }}"));
        assert_refused(&db, "'Q'", what);
    }
}

#[test]
fn adopted_types_are_refused() {
    let db = TestDb::new();
    db.run("CREATE SCHEMA hr; CREATE TABLE hr.staff (code text PRIMARY KEY)");
    db.define("node Employee from table hr.staff");
    assert_refused(&db, "NULL", "adopted type \"Employee\"");
}
