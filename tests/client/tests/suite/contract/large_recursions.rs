//! Recursions whose rounds have one key, a few, or thousands, each of which takes another query.

use gt_tests::{TestDb, on_both_engines};

const SOURCE: &str = "
    node Item
    edge parent: Item -> one Item
    pattern Above {
      match (a:Item)<-[:parent]-(b) return a, b
      union
      match Above(a, m), Above(m, b) return a, b
    }
    pattern Depth {
      match (x:Item) forbid (x)-[:parent]->() return x, 0 as depth
      union
      match Depth(p, depth), (x:Item)-[:parent]->(p) return x, depth + 1
    }
    pattern Counter { match (x:Item) return x, 0 as n union match Counter(x, n) return x, n + 1 }";

/// A binary tree of 4,095 nodes, in which the children of n are 2n and 2n + 1.
fn plant(db: &TestDb) {
    db.define(SOURCE);
    db.run(
        "INSERT INTO item SELECT generate_series(1, 4095);
         INSERT INTO parent SELECT 10000 + id, id, id / 2 FROM item WHERE id > 1",
    );
}

#[test]
fn a_closure_that_calls_itself_twice_has_all_pairs_from_either_end() {
    on_both_engines(|db| {
        plant(db);
        let all = "SELECT id >> up, id FROM item, generate_series(1, 11) up WHERE id >> up > 0";
        for (args, condition) in
            [("{}", "true"), (r#"{"a": 2}"#, "id >> up = 2"), (r#"{"b": 4000}"#, "id = 4000")]
        {
            let found = format!(
                "SELECT (m -> 'a')::int8, (m -> 'b')::int8 FROM gt_match('Above', '{args}') m ORDER BY 1, 2"
            );
            assert_eq!(db.rows(&found), db.rows(&format!("{all} AND {condition} ORDER BY 1, 2")));
        }
    });
}

#[test]
fn one_call_for_each_element_shares_what_the_others_have_found() {
    on_both_engines(|db| {
        plant(db);
        let body = "match (x:Item) where first { Depth(x, d) return d } = count { Above(_, x) }";
        assert_eq!(db.count(&format!("gt_query('{body}')")), 4095);
    });
}

#[test]
fn an_endless_recursion_is_named_when_memory_runs_out_first() {
    on_both_engines(|db| {
        plant(db);
        db.run("SET gt.memory_limit = '8MB'");
        let error = db.error("SELECT count(*) FROM gt_match('Counter')");
        assert_eq!(error.code().code(), "53400");
        assert_eq!(
            error.detail(),
            Some("Recursive pattern \"Counter\" computes new values, and has not ended.")
        );
    });
}
