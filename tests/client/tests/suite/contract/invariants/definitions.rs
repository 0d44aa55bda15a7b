//! Constraints and triggers are definitions like any other.

use super::*;
use crate::contract::fixtures::{exists, ids, refused};

#[test]
fn they_are_listed_and_their_source_defines_them_again() {
    let db = firm();
    let source = format!(
        "-- Nobody reports to themselves.\n{NO_CYCLE}\nnot valid {STAFFED}\nimmediate {BUDGET}{FLOORS}"
    );
    assert_eq!(
        db.rows(&call("gt_define_rule", &source)),
        [
            "created constraint NoCycle",
            "created constraint Staffed",
            "created constraint Budget",
            "created rule Floor",
            "created trigger Floors",
        ]
    );
    assert_eq!(
        db.rows("SELECT kind, name, relation FROM gt_definitions() WHERE kind IN ('constraint', 'trigger') ORDER BY 2"),
        ["constraint|Budget|budget", "trigger|Floors|", "constraint|NoCycle|nocycle", "constraint|Staffed|staffed"]
    );
    assert_eq!(
        db.rows("SELECT gt_source('budget'), gt_source('constraint Staffed'), gt_source('Floors')"),
        [format!("immediate {BUDGET}|not valid {STAFFED}|trigger Floors {{ Floor }}")]
    );
    assert_eq!(
        db.rows("SELECT obj_description('nocycle'::regclass)"),
        ["Nobody reports to themselves."]
    );
    assert_eq!(db.rows("SELECT gt_define(gt_source(), prune => true)"), [""; 0]);
    refused(&db, &call("gt_define_metamodel", NO_CYCLE), "NoCycle");

    db.run("SELECT gt_define(gt_source(), 'twin'); SELECT gt_drop_graph('g')");
    assert_firm_is_guarded(&db);
}

#[test]
fn redefining_changes_the_meaning_and_the_timing_and_keeps_the_grants() {
    let db = guarded_firm("");
    db.run("GRANT SELECT ON staffed TO PUBLIC");
    let restaff = format!("{UNSTAFF}; INSERT INTO assignment VALUES (3, 1)");
    assert_verdicts(
        &db,
        &[
            (&define(&format!("immediate {STAFFED}")), OK),
            (&restaff, "Staffed"),
            (&define(STAFFED), OK),
            (&restaff, OK),
            (&define(&STAFFED.replace("p.active", "not p.active")), "Staffed"),
            (&define(&STAFFED.replace("p.active", "p.name = 'p9'")), OK),
            (UNSTAFF, OK),
            ("UPDATE project SET name = 'p9'", "Staffed"),
        ],
    );
    assert!(db.one::<bool>("SELECT has_table_privilege('public', 'staffed', 'SELECT')"));
}

#[test]
fn a_change_to_a_type_is_checked_and_followed() {
    let db = firm();
    db.define("node Employee from table app.employee where id < 5");
    db.define(&format!("{BUDGET} {STAFFED} {FLOORS}"));
    db.run("INSERT INTO employee VALUES (5, 'e5', 0, 1), (6, 'e6', 20, 1)");
    let narrow = |condition: &str| {
        define(&format!("node Employee from table app.employee where {condition}"))
    };
    assert_verdicts(
        &db,
        &[(&narrow("id < 3"), "Staffed"), (&narrow("id < 7"), "Budget"), (&narrow("id < 6"), OK)],
    );
    assert_eq!(db.rows("SELECT salary FROM employee WHERE id = 5"), ["10"]);
}

#[test]
fn a_definition_later_in_the_transaction_loses_no_check_and_no_run() {
    let db = guarded_firm("");
    db.define(FLOORS);
    for later in [
        &define("node Aardvark  constraint Able { forbid (a:Aardvark) }"),
        &define(&STAFFED.replace("()", "(:Employee)")),
        "SELECT gt_drop('Budget')",
        "ALTER TABLE project ADD COLUMN IF NOT EXISTS code text",
        "SELECT gt_suspend(); SELECT gt_resume()",
        "SELECT gt_watch('Floor'); SELECT gt_unwatch('Floor')",
    ] {
        assert_verdicts(
            &db,
            &[
                (&format!("{UNSTAFF}; {later}"), "Staffed"),
                (&format!("UPDATE employee SET salary = 0; {later}"), OK),
            ],
        );
        assert_eq!(db.count("employee WHERE salary = 10"), 4, "{later}");
    }
    assert_verdicts(
        &db,
        &[
            (&format!("{UNSTAFF}; SELECT gt_drop('Staffed')"), OK),
            (&format!("{CLOSE_CYCLE}; SELECT gt_drop_graph('g')"), OK),
        ],
    );
}

