//! The statements themselves.

use gt_ddl::{clear, copy_rows, migrate, tables};
use gt_lang::SqlState;

use crate::database::script;
use crate::types::{types, university};

#[test]
fn creation() {
    insta::assert_snapshot!(script(&types(), &university(), "g", false));
}

#[test]
fn removal() {
    insta::assert_snapshot!(script(&university(), &types(), "g", true));
}

#[test]
fn a_new_supertype() {
    let old = types().node("Cat", &[]).attribute("name", "text");
    let new = types().node("Pet", &[]).attribute("name", "text").node("Cat", &["Pet"]);
    let migration = migrate(&old.0, &new.0, "g", false).unwrap();
    assert_eq!(migration.new_relations, ["pet", "cat_own"]);
    assert!(migration.disturbs_views);
    insta::assert_snapshot!(script(&old, &new, "g", false));
}

#[test]
fn copying_and_clearing() {
    let metamodel = university().0;
    assert_eq!(
        tables(&metamodel),
        ["gt_root_member", "person", "member", "student_own", "course", "takes", "leads"]
    );
    let statements = [copy_rows(&metamodel, "g", "h"), clear(&metamodel, "g")].concat();
    insta::assert_snapshot!(statements.join(";\n"));
}

#[test]
fn the_same_types_need_no_step_in_any_order() {
    assert_eq!(script(&university(), &university(), "g", false), "");
    let one = types().node("A", &[]).node("B", &[]).edge("e", "A", "B");
    let other = types().node("B", &[]).node("A", &[]).edge("e", "A", "B");
    assert_eq!(script(&one, &other, "g", false), "");
}

#[test]
fn growth_leaves_rule_views_alone() {
    let grown = university().attribute("since", "date").node("Tutor", &["Student"]);
    assert!(!migrate(&university().0, &grown.0, "g", false).unwrap().disturbs_views);
}

#[test]
fn a_type_named_like_an_own_table_is_refused() {
    let clash = university().node("Student_own", &[]);
    let error = migrate(&types().0, &clash.0, "g", false).unwrap_err();
    assert_eq!(error.code, SqlState::DUPLICATE_TABLE);
    assert_eq!(error.message, r#""Student" and "Student_own" both need the name "student_own""#);
}
