//! `enforced` edges and relations.

use gt_tests::on_both_engines;

use super::*;
use crate::contract::fixtures::{columns, exists};

const MEMBERS: &str = "edge members: Team -> [2..3] Person";

/// Persons 1 to 5, and what the source declares.
fn load_people(db: &Connection, source: &str) {
    db.define(&format!("node Person  node Team  {source}"));
    db.run("INSERT INTO person SELECT generate_series(1, 5); SELECT setval('gt_ids', 100)");
}

fn people(source: &str) -> TestDb {
    let db = TestDb::new();
    load_people(&db, source);
    db
}

fn join(team: u32, persons: &str) -> String {
    format!("INSERT INTO members (src, trg) SELECT {team}, unnest(ARRAY[{persons}])")
}

fn found(team: u32, persons: &str) -> String {
    format!("INSERT INTO team VALUES ({team}); {}", join(team, persons))
}

#[test]
fn both_bounds_are_checked_at_commit() {
    let db = people(&format!("enforced {MEMBERS}"));
    let broken = "members_bounds";
    assert_verdicts(
        &db,
        &[
            ("INSERT INTO team VALUES (10)", broken),
            (&found(10, "1"), broken),
            (&found(10, "1, 2, 3, 4"), broken),
            (&found(10, "1, 2"), OK),
            (&found(11, "1, 2, 3"), OK),
            (&join(11, "4"), broken),
            (&format!("{}; DELETE FROM members WHERE trg = 3", join(11, "4")), OK),
            ("DELETE FROM person WHERE id = 1", broken),
            ("UPDATE members SET src = 10 WHERE src = 11 AND trg = 4", OK),
            ("UPDATE members SET src = 11 WHERE trg < 4", broken),
            ("TRUNCATE members", broken),
            ("DELETE FROM team WHERE id = 10", OK),
            ("SELECT gt_clear()", OK),
        ],
    );
}

#[test]
fn rules_obey_the_bounds() {
    on_both_engines(|db| {
        load_people(db, &format!("enforced {MEMBERS}"));
        db.define(
            "rule Found { create (:Team) }
             rule Join { match (t:Team), (p:Person) forbid ()-[:members]->(p) create (t)-[:members]->(p) }",
        );
        assert_verdicts(
            db,
            &[
                ("SELECT gt_run('Found; Join')", "members_bounds"),
                ("SELECT gt_run('Found; Join*')", "members_bounds"),
                ("SELECT gt_apply('Found'); SELECT gt_run('Join{3}')", OK),
            ],
        );
    });
}

#[test]
fn a_view_lists_the_elements_and_gt_validate_keeps_its_rows() {
    let db = people(MEMBERS);
    let validate = || {
        db.run(&format!("BEGIN; {}", found(10, "1")));
        db.rows("SELECT * FROM gt_validate()")
    };
    let before = validate();
    db.run("ROLLBACK");
    db.define(&format!("enforced {MEMBERS}"));
    assert_eq!((validate(), before.len()), (before.clone(), 1));
    assert_eq!(columns(&db, "members_bounds"), ["element", "message"]);
    let message: String = db.one("SELECT message FROM members_bounds WHERE element = 10");
    assert_mentions(&message, &["members"]);
    let error = db.error("COMMIT");
    assert_eq!(error.message(), message);
    assert_mentions(error.detail().unwrap(), &["= 10"]);
}

