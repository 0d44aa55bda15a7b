//! Patterns that call themselves.

use gt_tests::TestDb;

use super::{assert_refused, in_company, load_company, matches};

#[test]
fn every_shape_of_a_closure_has_the_least_fixed_point() {
    in_company(|db| {
        db.run("INSERT INTO manager (src, trg) VALUES (1, 4)");
        db.define("edge step: Staff -> Staff from pattern Manages");
        db.define("pattern Walk { match homomorphic (a)-[:step*]->(b) }");
        for more in [
            "match Manages(a, m), X(m, b)",
            "match X(a, m), X(m, b)",
            "match homomorphic (a)-[:x*2]->(b)",
            "match homomorphic (a:Staff), (b:Staff) where false or exists { X(a, m), X(m, b) }",
        ] {
            db.define(&format!(
                "pattern X {{ match Manages(a, b) union {more} return a, b }}
                 edge x: Staff -> Staff from pattern X"
            ));
            for args in ["{}", r#"{"a": 2}"#, r#"{"b": 5}"#, r#"{"a": 4, "b": 4}"#] {
                assert_eq!(matches(db, "X", args), matches(db, "Walk", args), "{more} {args}");
            }
            assert_eq!(db.count("x"), 16, "{more}");
        }
    });
}

#[test]
fn patterns_call_each_other_and_compute_values() {
    in_company(|db| {
        db.define(
            "pattern Even { match (x:Boss) union match Odd(p), Manages(p, x) return x }
             pattern Odd { match Even(p), Manages(p, x) return x }",
        );
        assert_eq!(matches(db, "Even", "{}"), "x: 1; x: 4; x: 5");
        assert_eq!(matches(db, "Depth", r#"{"d": 60}"#), "d: 60, x: 4");
    });
}

#[test]
fn a_bare_null_takes_the_type_of_a_later_body() {
    in_company(|db| {
        db.define(
            "pattern X {
               match (a:Boss) return a, null as p
               union match X(a, p), Manages(a, b) return b, a.salary
             }",
        );
        assert_eq!(matches(db, "X", r#"{"a": 4}"#), "a: 4, p: 20");
    });
}

#[test]
fn a_recursion_without_end_runs_out_of_steps() {
    in_company(|db| {
        db.define("pattern N { return 1 as n union match N(n) return n + 1 }");
        db.run("SET gt.max_steps = 100");
        assert_eq!(db.sqlstate("SELECT gt_match('N')"), "54000");
        assert_eq!(db.sqlstate("SELECT * FROM n"), "54000");
    });
}

#[test]
fn other_cycles_are_refused_and_shown() {
    let db = TestDb::new();
    load_company(&db);
    let three = "pattern X { match Y(a) } pattern Y { match Z(a) } \
                 pattern Z { match (a:Staff) forbid X(a) }";
    let cases = [
        (three, "42P19", "Z -> X -> Y -> Z"),
        ("pattern X { match (a:Staff) where not exists { X(a) } }", "42P19", "X -> X"),
        ("pattern X { match (a:Staff) where count { X(a) } > 0 }", "42P19", "X -> X"),
        ("pattern X { match (a:Staff) union match X(a) limit 3 }", "42P19", "limit"),
        ("pattern X { match X(a) }", "42P19", "a body that does not call it"),
    ];
    assert_refused(&db, &cases);
}

#[test]
fn watches_follow_the_rows_and_the_callees() {
    in_company(|db| {
        db.define("pattern Over { match (a)-[:above]->(b) } pattern Next { match Manages(a, b) }");
        let watched = [
            ("over", "a, b"),
            ("next", "a, b"),
            ("above", "a, b"),
            ("depth", "x, d"),
            ("top", "e"),
        ];
        watched.iter().for_each(|(name, _)| db.run(&format!("SELECT gt_watch('{name}')")));
        for change in [
            "UPDATE staff SET salary = 100 WHERE id = 5",
            "DELETE FROM manager WHERE id = 12",
            "SELECT gt_define('edge likes: Staff -> Staff
               pattern Manages { match (boss)-[:likes]->(e) return boss, e }')",
            "INSERT INTO likes (src, trg) VALUES (1, 2), (2, 3)",
            "SELECT gt_define('edge above: Staff -> Staff from pattern Manages')",
        ] {
            db.run(change);
            for (name, columns) in watched {
                let rows =
                    |from| db.rows(&format!("SELECT {columns} FROM \"{from}\" ORDER BY {columns}"));
                assert_eq!(rows(format!("{name}_matches")), rows(name.into()), "{name}: {change}");
            }
        }
    });
}
