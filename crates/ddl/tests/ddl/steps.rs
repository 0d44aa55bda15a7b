//! The statements themselves.

use gt_core::SqlState;
use gt_ddl::{clear, copy_rows, migrate, tables};

use crate::database::script;
use crate::types::{UNIVERSITY, types};

#[test]
fn creation() {
    insta::assert_snapshot!(script(&types(""), &types(UNIVERSITY), "g", false));
}

#[test]
fn removal() {
    insta::assert_snapshot!(script(&types(UNIVERSITY), &types(""), "g", true));
}

#[test]
fn a_new_supertype() {
    let old = types("node Cat { name text }");
    let new = types("node Pet { name text } node Cat extends Pet");
    let migration = migrate(&old, &new, "g", false).unwrap();
    assert_eq!(migration.new_relations, ["pet", "cat_own"]);
    assert!(migration.disturbs_views);
    insta::assert_snapshot!(script(&old, &new, "g", false));
}

#[test]
fn copying_and_clearing() {
    let metamodel = types(UNIVERSITY);
    assert_eq!(
        tables(&metamodel),
        ["gt_root_member", "person", "member", "student_own", "course", "takes", "leads"]
    );
    let statements = [copy_rows(&metamodel, "g", "h"), clear(&metamodel, "g")].concat();
    insta::assert_snapshot!(statements.join(";\n"));
}

#[test]
fn the_same_types_need_no_step_in_any_order() {
    assert_eq!(script(&types(UNIVERSITY), &types(UNIVERSITY), "g", false), "");
    let one = types("node A node B edge e: A -> B");
    let other = types("node B node A edge e: A -> B");
    assert_eq!(script(&one, &other, "g", false), "");
}

#[test]
fn growth_leaves_rule_views_alone() {
    let grown = types(&format!("{UNIVERSITY} {{ since date }} node Tutor extends Student"));
    assert!(!migrate(&types(UNIVERSITY), &grown, "g", false).unwrap().disturbs_views);
}

#[test]
fn a_type_named_like_an_own_table_is_refused() {
    let mut clash = types(&format!("{UNIVERSITY} node Student_own as table other"));
    clash.types.iter_mut().find(|ty| ty.table == "other").unwrap().table = "student_own".to_owned();
    let error = migrate(&types(""), &clash, "g", false).unwrap_err();
    assert_eq!(error.code, SqlState::DUPLICATE_TABLE);
    assert_eq!(error.message, r#""Student" and "Student_own" both need the name "student_own""#);
}