#[test]
fn dropping_the_last_of_them_leaves_nothing_on_the_tables() {
    let db = guarded_firm("immediate");
    db.define(FLOORS);
    db.run("SELECT gt_drop('NoCycle'), gt_drop('constraint staffed'), gt_drop('trigger Floors')");
    assert_verdicts(
        &db,
        &[
            (CLOSE_CYCLE, OK),
            (UNSTAFF, OK),
            (OVERSPEND, "Budget"),
            ("UPDATE employee SET salary = 0", OK),
        ],
    );
    assert_eq!((db.count("floor"), exists(&db, "nocycle")), (4, false));
    db.run("SELECT gt_drop('Budget')");
    assert_eq!(triggers_on_app(&db), 0);
}

#[test]
fn what_they_use_is_dropped_only_with_cascade() {
    let db = kept_tasks();
    db.define(
        "pattern Looped { match (t:Task)-[:needs*]->(t) }
         constraint NoLoop { forbid Looped(t) }
         constraint Short { match (t:Task) check id(t) < 50 message t.note }",
    );
    for (name, user) in [("ClearBlocked", "Upkeep"), ("Looped", "NoLoop"), ("Task.note", "Short")] {
        assert_eq!(refused(&db, &call("gt_drop", name), user).code().code(), "2BP01");
        db.run(&format!("SELECT gt_drop('{name}', cascade => true)"));
        assert_eq!(db.count(&format!("gt_definitions() WHERE name = '{user}'")), 0);
    }
    db.run("INSERT INTO task (id) VALUES (50); INSERT INTO needs VALUES (102, 1, 2)");
    assert_eq!((blocked(&db), db.count("pg_trigger WHERE NOT tgisinternal")), ("2".into(), 0));
}

#[test]
fn a_copy_of_the_graph_has_its_own() {
    let db = kept_tasks();
    db.run("INSERT INTO needs VALUES (102, 3, 3)");
    db.define("not valid constraint NoLoop { forbid (t:Task)-[:needs]->(t) }");
    db.take_notices();
    db.run("SELECT gt_copy_graph('public', 'filled'), gt_copy_graph('public', 'bare', with_data => false)");
    assert!(db.take_notices().is_empty());
    let [add_tasks, add_loop] =
        ["INSERT INTO bare.task (id) VALUES (3), (4)", "INSERT INTO bare.needs VALUES (102, 3, 3)"];
    assert_verdicts(
        &db,
        &[
            (
                "DELETE FROM filled.needs WHERE id = 102; INSERT INTO filled.needs VALUES (102, 3, 3), (103, 4, 1)",
                OK,
            ),
            ("INSERT INTO filled.needs VALUES (104, 4, 4)", "NoLoop"),
            (&format!("{add_tasks}; {add_loop}"), "NoLoop"),
            (&format!("{add_tasks}; INSERT INTO bare.needs VALUES (102, 3, 4)"), OK),
        ],
    );
    let blocked =
        ["public", "filled", "bare"].map(|it| ids(&db, &format!("{it}.task WHERE blocked")));
    assert_eq!(blocked, ["2", "2 4", "3"]);
}

#[test]
fn a_copy_leaves_out_those_on_adopted_tables_and_says_so() {
    let db = guarded_firm("");
    db.define(&format!(
        "{FLOORS}
         node Note {{ n int }}
         constraint Positive {{ match (x:Note) check x.n > 0 }}
         rule Pay {{ match (x:Note) delete x create (:Dept {{id: x.n}}) }}
         trigger Paying {{ Pay }}
         enforced edge in_dept: Employee -> [1..1] Dept from column (dept_id)"
    ));
    let triggers = triggers_on_app(&db);
    db.take_notices();
    db.run("SELECT gt_copy_graph('g', 'copied')");
    let warnings = db
        .take_notices()
        .iter()
        .filter(|it| it.severity() == "WARNING")
        .map(describe)
        .collect::<String>();
    assert_mentions(&warnings, &["NoCycle", "Staffed", "Budget", "Floors", "Paying"]);
    assert_eq!(
        db.rows(
            "SELECT name FROM gt_definitions('copied') WHERE kind IN ('constraint', 'trigger')"
        ),
        ["Positive"]
    );
    assert_eq!(triggers_on_app(&db), triggers);
    assert_verdicts(&db, &[("INSERT INTO copied.note VALUES (1, 0)", "Positive")]);
}

#[test]
fn they_go_on_when_the_graphs_own_tables_are_rebuilt() {
    let db = TestDb::new();
    db.define("node Part  node Spare extends Part  node Kit  edge has: Kit -> Part");
    db.run("INSERT INTO spare VALUES (1); INSERT INTO kit VALUES (2); INSERT INTO has VALUES (3, 2, 1)");
    db.define("constraint Filled { match (k:Kit) require (k)-[:has]->() }");
    for change in ["node Item  node Kit extends Item", "edge has: Kit -> one Part as column"] {
        db.define(change);
        assert_verdicts(
            &db,
            &[
                ("INSERT INTO kit VALUES (4)", "Filled"),
                ("DELETE FROM has", "Filled"),
                ("SELECT gt_drop('Spare', cascade => true)", "Filled"),
            ],
        );
    }
}
