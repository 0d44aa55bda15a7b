//! Revising and removing stored definitions.

use gt_core::SqlState;
use gt_lang::catalog::NoTables;
use gt_lang::{Accept, Definition, Kind, Outcome, find_definition, remove, revise};

use crate::{BASE, define, extend};

fn sources(definitions: &[Definition]) -> Vec<&str> {
    definitions.iter().map(|definition| definition.source.as_str()).collect()
}

#[test]
fn stored_sources_define_the_same_again() {
    let first =
        extend("/* Two\n * lines */ edge course: Student -> Course -- mine\nnode A;").unwrap();
    for definition in &first.definitions {
        assert_eq!(Definition::from_source(&definition.source).unwrap(), *definition);
    }
    let all = sources(&first.definitions).join("\n\n");
    assert_eq!(define(&[], &all).unwrap().definitions, first.definitions);
    for source in [&all, BASE, &first.text] {
        let again = define(&first.definitions, source).unwrap();
        assert!(again.submitted.iter().all(|it| it.outcome == Outcome::Unchanged));
    }
}

#[test]
fn only_the_comment_just_above_belongs_to_a_declaration() {
    let source =
        "-- Title\n\n-- One\n// two\nnode A -- trailing\nnode B\n/* Query\n * text */\nnode C";
    let revision = define(&[], source).unwrap();
    let comments = revision.model.metamodel.types.iter().map(|ty| ty.comment.as_deref());
    assert_eq!(comments.collect::<Vec<_>>(), [Some("One\ntwo"), None, Some("Query\ntext")]);
    assert_eq!(sources(&revision.definitions)[..2], ["-- One\n// two\nnode A", "node B"]);
    assert_eq!(revision.submitted[0].offset, 10);
}

#[test]
fn an_edge_moves_aside_once_and_keeps_its_table() {
    let source = "edge b: A -> B { x int } edge users_own_table: A -> A edge r: B -> B node A node B rule R {}";
    let first = define(&[], source).unwrap().definitions;
    let expected = [
        "edge b: A -> B as table a_b { x int }",
        "edge users_own_table: A -> A as table a_users_own_table",
        "edge r: B -> B as table b_r",
    ];
    assert_eq!(sources(&first)[..3], expected);
    let second = define(&first, "edge b: A -> A").unwrap();
    assert_eq!(second.definitions[0].source, "edge b: A -> A as table a_b");
    assert_eq!((second.submitted[0].index, second.submitted[0].outcome), (0, Outcome::Replaced));
    let kinds =
        ["B", "b", "a_b", "edge B"].map(|name| first[find_definition(&first, name).unwrap()].kind);
    assert_eq!(kinds, [Kind::Node, Kind::Edge, Kind::Edge, Kind::Edge]);
}

#[test]
fn each_entry_point_takes_its_own_kinds() {
    for (source, accept) in [("rule R {}", Accept::Types), ("node A", Accept::Behaviour)] {
        let error = revise(&[], source, accept, &NoTables).unwrap_err();
        assert_eq!(error.code, SqlState::WRONG_OBJECT_TYPE);
    }
}

#[test]
fn dependents_are_named_or_dropped() {
    let stored = extend("").unwrap().definitions;
    let error = remove(&stored, "takes", false, &NoTables).unwrap_err();
    assert_eq!(error.code, SqlState::DEPENDENT_OBJECTS_STILL_EXIST);
    assert_eq!(
        error.message,
        r#"cannot drop edge "takes" because rule "Enrol", program "Term" depend on it"#
    );
    let dropped = |name| {
        remove(&stored, name, true, &NoTables).unwrap().dropped.join("; ").replace("dropped ", "")
    };
    assert_eq!(
        dropped("signal"),
        "enum Signal; attribute Course.signal; attribute Course.history; rule Open"
    );
    assert_eq!(dropped("Person.age"), "attribute Person.age; pattern Adults; program Term");
    assert_eq!(
        dropped("Member"),
        "node Member; node Student; edge takes; edge advisor; rule Enrol; program Term"
    );
    assert_eq!(
        remove(&stored, "Term", false, &NoTables).unwrap().definitions.len(),
        stored.len() - 1
    );
    assert_eq!(
        remove(&stored, "Student.age", true, &NoTables).unwrap_err().code,
        SqlState::WRONG_OBJECT_TYPE
    );
    assert_eq!(
        remove(&stored, "Person.aeg", true, &NoTables).unwrap_err().hint.as_deref(),
        Some("did you mean \"age\"?")
    );
}

#[test]
fn a_dropped_attribute_leaves_tidy_source() {
    for (before, after) in [
        ("node A { x int, y int }", "node A { y int }"),
        ("node A { y int, x int default 1 }", "node A { y int }"),
        ("node A { x int }", "node A { }"),
        ("node A {\n  x int,\n  y int,\n}", "node A {\n  y int,\n}"),
        ("node A { y char(2),-- why\n  x int }", "node A { y char(2) -- why\n }"),
    ] {
        let stored = define(&[], before).unwrap().definitions;
        assert_eq!(
            sources(&remove(&stored, "a.X", false, &NoTables).unwrap().definitions),
            [after]
        );
    }
}
