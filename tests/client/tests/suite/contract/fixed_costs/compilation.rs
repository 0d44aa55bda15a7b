//! PostgreSQL must not think a query costly enough to compile it, where it reads only a few rows.

use gt_tests::{Connection, TestDb};

use super::adopted_tables;

const DEFAULT_JIT_ABOVE_COST: f64 = 100_000.0;

const PATTERNS: &[&str] = &[
    "(a:N)-[:e*]->(b)",
    "(a:N)-[:e*]-(b)",
    "(a:N)-[:e*0..]->(b)",
    "(a:N)-[:e*1..3]->(b)",
    "(a:N)-[:e*2..4]->(b)",
    "(a:N)-[:e*2]->(b)",
    "(a:N)-[:e*]->(a)",
    "(a:N)-[:e*]->(b)-[:up*]->(c)",
    "(a:N)-[:e*]->(b)-[:e*]->(c)-[:e*]->(d)",
    "(a:N)-[:e]->(b) forbid (b)-[:e*]->(a)",
    "(a:N) forbid (a)-[:e*]->(b) where b.v > a.v",
    "(a:N) where a.v = 1 or exists { (a)-[:e*]->(x) where x.v = 2 }",
    "(a:N) return a, count { (a)-[:e*]->(b) } as reached",
    "(a:N) where count { (a)-[:e]->(x) where count { (x)-[:e]->(y) } > 0 } > 0",
    "(a:N) where sum { (a)-[:e]->(x) return max { (x)-[:e]->(y) return count { (y)-[:e]->() } } } > 0",
    "(a:N), (b:N) where a.v = b.v and count { (a)-[:e]->(x) } > count { (b)-[:e]->(y) }",
    "(a:N), (b:N) forbid (a)-[:e]->(b)",
    "(a:N), (b:N) forbid (a)-[:e*]->(b)",
    "(a:N), (b:N), (c:N) where a.v < b.v and b.v < c.v",
    "(a:N)-[:e]->()-[:e]->()-[:e]->()-[:e]->()-[:e]->()-[:e]->(b)",
    "(a:N)-[:e*]->(b), (c:N)
     where count { (c)-[:e]->(x) where not exists { (x)-[:e*]->(a) } } > a.v forbid (b)-[:e]-(c)",
];

/// The estimates at the top of the view's plan: its cost, and its rows.
fn estimate(db: &Connection, view: &str) -> (f64, f64) {
    let plan = db.json(&format!("EXPLAIN (FORMAT JSON) SELECT * FROM {view}"));
    let number = |name| plan[0]["Plan"][name].as_f64().unwrap();
    (number("Total Cost"), number("Plan Rows"))
}

fn assert_cheap_and_right(db: &Connection) {
    db.run("SET gt.engine = memory");
    for pattern in PATTERNS {
        db.define(&format!("pattern P {{ match {pattern} }}"));
        let (cost, _) = estimate(db, "p");
        assert!(cost < DEFAULT_JIT_ABOVE_COST, "{pattern} costs {cost}");
        let viewed = db.rows("SELECT to_jsonb(p)::text FROM p ORDER BY 1");
        assert_eq!(viewed, db.rows("SELECT m::text FROM gt_match('P') m ORDER BY 1"), "{pattern}");
    }
}

#[test]
fn a_view_on_fresh_tables_is_not_compiled() {
    let db = TestDb::new();
    db.define("node N { v int }  edge e: N -> N  edge up: N -> one N as column");
    db.run(
        "INSERT INTO n VALUES (-9223372036854775808, 0, NULL), (2, 0, 3), (3, 1, 4), (4, 2, NULL),
           (9223372036854775807, 1, 2);
         INSERT INTO e VALUES (1, -9223372036854775808, 2), (2, 2, 3), (3, 3, 4), (4, 4, 2),
           (5, 9223372036854775807, 3)",
    );
    assert_cheap_and_right(&db);
}

