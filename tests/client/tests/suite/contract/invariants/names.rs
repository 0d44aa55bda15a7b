//! No word of constraints and triggers is reserved, and any name will do for one.

use super::*;
use crate::contract::fixtures::{columns, run};

const WORDS: [&str; 8] =
    ["constraint", "trigger", "immediate", "enforced", "require", "check", "message", "valid"];

/// Runs the test on a new graph for each word.
fn for_each_word(test: impl Fn(&Connection, &str)) {
    let db = TestDb::new();
    for word in WORDS {
        println!("with the word {word}");
        db.run(&format!("CREATE SCHEMA with_{word}; SET search_path = with_{word}, public"));
        test(&db, word);
        assert_eq!(db.rows("SELECT gt_define(gt_source())"), [""; 0]);
    }
}

#[test]
fn they_name_types_attributes_labels_variables_and_parameters() {
    for_each_word(|db, word| {
        let source = "
            node # { # int }
            node Sub extends #
            edge #: # -> #
            constraint Signed { match (x:#) where x.# <> 0 require (x)-[:#]->(:# {#: 0}) check x.# > 0 message x.# }
            rule Make(# int default 5) { create (:# {#: #})-[:#]->(:Sub {#: 0}) }
            pattern Found { match (#:#) where #.# > 0 return #.# as # }";
        db.define(&source.replace('#', word));
        run(db, "Make");
        assert_eq!(db.rows("TABLE found"), ["5"]);
        assert_eq!(db.error(&format!("SELECT gt_run('Make({word}: -3)')")).message(), "-3");
    });
}

#[test]
fn they_name_the_variables_of_a_constraint() {
    for_each_word(|db, word| {
        let source = "node Item { n int }  constraint Positive { match (#:Item) where #.n <> 0 check #.n > 0 message #.n }";
        db.define(&source.replace('#', word));
        let error = db.error("INSERT INTO item VALUES (1, -3)");
        assert_eq!(error.message(), "-3");
        assert_mentions(error.detail().unwrap(), &[&format!("{word} = 1")]);
        assert_eq!(columns(db, "positive").len(), 2);
    });
}

#[test]
fn they_name_rules_constraints_and_triggers() {
    for_each_word(|db, word| {
        let reset = "match (i:Item) where i.n < 0 set i.n = 0";
        db.define("node Item { n int }");
        for source in [
            format!("rule # {{ {reset} }}  trigger T {{ # }}"),
            format!("rule R {{ {reset} }}  trigger T {{ R }}  trigger # {{ R }}"),
        ] {
            db.define(&source.replace('#', word));
            db.run("INSERT INTO item (n) VALUES (-1)");
        }
        assert_eq!(db.count("item WHERE n = 0"), 2);
        db.define(&format!("constraint {word} {{ match (i:Item) check i.n < 9 }}"));
        assert_verdicts(db, &[("UPDATE item SET n = 9", word), (&call("gt_source", word), OK)]);
    });
}

#[test]
fn a_declaration_may_end_with_one_or_with_an_expression_just_before_the_next() {
    let db = firm();
    db.define(&format!(
        "node immediate  {NO_CYCLE}
         node enforced  edge e: enforced -> [1..*] enforced  edge f: immediate -> immediate  {STAFFED}
         node Active from table app.project where active  not valid constraint Never {{ forbid (a:Active) }}
         node Named from table app.project where name is not null  immediate {BUDGET}
         node Other from table app.project where id > 0  enforced edge g: enforced -> [0..2] Other"
    ));
    assert_verdicts(
        &db,
        &[
            ("INSERT INTO enforced VALUES (1)", OK),
            (
                &format!(
                    "{CLOSE_CYCLE}; UPDATE employee SET manager_id = NULL; {UNSTAFF}; INSERT INTO assignment VALUES (1, 1)"
                ),
                OK,
            ),
            (&format!("{OVERSPEND}; UPDATE employee SET salary = 0"), "Budget"),
        ],
    );
}

#[test]
fn quoted_and_long_names_reach_the_error_as_they_are() {
    let db = firm();
    let long = "x".repeat(62);
    let names = ["No \"cycle\"; 100% 'größer'".to_owned(), format!("{long}a"), format!("{long}b")];
    for (id, name) in (1..).zip(&names) {
        let quoted = name.replace('"', "\"\"");
        db.define(&format!("not valid constraint \"{quoted}\" {{ forbid (\"the one\":Employee {{id: {id}}}) where \"the one\".salary < 35 }}"));
    }
    assert_verdicts(
        &db,
        &[
            ("UPDATE employee SET salary = 0 WHERE id = 1", &names[0]),
            ("UPDATE employee SET salary = 0 WHERE id = 2", &names[1]),
            ("UPDATE employee SET salary = 0 WHERE id = 3", OK),
        ],
    );
}