#[test]
fn the_word_can_be_added_and_taken_away_and_the_bounds_changed() {
    let db = people(MEMBERS);
    let enforced = |bounds: &str| define(&format!("enforced {}", MEMBERS.replace("2..3", bounds)));
    assert_verdicts(
        &db,
        &[
            (&found(10, "1"), OK),
            (&enforced("2..3"), "members_bounds"),
            (&enforced("1..3"), OK),
            (&found(11, "1, 2, 3, 4"), "members_bounds"),
            (&enforced("1..*"), OK),
            (&found(11, "1, 2, 3, 4"), OK),
            (&enforced("1..3"), "members_bounds"),
        ],
    );
    assert_eq!(
        db.one::<String>("SELECT gt_source('members')"),
        "enforced edge members: Team -> [1..*] Person"
    );
    assert_eq!(db.rows("SELECT gt_define(gt_source(), prune => true)"), [""; 0]);
    assert_verdicts(
        &db,
        &[
            ("DELETE FROM members", "members_bounds"),
            (&define(MEMBERS), OK),
            ("DELETE FROM members", OK),
        ],
    );
    assert!(!exists(&db, "members_bounds"));
    db.run(&format!("DELETE FROM team; {}; SELECT gt_drop('members')", enforced("2..3")));
    assert_verdicts(&db, &[("INSERT INTO team VALUES (10)", OK)]);
    assert_eq!(
        (exists(&db, "members_bounds"), db.count("pg_trigger WHERE NOT tgisinternal")),
        (false, 0)
    );
}

#[test]
fn both_ends_can_be_bounded() {
    let db =
        people("enforced unique edge members: [0..2] Team -> [1..*] Person as table membership");
    let sql = |it: String| it.replace("members", "membership");
    assert_eq!(columns(&db, "membership_bounds"), ["element", "element_type", "message"]);
    db.run(&sql(format!("{}; {}", found(10, "1"), found(11, "1"))));
    db.run(&sql(format!("BEGIN; {}; INSERT INTO team VALUES (13)", found(12, "1"))));
    assert_eq!(
        db.rows("SELECT element, element_type FROM membership_bounds ORDER BY 1"),
        ["1|Person", "13|Team"]
    );
    db.run("ROLLBACK");
    assert_verdicts(
        &db,
        &[
            (&sql(found(12, "1")), "membership_bounds"),
            ("INSERT INTO team VALUES (13)", "membership_bounds"),
            (&sql(found(12, "2")), OK),
        ],
    );
}

#[test]
fn a_loop_counts_and_so_does_each_parallel_edge() {
    let db = people("enforced edge likes: Person -> [0..2] Person");
    let like = |ends: &str| format!("INSERT INTO likes (src, trg) VALUES {ends}");
    assert_verdicts(
        &db,
        &[
            (&like("(1, 1), (1, 2), (1, 3)"), "likes_bounds"),
            (&like("(1, 2), (1, 2), (1, 2)"), "likes_bounds"),
            (&like("(1, 1), (1, 2), (2, 1), (3, 1), (4, 1)"), OK),
        ],
    );
}

#[test]
fn an_undirected_edge_counts_at_whichever_end() {
    let db = people("enforced edge knows: [0..2] Person <-> [0..2] Person");
    let know = |ends: &str| format!("INSERT INTO knows (src, trg) VALUES {ends}");
    assert_verdicts(
        &db,
        &[
            (&know("(1, 2), (3, 1)"), OK),
            (&know("(1, 4)"), "knows_bounds"),
            (&know("(4, 1)"), "knows_bounds"),
            (&know("(2, 3)"), OK),
        ],
    );
}

#[test]
fn a_column_edge_can_be_required_and_bounded() {
    let db = people("enforced edge lead: [0..2] Team -> [1..1] Person as column");
    assert_verdicts(
        &db,
        &[
            ("INSERT INTO team VALUES (10)", "lead_bounds"),
            ("INSERT INTO team VALUES (10); INSERT INTO lead (src, trg) VALUES (10, 1)", OK),
            ("INSERT INTO team VALUES (11, 1), (12, 2)", OK),
            ("UPDATE team SET lead = 1", "lead_bounds"),
            ("DELETE FROM lead WHERE src = 12", "lead_bounds"),
            ("DELETE FROM person WHERE id = 2", "lead_bounds"),
            ("DELETE FROM person WHERE id = 3", OK),
        ],
    );
}

