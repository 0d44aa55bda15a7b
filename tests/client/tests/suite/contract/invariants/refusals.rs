//! Sources that cannot be a constraint or a trigger.

use super::*;
use crate::contract::fixtures::refused;

/// Each source must be refused with an SQLSTATE that starts so, and a mention of the subject.
#[track_caller]
fn assert_refused(db: &Connection, class: &str, cases: &[(&str, &str)]) {
    let before = db.rows("SELECT gt_source()");
    for (source, subject) in cases {
        let error = refused(db, &define(source), "");
        // The detail repeats the source, and so mentions anything.
        let said = format!("{} {}", error.message(), error.hint().unwrap_or_default());
        assert!(
            error.code().code().starts_with(class) && said.contains(subject),
            "{source}\n{}",
            describe(&error)
        );
    }
    assert_eq!(db.rows("SELECT gt_source()"), before);
}

#[test]
fn a_constraint_of_the_wrong_shape_is_refused() {
    assert_refused(
        &kept_tasks(),
        "42",
        &[
            ("constraint C { }", "forbid"),
            ("constraint C { match (t:Task) }", "require"),
            ("constraint C { require (t:Task) }", "match"),
            ("constraint C { check 1 > 0 }", "match"),
            ("constraint C { forbid (t:Task) forbid (u:Task) }", "match"),
            ("constraint C { match (t:Task) check t.note }", "boolean"),
            ("constraint C { match (t:Task) check t.dnoe }", "done"),
            ("constraint C { match (t:Task) check t.done set t.done = true }", "set"),
            ("constraint C { match (t:Task) check t.done return t }", "return"),
            ("constraint C { match (t:Task) check t.done message 'a' message 'b' }", "message"),
            (
                "constraint C { match (t:Task) require (t)-[:needs]->(other) message other.note }",
                "other",
            ),
            (
                "constraint C { match (t:Task) require (t)-[:needs]->(other) check other.done }",
                "other",
            ),
            ("rule R { match (t:Task) require (t)-[:needs]->() delete t }", "require"),
            ("immediate trigger T { MarkBlocked }", "constraint"),
            ("not valid pattern P { match (t:Task) }", "constraint"),
            ("enforced node N", "edge"),
        ],
    );
}

#[test]
fn a_trigger_takes_only_a_choice_of_rules_without_arguments() {
    let db = kept_tasks();
    db.define(
        "pattern Done { match (t:Task {done: true}) }
         program Both { MarkBlocked; ClearBlocked }
         constraint NoLoop { forbid (t:Task)-[:needs]->(t) }",
    );
    assert_refused(
        &db,
        "42",
        &[
            ("trigger T { }", "rule"),
            ("trigger T { MarkBlokced }", "MarkBlocked"),
            ("trigger T { MarkBlocked; ClearBlocked }", "|"),
            ("trigger T { MarkBlocked* }", "|"),
            ("trigger T { MarkBlocked(t: 1) }", "|"),
            ("trigger T { Done }", "pattern"),
            ("trigger T { Both }", "program"),
            ("trigger T { NoLoop }", "constraint"),
            ("trigger T { Upkeep }", "trigger"),
        ],
    );
    // A rule without effects can never end its match.
    let endless = "rule Look { match (t:Task) }  trigger T { Look }";
    assert_refused(&db, "54000", &[(endless, "Look")]);
}

#[test]
fn they_share_the_namespace_of_rules() {
    let db = kept_tasks();
    db.define("constraint NoLoop { forbid (t:Task)-[:needs]->(t) }");
    assert_refused(
        &db,
        "42",
        &[
            ("constraint X { forbid (t:Task)-[:needs]->(t) }  pattern x { match (t:Task) }", "x"),
            ("trigger X { MarkBlocked }  program X { skip }", "X"),
            ("constraint Task { forbid (t:Task)-[:needs]->(t) }", "ask"),
            (
                "enforced edge e: Task -> [0..2] Task  pattern e_bounds { match (t:Task) }",
                "e_bounds",
            ),
        ],
    );
    assert_eq!(
        db.define("pattern NoLoop { match (t:Task)-[:needs]->(t) }"),
        ["replaced pattern NoLoop"]
    );
    assert_eq!(db.define("program Upkeep { skip }"), ["replaced program Upkeep"]);
    db.run("INSERT INTO needs VALUES (102, 3, 3)");
    assert_eq!((db.count("noloop"), blocked(&db)), (1, "2".into()));
}

#[test]
fn what_cannot_be_watched_is_refused() {
    let db = firm();
    db.run("CREATE VIEW app.payroll AS TABLE employee; CREATE FUNCTION app.most() RETURNS int STABLE RETURN 5");
    db.define(
        "node Payee from table app.payroll key (id)
         pattern Rich { match (e:Employee) where e.salary > 99 }
         rule Fire { match (e:Employee) where e.salary > 99 delete e }
         constraint Modest { forbid Rich(e) }
         trigger Firing { Fire }",
    );
    let trigger = |rule: &str| format!("rule R{rule}  trigger T {{ R }}");
    assert_refused(
        &db,
        "0A000",
        &[
            ("constraint C { match (e:Employee) check e.salary < extract(year from now()) }", "C"),
            ("constraint C { match (e:Employee) check e.name <> current_user }", "C"),
            ("constraint C { match (e:Employee) check e.salary > most() }", "C"),
            ("constraint C { forbid (p:Payee) where p.salary < 0 }", "C"),
            ("enforced edge pays: Payee -> [1..1] Dept from column (dept_id)", "bounds"),
            (&trigger(" { match (e:Employee) where random() > 2 delete e }"), "R"),
            (&trigger(" { match (p:Payee) where p.salary < 0 delete p }"), "R"),
            (&trigger("(most int) { match (e:Employee) where e.salary > most delete e }"), "R"),
            (&trigger("(e Employee) { delete e }"), "R"),
            ("pattern Rich { match (e:Employee) where random() > 2 }", "Modest"),
            ("rule Fire { match (e:Employee) where random() > 2 delete e }", "Fir"),
        ],
    );
}
