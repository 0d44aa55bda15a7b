//! `let n := …` and `return` in programs.

use serde_json::{Value, json};

use super::{assert_refused, in_company};
use crate::contract::fixtures::run;

#[test]
fn a_run_that_succeeds_returns_its_values() {
    in_company(|db| {
        db.define("program Twice(k int) { return k * 2 as d }");
        for (program, expected) in [
            ("let n := 1; let n := n + 1; return n", json!({"n": 2})),
            ("let n := 1 | 2; return n", json!({"n": 3})),
            ("let n := random(); return n = n as same", json!({"same": true})),
            ("let m = Twice(k: 5); return m.d + 1 as r", json!({"r": 11})),
            ("let m = Route(start: 21, b: 22); return m.via", json!({"via": [21, 22]})),
            ("let n := 30; return count { Rich(n) } as c", json!({"c": 2})),
            ("let n := count { (:Staff {flagged: true}) }; all Flag; return n", json!({"n": 0})),
            ("fail; return 1 as a", Value::Null),
        ] {
            assert_eq!(run(db, program)["result"], expected, "{program}");
        }
    });
}

#[test]
fn a_name_ends_with_its_sequence() {
    in_company(|db| {
        let cases = [
            ("program P { (let n := 1; skip); return n }", "42703", "\"n\""),
            ("program P { (return 1 as a) }", "42601", "outermost"),
            ("program P { let n = 1 }", "42601", ":="),
        ];
        assert_refused(db, &cases);
    });
}
