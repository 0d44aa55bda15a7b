use gt_tests::{TestDb, literal};
use serde_json::json;

use super::fixtures::{call, refused};

const METAMODEL: &str = r#"{
  "nodes": [{"name": "Process", "extends": [], "abstract": false, "attrs": {"priority": "int"}},
            {"name": "Resource"}],
  "edges": [{"name": "held_by", "src": "Resource", "trg": "Process"},
            {"name": "release", "src": "Resource", "trg": "Process"},
            {"name": "request", "src": "Process", "trg": "Resource"}]}"#;

const RELEASE: &str = r#"{"name": "ReleaseR",
  "lhs":   {"nodes": {"r": "Resource", "p": "Process"},
            "edges": [{"name": "hb", "type": "held_by", "src": "r", "trg": "p"}],
            "where": "p.priority > 0"},
  "nacs": [{"nodes": {"p": "Process", "rn": "Resource"},
            "edges": [{"type": "request", "src": "p", "trg": "rn"}]}],
  "rhs":   {"nodes": {"r": "Resource", "p": "Process"},
            "edges": [{"type": "release", "src": "r", "trg": "p"}], "set": {"p.priority": "0"}}}"#;

/// Three processes hold a resource: 1 is free to release it, 2 has no priority, 3 requests more.
fn holders(argument_type: &str) -> TestDb {
    let db = TestDb::new();
    db.run(&format!("SELECT gt_define_metamodel({}::{argument_type})", literal(METAMODEL)));
    db.run(&format!("SELECT gt_define_rule({}::{argument_type})", literal(RELEASE)));
    db.run(
        "INSERT INTO process VALUES (1, 5), (2, 0), (3, 5);
         INSERT INTO resource VALUES (4);
         INSERT INTO held_by VALUES (5, 4, 1), (6, 4, 2), (7, 4, 3);
         INSERT INTO request VALUES (8, 3, 4)",
    );
    db
}

#[test]
fn json_is_taken_as_text_and_as_jsonb() {
    for argument_type in ["text", "jsonb"] {
        let db = holders(argument_type);
        assert_eq!(db.json("SELECT gt_apply('ReleaseR')"), json!({"r": 4, "hb": 5, "p": 1}));
        assert_eq!(db.rows("SELECT src, trg FROM release"), ["4|1"]);
        assert_eq!(db.rows("SELECT id FROM held_by ORDER BY id"), ["6", "7"]);
        assert_eq!(db.rows("SELECT priority FROM process ORDER BY id"), ["0", "0", "5"]);
        assert_eq!(db.count("gt_define(gt_source())"), 0, "it is stored in the text form");
    }
}

#[test]
fn the_two_sides_decide_what_is_kept_deleted_and_created() {
    let db = holders("text");
    let rule = r#"{"name": "Swap",
      "lhs": {"nodes": {"r": "Resource", "p": "Process", "old": "Process"},
              "edges": [{"type": "held_by", "src": "r", "trg": "p"},
                        {"type": "request", "src": "old", "trg": "r"}]},
      "rhs": {"nodes": {"r": "Resource", "p": "Process", "fresh": "Process"},
              "edges": [{"type": "held_by", "src": "r", "trg": "p"}]}}"#;
    db.run(&call("gt_define_rule", rule));
    let fresh = &db.json(r#"SELECT gt_apply('Swap', '{"p": 1}')"#)["fresh"];
    assert_eq!(
        db.rows(&format!("SELECT id FROM process WHERE id <> {fresh} ORDER BY id")),
        ["1", "2"]
    );
    assert_eq!(db.rows("SELECT id FROM held_by ORDER BY id"), ["5", "6"]);
    assert_eq!((db.count("process"), db.count("request")), (3, 0));
}

#[test]
fn malformed_json_is_refused() {
    let db = holders("text");
    refused(&db, &call("gt_define_metamodel", r#"{"nodes": ["#), "json");
    refused(&db, &call("gt_define_metamodel", r#"{"nodes": [{"attrs": {}}]}"#), "name");
    let rule = r#"{"name": "R", "lhs": {"nodes": {"p": "Proces"}}, "rhs": {}}"#;
    refused(&db, &call("gt_define_rule", rule), "Proces");
}
