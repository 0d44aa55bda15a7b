//! Equalities on attributes are looked up.

use crate::database::Database;
use crate::workloads::allow_linear_work;

#[test]
fn lookups_take_no_scan() {
    let n = 3000;
    let mut database = Database::new(
        "node Counter { n int }  node A { k int indexed }  node B { k bigint }  edge e: A -> B
         rule Start { create (:Counter {n: 0}) }
         rule Grow { match (c:Counter) set c.n = c.n + 1 create (:A {k: c.n}), (:B {k: c.n}) }
         rule Join { match (b:B), (a:A) where a.k = b.k create (a)-[:e]->(b) }
         rule Find(k int) { match (a:A {k: k})-[:e]->(b) set b.k = 0 }",
    );
    database.run(&format!("Start; Grow{{{n}}}")).unwrap();
    allow_linear_work(&mut database, n);
    assert_eq!(database.run("all Join").unwrap().outcome.steps, n as u64);
    allow_linear_work(&mut database, n);
    assert_eq!(database.run("(Find(k: 7); Find(k: 2000)){500}").unwrap().outcome.steps, 1000);
}

/// `n` nodes of each type, numbered from 0 in `k`. Each `A` has an edge to a `B`.
fn numbered(n: usize, attribute: &str, rules: &str) -> Database {
    let mut database = Database::new(&format!(
        "node A {{ k int {attribute}, parity int }}  node B {{ k int, parity int }}  edge e: A -> B
         rule Grow(i int) {{ create (:A {{k: i, parity: i % 2}})-[:e]->(:B {{k: i, parity: i % 2}}) }}
         {rules}"
    ));
    database.run(&format!("for i in 0..{} do Grow(i: i) end", n - 1)).unwrap();
    database
}

#[test]
fn a_unique_attribute_is_looked_up_by_a_computed_key() {
    let n = 3000;
    let join = "rule Join { match (a:A), (b:B) where a.k = b.k + 1 create (a)-[:e]->(b) }";
    let mut database = numbered(n, "unique", join);
    allow_linear_work(&mut database, n);
    assert_eq!(database.run("all Join").unwrap().outcome.steps, n as u64 - 1);
}

#[test]
fn a_key_is_not_evaluated_where_there_is_nothing_to_compare() {
    let mut database = Database::new("node N { k int indexed }");
    database.execute("create (:N {k: 0})").unwrap();
    assert_eq!(database.count("(a:N), (b:N) where b.k = 1 / a.k"), 0);
}

#[test]
fn a_sample_shows_which_equality_is_selective() {
    let n = 3000;
    for condition in ["a.parity = 1 and b.k = 7", "a.k = 7 and b.parity = 1"] {
        let rule = format!("rule Pair {{ match (a:A), (b:B) where {condition} }}");
        let mut database = numbered(n, "", &rule);
        allow_linear_work(&mut database, n);
        assert_eq!(database.run("all Pair").unwrap().outcome.steps, n as u64 / 2);
    }
}
