//! Which statements store a change, and in which order. No server is needed.

mod fake;

use fake::Fake;
use gt_core::{OnDelete, SqlState};
use gt_run::Key::{Int, Pending};
use gt_run::{ChangeSet, Merged, Retyped};
use gt_store::{Checks, Step, schedule};
use insta::assert_snapshot;

const OWN: &str = "
    node Person { age int unique }
    node Student extends Person
    node Teacher extends Person
    node Team { size int }
    edge knows: Person -> Person
    edge boss: Team -> one Person as column
    relation Exam (candidate: Person)";

const ADOPTED: &str = "
    node Person from table person
    node Team from table team
    edge boss: Team -> one Person from column (boss)
    edge likes: Team -> Team";

#[test]
fn deletions_come_before_updates_and_nodes_before_their_edges() {
    let tables = Fake::new(OWN);
    let changes = ChangeSet {
        deleted: vec![tables.deleted("Student", 1), tables.deleted("knows", 7)],
        updated: vec![tables.updated("Person", 2, 30)],
        created: vec![
            tables.node("Student", Int(8)),
            tables.edge("knows", Int(9), [Int(8), Int(2)]),
        ],
        ..ChangeSet::default()
    };
    let steps = schedule(&tables, &changes, Checks::Done).unwrap();
    assert!(matches!(
        steps[..],
        [Step::Delete(..), Step::Delete(..), Step::Update(_), Step::Insert(_), Step::Insert(_)]
    ));
    assert!(!tables.has_written());
    assert_snapshot!(tables.store(&changes).unwrap());
}

#[test]
fn all_that_changes_in_a_row_is_one_update() {
    let tables = Fake::new(OWN).with_edge("boss", [5, 5, 1]);
    let changes = ChangeSet {
        deleted: vec![tables.deleted("boss", 5)],
        updated: vec![tables.updated("Team", 5, 3)],
        created: vec![tables.edge("boss", Pending(1), [Int(5), Int(2)])],
        ..ChangeSet::default()
    };
    assert_snapshot!(tables.store(&changes).unwrap());
}

#[test]
fn a_row_points_at_its_new_target_before_the_old_one_goes() {
    let tables =
        Fake::adopting(ADOPTED, OnDelete::NoAction, &["boss"]).with_edge("boss", [5, 5, 1]);
    let changes = ChangeSet {
        deleted: vec![tables.deleted("Person", 1)],
        created: vec![
            tables.node("Person", Pending(1)),
            tables.edge("boss", Pending(2), [Int(5), Pending(1)]),
        ],
        ..ChangeSet::default()
    };
    assert_snapshot!(tables.store(&changes).unwrap());
}

#[test]
fn the_writer_does_only_what_the_foreign_key_does_not() {
    let statements = |on_delete| {
        let tables = Fake::adopting(ADOPTED, on_delete, &[]);
        let tables = tables.with_edge("boss", [5, 5, 1]).with_edge("likes", [7, 5, 6]);
        let changes =
            ChangeSet { deleted: vec![tables.deleted("Person", 1)], ..ChangeSet::default() };
        format!("{on_delete:?}:\n{}\n", tables.store(&changes).unwrap())
    };
    assert_snapshot!(
        [OnDelete::NoAction, OnDelete::SetNull, OnDelete::Cascade].map(statements).join("\n")
    );
}

#[test]
fn a_new_relation_is_inserted_with_its_roles_and_after_its_participants() {
    let tables = Fake::adopting(OWN, OnDelete::NoAction, &["candidate"]);
    let role = tables.edge("candidate", Pending(1), [Int(8), Int(9)]);
    let created = vec![tables.node("Exam", Int(8)), tables.node("Person", Int(9)), role];
    assert_snapshot!(tables.store(&ChangeSet { created, ..ChangeSet::default() }).unwrap());
}

#[test]
fn a_retyped_node_keeps_the_rows_that_both_types_have() {
    let tables = Fake::new(OWN);
    let retyped = Retyped {
        keys: vec![Int(1)],
        ..Retyped::new(tables.ty("Student"), tables.ty("Teacher"), vec![])
    };
    assert_snapshot!(
        tables.store(&ChangeSet { retyped: vec![retyped], ..ChangeSet::default() }).unwrap()
    );
}

#[test]
fn a_merged_node_frees_its_unique_values_for_a_new_survivor() {
    let tables = Fake::new(OWN);
    let merged = Merged {
        retains: false,
        family: tables.ty("Person"),
        keys: vec![Int(1)],
        survivors: vec![Int(8)],
        are_survivors_new: true,
    };
    let changes = ChangeSet {
        merged: vec![merged],
        created: vec![tables.node("Person", Int(8))],
        ..ChangeSet::default()
    };
    assert_snapshot!(tables.store(&changes).unwrap());
}

#[test]
fn a_change_that_breaks_a_declaration_is_refused_before_any_write() {
    let tables = Fake::new(OWN).with_edge("boss", [5, 5, 1]);
    let refusal = |created| {
        let deleted = vec![tables.deleted("knows", 7)];
        tables
            .store(&ChangeSet { deleted, created: vec![created], ..ChangeSet::default() })
            .unwrap_err()
            .code
    };
    assert_eq!(
        refusal(tables.edge("boss", Pending(1), [Int(5), Int(2)])),
        SqlState::UNIQUE_VIOLATION
    );
    assert_eq!(refusal(tables.node("Exam", Int(8))), SqlState::NOT_NULL_VIOLATION);
    assert!(!tables.has_written());
}

#[test]
fn a_skipped_row_is_an_error() {
    let mut tables = Fake::new(OWN);
    tables.skips_rows = true;
    let message = |changes| tables.store(&changes).unwrap_err().message.clone();
    let deleted = vec![tables.deleted("Team", 5)];
    assert_eq!(
        message(ChangeSet { deleted, ..ChangeSet::default() }),
        "could not delete a row of table \"team\""
    );
    let updated = vec![tables.updated("Team", 5, 3)];
    assert_eq!(
        message(ChangeSet { updated, ..ChangeSet::default() }),
        "could not update a row of table \"team\""
    );
    let created = vec![tables.node("Team", Int(8))];
    assert_eq!(
        message(ChangeSet { created, ..ChangeSet::default() }),
        "could not insert a row of table \"team\""
    );
}
