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
fn an_argument_binds_a_value_that_a_call_matches() {
    in_company(|db| {
        db.define("rule Pay { match Rich(0, e, s) set e.flagged = true }");
        assert_eq!(run(db, "let n := 30; let m = Depth(d: 2 * n); return m.x")["result"]["x"], 4);
        db.define("program Has(n numeric) { Depth(d: n) }");
        assert_eq!(run(db, "Has(n: 60.0); not Has(n: 61); not Depth(d: null)")["ok"], true);
        run(db, "for m in Depth(d: '30') do all Pay(s: m.d) end; Pay(s: 5)");
        db.run(r#"SELECT gt_run('Pay', '{"s": 40}')"#);
        assert_eq!(db.rows("SELECT id FROM staff WHERE flagged ORDER BY id"), ["3", "4", "5"]);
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
