//! The functions that show and explain definitions take constraints and triggers too.

use serde_json::json;

use super::*;
use crate::contract::fixtures::refused;

fn said(db: &Connection, function: &str) -> String {
    db.rows(&format!("SELECT {function}")).join("\n")
}

#[test]
fn gt_match_gives_the_violations() {
    let db = guarded_firm("");
    db.run("BEGIN; UPDATE employee SET manager_id = 2 WHERE id = 1");
    assert_eq!((db.count("gt_match('NoCycle')"), db.count("gt_match('Budget')")), (2, 0));
    assert_eq!(
        db.json(r#"SELECT gt_match('NoCycle', '{"e": 2}')"#),
        json!({"e": 2, "message": "reporting cycle at e2"})
    );
    db.run("ROLLBACK");
}

#[test]
fn gt_explain_says_when_and_around_what_they_work() {
    let db = firm();
    db.define(&format!("{STAFFED} immediate {BUDGET}"));
    assert_mentions(
        &said(&db, "gt_explain('Staffed')"),
        &["Staffed", "at commit", "a change to", "app.assignment"],
    );
    assert_mentions(&said(&db, "gt_explain('Budget')"), &["Budget", "after each statement"]);
    load_tasks(&db);
    db.define(UPKEEP);
    assert_mentions(&said(&db, "gt_explain('Upkeep')"), &["Upkeep", "MarkBlocked", "ClearBlocked"]);
}

#[test]
fn gt_why_not_says_why_there_is_no_violation_or_shows_one() {
    let db = guarded_firm("");
    assert_mentions(&said(&db, r#"gt_why_not('Staffed', '{"p": 2}')"#), &["Staffed", "p.active"]);
    assert_mentions(&said(&db, r#"gt_why_not('Staffed', '{"p": 1}')"#), &["works_on"]);
    assert_mentions(&said(&db, "gt_why_not('Budget')"), &["d.budget"]);
    db.run(&format!("BEGIN; {UNSTAFF}"));
    assert_mentions(&said(&db, "gt_why_not('Staffed')"), &["p = 1"]);
    db.run("ROLLBACK");
}

#[test]
fn gt_why_not_answers_for_each_rule_of_a_trigger() {
    let db = kept_tasks();
    db.run("BEGIN; UPDATE task SET done = true");
    assert_mentions(
        &said(&db, "gt_why_not('Upkeep')"),
        &["MarkBlocked", "ClearBlocked has a match", "t = 2"],
    );
    assert_eq!(blocked(&db), "2");
    db.run("ROLLBACK");
}

#[test]
fn gt_draw_draws_them() {
    let db = guarded_firm("");
    load_tasks(&db);
    db.define(UPKEEP);
    for format in ["svg", "mermaid", "dot"] {
        let draw = |name: &str| said(&db, &format!("gt_draw('{name}', '{format}')"));
        assert_mentions(&draw("NoCycle"), &["NoCycle", "manager"]);
        assert_mentions(&draw("Staffed"), &["Project", "works_on", "require"]);
        assert_mentions(&draw("Budget"), &["in_dept", "d.budget"]);
        assert_mentions(&draw("Upkeep"), &["MarkBlocked", "ClearBlocked", "needs"]);
    }
}

#[test]
fn what_rewrites_or_watches_refuses_them() {
    let db = guarded_firm("");
    load_tasks(&db);
    db.define(UPKEEP);
    for function in ["gt_apply", "gt_apply_all", "gt_watch", "gt_unwatch"] {
        for name in ["Staffed", "Upkeep"] {
            refused(&db, &call(function, name), name);
        }
    }
    refused(&db, "SELECT gt_match('Upkeep')", "trigger");
    assert_firm_is_guarded(&db);
}
