//! Ordinary programs whose plainest search would take quadratic time.

use crate::database::Database;
use crate::workloads::allow_linear_work;

const N: u64 = 2000;

/// A list of items, which also form a chain. `k` takes each value below `N` once, out of order.
fn steps(rule: &str, program: &str) -> u64 {
    let mut database = Database::new(&format!(
        "node List  node Item {{ k int, done boolean }}
         edge has: List -> Item {{ place int }}  edge next: Item -> Item
         rule Start {{ create (:List) }}
         rule Grow(k int) {{ match (l:List) create (l)-[:has {{place: k}}]->(:Item {{k: k, done: false}}) }}
         rule Chain {{ match (a:Item), (b:Item) where b.k = a.k + 1 create (a)-[:next]->(b) }}
         rule Light {{ match (a:Item {{k: 0}}) set a.done = true }}
         rule R {{ {rule} }}"
    ));
    let build = format!("Start; for i in 1..{N} do Grow(k: i * 761 % {N}) end; all Chain; Light");
    database.run(&build).unwrap();
    allow_linear_work(&mut database, 3 * N as usize);
    database.run(program).unwrap().outcome.steps
}

#[test]
fn expressions_are_joined() {
    let rule = "match (a:Item), (b:Item) where a.k / 2 = b.k / 2 set a.done = true";
    assert_eq!(steps(rule, "all R"), N);
}

#[test]
fn ids_are_looked_up() {
    assert_eq!(steps("match (a:Item), (b:Item) where id(b) = id(a) + 2", "all R"), N - 1);
}

#[test]
fn ranges_are_looked_up() {
    let rule = "match (a:Item), (b:Item) where b.k > a.k and b.k <= a.k + 2";
    assert_eq!(steps(rule, "all R"), 2 * N - 3);
}

#[test]
fn the_edges_of_a_hub_are_looked_up() {
    let rule = "match (a)<-[:has]-(l:List) forbid (l)-[:has]->(b) where b.k = a.k + 1";
    assert_eq!(steps(rule, "all R"), 1);
}

#[test]
fn an_aggregate_is_computed_once_for_all_that_share_its_inputs() {
    for aggregate in ["sum { (b:Item) return b.k }", "sum { (l)-[:has]->(b) return b.k }"] {
        let rule = format!(
            "match (l)-[:has]->(a {{done: false}}) where a.k * {N} > {aggregate} set a.done = true"
        );
        assert_eq!(steps(&rule, "R*"), N / 2);
    }
}

#[test]
fn rounds_follow_the_change() {
    let rule = "match (a:Item)-[:next]->(b) where a.done > b.done set b.done = true";
    assert_eq!(steps(rule, "(all R)*"), N - 1);
}

#[test]
fn rounds_find_a_match_that_has_outlasted_its_rewrite() {
    let rule = "match (a:Item)-[:next]->(b) where a.done > b.done create (:List)";
    assert_eq!(steps(rule, "(all R){1000}"), 1000);
}

#[test]
fn duplicates_are_merged_one_by_one() {
    let rule =
        "match (a:Item), (b:Item) where a.k / 10 = b.k / 10 and id(a) < id(b) merge b into a";
    assert_eq!(steps(rule, "R*"), N - N / 10);
}

#[test]
fn the_first_of_a_list_is_taken_again_and_again() {
    for is_first in [
        "forbid (l)-[y:has]->() where y.place < x.place",
        "forbid (l)-[:has]->(b) where b.k > a.k",
        "where x.place = min { (l)-[y:has]->() return y.place }",
        "where a.k = max { (b:Item) return b.k }",
    ] {
        assert_eq!(steps(&format!("match (l)-[x:has]->(a) {is_first} delete a"), "R*"), N);
    }
}
