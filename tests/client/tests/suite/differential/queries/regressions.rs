//! Faults in calls and recursion, shrunk.

use gt_tests::{TestDb, on_both_engines};

const CHAIN: &str = "SELECT gt_define('node N { v numeric } edge e: N -> N');
    INSERT INTO n VALUES (1, 1.0), (2, 2.0), (3, 3.0); INSERT INTO e VALUES (4, 1, 2), (5, 2, 3)";

#[test]
fn patterns_on_one_cycle_may_have_different_numbers_of_columns() {
    on_both_engines(|db| {
        db.run(CHAIN);
        db.define(
            "pattern Narrow { match Wide(a, b, _) return a, b }
             pattern Wide {
               match (a:N)-[:e]->(b) return a, b, b.v
               union match Narrow(a, m), (m)-[:e]->(b) return a, b, b.v
             }",
        );
        assert_eq!([db.count("gt_match('Wide')"), db.count("narrow")], [3, 3]);
    });
}

#[test]
fn a_column_that_args_bind_shows_the_value_of_the_row() {
    on_both_engines(|db| {
        db.run(CHAIN);
        db.define("pattern Vs { match (a:N) return a.v union match Vs(v) return v }");
        assert_eq!(db.rows(r#"SELECT m ->> 'v' FROM gt_match('Vs', '{"v": 2.000}') m"#), ["2.0"]);
    });
}

#[test]
fn a_chain_of_calls_that_each_read_a_value_twice_stays_small() {
    let db = TestDb::new();
    db.run(CHAIN);
    let link = |i| format!("pattern P{} {{ match P{i}(a, v) return a, v + v as v }}\n", i + 1);
    let links: String = (0..22).map(link).collect();
    db.define(&format!("pattern P0 {{ match (a:N) return a, a.v }} {links}"));
    let sql = r#"SELECT m ->> 'v' FROM gt_match('P22', '{"a": 1}') m"#;
    db.use_engine("memory");
    assert_eq!(db.rows(sql), ["4194304.0"]);
}

#[test]
fn a_rule_does_not_start_with_a_closure_that_its_rewrites_may_change() {
    let db = TestDb::new();
    db.define(
        "node N { v int } edge e: N -> N
         pattern Up { match (a:N)<-[:e]-(b) return a, b union match Up(a, m), (m)<-[:e]-(b) return a, b }
         rule Cut { match (x:N)-[y:e]->(p), Up(top, p) where top.v < x.v delete y }",
    );
    db.run(
        "INSERT INTO n SELECT i, i FROM generate_series(1, 1000) i;
         INSERT INTO e SELECT 1000 + id, id, id / 2 FROM n WHERE id > 1",
    );
    let plan = db.rows("SELECT gt_explain('Cut')").join("\n");
    assert!(plan.contains("1. scan"), "{plan}");
}
