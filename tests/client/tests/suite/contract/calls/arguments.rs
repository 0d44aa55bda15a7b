//! What a call binds and tests, and unions.

use gt_tests::TestDb;

use super::{assert_refused, assert_rows, in_company, load_company, shown};
use crate::contract::fixtures::{call, refused};

#[test]
fn arguments_are_parameters_and_then_columns() {
    in_company(|db| {
        let cases = [
            ("match Manages(b)", "b: 1; b: 2; b: 3"),
            ("match Manages(e: x, boss: 1)", "x: 2; x: 3"),
            ("match Manages(a, a)", ""),
            ("match (c:Boss), Manages(c, e)", "c: 1, e: 2; c: 1, e: 3"),
            ("match Rich(_, e)", "e: 2; e: 3; e: 4"),
            ("match Rich(e: e, salary: 30.0)", "e: 3"),
            ("match Rich(e: e, salary: null)", ""),
            ("match Rich(s, e), Rich(40, _, s)", "e: 4, s: 40"),
            ("match Rich(20, e, s), Rich(0, f, s + 10) return e, f", "e: 2, f: 3; e: 3, f: 4"),
            ("match Flag(4, y)", "y: 1; y: 2"),
            ("match (e:Staff) forbid Manages(e, _)", "e: 4; e: 5"),
        ];
        assert_rows(db, false, &cases);
        assert_eq!(shown(db, r#"SELECT gt_query('match Rich(s, e)', '{"s": 40}')"#, false), "e: 4");
    });
}

#[test]
fn a_call_is_a_set_whose_rows_are_counted() {
    in_company(|db| {
        let cases = [
            ("return count { Manages(b, _) } as n", "n: 4"),
            ("return sum { Manages(b) return b.salary } as n", "n: 70"),
            ("return collect { Manages(b, _) return b } as n", "n: [1, 1, 2, 3]"),
            ("return count { Manages(1, a), Manages(1, b) } as n", "n: 4"),
            ("return count { (a:Staff), (b:Staff), Manages(1, a), Manages(1, b) } as n", "n: 2"),
        ];
        assert_rows(db, false, &cases);
    });
}

#[test]
fn a_union_drops_duplicates_and_finds_common_types() {
    in_company(|db| {
        let cases = [
            ("match (x:Boss) union match (y:Staff) where y.salary in (10, 20)", "x: 1; x: 2"),
            ("return null as x union return 1 union return 1.5", "x: 1; x: 1.5; x: null"),
        ];
        assert_rows(db, false, &cases);
        let mixed = call("gt_query", "match (x:Boss) union match (x:City {name: 'B'})");
        assert_eq!(shown(db, &mixed, false), "x: [Boss, 1]; x: [City, 22]");
    });
}

#[test]
fn mistakes_are_pointed_at() {
    let db = TestDb::new();
    load_company(&db);
    let cases = [
        ("pattern X { match Manages(a, b, c) }", "42601", "it takes boss, e"),
        ("pattern X { match Manages(chief: b) }", "42703", "chief"),
        ("pattern X { match Manages(b, boss: c) }", "42710", "twice"),
        ("pattern X { match Manges(a) }", "42704", "did you mean"),
        ("pattern X { match Rich(n, e) }", "42703", "never binds"),
        ("pattern X { match Rich(s, e, t), Rich(t, _, s) }", "42P02", "never binds"),
        ("pattern X { match Route() }", "42P02", "start"),
        ("pattern X { match (c:City), Manages(c, e) }", "42804", "City"),
        ("pattern X { return 1 union return 1, 2 }", "42601", "same number"),
        ("pattern X { match (x:Boss) union return 1 }", "42804", "in every body or in none"),
    ];
    assert_refused(&db, &cases);
    let narrower = call("gt_define", "pattern Manages { match (boss:Boss) }");
    assert_eq!(refused(&db, &narrower, "Above").code().code(), "2BP01");
}

#[test]
fn calls_that_would_grow_without_bound_are_refused() {
    let db = TestDb::new();
    db.define("node N { v int }");
    for (length, call, words) in [
        (40, "P#(n, a), P#(n, a)", "with its calls written out"),
        (40, "P#(n + n, a)", "copies of a parameter"),
        (60, "P#(n, a)", "in a chain"),
    ] {
        let link = |at: usize| {
            format!(
                "pattern P{}(n int) {{ match {} }} ",
                at + 1,
                call.replace('#', &at.to_string())
            )
        };
        let chain = String::from_iter((0..length).map(link));
        let source = chain + "pattern P0(n int) { match (a:N {v: n}) }";
        assert_refused(&db, &[(&source, "54001", words)]);
    }
}

#[test]
fn the_new_keywords_are_still_names() {
    in_company(|db| {
        db.run(
            "CREATE FUNCTION properties(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN 7;
             CREATE FUNCTION cost(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN 8",
        );
        db.define(
            "node union { order int, limit int, first int, collect int, shortest int }
             edge order: union -> union { cost int }
             pattern A { match (union:union)-[order:order]->(limit) return union, order.cost, limit }
             pattern B(limit int, order int) { match (e:Staff) where e.salary > limit return order }
             rule C { match (a)-[before:road]->(b)-[cost:road]->(c) delete before, cost }
             rule D { match (retain:Staff), (combine:Staff) merge retain into combine }
             rule return(x int default 1) { match (e:Staff) }
             program E(first int) { return; return(x: 1); return{first}; all return; return }",
        );
        let body = "match (p:Boss) return properties(p.salary) as a, cost(p.salary) as b";
        assert_rows(db, false, &[(body, "a: 7, b: 8")]);
    });
}