#[test]
fn nor_is_one_on_fresh_adopted_tables() {
    for (ty, key) in
        [("int", "#"), ("uuid", "md5(#::text)::uuid"), ("date", "date '2000-01-01' + #")]
    {
        let db = TestDb::new();
        let key = |number: &str| key.replace('#', &format!("({number})"));
        db.run(&format!(
            "CREATE TABLE nodes (id {ty} PRIMARY KEY, v int, up_id {ty} REFERENCES nodes);
             CREATE TABLE pairs (a {ty} REFERENCES nodes, b {ty} REFERENCES nodes, PRIMARY KEY (a, b));
             CREATE INDEX ON pairs (b); CREATE INDEX ON nodes (up_id);
             INSERT INTO nodes SELECT {0}, n % 3, {1} FROM generate_series(1, 5) n;
             INSERT INTO pairs SELECT {0}, {2} FROM generate_series(1, 5) n",
            key("n"),
            key("nullif(n - 1, 0)"),
            key("n % 3 + 1"),
        ));
        db.define(
            "node N from table nodes
             edge e: N -> N from table pairs source (a) target (b)
             edge up: N -> one N from column (up_id)",
        );
        assert_cheap_and_right(&db);
    }
}

#[test]
fn statistics_still_decide_the_estimates() {
    let db = TestDb::new();
    db.define("node N { v int }  pattern Triples { match homomorphic (a:N), (b:N), (c:N) }");
    db.run("INSERT INTO n (v) SELECT generate_series(1, 1000); ANALYZE n");
    let (_, rows) = estimate(&db, "triples");
    assert!((0.99e9..=1e9).contains(&rows), "{rows}");
}

#[test]
fn a_view_that_seems_cheap_stays_plain() {
    let db = TestDb::new();
    db.define("node N { v int }  edge e: N -> N");
    for pattern in [
        "(a:N)-[:e]->(b)-[:e]->(c) forbid (a)-[:e]->(c)",
        "(a:N), (b:N)",
        "(a:N), (b:N) where a.v = b.v",
        "(a:N) where count { (a)-[:e]->() } > 1",
        "(a:N) where a.v >= max { (x:N) return x.v }",
        // Expecting one row of `a`, PostgreSQL would scan all of `b` for each.
        "(a:N), (b:N) where a.v is null and id(a) + 1 = b.v and count { (a)-[:e]->() } > 1",
    ] {
        db.define(&format!("pattern P {{ match {pattern} }}"));
        let text: String = db.one("SELECT pg_get_viewdef('p')");
        assert!(!text.contains("IS NOT FALSE") && !text.contains("OFFSET"), "{text}");
    }
}

#[test]
fn no_query_of_the_catalogs_is_compiled() {
    let db = adopted_tables(3);
    let new = db.connect();
    new.run(
        "LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0; SET auto_explain.log_level = notice;
         SET auto_explain.log_nested_statements = on; SET jit = on; SET jit_above_cost = 0;
         SET gt.engine = memory",
    );
    new.run("SELECT gt_run('R*'); SELECT gt_define('node Own'); SELECT gt_adopt('app')");
    let notices = new.take_notices();
    let plans = notices.iter().map(|it| it.message()).filter(|plan| plan.contains(" on pg_"));
    assert_ne!(plans.clone().count(), 0);
    assert_eq!(plans.into_iter().find(|plan| plan.contains("JIT:")), None);
}

#[test]
fn no_search_of_a_call_is_compiled() {
    let db = TestDb::new();
    db.define("node N { v int } edge e: N -> N");
    db.run(
        "INSERT INTO n (v) VALUES (1), (2);
         LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0; SET auto_explain.log_level = notice;
         SET auto_explain.log_nested_statements = on; SET jit = on; SET jit_above_cost = 0;
         SET gt.engine = sql; SET gt.planner = postgres",
    );
    db.run("SELECT gt_execute('match (a:N), (b:N) where a.v < b.v create (a)-[:e]->(b)')");
    db.run("SELECT gt_query('match (a:N)-[:e*]->(b:N)')");
    let notices = db.take_notices();
    let plans = notices.iter().map(|it| it.message()).filter(|plan| plan.contains(" on n "));
    assert_ne!(plans.clone().count(), 0);
    assert_eq!(plans.into_iter().find(|plan| plan.contains("JIT:")), None);
}
