//! `gt_trace`.

use gt_tests::{TestDb, literal, on_both_engines};
use serde_json::{Value, json};

use super::fixtures::{connect, counts, load_counter, load_network};

fn trace(db: &TestDb, program: &str) -> Value {
    db.json(&format!("SELECT jsonb_agg(t) FROM gt_trace({}) t", literal(program)))
}

#[test]
fn a_row_tells_what_its_step_created_deleted_and_changed() {
    on_both_engines(|db| {
        load_counter(db);
        let counter: i64 = db.one("SELECT id FROM counter");
        let rows = trace(db, "Make; Tick; Remove");
        let id = rows[0]["match"]["i"].as_i64().unwrap();
        let item = json!([{"type": "Item", "id": id}]);
        let ticked = json!([{"type": "Counter", "id": counter, "attribute": "n", "value": 1}]);
        assert_eq!(
            rows,
            json!([
                {"step": 1, "rule": "Make", "match": {"i": id}, "created": item, "deleted": [], "changed": []},
                {"step": 2, "rule": "Tick", "match": {"c": counter}, "created": [], "deleted": [], "changed": ticked},
                {"step": 3, "rule": "Remove", "match": {"i": id}, "created": [], "deleted": item, "changed": []},
            ])
        );
        assert_eq!(counts(db), (1, 0));
    });
}

#[test]
fn there_is_a_row_for_each_match_that_was_not_undone() {
    on_both_engines(|db| {
        load_counter(db);
        let program = "Make{2}; (Tick; Never) | skip; if Tick then HasItem end; all Remove";
        let rows = db.rows(&format!("SELECT step, rule FROM gt_trace('{program}')"));
        assert_eq!(rows, ["1|Make", "2|Make", "3|Remove", "4|Remove"]);
        assert_eq!(trace(db, "Tick; fail"), Value::Null);
        assert_eq!(db.count(r#"gt_trace('Ticks', '{"times": 3}')"#), 3);
        assert_eq!(counts(db), (3, 0));
    });
}

#[test]
fn merges_and_retypings_show() {
    on_both_engines(|db| {
        load_network(db, 2);
        connect(db, "link", "1>2");
        db.define("rule Fuse { match (x)-[:link]->(y) merge x into y retype y to Server }");
        let rows = trace(db, "Fuse");
        assert_eq!(rows[0]["deleted"], json!([{"type": "Host", "id": 1}]));
        assert_eq!(rows[0]["changed"], json!([{"type": "Host", "id": 2, "retyped_to": "Server"}]));
    });
}
