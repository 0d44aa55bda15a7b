//! Blocks within queries: `exists`, aggregates and `foreach`.

use gt_run::{Arguments, Engine, Trace, Value};

use crate::database::Database;

fn star() -> Database {
    let mut database = Database::new(
        "node N { v int, big bigint, name text }  edge e: N -> N  node M  edge f: N -> M",
    );
    let graph = "create (a:N {v: 1})-[:e]->(b:N {v: 2147483647, big: 9223372036854775807}),
        (a)-[:e]->(c:N {v: 3, big: 1, name: 'c'}), (a)-[:e]->(:N), (c)-[:e]->(c), (c)-[:f]->(:M)";
    database.execute(graph).unwrap();
    database
}

fn over_targets_of(database: &Database, v: i64, function: &str, value: &str) -> Value {
    let body =
        format!("match (a:N {{v: {v}}}) return {function} {{ (a)-[:e]->(b) return {value} }} as r");
    database.query(&body).unwrap().remove(0).values.remove(0)
}

#[test]
fn integer_aggregates_pass_over_nulls_and_widen() {
    let mut database = star();
    database.answers.insert("CAST($1 AS numeric)", |inputs| inputs[0].clone());
    for (function, value, expected) in [
        ("sum", "b.v", Value::Int(2_147_483_650)),
        ("min", "b.v", Value::Int(3)),
        ("max", "b.big", Value::Int(i64::MAX)),
        ("sum", "b.big", Value::Text("9223372036854775808".into())),
    ] {
        assert_eq!(over_targets_of(&database, 1, function, value), expected);
        assert_eq!(over_targets_of(&database, 3, function, value), Value::Null);
    }
}

#[test]
fn other_aggregates_go_to_the_host() {
    let mut database = star();
    database.answers.insert("max", |inputs| Value::Int(inputs.len() as i64));
    assert_eq!(over_targets_of(&database, 1, "max", "b.name"), Value::Int(1));
}

#[test]
fn blocks_nest() {
    let database = star();
    let counts = "match (a:N) where a.v < 4
        return a.v, count { (a)-[:e]->(b) where exists { (b)-[:f]->(m) } } as n";
    assert_eq!(database.integers(counts), [[1, 1], [3, 0]]);
}

#[test]
fn an_edge_has_several_readings_and_a_loop_matches_once() {
    let database = star();
    assert_eq!(database.count("homomorphic (a)-[:e]-(b)"), 7);
    assert_eq!(database.count("(a)-[:e]-(a)"), 1);
    assert_eq!(database.count("(a)-[:e|f]->(b)"), 4);
}

#[test]
fn foreach_reads_the_old_graph_and_uses_what_is_created_around_it() {
    let mut database = star();
    let rule = "match (a:N {v: 1}) create (n:N {v: 0})
        foreach { match (a)-[x:e]->(b) delete x create (n)-[:e]->(b)
            foreach { match (b)-[:f]->(m) set b.v = count { (a)-[:e]->(c) } + 10 } }";
    database.execute(rule).unwrap();
    assert_eq!(database.count("(:N {v: 0})-[:e]->(b)"), 3);
    assert_eq!(database.count("(:N {v: 1})-[:e]->(b)"), 0);
    assert_eq!(database.count("(:N {v: 13})"), 1);
}

#[test]
fn a_trace_lists_each_match_with_its_foreach_instances() {
    let rule = "match (a:N) where a.v < 4 create (:M) foreach { match (a)-[x:e]->(b) delete x }";
    let (mut engine, rule) = star().engine_for("rule", rule).unwrap();
    let trace = Trace::default();
    engine.record_into(trace.clone());
    assert_eq!(engine.apply_all(rule, &Arguments::default()).unwrap(), 2);
    let mut steps: Vec<_> =
        trace.take().iter().map(|it| [it.created.len(), it.deleted.len()]).collect();
    steps.sort();
    assert_eq!(steps, [[1, 0], [1, 3]]);
}

#[test]
fn an_element_parameter_must_be_there() {
    let mut database = Database::new(
        "node N  node M  rule Add { create (n:N) }  rule Drop(n N) { delete n }
         rule Move(n N) { retype n to M }",
    );
    database.run("let m = Add; Drop(n: m.n); not Drop(n: m.n)").unwrap();
    database.run("let m = Add; ((Move(n: m.n); fail) | Move(n: m.n)); not Drop(n: m.n)").unwrap();
    assert_eq!([database.count("(n:N)"), database.count("(m:M)")], [0, 1]);
}
