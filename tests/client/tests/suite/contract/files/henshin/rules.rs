//! Imported rules do what Henshin's interpreter does.

use gt_tests::TestDb;
use serde_json::json;

use super::{pages, succeeds, with_module};

fn matches(db: &TestDb, rule: &str, variables: &str) -> Vec<String> {
    let columns =
        Vec::from_iter(variables.split(' ').map(|it| format!("it ->> '{it}'"))).join(", ");
    let mut rows = db.rows(&format!("SELECT {columns} FROM gt_match('{rule}') it"));
    rows.sort();
    rows
}

#[test]
fn two_opposite_references_make_one_edge() {
    with_module("effects", |db| {
        let arguments = json!({"title": "Hymns", "label": "attic"});
        assert!(succeeds(db, "acquire", arguments.clone()));
        assert!(!succeeds(db, "acquire", arguments));
        assert_eq!(pages(db, 2), ["7", "0"]);
        assert_eq!(db.rows("SELECT genre FROM book WHERE title = 'Hymns'"), ["POETRY"]);
    });
}

#[test]
fn a_new_edge_replaces_a_single_target_or_a_container() {
    with_module("effects", |db| {
        for member in [22, 22] {
            assert!(succeeds(db, "lend", json!({"b": 11, "m": member})));
        }
        assert_eq!(db.rows("SELECT src, trg FROM borrower ORDER BY src"), ["11|22", "12|21"]);
        assert!(succeeds(db, "move", json!({"b": 11, "s": 1})));
        assert!(succeeds(db, "move", json!({"b": 12, "s": 2})));
        assert_eq!([pages(db, 1), pages(db, 2)], [["401", "300"], ["7", "90"]]);
    });
}

#[test]
fn an_edge_that_exists_is_not_made_again() {
    with_module("effects", |db| {
        for friend in [22, 23] {
            assert!(succeeds(db, "befriend", json!({"m": 21, "n": friend})));
        }
        assert_eq!(
            db.rows("SELECT trg FROM friends WHERE src = 21 ORDER BY position"),
            ["22", "23"]
        );
    });
}

#[test]
fn deletion_minds_dangling_edges_and_spares_contents() {
    with_module("effects", |db| {
        assert_eq!(matches(db, "discard", "b"), ["13", "14"]);
        assert!(succeeds(db, "dismantle", json!({"s": 1})));
        assert_eq!([db.count("shelf"), db.count("books"), db.count("book")], [1, 1, 4]);
    });
}

#[test]
fn scripts_calculate_as_javascript_does() {
    with_module("effects", |db| {
        assert_eq!(matches(db, "abridge", "b was"), ["11|NOVEL", "13|NOVEL", "14|NOVEL"]);
        let applied = db.json(r#"SELECT gt_apply('abridge', '{"title": "Emma"}')"#);
        assert_eq!(applied, json!({"b": 11, "was": "NOVEL"}));
        assert!(succeeds(db, "abridge", json!({"b": 14})));
        assert_eq!(
            db.rows("SELECT title, pages, price, genre FROM book WHERE id IN (11, 14) ORDER BY id"),
            ["Emma (200.5)|200|6|POETRY", "null (3.5)|3|0|POETRY"]
        );
    });
}

#[test]
fn nested_conditions_are_injective_whatever_the_rule_is() {
    with_module("conditions", |db| {
        assert_eq!(matches(db, "onlyFriend", "m n"), ["21|22"]);
        assert_eq!(matches(db, "anyFriend", "m n"), ["21|22", "22|21", "22|23", "23|23"]);
        assert_eq!(matches(db, "oneWay", "m n"), ["22|23", "23|22"]);
    });
}

#[test]
fn conditions_nest_and_read_what_a_nac_binds() {
    with_module("conditions", |db| {
        assert_eq!(matches(db, "thickest", "b"), ["11"]);
        assert_eq!(matches(db, "allLent", "s"), ["1", "2"]);
        db.run("DELETE FROM borrower");
        assert_eq!(matches(db, "allLent", "s"), ["2"]);
        assert_eq!(
            [14, 15].map(|days| succeeds(db, "isLate", json!({"days": days}))),
            [false, true]
        );
    });
}

#[test]
fn multi_rules_apply_to_each_match_that_fits() {
    with_module("multi", |db| {
        assert!(succeeds(db, "measure", json!({"s": 1})));
        assert_eq!(db.rows("SELECT size FROM shelf ORDER BY id"), ["791", "0"]);
        for _ in 0..2 {
            assert!(succeeds(db, "visit", json!({"m": 21})));
            assert_eq!(db.rows("SELECT src, trg FROM visits"), ["21|1"]);
        }
        assert!(succeeds(db, "weed", json!({"s": 1})));
        assert_eq!(pages(db, 1), ["401", "90"]);
        assert!(succeeds(db, "returnAll", json!({})));
        assert_eq!(db.count("borrower"), 0);
    });
}

#[test]
fn indices_count_from_zero_whatever_the_positions_are() {
    with_module("indices", |db| {
        db.run("UPDATE books SET position = position * 10");
        assert_eq!(matches(db, "last", "b"), ["13", "14"]);
        assert!(succeeds(db, "toFront", json!({"b": 13})));
        assert_eq!(pages(db, 1), ["300", "401", "90"]);
        assert!(succeeds(db, "insert", json!({"s": 1, "at": 2})));
        assert!(succeeds(db, "insert", json!({"s": 2, "at": 1})));
        assert_eq!([pages(db, 1), pages(db, 2)].concat(), ["300", "401", "0", "90", "7", "0"]);
        assert!(succeeds(db, "sort", json!({})));
        assert_eq!([pages(db, 1), pages(db, 2)].concat(), ["0", "90", "300", "401", "0", "7"]);
    });
}