#[test]
fn subtypes_of_the_ends_and_of_the_edge_count() {
    let db = people(&format!(
        "enforced {MEMBERS}
         node Board extends Team
         enforced edge chairs extends members: Board -> [1..2] Person"
    ));
    let board = |chairs: &str, others: &str| {
        format!(
            "INSERT INTO board VALUES (10); {}; {}",
            join(10, chairs).replace("members", "chairs"),
            join(10, others)
        )
    };
    assert_verdicts(
        &db,
        &[
            (
                "INSERT INTO board VALUES (10); INSERT INTO chairs (src, trg) VALUES (10, 1)",
                "members_bounds",
            ),
            (&format!("INSERT INTO board VALUES (10); {}", join(10, "1, 2")), "chairs_bounds"),
            (&board("1, 2", "3, 4"), "members_bounds"),
            (&board("1", "2"), OK),
            (&found(11, "1, 2"), OK),
            (
                &call("gt_execute", "match (t:Team) where id(t) = 11 retype t to Board"),
                "chairs_bounds",
            ),
        ],
    );
    db.define("node Jury extends Team");
    assert_verdicts(&db, &[("INSERT INTO jury VALUES (12)", "members_bounds")]);
}

#[test]
fn every_role_of_a_relation_is_bounded() {
    let db = people(
        "enforced relation Panel (chair: Person, members: [2..3] Person, guests: [0..1] Person, clerks: [0..2] Person)",
    );
    let panel = |members: &str| format!("INSERT INTO panel VALUES (10, 5); {}", join(10, members));
    assert_verdicts(
        &db,
        &[
            (&panel("1"), "panel_bounds"),
            (&panel("1, 2"), OK),
            (&join(10, "3, 4"), "panel_bounds"),
            (&join(10, "1, 2, 3").replace("members", "clerks"), "panel_bounds"),
            ("DELETE FROM person WHERE id = 1", "panel_bounds"),
            ("DELETE FROM person WHERE id IN (1, 5)", OK),
        ],
    );
}

#[test]
fn adopted_edges_are_bounded() {
    let db = firm();
    db.run("DELETE FROM project WHERE id = 2");
    db.define(
        "enforced edge works_on: [1..2] Employee -> Project from table app.assignment source (employee_id) target (project_id)
         enforced edge in_dept: [1..3] Employee -> [1..1] Dept from column (dept_id)",
    );
    assert_verdicts(
        &db,
        &[
            (UNSTAFF, "assignment_bounds"),
            ("INSERT INTO assignment VALUES (1, 1), (2, 1)", "assignment_bounds"),
            ("INSERT INTO assignment VALUES (1, 1)", OK),
            ("INSERT INTO employee VALUES (5)", "employee_bounds"),
            ("INSERT INTO dept VALUES (3)", "employee_bounds"),
            ("UPDATE employee SET dept_id = 1 WHERE id = 3", OK),
            ("INSERT INTO employee VALUES (5, 'e5', 0, 1)", "employee_bounds"),
        ],
    );
    assert_eq!((db.count("g.assignment_bounds"), db.count("g.employee_bounds")), (0, 0));
}

#[test]
fn two_enforced_columns_of_one_table_both_hold() {
    let db = firm();
    db.define(
        "enforced edge in_dept: Employee -> [1..1] Dept from column (dept_id)
         enforced edge manager: [0..2] Employee -> one Employee from column (manager_id)",
    );
    assert_verdicts(
        &db,
        &[
            ("UPDATE employee SET dept_id = NULL WHERE id = 4", "employee_bounds"),
            ("UPDATE employee SET manager_id = 1 WHERE id > 1", "employee_manager_bounds"),
        ],
    );
}

#[test]
fn the_bounds_are_copied_and_exported_with_the_types() {
    let db = people(&format!("enforced {MEMBERS}"));
    db.run(&found(10, "1, 2"));
    db.run("SELECT gt_copy_graph('public', 'copied'); SELECT gt_import(gt_export(), graph => 'imported')");
    assert_verdicts(
        &db,
        &[
            ("DELETE FROM copied.members", "members_bounds"),
            ("DELETE FROM imported.members", "members_bounds"),
        ],
    );
}
