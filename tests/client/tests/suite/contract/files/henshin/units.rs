//! Imported units succeed, fail and hand on values as Henshin's do.

use serde_json::json;

use super::{run, succeeds, with_module};

#[test]
fn a_parameter_passes_from_step_to_step_and_from_round_to_round() {
    with_module("units", |db| {
        let first = run(db, "saga", json!({"count": 4}))["result"]["first"].clone();
        assert_eq!(db.rows(&format!("SELECT pages FROM book WHERE id = {first}")), ["1"]);
        assert_eq!(
            db.rows(
                "SELECT a.pages, b.pages FROM sequel JOIN book a ON a.id = src JOIN book b ON b.id = trg
                 WHERE a.title = 'Saga' ORDER BY 1"
            ),
            ["1|2", "2|3", "3|4"]
        );
    });
}

#[test]
fn an_iterated_unit_needs_a_round_and_a_strict_one_all() {
    with_module("units", |db| {
        assert!(!succeeds(db, "saga", json!({"count": 1})));
        assert!(!succeeds(db, "takeThreeBack", json!({})));
        assert_eq!([db.count("book"), db.count("borrower")], [4, 2]);
        assert_eq!(run(db, "takeAllBack", json!({}))["steps"], 2);
    });
}

#[test]
fn a_conditional_unit_keeps_what_its_condition_did() {
    with_module("units", |db| {
        let applied = |name| run(db, "welcome", json!({"name": name}))["applied"].clone();
        assert_eq!(applied("Dee"), json!({"enrol": 1, "takeBack": 1}));
        assert_eq!(applied("Dee"), json!({"begin": 1}));
        db.run("DELETE FROM borrower");
        assert!(!succeeds(db, "welcome", json!({"name": "Eve"})));
        assert_eq!(db.count("member"), 4);
    });
}

#[test]
fn a_sequence_that_is_not_strict_needs_one_step() {
    with_module("units", |db| {
        let steps = |unit, name| run(db, unit, json!({"name": name}))["steps"].clone();
        assert_eq!([steps("enrolOrTakeBack", "Dee"), steps("tryBoth", "Eve")], [1, 2]);
        assert_eq!([steps("tryBoth", "Eve"), steps("tryBoth", "Fay")], [1, 1]);
        assert!(!succeeds(db, "tryBoth", json!({"name": "Fay"})));
    });
}
